"""Integers that change from pass to pass in a known way, and how long they stay in a range.

In pass k, counted from the one that is rehearsed, a `Drift` has the value

    constant + step * k + the sum of factor * source(time + k * period)

where a source is the clock in some unit, or the position of the moving axis. Sums
and multiples of such values have the same form. Nothing here is rounded: only `passes_within`
estimates, and it errs towards fewer passes.
"""

from typing import NamedTuple

from movingcap_shim.runtime.language.big_integers import big
from movingcap_shim.sim.axis import Sweep
from movingcap_shim.sim.clock import MILLISECOND


class Reading(NamedTuple):
    source: int | Sweep
    """A number stands for the clock, and is its tick in microseconds: 1 or 1000."""
    time: int
    """In the rehearsed pass. For the clock it counts from power-on."""

    def after(self, delay: int) -> int:
        source, time = self
        return (time + delay) // source if isinstance(source, int) else source.at(time + delay)


Terms = dict[Reading, int]
"""Each with its factor, which is never 0. Drifts share these, so none is ever changed."""


class Drift:
    __slots__ = ("constant", "is_big", "step", "terms", "value")

    def __init__(self, value: int, constant: int, step: int, terms: Terms) -> None:
        self.value = value
        """In the rehearsed pass."""
        self.constant = constant
        self.step = step
        self.terms = terms
        self.is_big = False
        """Whether it is a big integer, whatever its value. Whoever makes a drift settles that."""

    @staticmethod
    def of(reading: Reading) -> "Drift":
        return Drift(reading.after(0), 0, 0, {reading: 1})

    @staticmethod
    def fixed(value: int) -> "Drift":
        return Drift(int(value), int(value), 0, {})

    @staticmethod
    def counting(value: int, step: int) -> "Drift":
        return Drift(value, value, step, {})

    def plus(self, other: "Drift | int", sign: int = 1) -> "Drift":
        if not isinstance(other, Drift):
            shift = sign * other
            return Drift(self.value + shift, self.constant + shift, self.step, self.terms)
        terms = dict(self.terms)
        for reading, factor in other.terms.items():
            if total := terms.pop(reading, 0) + sign * factor:
                terms[reading] = total
        return Drift(
            self.value + sign * other.value,
            self.constant + sign * other.constant,
            self.step + sign * other.step,
            terms,
        )

    def times(self, factor: int) -> "Drift":
        terms = {reading: each * factor for reading, each in self.terms.items() if factor}
        return Drift(self.value * factor, self.constant * factor, self.step * factor, terms)

    def in_pass(self, number: int, period: int) -> int:
        """The integer that the script would hold."""
        value = self.constant + self.step * number
        for reading, factor in self.terms.items():
            value += factor * reading.after(number * period)
        return big(value) if self.is_big else value

    def shifted(self, passes: int, period: int) -> "Drift":
        """The drift that has in pass k what this one has in pass k + `passes`."""
        if not self.terms:
            result = Drift.counting(self.value + passes * self.step, self.step)
            result.is_big = self.is_big
            return result
        terms = {
            Reading(source, time + passes * period): factor
            for (source, time), factor in self.terms.items()
        }
        value = int(self.in_pass(passes, period))
        result = Drift(value, self.constant + passes * self.step, self.step, terms)
        result.is_big = self.is_big
        return result

    def matches(self, other: object) -> bool:
        """True only if the two are the same in every pass."""
        return (
            isinstance(other, Drift)
            and (self.constant, self.step, self.is_big)
            == (other.constant, other.step, other.is_big)
            and self.terms == other.terms
        )

    def passes_within(self, low: int | None, high: int | None, period: int, most: int) -> int:
        """How many passes, up to `most`, it surely stays from `low` to `high`. None is no limit.

        It must be in that range in the rehearsed pass.
        """
        if not self.terms:
            room, speed = (high, self.step) if self.step > 0 else (low, -self.step)
            if room is None or not speed:
                return most
            return min(most, abs(room - self.value) // speed + 1)
        # The counter and the clocks make a straight line, in thousandths. A clock's ticks are a
        # staircase, which stays in a band around its line.
        slope, under, over = self.step * MILLISECOND, 0, 0
        positions = []
        for reading, factor in self.terms.items():
            source, time = reading
            if not isinstance(source, int):
                positions.append((source, time, factor))
                continue
            slope += factor * period * (MILLISECOND // source)
            if period % source:
                edges = factor * (time % source), factor * (time % source - source + 1)
                under, over = under + min(edges), over + max(edges)
        # How far the line may fall and rise. A whole number is in range until it is a whole 1 out.
        fall = None if low is None else (self.value - low + 1) * MILLISECOND + under - 1
        rise = None if high is None else (high - self.value + 1) * MILLISECOND - over - 1
        if positions:
            return _passes_on_the_way(positions, slope, fall, rise, period, most)
        for room, speed in ((fall, -slope), (rise, slope)):
            if room is not None and room < 0:
                return 0
            if room is not None and speed > 0:
                most = min(most, room // speed + 1)
        return most


def _passes_on_the_way(
    positions: list[tuple[Sweep, int, int]],
    slope: int,
    fall: int | None,
    rise: int | None,
    period: int,
    most: int,
) -> int:
    """A position has its extremes in the first pass, in the last, or where the axis turns."""
    parts = []
    for sweep, time, factor in positions:
        if time < sweep.since:
            return 0
        most = min(most, (sweep.until - 1 - time) // period + 1)
        first, scale = sweep.at(time), factor * MILLISECOND
        turns = [(at - time, scale * (to - first)) for at, to in sweep.turns.items() if at > time]
        parts.append((sweep.at, time, first, scale, turns))

    def holds_for(passes: int) -> bool:
        delay, line = (passes - 1) * period, (passes - 1) * slope
        down, up = (-line, 0) if line < 0 else (0, line)
        for position_at, time, first, scale, turns in parts:
            way = scale * (position_at(time + delay) - first)
            least, greatest = (way, 0) if way < 0 else (0, way)
            for after, way in turns:
                if after <= delay and not least <= way <= greatest:
                    least, greatest = (way, greatest) if way < 0 else (least, way)
            down, up = down - least, up + greatest
        return (fall is None or down <= fall) and (rise is None or up <= rise)

    if most <= 0 or holds_for(most):
        return max(0, most)
    good, bad = 0, most
    while bad - good > 1:
        middle = (good + bad) // 2
        if holds_for(middle):
            good = middle
        else:
            bad = middle
    return good
