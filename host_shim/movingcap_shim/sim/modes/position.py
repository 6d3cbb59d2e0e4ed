"""Profile position mode (1)."""

from collections import deque
from typing import NamedTuple

from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Control, Status
from movingcap_shim.device.quirks import RELATIVE_FROM_POSITION
from movingcap_shim.location import Location
from movingcap_shim.sim.axis import ROTARY_OPTIONS
from movingcap_shim.sim.clock import MILLISECOND, Alarm
from movingcap_shim.sim.events import MoveEnded, MoveStarted
from movingcap_shim.sim.modes.base import Context, Operation
from movingcap_shim.sim.profiles import Limits, plan_move

MAX_QUEUED = 16
"""Assumption A6: the manual gives no depth."""

_RELATIVE_BASE = 0x03
_ONLY_NEGATIVE, _ONLY_POSITIVE = 0x40, 0x80
_BLEND = 1 << 9


class _SetPoint(NamedTuple):
    target: float
    limits: Limits
    location: Location | None


class ProfilePosition(Operation):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._queue: deque[_SetPoint] = deque()
        self._running: _SetPoint | None = None
        self._interrupted: _SetPoint | None = None
        self._last_target: float | None = None
        self.target_missed = False
        """A quick stop or a halt kept the axis from the last target."""
        self._taken = 0
        self._reached = False
        self._limited = False
        self._settling = Alarm(self.clock, self._settle)

    @property
    def target(self) -> float:
        """The last target in increments. Until there is one, where the axis comes to rest."""
        return self.axis.demand.final_position if self._last_target is None else self._last_target

    @property
    def under_way(self) -> bool:
        return self._running is not None or self._settling.pending or self.axis.moving

    def status(self) -> int:
        reached = Status.TARGET_REACHED if self._reached else 0
        return reached | Status.LIMIT_ACTIVE if self._limited else reached

    def enter(self) -> None:
        super().enter()
        self._reached = not self.axis.moving

    def leave(self) -> None:
        if self._running:
            self._interrupted, self.target_missed = self._running, True
        self._end_move(completed=False)
        self._queue.clear()
        self._settling.set(None)
        self._limited = False

    def halt_changed(self) -> None:
        if self.halted:
            self.leave()
            self.enter()

    def repeated(self) -> None:
        if self.values[at.TARGET_POSITION] != self._taken:
            self.journal.warn(
                "the move was ignored: bit 4 of the controlword was set already, and only its "
                "rising edge starts one. Write 15 first"
            )

    def start(self, controlword: int) -> None:
        self._taken = self.values[at.TARGET_POSITION]
        if self.halted:
            self.journal.warn("the move was ignored: the halt bit (8) of the controlword is set")
            return
        if controlword & _BLEND:
            self.journal.warn("controlword bit 9 is not simulated: each move ends at standstill")
        limits = self.limiter.profile()
        if not (limits.velocity and limits.acceleration and limits.deceleration):
            self.refuse_zero("the move", at.PROFILE_VELOCITY, at.ACCELERATION, at.DECELERATION)
            self._reached = False
            return
        waits = self._running is not None and not controlword & Control.IMMEDIATE
        if waits and len(self._queue) >= MAX_QUEUED:
            self.journal.warn(f"the move was ignored: {MAX_QUEUED} set-points are already waiting")
            return
        if controlword & Control.RELATIVE:
            target = self._relative_target()
        else:
            target = self._absolute_target(self.target if waits else self.axis.state()[0])
        self._last_target = self.axis.coordinates.increments(target)
        set_point = _SetPoint(self._last_target, limits, self.journal.location)
        if waits:
            self._queue.append(set_point)
        else:
            self._queue.clear()
            self._begin(set_point)

    def forget(self) -> None:
        """The target outlasts a stop, but not a fault, a loss of power or a change of mode."""
        self._interrupted, self._last_target, self.target_missed = None, None, False

    def resume(self) -> None:
        """Take up the move that a quick stop or halt cut short."""
        if self._interrupted:
            self._last_target = self._interrupted.target
            location = self.journal.location
            self._begin(_SetPoint(self._last_target, self._interrupted.limits, location))

    def _absolute_target(self, origin: float) -> int:
        coordinates = self.axis.coordinates
        here = coordinates.unwrapped(origin)
        target = self.values[at.TARGET_POSITION]
        if not coordinates.rotary:
            return here - coordinates.wrap(here) + self._within_limits(target)
        span = coordinates.span
        forward = (target - here) % span
        option = self.values[at.POSITION_OPTIONS] & ROTARY_OPTIONS
        backward = option == _ONLY_NEGATIVE or (option != _ONLY_POSITIVE and forward > span / 2)
        return here + (forward - span if forward and backward else forward)

    def _relative_target(self) -> int:
        coordinates, options = self.axis.coordinates, self.values[at.POSITION_OPTIONS]
        match options & _RELATIVE_BASE:
            case 0:
                origin = self._relative_origin()
            case 1:
                origin = self.axis.demand.at(self.clock.now)[0]
            case _:
                origin = self.axis.state()[0]
        base, distance = coordinates.unwrapped(origin), self.values[at.TARGET_POSITION]
        if not coordinates.rotary:
            shown = coordinates.wrap(base)
            return base - shown + self._within_limits(shown + distance)
        # Assumption A8: a distance is travelled as written, whole turns too, unless its direction
        # is forbidden. Then the axis goes the other way round to the same spot.
        if options & ROTARY_OPTIONS == _ONLY_POSITIVE and distance < 0:
            distance %= coordinates.span
        elif options & ROTARY_OPTIONS == _ONLY_NEGATIVE and distance > 0:
            distance %= -coordinates.span
        return base + distance

    def _relative_origin(self) -> float:
        if not self.target_missed:
            return self.target
        rest = self.axis.demand.final_position
        if RELATIVE_FROM_POSITION in self.context.parameters.quirks:
            return rest
        position = self.axis.coordinates.position
        if position(rest) != position(self.target):
            self.journal.warn(
                f"this relative move counts from {position(self.target)}, the target of the move "
                f"that was stopped, and not from {position(rest)}, where the axis stopped. "
                "After a stop, move to an absolute position",
                topic="relative after a stop",
            )
        return self.target

    def _within_limits(self, target: int) -> int:
        allowed = clamp_target(self.context, target)
        self._limited = allowed != target
        if self.values[at.POSITION_OPTIONS] & ROTARY_OPTIONS:
            self.journal.warn("60F2h asks for a rotary axis, but 607Dh gives it no range")
        return allowed

    def _begin(self, set_point: _SetPoint) -> None:
        self._end_move(completed=False)
        self._running, self._interrupted, self.target_missed = set_point, None, False
        # Assumption A34: a blocked axis starts from where it stands, and not from its demand.
        state, position = self.axis.state(), self.axis.coordinates.position
        self.journal.publish(
            MoveStarted(
                self.clock.now, position(state[0]), position(set_point.target), set_point.location
            )
        )
        self.freed()

    def freed(self) -> None:
        if not self._running:
            self.axis.stand()
            return
        target, limits, _ = self._running
        self._reached = False
        self._settling.set(None)
        self.axis.follow(plan_move(self.clock.now, self.axis.state(), target, limits))
        if not self.axis.moving:
            self.finished()

    def finished(self) -> None:
        if not self._running:
            self._reached = True
            return
        axis, now = self.axis, self.clock.now
        window = self.context.parameters.physical[at.POSITION_WINDOW]
        if axis.pressing and abs(axis.state()[0] - self._running.target) > window:
            return
        self._end_move(completed=True)
        if self._queue:
            self._begin(self._queue.popleft())
            return
        window_time = self.values[at.POSITION_WINDOW_TIME] * MILLISECOND
        # A move to where the axis stands also takes time, or a wired loop could stop the clock.
        reached_at = max(axis.demand.settles(window) + window_time, axis.demand.start + MILLISECOND)
        if reached_at <= now:
            self._reached = True
        else:
            self._settling.set(reached_at)

    def _settle(self) -> None:
        self._reached = True
        self.context.changed()

    def _end_move(self, *, completed: bool) -> None:
        if self._running:
            self._running = None
            position = self.axis.coordinates.position(self.axis.state()[0])
            self.journal.publish(MoveEnded(self.clock.now, position, completed))


def clamp_target(context: Context, target: int) -> int:
    """Assumption A7: a target beyond the soft limits is moved onto them, and not refused."""
    limits = context.parameters.soft_limits
    if not limits or limits[0] <= target <= limits[1]:
        return target
    allowed = max(limits[0], min(limits[1], target))
    context.journal.warn(
        f"the target {target} is outside the soft limits {limits[0]} to {limits[1]} (607Dh), "
        f"so the axis goes to {allowed}",
        topic="soft limits",
    )
    return allowed
