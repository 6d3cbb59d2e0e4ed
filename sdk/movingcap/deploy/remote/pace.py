"""Time on the wall clock, for a script that runs against a real drive."""

import time
from collections.abc import Callable

from movingcap_shim.runtime.scheduler import Halt
from movingcap_shim.sim.clock import MILLISECOND, NEVER, SECOND, Clock

_STEP = 5 * MILLISECOND
_WORTH_SLEEPING = 100
"""Microseconds. What the simulator charges for a call, the network takes many times over."""


class WallClockPace:
    def __init__(self, limit: int | None) -> None:
        self.clock = Clock()
        # Something is always due, so every call of the script comes through `wait_until`.
        self.clock.due = 0
        self.halted = False
        self.chores: list[Callable[[], None]] = []
        """Done between the script's calls, and while it sleeps."""
        self.on_limit: Callable[[], None] = lambda: None
        self._limit = NEVER if limit is None else limit
        self._began = time.perf_counter()

    def restart(self) -> None:
        self._began = time.perf_counter()
        self.clock.now = 0

    def tick(self) -> int:
        self.clock.now = max(self.clock.now, round((time.perf_counter() - self._began) * SECOND))
        return self.clock.now

    def wait_until(self, time: int) -> None:
        # The clock may be stale, as after a breakpoint. The script still means a whole wait.
        duration = time - self.clock.now
        end = self.tick() + (duration if duration >= _WORTH_SLEEPING else 0)
        while True:
            if not self.halted and self.clock.now >= self._limit:
                self.on_limit()
                self.halted = True
            if self.halted:
                raise Halt
            for chore in self.chores:
                chore()
            if (left := end - self.tick()) <= 0:
                return
            _sleep(min(left, _STEP))

    def before_change(self) -> None:
        if self.halted:
            raise Halt
        self.tick()


def _sleep(duration: int) -> None:
    time.sleep(duration / SECOND)
