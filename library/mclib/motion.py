"""Moves that end: at the target, or with a MotionError.

The drive's "target reached" alone proves nothing. It is also set after a halt, at a soft limit, at
the end of another client's move, and for a moment from the move before. So a move is judged by
three witnesses: the statusword, the command that is still in the drive, and the position. While the
command is the move's own, the position window (6067h) counts. Once it is not, the window may hide
a move that was cut short, and only the exact position will do.

The waits read the position only at rest, so that the simulator can jump over them.
"""

import time

import mcdrive as mc

from mclib.timing import Timer, wait_for

# What `_command` gives after GoPosAbs and GoPosRel. Assumption A24: the controlword reads back as
# they wrote it, and 607Ah as well.
_ABSOLUTE = 0x2F
_RELATIVE = 0x6F
# Assumption A24: for no longer than this, the drive can be ready from the move before.
_STALE_MS = 10

# The drive does not show what a relative move will count from. So this keeps the command, 607Ah and
# the target of the last move, if it arrived.
_NO_ARRIVAL = (-1, 0, 0)
_arrival = _NO_ARRIVAL
# Whether the script has heard of the halt that is set, by a MotionError, or has enabled since.
_halt_is_known = False


class MotionError(Exception):
    """The axis did not get there. The text says why."""


def is_enabled() -> bool:
    """Whether the drive takes moves: powered, without a fault, and not in a quick stop."""
    return mc.ReadStatusword() & 0x6F == 0x27


def is_moving() -> bool:
    """Whether a motion is under way. Unlike `ChkMoving`, it works on firmware before 12/2024."""
    if is_enabled() and mc.GetOpMode() == 3 and mc.ReadObject(0x60FF, 0):
        return True
    # Enabled or in a quick stop, and moving (bit 8) or short of the target (bit 10).
    # Assumption A5: as in CiA 402, a powered axis at rest has bit 10.
    word = mc.ReadStatusword()
    return word & 0x4F == 0x07 and word & 0x500 != 0x400


def _require_enabled():
    if not is_enabled():
        if mc.ChkError():
            raise MotionError("drive fault %04Xh" % mc.ReadObject(0x603F, 0))
        raise MotionError("the drive is stopped or not enabled")


def enable() -> None:
    """Clear a fault and switch the drive on. The moves never do that by themselves."""
    global _halt_is_known
    mc.EnableDrive()
    _require_enabled()
    _halt_is_known = _is_halted()


def _is_halted():
    return mc.ReadObject(0x6040, 0) & 0x100


def _require_no_halt():
    global _halt_is_known
    if _is_halted():
        _halt_is_known = True
        raise MotionError("the axis was halted")


def _require_free():
    """Comes directly before each motion command, as that would undo a quick stop or a halt.

    Nothing but a new motion lifts a halt. So one may, once the script has heard of the halt.
    """
    global _halt_is_known
    if not _halt_is_known:
        _require_no_halt()
    _require_enabled()
    _halt_is_known = False


def _command():
    """The controlword, without the handshake (bit 4). Each stop, halt or enabling changes it."""
    return mc.ReadObject(0x6040, 0) & 0x16F


def _is_in_force(command, set_point):
    # Assumption A7: at a soft limit the drive stops short, is ready, and sets statusword bit 11.
    limited = mc.ReadStatusword() & 0x800
    return not limited and _command() == command and mc.ReadObject(0x607A, 0) == set_point


def _distance_to(position):
    """The short way round: positions wrap at the range of a rotary axis, or else at 32 bits."""
    span = mc.ReadObject(0x607D, 2) - mc.ReadObject(0x607D, 1)
    if span <= 0 or not mc.ReadObject(0x60F2, 0) & 0xC0:
        span = 1 << 32
    ahead = (position - mc.GetActualPos()) % span
    return min(ahead, span - ahead)


def _is_in_window(position):
    return _distance_to(position) <= mc.ReadObject(0x6067, 0) & 0xFFFFFFFF


def has_arrived(position: int, tolerance: int = 0) -> bool:
    """Whether the axis is held at the end of `GoPosAbs(position)`. Ask 10 ms after it, or later.

    If any other command has come since, the axis may miss the position by `tolerance` at most.
    """
    # Enabled, target reached, and not moving.
    if mc.ReadStatusword() & 0x56F != 0x427 or mc.GetOpMode() != 1:
        return False
    if _is_in_force(_ABSOLUTE, position):
        return _is_in_window(position)
    return _distance_to(position) <= tolerance


def _wait(mode, is_done, timeout_ms, abort):
    """`is_done` is asked while the drive is ready, and raises if the motion has come to nothing."""
    timer = Timer(timeout_ms)
    stale = Timer(_STALE_MS + 1)  # Its first millisecond has already begun.
    while True:
        # Read first, so that whatever has made the drive ready shows in the checks below.
        word = mc.ReadStatusword()
        _require_enabled()
        _require_no_halt()
        if mc.GetOpMode() != mode:
            raise MotionError("another command took over")
        if stale.expired():
            if word & 0x400 and (mode == 3 or not word & 0x100) and is_done():
                return
            late = timer.expired()
            if late or (abort and abort()):
                mc.StopMotion()
                raise MotionError("not there after %d ms" % timeout_ms if late else "aborted")
        time.sleep_ms(1)


def _wait_for_target(command, set_point, target, is_certain, timeout_ms, abort):
    """Unless `is_certain`, the target is a guess, and the word of an undisturbed drive counts."""
    global _arrival

    def is_done():
        if _is_in_force(command, set_point):
            return not is_certain or _is_in_window(target)
        if _distance_to(target) == 0:
            return True
        if mc.ReadStatusword() & 0x800:
            raise MotionError("%d is beyond the soft limits" % target)
        raise MotionError("another command ended the move at %d" % mc.GetActualPos())

    _arrival = _NO_ARRIVAL
    _wait(1, is_done, timeout_ms, abort)
    if is_certain:
        _arrival = (command, set_point, target)


def _wait_for_home(method, offset, timeout_ms, abort):
    def is_done():
        # Assumption A10: as in CiA 402, statusword bit 12 tells that home is found, bit 13 that
        # homing has failed, and it ends when controlword bit 4 falls.
        word = mc.ReadStatusword()
        if word & 0x2000 or not (word & 0x1000 or mc.ReadObject(0x6040, 0) & 0x10):
            raise MotionError("homing method %d failed" % method)
        if mc.ReadObject(0x6098, 0) != method or mc.ReadObject(0x607C, 0) != offset:
            raise MotionError("another command took over")
        return word & 0x1000

    _wait(6, is_done, timeout_ms, abort)


def wait_until_ready(timeout_ms: int = 10_000, abort=None) -> None:
    """Wait for the motion that has just begun. It is stopped as soon as `abort()` is true."""
    mode, command, set_point = mc.GetOpMode(), _command(), mc.ReadObject(0x607A, 0)
    if mode == 1 and command & 0x40:
        # Relative, and from where is not known.
        guess = mc.GetActualPos() + set_point
        _wait_for_target(command, set_point, guess, False, timeout_ms, abort)
    elif mode == 1:
        _wait_for_target(command, set_point, set_point, True, timeout_ms, abort)
    elif mode == 6:
        _wait_for_home(mc.ReadObject(0x6098, 0), mc.ReadObject(0x607C, 0), timeout_ms, abort)
    else:
        velocity = mc.ReadObject(0x60FF, 0)
        _wait(mode, lambda: True, timeout_ms, abort)
        if mc.ReadObject(0x60FF, 0) != velocity:
            raise MotionError("another command took over")


def move_to(position: int, timeout_ms: int = 10_000, abort=None) -> None:
    """Move to a position and wait. Raises MotionError if the axis does not arrive."""
    _require_free()
    mc.GoPosAbs(position)
    _wait_for_target(_ABSOLUTE, position, position, True, timeout_ms, abort)


def _last_target(at_rest):
    """The target that the axis rests on, or a guess at the one that it is heading for, or None."""
    command, set_point, target = _arrival
    if mc.GetOpMode() != 1:
        return None
    if at_rest:
        return target if _is_in_force(command, set_point) and _is_in_window(target) else None
    return mc.ReadObject(0x607A, 0) if _command() in (_ABSOLUTE, _RELATIVE) else None


def _go_from_here(distance, options):
    """Otherwise the drive might count from a target that was never reached, however far off."""
    mc.WriteObject(0x60F2, 0, options | 2)
    try:
        _require_free()
        mc.GoPosRel(distance)
        time.sleep_ms(_STALE_MS)  # Assumption A24: by then the drive has taken the command.
    finally:
        mc.WriteObject(0x60F2, 0, options)


def move_by(distance: int, timeout_ms: int = 10_000, abort=None) -> None:
    """Move by a distance and wait. Raises MotionError if the axis does not arrive.

    It counts as 60F2h says, by default from the last target, so that errors do not add up. But
    after a move that was cut short, it counts from where the axis is.
    """
    options = mc.ReadObject(0x60F2, 0)
    at_rest = not is_moving()
    counts_from_last = options & 3 == 0
    last = _last_target(at_rest) if counts_from_last else None
    target = distance + (mc.GetActualPos() if last is None else last)
    if counts_from_last and last is None:
        _go_from_here(distance, options)
    else:
        _require_free()
        mc.GoPosRel(distance)
    _wait_for_target(_RELATIVE, distance, target, at_rest, timeout_ms, abort)


def home(
    method: int = 35,
    velocity: int = 0,
    acceleration: int = 0,
    offset: int = 0,
    timeout_ms: int = 30_000,
    abort=None,
) -> None:
    """Home and wait; home is then at `offset`. Method 35 takes the spot where the axis is."""
    velocity = velocity or mc.ReadObject(0x6099, 1)
    acceleration = acceleration or mc.ReadObject(0x609A, 0)
    _require_free()
    mc.GoHome(method, velocity, acceleration, offset)
    _wait_for_home(method, offset, timeout_ms, abort)


def set_position(position: int) -> None:
    """Call the spot where the axis stands `position`. It takes far less heap than `home`."""
    if is_moving():
        raise MotionError("the axis is moving")
    velocity, acceleration = mc.ReadObject(0x6099, 1), mc.ReadObject(0x609A, 0)
    _require_enabled()
    mc.GoHome(35, velocity, acceleration, position)
    time.sleep_ms(_STALE_MS)
    # Enabled, and home is found (bit 12).
    if not wait_for(lambda: mc.GetOpMode() == 6 and mc.ReadStatusword() & 0x106F == 0x1027, 200):
        raise MotionError("homing method 35 failed")
    mc.SetOpMode(1)
