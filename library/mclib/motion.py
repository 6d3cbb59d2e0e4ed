"""Moves that end: at the target, or with a MotionError and an axis that is told to stop."""

import time

import mcdrive as mc

from mclib.timing import Timer


class MotionError(Exception):
    """The axis did not get there. The text says why."""


def is_enabled() -> bool:
    """Whether the drive takes moves: powered, without a fault, and not in a quick stop."""
    return mc.ReadStatusword() & 0x6F == 0x27


def _require_enabled():
    if not is_enabled():
        if mc.ChkError():
            raise MotionError("drive fault %04Xh" % mc.ReadObject(0x603F, 0))
        raise MotionError("the drive is stopped or not enabled")


def enable() -> None:
    """Clear a fault and switch the drive on. The moves never do that by themselves."""
    mc.EnableDrive()
    _require_enabled()


def wait_until_ready(timeout_ms: int = 10_000, abort=None) -> None:
    """Wait for the move that has just begun. It is stopped as soon as `abort()` is true."""
    timer = Timer(timeout_ms)
    # For a moment, the drive can still be ready from the move before.
    time.sleep_ms(10)
    while is_enabled() and not mc.ChkReady():
        late = timer.expired()
        if late or (abort and abort()):
            mc.StopMotion()
            raise MotionError("not there after %d ms" % timeout_ms if late else "aborted")
        time.sleep_ms(1)
    _require_enabled()


def _require_position(target):
    # Assumption: at a soft limit the drive stops short, is ready, and sets statusword bit 11.
    if mc.ReadStatusword() & 0x800 and abs(mc.GetActualPos() - target) > mc.ReadObject(0x6067, 0):
        raise MotionError("%d is beyond the soft limits" % target)


def move_to(position: int, timeout_ms: int = 10_000, abort=None) -> None:
    """Move to a position and wait. Raises MotionError if the axis does not arrive."""
    _require_enabled()
    mc.GoPosAbs(position)
    wait_until_ready(timeout_ms, abort)
    _require_position(position)


def move_by(distance: int, timeout_ms: int = 10_000, abort=None) -> None:
    """Move by a distance and wait. Raises MotionError if the axis does not arrive."""
    _require_enabled()
    target = mc.GetActualPos() + distance
    mc.GoPosRel(distance)
    wait_until_ready(timeout_ms, abort)
    _require_position(target)


def home(
    method: int = 35,
    velocity: int = 0,
    acceleration: int = 0,
    offset: int = 0,
    timeout_ms: int = 30_000,
    abort=None,
) -> None:
    """Home and wait; home is then at `offset`. Method 35 takes the spot where the axis is."""
    _require_enabled()
    velocity = velocity or mc.ReadObject(0x6099, 1)
    mc.GoHome(method, velocity, acceleration or mc.ReadObject(0x609A, 0), offset)
    wait_until_ready(timeout_ms, abort)
    # Assumption: as in CiA 402, statusword bit 13 tells that homing has failed.
    if mc.ReadStatusword() & 0x2000:
        raise MotionError("homing method %d failed" % method)
