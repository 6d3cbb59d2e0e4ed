"""Keeps the simulator's clock at the wall clock's time, and says how long it can be left alone."""

from collections.abc import Callable

from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.server.loop import now
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_QUIET_STEP = 0.02
_EAGER_STEP = 0.001
_EAGER_FOR = 0.03
_BUDGET = 0.01
"""Seconds for catching up, before the ports get their turn."""
_SHORTEST_SLICE, _LONGEST_SLICE = 20, 25 * MILLISECOND
"""Simulated time in one go. It shrinks for a script that is hard work for the PC."""
_MAX_LAG = SECOND


class Pacer:
    def __init__(self, scheduler: Scheduler, warn: Callable[[str], None]) -> None:
        self._scheduler = scheduler
        self._clock = scheduler.clock
        self._warn = warn
        self._origin = now() - self._clock.now / SECOND
        self._eager_until = 0.0
        self._behind = False
        self._slice = _LONGEST_SLICE
        scheduler.on_wait = scheduler.preempt

    def advance(self) -> None:
        clock, began = self._clock, now()
        target = int((began - self._origin) * SECOND)
        while True:
            slice_began = now()
            self._scheduler.run(min(target, max(clock.due, clock.now + self._slice)))
            ended = now()
            if ended - slice_began > _BUDGET:
                self._slice = max(_SHORTEST_SLICE, self._slice // 4)
            else:
                self._slice = min(_LONGEST_SLICE, self._slice * 5 // 4)
            if clock.now >= target or ended - began > _BUDGET:
                break
        self._behind = clock.now < target
        if target - clock.now > _MAX_LAG:
            self._origin = now() - clock.now / SECOND
            self._warn("this PC did not keep up with the script, so the drive's clock lost time")

    def hurry(self) -> None:
        """Something has arrived for the script, and its answer should not be held up."""
        self._eager_until = now() + _EAGER_FOR

    def spare_time(self) -> float:
        """Seconds. Every request advances the clock, so only unasked output can come late."""
        if self._behind:
            return 0
        moment = now()
        step = _EAGER_STEP if moment < self._eager_until else _QUIET_STEP
        return max(step, self._origin + self._clock.due / SECOND - moment)
