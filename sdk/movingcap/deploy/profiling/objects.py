"""Experiments that write an object and read it back, while the axis stands."""

from collections.abc import Iterator
from contextlib import contextmanager

from movingcap.deploy.profiling.bench import Bench
from movingcap.deploy.profiling.plan import UNKNOWN_PRODUCT
from movingcap.deploy.profiling.stroke import read_scaling
from movingcap.deploy.profiling.unknown import Unknown, neither_reading
from movingcap.deploy.sending import set_autostart
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.refgo.client import RefGoError

_DEGREES = {
    at.GEAR_MOTOR_REVOLUTIONS: 1,
    at.GEAR_SHAFT_REVOLUTIONS: 1,
    at.FEED: 360,
    at.FEED_SHAFT_REVOLUTIONS: 1,
}
_FINE_ENOUGH = 5
"""Speed units in one rpm, for a value that lies clearly between two whole ones."""
_SOME_WINDOW = 1000
_LARGEST_DOUBLED = 1 << 29


def autostart_read_only(bench: Bench) -> bool:
    if (own := bench.belongings.autostart) is None:
        raise Unknown("autostart (3500h.04h) cannot be read")
    is_taken = set_autostart(bench.drive, not own)
    set_autostart(bench.drive, own)
    return not is_taken


def rounded_speeds(bench: Bench) -> bool:
    if not bench.plan.models:
        raise Unknown(UNKNOWN_PRODUCT)
    if bench.plan.objects_of.linear:
        raise Unknown("it concerns only rotary drives")
    drive = bench.drive

    def one_rpm() -> float:
        scaling = read_scaling(drive, bench.plan.objects_of)
        return scaling.rpm / scaling.velocity

    with _scaling_restored(bench):
        if one_rpm() < _FINE_ENOUGH:
            _write_scaling(bench, _DEGREES)
        rpm = one_rpm()
        drive.write(at.PROFILE_VELOCITY, written := round(1.4 * rpm))
        found = drive.read(at.PROFILE_VELOCITY)
    if found != written and min(abs(found - rpm), abs(found - 2 * rpm)) > 1:
        raise neither_reading(f"the speed {written} read back as {found}")
    return found != written


def no_rescaling(bench: Bench) -> bool:
    """With twice the feed, the same window has twice the number."""
    drive = bench.drive
    with _scaling_restored(bench):
        if not 2 <= drive.read(at.POSITION_WINDOW) < _LARGEST_DOUBLED:
            drive.write(at.POSITION_WINDOW, _SOME_WINDOW)
        before, feed = drive.read(at.POSITION_WINDOW), drive.read(at.FEED)
        if before < 2 or not 0 < feed < _LARGEST_DOUBLED:
            raise Unknown("the drive's feed or position window does not suit the experiment")
        _write_scaling(bench, {at.FEED: 2 * feed})
        after = drive.read(at.POSITION_WINDOW)
    if after != before and abs(after - 2 * before) > 1:
        raise neither_reading(f"with twice the feed, a window of {before} became {after}")
    return after == before


def _write_scaling(bench: Bench, values: dict[Address, int]) -> None:
    for address, value in values.items():
        bench.drive.write(address, value)
        if bench.drive.read(address) != value:
            raise Unknown("the drive did not take another gear or feed")


@contextmanager
def _scaling_restored(bench: Bench) -> Iterator[None]:
    """If the probe goes on. If it ends here, everything is put back anyway."""
    try:
        yield
    except (Unknown, RefGoError):
        bench.belongings.restore_scaling()
        raise
    bench.belongings.restore_scaling()
