"""Holds a simulated drive against a recording, sample by sample.

A sample says only that a signal had its value at some instant of the sample's span. So the
simulation agrees with it if it has that value anywhere in that span, widened by the tolerance.
What the simulation does between two samples is never held against it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from movingcap.replay.recording import Sample
from movingcap.replay.tolerance import Tolerance
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import State
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import SECOND
from movingcap_shim.sim.course import Course
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.pins import pins_in

T = TypeVar("T")

_DRIFT = 10_000
"""The PC's clock and the drive's may differ by one part in this many."""
_REACTION = SECOND // 2
"""A move that is broken off this soon after an input or a fault is put down to that."""


class Parting(NamedTuple):
    """The first sample that the simulation does not match."""

    time: int
    signal: str
    recorded: int | str
    simulated: int | str

    def __str__(self) -> str:
        return f"{self.signal} was {self.recorded} in the recording, and is {self.simulated} here"


class Doubt(NamedTuple):
    """Something from outside that is replayed at `time`, and came up to `error` sooner or later."""

    time: int
    error: int


class _Steps(Generic[T]):
    """A value that holds from each of its times to the next."""

    def __init__(self, time: int, value: T) -> None:
        self.times, self.values = [time], [value]

    def add(self, time: int, value: T) -> None:
        if value != self.values[-1]:
            self.times.append(time)
            self.values.append(value)

    def index(self, time: int) -> int:
        return max(0, bisect_right(self.times, time) - 1)

    def at(self, time: int) -> T:
        return self.values[self.index(time)]

    def within(self, begin: int, end: int) -> list[T]:
        return self.values[self.index(begin - 1) : self.index(end) + 1]


class Track:
    """All that a simulated drive did, to be asked about any instant. `zero` is its time 0."""

    def __init__(self, sim: SimulatedDrive, zero: int = 0) -> None:
        now = sim.clock.now
        self.zero = zero
        self.courses = _Steps(now, sim.axis.course)
        self.states = _Steps(now, sim.controller.state)
        self.inputs = _Steps(now, sim.inputs)
        self.outputs = _Steps(now, sim.pins.outputs)
        self.faults: list[events.FaultRaised] = []
        sim.journal.subscribe(self._hear)

    def _hear(self, event: events.Event) -> None:
        if type(event) is events.CourseChanged:
            self.courses.add(*event)
        elif type(event) is events.StateChanged:
            self.states.add(*event)
        elif type(event) is events.PinsChanged:
            self.inputs.add(event.time, event.inputs)
            self.outputs.add(event.time, event.outputs)
        elif type(event) is events.FaultRaised:
            self.faults.append(event)

    def position(self, time: int) -> int:
        return self.courses.at(time).position(time)

    def mismatch(self, sample: Sample, zero: int, tolerance: Tolerance) -> Parting | None:
        """With the recording's time 0 at the track's time `zero`."""
        time = zero + sample.time
        begin, end = time - sample.span - tolerance.time, time + tolerance.time
        # How long a fault's reaction lasts is not simulated.
        state = State.FAULT if sample.has_fault else sample.state
        if state not in self.states.within(begin, end):
            return Parting(sample.time, "the state", str(state), str(self.states.at(time)))
        if sample.outputs not in (masks := self.outputs.within(begin, end)):
            for pin in pins_in(sample.outputs ^ masks[0]):
                bit = at.pin_bit(pin)
                if all((mask ^ sample.outputs) & bit for mask in masks):
                    levels = ("high", "low") if sample.outputs & bit else ("low", "high")
                    return Parting(sample.time, f"OUT{pin}", *levels)
        course = self.courses.at(time)
        position, velocity = course.position(time), course.velocity(time)
        has_position = abs(position - sample.position) <= tolerance.position
        has_velocity = abs(velocity - sample.velocity) <= tolerance.velocity
        for each, places, speeds in (
            () if has_position and has_velocity else self._sweep(begin, end)
        ):
            low, high = min(places) - tolerance.position, max(places) + tolerance.position
            has_position |= (sample.position - low) % each.coordinates.span <= high - low
            nearest = min(max(speeds), max(min(speeds), sample.velocity))
            has_velocity |= abs(nearest - sample.velocity) <= tolerance.velocity
        if not has_position:
            return Parting(sample.time, "the position", sample.position, position)
        if not has_velocity:
            return Parting(sample.time, "the velocity", sample.velocity, velocity)
        return None

    def _sweep(self, begin: int, end: int) -> Iterator[tuple[Course, list[int], list[float]]]:
        """For each course in this time, its unwrapped positions and velocities at the extremes."""
        times = self.courses.times
        first, last = self.courses.index(begin), self.courses.index(end)
        for index in range(first, last + 1):
            course = self.courses.values[index]
            trajectory, coordinates = course.trajectory, course.coordinates
            since = max(begin, times[index])
            until = max(since, end if index == last else times[index + 1])
            corners = (time for time in trajectory.corners() if since < time < until)
            points = [(time, *trajectory.at(time)[:2]) for time in (since, *corners, until)]
            places = [place for _, place, _ in points]
            for (time, _, speed), (later, _, next_speed) in pairwise(points):
                if speed * next_speed < 0:
                    turn = time + round((later - time) * speed / (speed - next_speed))
                    places.append(trajectory.at(turn)[0])
            speeds = [speed / coordinates.velocity_unit for _, _, speed in points]
            yield course, list(map(coordinates.unwrapped, places)), speeds

    def interruptions(self) -> Iterator[tuple[int, float]]:
        """When a moving axis got another course, and its speed in position units per second."""
        courses = self.courses
        for time, (old, new) in zip(courses.times[1:], pairwise(courses.values), strict=True):
            if new.trajectory is not old.trajectory and (speed := old.trajectory.at(time)[1]):
                yield time - self.zero, abs(speed / old.coordinates.unit)


def first_parting(
    track: Track, samples: Iterable[Sample], tolerance: Tolerance, doubts: list[Doubt]
) -> tuple[Parting | None, Tolerance]:
    """Also gives the widest tolerance that was used. `doubts` are in the order of time.

    Once an input's instant is in doubt, so is that of all that follows. And where it stops a
    moving axis, the place is in doubt too, until both rest at the same position again.
    """
    doubt_times = [doubt.time for doubt in doubts]
    stops = [
        (time, speed)
        for time, speed in track.interruptions()
        if bisect_right(doubt_times, time) > bisect_left(doubt_times, time - _REACTION)
    ][::-1]
    pending = doubts[::-1]
    worst = play = widest = 0
    parting = None
    slack, last_stop = tolerance.time, 0
    for sample in samples:
        while pending and pending[-1].time - pending[-1].error <= sample.time + tolerance.time:
            worst = max(worst, pending.pop().error)
        slack = tolerance.time + worst + sample.time // _DRIFT
        while stops and stops[-1][0] <= sample.time + slack:
            last_stop, speed = stops.pop()
            play += round(2 * speed * slack / SECOND)
            widest = max(widest, play)
        allowed = Tolerance(slack, tolerance.position + play, tolerance.velocity)
        if parting := track.mismatch(sample, track.zero, allowed):
            break
        if play and sample.time > last_stop + slack and abs(sample.velocity) < tolerance.velocity:
            time = track.zero + sample.time
            course = track.courses.at(time)
            if not course.trajectory.moves_at(time - sample.span - slack):
                play = min(play, abs(course.position(time) - sample.position))
    return parting, Tolerance(slack, tolerance.position + widest, tolerance.velocity)
