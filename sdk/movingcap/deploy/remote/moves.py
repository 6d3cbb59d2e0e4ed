"""Works out a remote axis's moves from the commands that it gets and the statusword it shows."""

from collections.abc import Callable

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.sim.axis import ROTARY_OPTIONS
from movingcap_shim.sim.clock import MILLISECOND, Clock
from movingcap_shim.sim.events import Journal, MoveEnded, MoveStarted

STALE_STATUS = 50 * MILLISECOND
"""Assumption A28: for this long after a command, the statusword may still show the move before."""

_RELATIVE_BASE = 0x03


class MoveTracker:
    def __init__(self, journal: Journal, clock: Clock, setting: Callable[[Address], int]) -> None:
        self._journal = journal
        self._clock = clock
        self._setting = setting
        self.move: MoveStarted | None = None
        """The one under way."""
        self.last_target: int | None = None
        self.interrupted: int | None = None
        """The target that a quick stop kept the axis from."""
        self._seen_moving = False

    def resolve(self, value: int, position: int, *, relative: bool) -> int:
        """Where a set-point leads. The drive does not say, so we follow the simulator's rules."""
        options = self._setting(at.POSITION_OPTIONS)
        low, high = self._setting(at.MIN_POSITION), self._setting(at.MAX_POSITION)
        if relative:
            from_target = self.last_target is not None and not options & _RELATIVE_BASE
            value += (self.last_target or 0) if from_target else position
        if options & ROTARY_OPTIONS and high > low:
            return (value - low) % (high - low) + low
        if (low or high) and not low <= value <= high:
            self._journal.warn(
                f"the target {value} is outside the soft limits {low} to {high} (607Dh)",
                topic="soft limits",
            )
            return max(low, min(high, value))
        return value

    def begin(self, position: int, target: int) -> None:
        self.end(completed=False)
        self.move = MoveStarted(self._clock.now, position, target, self._journal.location)
        self.last_target, self.interrupted, self._seen_moving = target, None, False
        self._journal.publish(self.move)

    def observe(self, statusword: int, *, last_look: bool = False) -> None:
        state = State.of(statusword)
        if state is State.QUICK_STOP_ACTIVE:
            self.interrupt()
        elif state is not State.OPERATION_ENABLED:
            self.abandon()
        elif self.move and statusword & Status.MOVING:
            self._seen_moving = True
        elif self.move:
            fresh = last_look or self._clock.now - self.move.time >= STALE_STATUS
            if self._seen_moving or (fresh and statusword & Status.TARGET_REACHED):
                self.end(completed=True)

    def interrupt(self) -> None:
        """A quick stop or a halt. The next relative move still counts from the target."""
        if self.move:
            self.interrupted = self.move.target
        self.end(completed=False)

    def abandon(self) -> None:
        """The axis has left profile position mode, or has lost its power."""
        self.end(completed=False)
        self.last_target = self.interrupted = None

    def end(self, *, completed: bool) -> None:
        if move := self.move:
            self.move = None
            self._journal.publish(MoveEnded(self._clock.now, move.target, completed))
