"""What to try next: what a kept play suggests, and what chance does."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from functools import partial
from itertools import product
from random import Random
from typing import NamedTuple

from movingcap.running.scenario import Disconnect, RaiseFault, SendRefGo, SetInput, SetTemperature
from movingcap.running.stimuli import PULSE, Cue
from movingcap.stress.bench import Bench, Pause, Span, span_of
from movingcap.stress.exploring import machine
from movingcap.stress.exploring.conversation import Conversation
from movingcap.stress.exploring.corpus import BEAT, Entry
from movingcap.stress.exploring.messages import a_number
from movingcap.stress.exploring.steering import Wish
from movingcap.stress.exploring.vocabulary import Vocabulary
from movingcap.stress.finding import Kind
from movingcap.stress.play import Play, round_up
from movingcap.stress.story import Act, Motion
from movingcap.stress.surface import Link, Surface
from movingcap_shim.device import addresses as at
from movingcap_shim.device.faults import OVER_TEMPERATURE
from movingcap_shim.device.models import Mode
from movingcap_shim.device.objects import object_table
from movingcap_shim.runtime.network import Role
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_PACK = 12
_MAX_CUES = 40
_MAX_VALUES = 12
_HOLDS = (2 * MILLISECOND, PULSE, PULSE, 600 * MILLISECOND, 3 * SECOND, None, None)
_GAPS = (0, BEAT, BEAT, 200 * MILLISECOND, SECOND)
_LONG_MOVES = (4 * SECOND, 60 * SECOND)
_TEMPERATURES = (65, 85, 125)


class Rank(IntEnum):
    """The lower comes first, as the budget may not last for all."""

    OPENS_CODE = 0
    SEEKS_A_CRASH = 1
    MAY_OPEN_CODE = 2


class Attempt(NamedTuple):
    parent: Entry
    play: Play
    rank: Rank = Rank.OPENS_CODE
    is_pack: bool = False
    """Its new cues have nothing to do with each other, and share a run to save time."""
    must_run_out: bool = False
    """What it is for may come long after its last cue."""

    @property
    def extends(self) -> bool:
        return all(cue in self.play.cues for cue in self.parent.play.cues)

    def after(self, ended: int | None) -> "Attempt | None":
        """The part of a pack that the script did not live to see."""
        added = [cue for cue in self.play.cues if cue not in self.parent.play.cues]
        rest = [cue for cue in added if ended is not None and cue.time > ended]
        if not (self.is_pack and 0 < len(rest) < len(added)):
            return None
        moved = (cue.moved_to(cue.time - rest[0].time + added[0].time) for cue in rest)
        return self._replace(play=self.parent.play.adding(*moved))


class Ideas:
    def __init__(
        self, bench: Bench, vocabulary: Vocabulary, kinds: Collection[Kind], random: Random
    ) -> None:
        self.surface = Surface()
        """All that the script has been seen to listen to."""
        self.written: set[at.Address] = set()
        self.conversations: dict[int, Conversation] = {}
        self._bench = bench
        self._vocabulary = vocabulary
        self._kinds = kinds
        self._random = random
        self.polled: set[at.Address] = set()
        self._states: dict[int, list[tuple[Entry, int]]] = {}
        """By port: for each state of the drive, a play that leads there, and when."""
        self._done: set[object] = set()

    def suggested_by(self, entry: Entry, attempt: Attempt | None) -> Iterator[Attempt]:
        run = entry.run
        self.surface |= run.surface
        self.written |= run.written
        yield from self._after_a_message(entry, attempt)
        if run.story.error or len(entry.play.cues) > _MAX_CUES:
            return
        begin = entry.play.cues[-1].time if attempt and entry.play.cues else 0
        for pause in run.pauses:
            self.polled.update(pause.surface.user_objects)
            if pause.time >= begin:
                yield from self._at_inputs(entry, pause)
                yield from self._at_objects(entry, pause)
                yield from self._at_links(entry, pause)
        yield from self._from_the_start(entry)
        yield from self._for_motions(entry)

    def _is_first(self, *key: object) -> bool:
        is_first = key not in self._done
        self._done.add(key)
        return is_first

    def _at_inputs(self, entry: Entry, pause: Pause) -> Iterator[Attempt]:
        time, play = _moment(entry, pause), entry.play
        pins = [pin for pin in pause.surface.pins if self._is_first(pause.state, pin)]
        flips = [SetInput(time, pin, not pause.inputs & at.pin_bit(pin)) for pin in pins]
        for flip in flips:
            yield Attempt(entry, play.adding(Cue(flip, time + PULSE)))
            yield Attempt(entry, play.adding(Cue(flip)), must_run_out=not play.cues)
        if len(rising := [flip for flip in flips if flip.high]) > 1:
            yield Attempt(entry, play.adding(*map(Cue, rising)))

    def _at_objects(self, entry: Entry, pause: Pause) -> Iterator[Attempt]:
        time, play = _moment(entry, pause), entry.play
        for address in pause.surface.user_objects:
            if self._is_first(pause.state, address):
                for value in self._values(address):
                    yield Attempt(entry, play.adding(_write(time, address, value)))
        if at.TEMPERATURE in pause.surface.objects and self._is_first(pause.state, at.TEMPERATURE):
            for celsius in _TEMPERATURES:
                yield Attempt(entry, play.adding(Cue(SetTemperature(time, celsius))))

    def _values(self, address: at.Address) -> list[int]:
        """The script's small constants are its command codes."""
        codes = sorted(number for number in self._vocabulary.numbers if number > 0)[:_MAX_VALUES]
        kind = object_table(self._bench.base.model)[address].type
        values = dict.fromkeys((1, 2, 3, *codes, 0, 100, 10_000, -1, kind.maximum, kind.minimum))
        return [value for value in values if self._fits(address, value)]

    def _fits(self, address: at.Address, value: int) -> bool:
        kind = object_table(self._bench.base.model)[address].type
        return kind.minimum <= value <= kind.maximum

    def _at_links(self, entry: Entry, pause: Pause) -> Iterator[Attempt]:
        time, play = _moment(entry, pause), entry.play
        for link in pause.surface.links:
            talk = self._conversation(link)
            if talk.learn(link):
                for message in talk.first_tries():
                    yield Attempt(entry, play.adding(talk.cue(time, message)))
                yield from _packs(entry, time, talk, talk.talker.bad_lines(), Rank.OPENS_CODE)
            elif self._is_first(pause.state, link.port):
                if _has_acted(entry) and self._is_first("status", link.port, pause.statusword):
                    self._states.setdefault(link.port, []).append((entry, time))
                for message in talk.commands(_PACK):
                    attempt = Attempt(entry, play.adding(talk.cue(time, message)))
                    yield (
                        attempt if _has_acted(entry) else attempt._replace(rank=Rank.MAY_OPEN_CODE)
                    )
                if pause.moving and self._is_first("while it moves", link.port):
                    yield from _packs(
                        entry, time, talk, talk.talker.bad_lines(), Rank.SEEKS_A_CRASH
                    )
                if link.role in (Role.SERVER, Role.CLIENT) and play.cues:
                    yield Attempt(entry, play.adding(Cue(Disconnect(time, link.port))))

    def _conversation(self, link: Link) -> Conversation:
        if link.port not in self.conversations:
            self.conversations[link.port] = Conversation(link, self._vocabulary)
        return self.conversations[link.port]

    def _after_a_message(self, entry: Entry, attempt: Attempt | None) -> Iterator[Attempt]:
        """Other messages in the place of the last, with the same play before it."""
        if not (attempt and entry.play.cues):
            return
        *earlier, last = entry.play.cues
        before = Entry(replace(entry.run, play=entry.play.with_cues(earlier)))
        for talk in self.conversations.values():
            if (message := talk.message_in(last)) is None:
                continue
            for other in talk.heard(message, entry):
                yield Attempt(before, before.play.adding(talk.cue(last.time, other)))
            if talk.may_act_later(message) and self._is_first("later", talk.form_of(message)):
                for base, time in self._states.get(talk.talker.link.port, ()):
                    yield Attempt(base, base.play.adding(talk.cue(time, message)))
            edges = talk.at_the_edges(message, entry)
            yield from _packs(before, last.time, talk, edges, Rank.SEEKS_A_CRASH)
            if talk.is_new_form(message, entry):
                bad_forms = talk.talker.bad_forms(message)
                yield from _packs(before, last.time, talk, bad_forms, Rank.SEEKS_A_CRASH)
            if _has_acted(entry) and self._is_first("numbers", talk.form_of(message)):
                for other in talk.talker.other_numbers(message):
                    play = before.play.adding(talk.cue(last.time, other))
                    yield Attempt(before, play, Rank.SEEKS_A_CRASH)

    def _from_the_start(self, entry: Entry) -> Iterator[Attempt]:
        """What the script reads only now and then, such as a guard's switch or a recipe."""
        play, run = entry.play, entry.run
        used = {cue.stimulus.pin for cue in play.cues if isinstance(cue.stimulus, SetInput)}
        highs = [Cue(SetInput(0, pin, True)) for pin in run.surface.pins if pin not in used]
        rank = Rank.MAY_OPEN_CODE if run.surface.links and play.cues else Rank.OPENS_CODE
        for cue in highs:
            yield Attempt(entry, play.adding(cue), rank)
        for address in run.surface.user_objects:
            is_the_scripts_own = address in self.written and address not in self.polled
            if not is_the_scripts_own and self._is_first("from the start", address):
                for value in self._values(address):
                    parameters = (*play.parameters, (address, value))
                    yield Attempt(entry, replace(play, parameters=parameters))
        if at.TEMPERATURE in run.surface.objects and self._is_first(at.TEMPERATURE):
            yield Attempt(entry, play.adding(Cue(SetTemperature(0, _TEMPERATURES[-1]))))

    def _for_motions(self, entry: Entry) -> Iterator[Attempt]:
        play, run = entry.play, entry.run
        for motion in run.story.motions:
            if not (motion.travels and motion.site) or span_of(motion) is Span.BLINK:
                continue
            if not self._is_first("motion", motion.site, machine.presses(run)):
                continue
            attempt = partial(Attempt, entry, must_run_out=True)
            yield from map(attempt, self._with_farther_target(play, motion))
            if motion.mode == Mode.HOMING and motion.arrived is None:
                yield attempt(play.adding(machine.obstacle(motion, 1)))
            elif machine.presses(run) and motion.mode != Mode.HOMING:
                for cue in machine.workpieces(motion, self._vocabulary.numbers):
                    yield attempt(play.adding(cue))
            # These open the code that recovers, so that inputs and messages can be tried on it.
            time = machine.midway(motion)
            if Kind.FAULT in self._kinds:
                yield attempt(play.adding(Cue(RaiseFault(time, OVER_TEMPERATURE))))
            if Kind.STOP in self._kinds:
                yield attempt(play.adding(machine.quick_stop(time)))
            if machine.can_jam(self._bench, run) and motion.mode != Mode.HOMING:
                parameters = (*play.parameters, machine.NO_BLOCK_DETECTION)
                yield attempt(replace(play.adding(machine.obstacle(motion)), parameters=parameters))

    def _with_farther_target(self, play: Play, motion: Motion) -> Iterator[Play]:
        """A peer can only leave in mid-move if the move lasts. Any message may hold the target."""
        if not (motion.goal and motion.mode == Mode.POSITION):
            return
        target, length = motion.goal[1], motion.due - motion.time
        for wanted in _LONG_MOVES:
            wish = Wish(target, target * (wanted // length + 1))
            for cue, talk in product(play.until(motion.time).cues, self.conversations.values()):
                for other in talk.with_other_value(cue, wish):
                    yield play.with_cues(other if each is cue else each for each in play.cues)

    def at_random(self, entries: list[Entry]) -> Attempt | None:
        random = self._random
        makers = [partial(self._random_input, pin) for pin in self.surface.pins]
        makers += [partial(self._random_write, address) for address in sorted(self.polled)]
        for talk in self.conversations.values():
            makers += [partial(talk.at_random, random)] * (3 + len(makers))
        parents = [
            each for each in entries if not each.run.story.error and each.play.size < _MAX_CUES
        ]
        if not (makers and parents):
            return None
        # A short run is cheap, and one in which the script has acted is nearer to its real work.
        weights = [(1 + 4 * _has_acted(each)) / each.run.work for each in parents]
        [parent] = random.choices(parents, weights)
        play, moments = parent.play, [pause.time for pause in parent.run.pauses]
        later = [time for time in moments if time >= play.last_cue]
        time = round_up(
            random.choice(later if later and random.random() < 0.8 else [BEAT, *moments])
        )
        if play.cues and random.random() < 0.1:
            return Attempt(parent, self._repeated(parent))
        if self.conversations and random.random() < 0.25:
            talk = random.choice(list(self.conversations.values()))
            row = enumerate(talk.all_in_a_row(random))
            return Attempt(
                parent, play.adding(*(talk.cue(time + n * BEAT, each) for n, each in row))
            )
        cues = []
        for _ in range(random.choice((1, 2, 4, 8))):
            cues.append(cue := random.choice(makers)(time))
            time += random.choice(_GAPS) if isinstance(cue.stimulus, SetInput) else BEAT
        return Attempt(parent, play.adding(*(cue for cue in cues if cue.time < play.duration)))

    def _repeated(self, parent: Entry) -> Play:
        """Some code comes only with the second part, or the tenth."""
        play, last = parent.play, parent.play.cues[-1]
        period = round_up(parent.run.settled - last.time + 2 * PULSE, PULSE)
        counts = [number + 1 for number in self._vocabulary.numbers if 1 < number < _MAX_CUES // 2]
        times = range(1, self._random.choice([2, 3, *counts]) + 1)
        copies = (last.moved_to(last.time + n * period) for n in times)
        return play.adding(*(cue for cue in copies if cue.time < play.duration))

    def _random_input(self, pin: int, time: int) -> Cue:
        hold = self._random.choice(_HOLDS)
        flip = SetInput(time, pin, self._random.random() < 0.75)
        return Cue(flip, time + hold if hold else None)

    def _random_write(self, address: at.Address, time: int) -> Cue:
        value = a_number(self._vocabulary, self._random)
        return _write(time, address, value if self._fits(address, value) else 1)


def _write(time: int, address: at.Address, value: int) -> Cue:
    return Cue(SendRefGo(time, f"OW{address[0]:X},{address[1]:X},{value}"))


def _moment(entry: Entry, pause: Pause) -> int:
    """Not in the same instant as a cue of the play, which the script must see first."""
    last = entry.play.cue_before(pause.time)
    return round_up(max(pause.time, last.time + BEAT if last else 0))


def _has_acted(entry: Entry) -> bool:
    """Whether the last cue made the script do more than answer."""
    since = entry.play.cues[-1].time if entry.play.cues else 0
    acts = (step.act for step in entry.run.story.steps if step.time >= since)
    return any(act not in (Act.MESSAGE, Act.END) for act in acts)


def _packs(
    entry: Entry, time: int, talk: Conversation, messages: Iterable[bytes], rank: Rank
) -> Iterator[Attempt]:
    # After a bad frame, a script that counts bytes has lost its place in the stream.
    size = _PACK if talk.talker.link.end is not None or talk.talker.link.role is Role.UDP else 1
    pending = list(messages)
    for first in range(0, len(pending), size):
        cues = [talk.cue(time + n * BEAT, each) for n, each in enumerate(pending[first:][:size])]
        yield Attempt(entry, entry.play.adding(*cues), rank, is_pack=True)
