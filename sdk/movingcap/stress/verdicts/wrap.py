"""The tick wrap must change nothing, apart from the time stamps that a script prints."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest
from math import inf

from movingcap.running.display import timestamp
from movingcap.stress.bench import Bench
from movingcap.stress.finding import Disturbance, Expectation, Finding, Topic, where
from movingcap.stress.story import Act, ClockReading, Site, Step, Story
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, NEVER

CONTROL_UPTIMES = tuple(
    (wraps * TICKS_PERIOD + offset) // MILLISECOND * MILLISECOND
    for wraps, offset in ((187, 12_345_678), (401, 31_987_654))
)
"""One and two days on, far from any wrap. What differs there is a time stamp."""

_TOLERANCE = 2 * MILLISECOND
"""Code that handles the wrap itself may take a few calls longer there."""
_LEEWAY = 25 * MILLISECOND
_WORD = re.compile(r"-?\w+")
_CLOCKS = {
    "time.ticks_ms": "ticks_ms() wraps, as it does every 149 hours",
    "time.ticks_us": "ticks_us() wraps, as it does every 537 seconds",
    "sys.time": "sys.time() turns negative, as it does after 149 hours",
}
_ADVICE = (
    "Take differences with time.ticks_diff(), and make deadlines with time.ticks_add(). "
    "Never subtract or compare clock values directly."
)
_UPTIME_ADVICE = (
    " This script also depends on the uptime away from the wrap: start each time stamp from a "
    "reading of the clock, never from 0."
)


@lru_cache(maxsize=1)
def raw_tick_lines(bench: Bench) -> list[Location]:
    """The lines that subtract or compare clock values directly, as the checker sees it."""
    from movingcap.check.checker import check_source
    from movingcap.check.rules.logic import TICKS

    base = bench.base
    remarks = check_source(
        bench.source, firmware=base.firmware, model=base.model, names=bench.names
    )
    return [Location(str(each.path), each.line) for each in remarks if each.code == TICKS.code]


@dataclass(frozen=True)
class WrapJudge:
    source: Source
    undisturbed: Story
    stamps: dict[Site, set[int]]
    """For each site, which of its words are time stamps."""
    depends_on_uptime: bool
    suspects: Collection[Location]
    """The lines that do plain arithmetic on clock values."""

    @classmethod
    def calibrated(
        cls,
        source: Source,
        undisturbed: Story,
        controls: Iterable[Story],
        suspects: Collection[Location],
    ) -> "WrapJudge":
        stamps: dict[Site, set[int]] = defaultdict(set)
        depends_on_uptime = False
        for control in controls:
            for expected, actual in zip(undisturbed.steps, control.steps, strict=False):
                if expected.site != actual.site or abs(expected.time - actual.time) > _TOLERANCE:
                    depends_on_uptime = True
                    break
                if expected.act is not Act.MOTION:
                    stamps[expected.site] |= _differing_words(expected, actual)
        return cls(source, undisturbed, dict(stamps), depends_on_uptime, suspects)

    def judge(self, story: Story, disturbance: Disturbance) -> Finding | None:
        agreed, horizon = 0, self.undisturbed.end - _TOLERANCE
        for expected, actual in zip_longest(self.undisturbed.steps, story.steps):
            if expected and actual and self._agree(expected, actual):
                agreed = actual.time
                continue
            steps = [step for step in (expected, actual) if step]
            parted = min(step.time for step in steps)
            # A step at the very end of the time may just have slipped out of one of the runs.
            if parted > horizon and self.undisturbed.script_end is None:
                return None
            reading, line = self._blame(story, agreed, parted, steps)
            return Finding(
                Topic.CLOCK,
                line,
                "the tick wrap changes what the script does",
                f"At {timestamp(disturbance.time)} {_CLOCKS[reading.clock]}. "
                f"{self._contrast(expected, actual, story)}.",
                _ADVICE + (_UPTIME_ADVICE if self.depends_on_uptime else ""),
                (*reading.site[:1], *(place for step in steps for place in step.site[:1])),
                _expectation(expected, actual),
            )
        return None

    def _agree(self, expected: Step, actual: Step) -> bool:
        return self._same(expected, actual) and abs(expected.time - actual.time) <= _TOLERANCE

    def _same(self, expected: Step, actual: Step) -> bool:
        return expected.site == actual.site and (
            expected.text == actual.text
            or _differing_words(expected, actual) <= self.stamps.get(expected.site, set())
        )

    def _is_shifted(self, expected: Step, actual: Step) -> bool:
        """If the time differs, a different number in the text is probably just its time stamp."""
        alike = self._same(expected, actual) or expected.role == actual.role
        return alike and abs(expected.time - actual.time) > _TOLERANCE

    def _contrast(self, expected: Step | None, actual: Step | None, story: Story) -> str:
        def tell(step: Step) -> str:
            return step.text + where(step.site, self.source)

        if expected and actual and self._is_shifted(expected, actual):
            times = f"{timestamp(actual.time)} instead of {timestamp(expected.time)}"
            return f"Then {tell(expected)} comes at {times}"
        if expected and actual and expected.site == actual.site:
            return f"Then it comes to {tell(actual)} instead of {expected.text}"
        if actual and (not expected or actual.time < expected.time):
            return f"At {timestamp(actual.time)} it comes to {tell(actual)}, out of turn"
        assert expected
        if actual:
            return f"It then misses {tell(expected)}, due at {timestamp(expected.time)}"
        return (
            f"Then {tell(expected)}, due at {timestamp(expected.time)}, "
            f"has still not come at {timestamp(story.end)}"
        )

    def _blame(
        self, story: Story, agreed: int, parted: int, steps: Sequence[Step]
    ) -> tuple[ClockReading, Location]:
        """The reading and the line that most likely made the runs part."""
        readings = (story.clock_readings or self.undisturbed.clock_readings)[::-1]
        earlier = [each for each in readings if each.time <= parted] or readings
        recent = [each for each in earlier if each.time > agreed] or earlier[:1]
        acting = [place for step in steps if step.time == parted for place in step.site]
        suspects = [(each, line) for each in recent for line in each.site if line in self.suspects]
        # The reading may be kept in a variable, and used further down.
        below = sorted(self.suspects, key=lambda line: _distance_above(recent[0].site[0], [line]))
        suspects = suspects or [(recent[0], line) for line in below]
        pairs = suspects or [(each, each.site[0]) for each in recent]
        return min(pairs, key=lambda pair: _distance_above(pair[1], acting))


def _expectation(expected: Step | None, actual: Step | None) -> Expectation:
    if actual and (not expected or actual.time < expected.time - _TOLERANCE):
        return Expectation(actual.time - 1, actual.time, actual)
    assert expected
    if actual and actual.time <= expected.time + _TOLERANCE:
        return Expectation(actual.time - 1, actual.time, actual)
    # The mended script may call the clock more often, and so be a pass of its loop off.
    until = min(expected.time + _LEEWAY, actual.time - 1 if actual else NEVER)
    return Expectation(max(0, expected.time - _LEEWAY), until, expected, happens=True)


def _distance_above(line: Location, places: list[Location]) -> float:
    """A condition stands above what it decides."""
    gaps = [place.line - line.line for place in places if place.path == line.path]
    return min((gap for gap in gaps if gap >= 0), default=inf)


def _differing_words(one: Step, other: Step) -> set[int]:
    pairs = zip_longest(_WORD.findall(one.text), _WORD.findall(other.text))
    return {index for index, (word, twin) in enumerate(pairs) if word != twin}
