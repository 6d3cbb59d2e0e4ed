"""What has been learnt of the protocol on one link, and which messages follow from that."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from random import Random

from movingcap.running.notation import looks_like_text
from movingcap.running.scenario import Disconnect, SendBytes, SendRefGo
from movingcap.running.stimuli import Cue
from movingcap.stress.exploring.corpus import BEAT, Entry
from movingcap.stress.exploring.messages import Talker
from movingcap.stress.exploring.steering import Steering, Wish, granted
from movingcap.stress.exploring.vocabulary import Vocabulary
from movingcap.stress.frames import Seal, seal_between
from movingcap.stress.story import Act, Step
from movingcap.stress.surface import REFGO, Link
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.runtime.network import Role

_LONGEST_ROW = 36


class Conversation:
    def __init__(self, link: Link, vocabulary: Vocabulary) -> None:
        self.talker = Talker(link, vocabulary)
        self.queries: dict[bytes, Step] = {}
        """The messages that the script has only answered, each with its answer."""
        self._vocabulary = vocabulary
        self._links: set[Link] = set()
        self._known: list[bytes] = []
        self._commands: list[bytes] = []
        self._near_misses: list[bytes] = []
        """The script asked the drive something, and then did not act. It may in another state."""
        self._forms: set[object] = set()
        self._words: set[bytes] = set()
        self._steering = Steering()
        self._steered_from: dict[bytes, bytes] = {}
        self._seal: Seal | None = None

    def learn(self, link: Link) -> bool:
        """True if the script has shown more of its framing, as it may once a peer has connected."""
        known = self.talker.link
        tells_more = link.end is not None or (
            link.length and not known.length and known.end is None
        )
        if link in self._links or (self._links and not tells_more):
            return False
        self._links.add(link)
        self.talker = Talker(link, self._vocabulary)
        return True

    def cue(self, time: int, message: bytes) -> Cue:
        if self.talker.link == REFGO:
            # A CR would end the command, and the option takes only text.
            text = message.decode("latin-1").replace("\r", " ").replace("\0", " ")
            return Cue(SendRefGo(time, as_bytes(readable(text))))
        sealed = self._seal.on(message) if self._seal else message
        return Cue(SendBytes(time, self.talker.link.port, sealed))

    def message_in(self, cue: Cue) -> bytes | None:
        match cue.stimulus:
            case SendBytes(port=port, data=data) if port == self.talker.link.port:
                return data
            case SendRefGo(text=text) if self.talker.link == REFGO:
                return text.encode("latin-1")
        return None

    def first_tries(self) -> Iterator[bytes]:
        return self.talker.first_tries()

    def heard(self, message: bytes, entry: Entry) -> Iterator[bytes]:
        """Take note of a message that reached something new. Gives those to try in its place."""
        if (refused := self._steered_from.get(message)) and not self._seal:
            self._seal, message = seal_between(refused, message)
        self._note(message, entry)
        body, end = self.talker.unframe(message)
        for steered in self._steering.steer(entry.comparisons, partial(self._granted, message)):
            self._steered_from[steered] = message
            yield steered
        # A word that needs an argument may have looked like any unknown one, so once the script
        # has heard any message with this end, all words get their arguments.
        if looks_like_text(body) and body and end not in self._words:
            self._words.add(end)
            for word in self._vocabulary.words:
                yield from self.talker.with_arguments(word, end)

    def with_other_value(self, cue: Cue, wish: Wish) -> Iterator[Cue]:
        """The cue's message with one number in the place of another, if it holds that."""
        if message := self.message_in(cue):
            for other in islice(self._granted(message, wish), 1):
                yield self.cue(cue.time, other)

    def at_the_edges(self, message: bytes, entry: Entry) -> Iterator[bytes]:
        form = self.form_of(message) if looks_like_text(message) else len(message)
        return self._steering.to_the_edge(entry.comparisons, form, partial(self._granted, message))

    def _granted(self, message: bytes, wish: Wish) -> Iterator[bytes]:
        body, end = self.talker.unframe(message)
        bodies = granted(body, len(message) - len(body), wish)
        return (self.talker.frame(each, end) for each in bodies)

    def _note(self, message: bytes, entry: Entry) -> None:
        since = entry.play.cues[-1].time
        steps = [step for step in entry.run.story.steps if step.time >= since]
        if any(step.act is Act.STOP and step.time < since + BEAT for step in steps):
            self.queries.pop(message, None)  # While the axis stood, it was only answered.
        if entry.run.story.error or message in self._known:
            return
        self._known.append(message)
        if any(step.act not in (Act.MESSAGE, Act.END) for step in steps):
            self._commands.append(message)
            return
        if any(since <= time < since + BEAT for time in entry.run.story.looks):
            self._near_misses.append(message)
        if answer := next((step for step in steps if step.is_signal and step.data), None):
            self.queries[message] = answer

    def commands(self, most: int) -> list[bytes]:
        """One of each form. Those that made the script act come first."""
        forms: dict[object, bytes] = {}
        for message in (*self._commands, *self._near_misses, *self._known):
            forms.setdefault(self.form_of(message), message)
        return list(forms.values())[:most]

    def all_in_a_row(self, random: Random) -> list[bytes]:
        """One message of each form, in any order.

        A move may need an enable, a speed and a target first, and none of those shows anything new
        by itself. A row of all has a fair chance to hold them in a good order.
        """
        messages = self.commands(_LONGEST_ROW)
        random.shuffle(messages)
        return [
            each if random.random() < 0.8 else self.talker.vary(each, random) for each in messages
        ]

    def may_act_later(self, message: bytes) -> bool:
        return message in self._commands or message in self._near_misses

    def form_of(self, message: bytes) -> object:
        """The same for messages that differ only in their arguments."""
        return re.sub(rb"-?\d+", b"#", message) if looks_like_text(message) else message

    def is_new_form(self, message: bytes, entry: Entry) -> bool:
        """Whether its bad forms are yet to be tried. A client reads each answer its own way."""
        form = self.form_of(message) if looks_like_text(message) else len(message)
        if self.talker.link.role is Role.CLIENT:
            steps = (step for step in entry.run.story.steps if step.time < entry.play.cues[-1].time)
            form = form, *[step.site for step in steps if step.data][-1:]
        is_new = form not in self._forms
        self._forms.add(form)
        return is_new

    def at_random(self, random: Random, time: int) -> Cue:
        talker, chance = self.talker, random.random()
        if chance < 0.03 and talker.link.role in (Role.SERVER, Role.CLIENT):
            return Cue(Disconnect(time, talker.link.port))
        if chance < 0.15 or not self._known:
            return self.cue(time, talker.invent(random))
        promising = self._commands + self._near_misses
        message = random.choice(promising if promising and chance < 0.7 else self._known)
        if random.random() < 0.5:
            message = talker.vary(message, random)
        if chance > 0.97 and talker.link != REFGO:
            message = message[: len(message) // 2] if random.random() < 0.5 else message * 2
        return self.cue(time, message)
