"""Motion as a function of time, in closed form. Units are increments and seconds."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from math import ceil, sqrt

from movingcap_shim.sim.clock import NEVER, SECOND

Kinematics = tuple[float, float, float]
"""Position, velocity and acceleration."""
Phase = tuple[float, float, float]
"""Duration, acceleration at its beginning, and jerk."""
Segment = tuple[float, float, float, float, float, float]
"""Begin and end in seconds after the start; position, velocity, acceleration and jerk at the begin.

Within a segment the axis does not reverse."""


class Trajectory:
    """Phases, followed by standstill or by a constant velocity for ever."""

    __slots__ = ("duration", "end", "final_position", "final_velocity", "segments", "start")

    def __init__(
        self,
        start: int,
        position: float,
        velocity: float = 0.0,
        phases: Iterable[Phase] = (),
        *,
        final_position: float | None = None,
        final_velocity: float = 0.0,
    ) -> None:
        self.segments: list[Segment] = []
        begin = 0.0
        for t, a, j in phases:
            if t > 0:
                self.segments.append((begin, begin + t, position, velocity, a, j))
                position += t * (velocity + t * (a / 2 + t * j / 6))
                velocity += t * (a + t * j / 2)
                begin += t
        self.start = start
        self.duration = begin
        self.end = start + ceil(begin * SECOND)
        self.final_position = position if final_position is None else final_position
        self.final_velocity = final_velocity

    def segment_at(self, time: int) -> Segment:
        if time < self.end:
            seconds = (time - self.start) / SECOND
            for segment in self.segments:
                if seconds < segment[1]:
                    return segment
        return self.duration, NEVER, self.final_position, self.final_velocity, 0.0, 0.0

    def at(self, time: int) -> Kinematics:
        if time >= self.end and not self.final_velocity:
            return self.final_position, 0.0, 0.0
        begin, _, p, v, a, j = self.segment_at(time)
        t = (time - self.start) / SECOND - begin
        return p + t * (v + t * (a / 2 + t * j / 6)), v + t * (a + t * j / 2), a + t * j

    def moves_at(self, time: int) -> bool:
        return time < self.end or self.final_velocity != 0

    def corners(self) -> list[int]:
        """The first instant after each segment."""
        return [self.start + ceil(segment[1] * SECOND) for segment in self.segments]

    def turns(self) -> list[int]:
        """The first instant after each change of direction."""
        places = [*(segment[2] for segment in self.segments), self.final_position]
        ways = [*(to - since for since, to in pairwise(places)), self.final_velocity]
        turns, heading = [], 0.0
        for begin, way in zip([self.start, *self.corners()], ways, strict=True):
            if way * heading < 0:
                turns.append(begin)
            heading = way or heading
        return turns

    def leaves(self, inside: Callable[[float], bool], after: int) -> int | None:
        """The first instant later than `after` at which the position is outside an interval."""
        marks = [time for corner in self.corners() for time in (corner - 1, corner)]
        if self.final_velocity:
            marks += [max(self.end, after) + (1 << power) for power in range(20, 52, 4)]
        for mark in marks:
            if mark > after:
                if not inside(self.at(mark)[0]):
                    return _first(lambda time: not inside(self.at(time)[0]), after, mark)
                after = mark
        return None

    def settles(self, window: float) -> int:
        """The instant from which the position stays this close to the final one."""
        final = self.final_position
        for begin, end, p, _, a, j in reversed(self.segments):
            if abs(p - final) > window:
                if end == self.duration and a and not j:
                    return self.start + ceil((end - sqrt(2 * window / abs(a))) * SECOND)
                return _first(
                    lambda time: abs(self.at(time)[0] - final) <= window,
                    self.start + int(begin * SECOND),
                    self.start + ceil(end * SECOND),
                )
        return self.start


def _first(holds: Callable[[int], bool], before: int, by: int) -> int:
    while by - before > 1:
        middle = (before + by) // 2
        if holds(middle):
            by = middle
        else:
            before = middle
    return by
