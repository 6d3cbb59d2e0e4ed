#id xenax
# Adds XENAX commands to the RefGo port. README.md lists them.
# Assumption: XENAX masters take a bare number as the answer, and read a setting with "?".

import time

import mcdrive as mc
from mclib import (
    Dispatcher,
    MotionError,
    Watchdog,
    enable,
    is_enabled,
    is_moving,
    scale,
    set_position,
    write_object,
)

SILENCE_MS = 3000  # a moving axis stops when the master has been silent for so long
LINEAR = True  # False for a rotary drive
ABSOLUTE_ENCODER = True  # False if the axis has to be homed after power-on

# Assumption: the numbers of TYIX.
ABSOLUTE = 1
RELATIVE = 2

# An index is kept in the objects of the input with its number.
INDEX_OBJECTS = 0x3510
FUNCTION, SPEED, ACCELERATION, DISTANCE = 1, 6, 7, 8

FULL_CURRENT = mc.ReadObject(0x6073, 0)

homed = ABSOLUTE_ENCODER
selected = 1
index_types = [ABSOLUTE] * 11


def number(text, low=-0x7FFFFFFF, high=0x7FFFFFFF, base=10):
    try:
        value = int(text, base)
    except ValueError:
        raise ValueError("a whole number must follow") from None
    if not low <= value <= high:
        raise ValueError("the range is %d to %d" % (low, high))
    return value


def bare(function):
    """Makes a command that takes no number."""

    def handle(text):
        if text not in ("", "?"):
            raise ValueError("nothing may follow")
        return function()

    return handle


def action(function):
    """Makes a command that does something, which "?" must not set off."""

    def handle(text):
        if text:
            raise ValueError("nothing may follow")
        function()

    return handle


def setting(index, subindex, low=-0x7FFFFFFF, high=0x7FFFFFFF):
    """Makes a command that reads or writes one object."""

    def handle(text):
        if text == "?":
            return mc.ReadObject(index, subindex)
        write_object(index, subindex, number(text, low, high))
        return None

    return handle


def error_code():
    # 603Fh keeps the last error after it is cleared.
    return mc.ReadObject(0x603F, 0) if mc.ChkError() else 0


def motor_current():
    return scale(mc.ReadObject(0x6078, 0), mc.ReadObject(0x6075, 0), 1000)


def current_limit(text):
    rated = mc.ReadObject(0x6075, 0)
    if text == "?":
        return scale(mc.ReadObject(0x6073, 0), rated, 10_000)
    limit = number(text, 0)
    # To XENAX, 0 is no limit. To this drive it would be no current.
    write_object(0x6073, 0, max(1, scale(limit, 10_000, rated)) if limit else FULL_CURRENT)
    return None


def pins(index, subindex):
    return "%X" % (mc.ReadObject(index, subindex) >> 16 & 0xFFFF)


def set_outputs(text):
    others = mc.ReadObject(0x60FE, 1) & 0xFFFF
    write_object(0x60FE, 1, others | number(text, 0, 0xF, 16) << 16)


def emergency_deceleration(text):
    counts, units = 1, 1000
    if not LINEAR:
        # One count is 1/36 motor revolution per second squared.
        counts = 36 * mc.ReadObject(0x6091, 1) * mc.ReadObject(0x6092, 2)
        units = mc.ReadObject(0x6091, 2) * mc.ReadObject(0x6092, 1)
    if text == "?":
        return scale(mc.ReadObject(0x6085, 0), units, counts)
    write_object(0x6085, 0, max(1, scale(number(text, 1), counts, units)))
    return None


def require_power():
    if not is_enabled():
        raise MotionError("the drive is not on: send PW")


def power_on():
    if not is_enabled():
        write_object(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
    enable()


def require_reach(target, slack):
    """The drive would stop at the soft limit, and TPSR would say "in position" there."""
    low, high = mc.ReadObject(0x607D, 1), mc.ReadObject(0x607D, 2)
    is_limited = (low or high) and not mc.ReadObject(0x60F2, 0) & 0xC0
    if is_limited and not low - slack <= target <= high + slack:
        raise MotionError("%d is beyond the soft limits" % target)


def go_to(target):
    require_reach(target, 0)
    require_power()
    mc.GoPosAbs(target)


def go_by(distance):
    require_reach(mc.GetActualPos() + distance, mc.ReadObject(0x6067, 0))
    require_power()
    options = mc.ReadObject(0x60F2, 0)
    # A move sets controlword bit 5, a stop clears it, and bit 8 is a halt. The drive might count
    # from a target that it never reached, however far off, so 60F2h makes it count from here.
    if mc.ReadObject(0x6040, 0) & 0x120 != 0x20:
        write_object(0x60F2, 0, options & ~3 | 2)
    try:
        mc.GoPosRel(distance)
        time.sleep_ms(10)  # Assumption A24: by then the drive has taken the command.
    finally:
        write_object(0x60F2, 0, options)


def clear_position():
    global homed
    require_power()
    set_position(0)
    homed = True


def select_index(text):
    global selected
    if text == "?":
        return selected
    selected = number(text, 1, 10)
    return None


def index_object(slot):
    if mc.ReadObject(INDEX_OBJECTS + slot, FUNCTION):
        raise ValueError("the function of IN%d uses this index" % slot)
    return INDEX_OBJECTS + slot


def index_setting(subindex, low=-0x7FFFFFFF):
    return lambda text: setting(index_object(selected), subindex, low)(text)


def index_type(text):
    if text == "?":
        return index_types[selected]
    index_types[selected] = number(text, 1, 2)
    return None


def run_index(text):
    slot = number(text, 1, 10) if text else selected
    stored = index_object(slot)
    speed, ramp = mc.ReadObject(stored, SPEED), mc.ReadObject(stored, ACCELERATION)
    if speed <= 0 or ramp <= 0:
        raise ValueError("set SIX and AIX first")
    require_power()
    mc.SetPosVel(speed)
    mc.SetAcc(ramp)
    mc.SetDec(ramp)
    go = go_by if index_types[slot] == RELATIVE else go_to
    go(mc.ReadObject(stored, DISTANCE))


COMMANDS = {
    "TT": bare(lambda: mc.ReadObject(0x3401, 0x0A)),
    "TV": bare(lambda: mc.ReadObject(0x606C, 0)),
    "TE": bare(error_code),
    "TMC": bare(motor_current),
    "TH": bare(lambda: int(homed)),
    "TIX": bare(lambda: pins(0x60FD, 0)),
    "TOX": bare(lambda: pins(0x60FE, 1)),
    "SOX": set_outputs,
    "LIF": current_limit,
    "SLPN": setting(0x607D, 1),
    "SLPP": setting(0x607D, 2),
    "DTP": setting(0x6067, 0, 1, 10_000),
    "SPH": setting(0x6099, 1, 1),
    "ED": emergency_deceleration,
    "PW": action(power_on),
    "GP": action(lambda: go_to(mc.ReadObject(0x607A, 0))),
    "CLPO": action(clear_position),
    "NIX": select_index,
    "AIX": index_setting(ACCELERATION, 1),
    "SIX": index_setting(SPEED, 1),
    "DIX": index_setting(DISTANCE),
    "TYIX": index_type,
    "IX": run_index,
}


def main():
    global homed
    dispatcher = Dispatcher(COMMANDS, see_all=True)
    master = Watchdog(SILENCE_MS)
    while True:
        if dispatcher.poll():
            master.feed()
        else:
            time.sleep_ms(1)
        if master.is_silent() and is_enabled() and is_moving():
            mc.StopMotion()
            print("stopped: the master is silent")
        # Assumption A10: as in CiA 402, statusword bit 12 tells that the drive's own REF is done.
        if not homed and mc.GetOpMode() == 6 and mc.ReadStatusword() & 0x1000:
            homed = True


try:
    main()
except Exception:
    mc.StopMotion()  # The axis would go on without the script, and nothing would watch the master.
    raise
