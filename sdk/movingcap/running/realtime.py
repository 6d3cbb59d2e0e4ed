"""Holds a simulation back to the pace of the wall clock."""

import time
from collections.abc import Callable

from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_STEP = 5 * MILLISECOND


def wall_clock_pace(
    scheduler: Scheduler, wait: Callable[[float], None] = time.sleep
) -> Callable[[int], None]:
    """A stand-in for `scheduler.run`. `wait` spends the spare seconds, and may serve sockets."""
    began = time.monotonic() - scheduler.clock.now / SECOND

    def advance(until: int) -> None:
        step_end = min(until, scheduler.clock.now + _STEP)
        wait(max(0.0, began + step_end / SECOND - time.monotonic()))
        scheduler.run(step_end)

    return advance
