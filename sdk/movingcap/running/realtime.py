"""Holds a simulation back to the pace of the wall clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from movingcap_shim.errors import InputError
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.virtual_drive import VirtualDrive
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


@contextmanager
def pace(
    drive: VirtualDrive, *, realtime: bool, net: str, allow_outgoing: bool
) -> Iterator[Callable[[int], None] | None]:
    """How a run's time passes. With `net` "host", the script's `mcnet` uses the PC's sockets."""
    if net != "host":
        if allow_outgoing:
            raise InputError("--allow-outgoing is for real sockets. Add --realtime --net host.")
        yield wall_clock_pace(drive.scheduler) if realtime else None
        return
    if not realtime:
        raise InputError("--net host needs --realtime: real peers live by the wall clock.")
    from movingcap_shim.server.host_network import HostNetwork

    with closing(HostNetwork(allow_outgoing=allow_outgoing)) as network:
        network.warn = drive.sim.journal.warn
        drive.network = network
        yield wall_clock_pace(drive.scheduler, network.wait)
