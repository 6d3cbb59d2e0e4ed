"""Chooses the instants at which to disturb a script, from the events of its undisturbed run.

Each line gets its turn before any line gets a second, so a line that runs once is not drowned by
one that runs a thousand times. Spare runs go to random instants between two events.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import accumulate, chain, count, cycle, islice, pairwise
from random import Random
from typing import TypeVar

from movingcap.running.scenario import CyclePower, Scenario
from movingcap.stress.finding import FOR_EVER, Disturbance, Kind
from movingcap.stress.story import Act, ClockReading, Story
from movingcap_shim.device.faults import FAULTS, OVER_TEMPERATURE
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.sim.clock import MILLISECOND, SECOND

T = TypeVar("T")

STALE_TIME = 5 * MILLISECOND
"""Assumption: half of the 10 ms that the vendor's scripts sleep after a command."""
MICROSECOND_CLOCK = "time.ticks_us"

_CAUSE_LASTS = (0, 0, 2 * SECOND, 0, FOR_EVER)
_FAULT_NAMES = sorted(
    (name for name, fault in FAULTS.items() if not fault.is_warning),
    key=lambda name: name != OVER_TEMPERATURE.name,
)
_BESIDE = 10
"""Microseconds: less than any call takes."""
_PHASE_GRID = 8
"""The wraps of `ticks_us` fall only on every eighth microsecond of a millisecond."""


class Planner:
    def __init__(self, story: Story, scenario: Scenario, seed: int, stale_time: int) -> None:
        self._story = story
        self._scenario = scenario
        self._seed = seed
        self._stale_time = stale_time
        self._clocks = {reading.clock for reading in story.clock_readings}
        self._taken = {stimulus.time for stimulus in scenario.stimuli}

    def plan(self, runs: int, kinds: Iterable[Kind]) -> list[Disturbance]:
        makers = {
            Kind.TICK_WRAP: self._wraps,
            Kind.FAULT: self._faults,
            Kind.STALE_READY: self._stale_bits,
            Kind.POWER_LOSS: self._power_losses,
        }
        streams = [
            self._distinct(makers[kind](Random(f"{self._seed} {kind}")), attempts=runs)
            for kind in kinds
        ]
        return list(islice(_in_turn(streams), runs))

    def _distinct(self, stream: Iterator[Disturbance], attempts: int) -> Iterator[Disturbance]:
        seen: set[Disturbance] = set()
        misses = 0
        for disturbance in stream:
            if disturbance not in seen and 0 < disturbance.time < self._scenario.duration:
                seen.add(disturbance)
                yield disturbance
            elif (misses := misses + 1) > 100 + 10 * attempts:
                return

    def _wraps(self, random: Random) -> Iterator[Disturbance]:
        if not self._clocks:
            return
        story = self._story
        # At the wrap of the milliseconds, all three clocks wrap.
        usual = min(self._clocks, key=lambda clock: clock == MICROSECOND_CLOCK)
        instants = _by_group(
            random,
            ((each.site, (each.time, each.clock)) for each in story.clock_readings),
            ((each.site, _just_before(each)) for each in story.clock_readings if each.ticked),
            ((step.site, (step.time - 2 * MILLISECOND, usual)) for step in story.steps),
            (("input", (time + 5 * MILLISECOND, usual)) for time in story.input_edges),
        )
        # A power cycle sets the clocks back to 0.
        cuts = [each.time for each in self._scenario.stimuli if isinstance(each, CyclePower)]
        for time, clock in chain(instants, ((time, usual) for time in self._anywhere(random))):
            yield self._wrap_after(
                max(0, time) if time < min(cuts, default=story.end) else 0, clock
            )

    def _wrap_after(self, time: int, clock: str) -> Disturbance:
        """Milliseconds must begin when they do undisturbed, or sound timers would shift."""
        phase = self._scenario.uptime
        if clock != MICROSECOND_CLOCK:
            time += MILLISECOND - (time + phase) % MILLISECOND
            return Disturbance(Kind.TICK_WRAP, time, (-time) % (TICKS_PERIOD * MILLISECOND))
        if self._clocks == {MICROSECOND_CLOCK}:
            return Disturbance(Kind.TICK_WRAP, time + 1, (-time - 1) % TICKS_PERIOD)
        time += _PHASE_GRID - (time + phase) % _PHASE_GRID
        uptimes = (wraps * TICKS_PERIOD - time for wraps in count(time // TICKS_PERIOD + 1))
        uptime = next(each for each in uptimes if not (each - phase) % MILLISECOND)
        return Disturbance(Kind.TICK_WRAP, time, uptime)

    def _faults(self, random: Random) -> Iterator[Disturbance]:
        story = self._story
        instants = _by_group(
            random,
            self._during_motions(random),
            ((motion.site, motion.time - _BESIDE) for motion in story.motions),
            ((site, time + _BESIDE) for time, site in story.error_checks),
            (
                (step.site, step.time - _BESIDE)
                for step in story.steps
                if step.act is not Act.SETTING
            ),
            (("input", time - MILLISECOND) for time in story.input_edges),
        )
        times = map(self._free, chain(instants, self._anywhere(random)))
        for time, name, lasts in zip(times, cycle(_FAULT_NAMES), cycle(_CAUSE_LASTS)):
            if time + lasts >= self._scenario.duration:
                lasts = FOR_EVER
            yield Disturbance(Kind.FAULT, time, lasts, name)

    def _stale_bits(self, random: Random) -> Iterator[Disturbance]:
        motions = [motion for motion in self._story.motions if motion.travels]
        starts = ((motion.site, motion.time - _BESIDE) for motion in motions)
        for time in _by_group(random, starts):
            yield Disturbance(Kind.STALE_READY, time, self._stale_time)

    def _power_losses(self, random: Random) -> Iterator[Disturbance]:
        story = self._story
        stores = [step for step in story.steps if _may_store(step.text)]
        instants = _by_group(
            random,
            ((step.site, step.time + _BESIDE) for step in stores),
            self._during_motions(random),
            (("input", time + MILLISECOND) for time in story.input_edges),
            ((step.site, step.time + _BESIDE) for step in story.steps),
        )
        for time in chain(instants, self._anywhere(random)):
            yield Disturbance(Kind.POWER_LOSS, self._free(time))

    def _during_motions(self, random: Random) -> Iterator[tuple[Hashable, int]]:
        motions = self._story.motions
        ends = [*(motion.time for motion in motions[1:]), self._story.end]
        for motion, end in zip(motions, ends, strict=False):
            if motion.travels:
                span = (motion.arrived or end) - motion.time
                yield motion.site, _tidy(motion.time, round(span * random.uniform(0.2, 0.5)))

    def _anywhere(self, random: Random) -> Iterator[int]:
        story = self._story
        last_step = story.steps[-1] if story.steps else None
        end = last_step.time if last_step and last_step.act is Act.END else story.end
        times = {0, end, *story.input_edges, *(step.time for step in story.steps)}
        marks = sorted(time for time in times if time <= end)
        gaps = [(first, last) for first, last in pairwise(marks) if last - first > 1]
        weights = list(accumulate(min(last - first, SECOND) for first, last in gaps))
        while gaps:
            [(first, last)] = random.choices(gaps, cum_weights=weights)
            # Not tidied: whole milliseconds would always meet a loop at the same point.
            yield random.randrange(first + 1, last)

    def _free(self, time: int) -> int:
        """Two things at one instant could swap places in the command that repeats the run."""
        return next(each for each in count(time) if each not in self._taken)


def _just_before(reading: ClockReading) -> tuple[int, str]:
    tick = _BESIDE if reading.clock == MICROSECOND_CLOCK else MILLISECOND
    return reading.time - tick, reading.clock


def _may_store(text: str) -> bool:
    return text.startswith("StorePermanent") or "1010," in text


def _tidy(start: int, offset: int) -> int:
    """A whole millisecond is easier to read, where one is in reach."""
    rounded = (start + offset) // MILLISECOND * MILLISECOND
    return rounded if rounded > start else start + offset


def _by_group(random: Random, *families: Iterable[tuple[Hashable, T]]) -> Iterator[T]:
    """The first of each group, then one more of each, and so on."""
    groups: dict[Hashable, list[T]] = defaultdict(list)
    for number, family in enumerate(families):
        for key, item in family:
            groups[number, key].append(item)
    return _in_turn(
        iter([first, *random.sample(rest, len(rest))]) for first, *rest in groups.values()
    )


def _in_turn(streams: Iterable[Iterator[T]]) -> Iterator[T]:
    waiting = deque(streams)
    while waiting:
        stream = waiting.popleft()
        for item in islice(stream, 1):
            yield item
            waiting.append(stream)
