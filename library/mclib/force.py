"""Pressing: a move with a current limit, which is meant to end against a part.

That the axis stands proves nothing, as it also does after a fault or a stop. Nor does the current,
which also reaches its limit on a ramp. The force is reached only while the press's own command is
in the drive, the current is at the limit, and the speed has collapsed.
"""

import time

import mcdrive as mc

from mclib.motion import (
    _ABSOLUTE,
    _STALE_MS,
    MotionError,
    _command,
    _require_enabled,
    _require_free,
    _require_no_halt,
    has_arrived,
    is_enabled,
    is_moving,
    move_to,
)
from mclib.timing import Timer, wait_for

_SETTLE_MS = 50  # for which a stall has to last before it counts


class EarlyContactError(MotionError):
    """The force was reached before `earliest`. The axis holds its position, ready to go back."""


def _press(force, earliest, farthest, hold_ms, timeout_ms, abort):
    direction = 1 if farthest > earliest else -1
    if (farthest - mc.GetActualPos()) * direction <= 0:
        raise MotionError("the axis is not in front of %d" % farthest)
    # Assumption A35: a stalled axis shows under 1/16 of its speed, and over 19/20 of its limit.
    creep = mc.ReadObject(0x6081, 0) // 16
    timer, settled, held = Timer(timeout_ms), Timer(_SETTLE_MS), Timer(hold_ms)
    _require_free()
    mc.GoPosAbs(farthest)
    time.sleep_ms(_STALE_MS)
    while True:
        # Read first, so that whatever has stopped the axis shows in the checks below.
        stalled = (
            mc.ReadObject(0x6078, 0) * direction >= force - force // 20
            and abs(mc.ReadObject(0x606C, 0)) <= creep
        )
        at_limit = mc.ReadStatusword() & 0xD00 == 0xC00
        _require_enabled()
        _require_no_halt()
        command = (mc.GetOpMode(), _command(), mc.ReadObject(0x607A, 0), mc.ReadObject(0x6073, 0))
        if command != (1, _ABSOLUTE, farthest, force):
            raise MotionError("another command took over")
        if abort and abort():
            raise MotionError("aborted")
        if not stalled:
            if has_arrived(farthest):
                return False
            if at_limit:
                raise MotionError("%d is beyond the soft limits" % farthest)
            settled.restart()
            held.restart()
        elif settled.expired():
            position = mc.GetActualPos()
            is_early = (position - earliest) * direction < 0
            if is_early or held.expired():
                # The move still aims at `farthest`, and would go there under the old limit. The
                # position is rounded, so only the one before it is sure to be within reach.
                move_to(position - direction, timeout_ms, abort)
                if is_early:
                    raise EarlyContactError("blocked too early, at %d" % position)
                return True
        if timer.expired():
            raise MotionError("no force after %d ms" % timeout_ms)
        time.sleep_ms(1)


def press_to_force(
    force: int,
    earliest: int,
    farthest: int,
    hold_ms: int = 0,
    timeout_ms: int = 10_000,
    abort=None,
) -> bool:
    """Move towards `farthest` until the current, in thousandths of the rated one, is `force`.

    True if a part has borne that for `hold_ms`, and False if the axis got to `farthest` without.
    Raises EarlyContactError if the force comes before `earliest`, and MotionError for all else.
    The axis stays where the press has ended.
    """
    limit, detection = mc.ReadObject(0x6073, 0), mc.ReadObject(0x3401, 0x1A)
    if force <= 0 or earliest == farthest or mc.WriteObject(0x6073, 0, force):
        raise ValueError("cannot press with %d from %d to %d" % (force, earliest, farthest))
    mc.WriteObject(0x3401, 0x1A, 15)  # Or the stall would be a fault.
    try:
        return _press(force, earliest, farthest, hold_ms, timeout_ms, abort)
    finally:
        # Whoever commands the motion, it must not meet the part with the old limit.
        if is_enabled() and is_moving():
            mc.StopMotion()
        if wait_for(lambda: not is_moving(), 5000):
            mc.WriteObject(0x6073, 0, limit)
            mc.WriteObject(0x3401, 0x1A, detection)
