#id press
# Presses one part for each start signal, and counts the good ones. README.md has the pins.
# Positions are micrometres, and forces thousandths of the rated current.

import time

import mcdrive as mc
from mclib import (
    Button,
    Counter,
    EarlyContactError,
    MotionError,
    enable,
    is_moving,
    move_to,
    press_to_force,
)

START, GUARD_CLOSED = 7, 8  # inputs
READY, GOOD, BAD = 1, 2, 3  # outputs

OPEN = 0  # where the rod waits
APPROACH = 18_000  # the fast move ends here, clear of the tallest part
EARLIEST, FARTHEST = 20_300, 21_500  # a good part gives the force between these
WINDOW = 50  # by which a move may miss its target

FORCE = 400  # also the limit of every other move
HOLD_MS = 200
TRAVEL_VELOCITY = 50_000  # micrometres per second
PRESS_VELOCITY = 5000
ACCELERATION = 500  # millimetres per second squared
TIMEOUT_MS = 3000  # for each move

GOOD_PARTS = 1  # counted in 3410h.01h


def guard_is_open():
    return not mc.ChkIn(GUARD_CLOSED)


def require_guard():
    if guard_is_open():
        raise MotionError("the guard is open")


def is_ready():
    """It need not have power, which a guard's safety circuit takes away for each new part."""
    return not (mc.ChkError() or is_moving()) and abs(mc.GetActualPos() - OPEN) <= WINDOW


def travel_to(position):
    mc.SetPosVel(TRAVEL_VELOCITY)
    require_guard()
    move_to(position, TIMEOUT_MS, guard_is_open)


def open_press():
    mc.WriteObject(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
    mc.SetTorque(FORCE)
    mc.WriteObject(0x3401, 0x1A, 0)  # Block detection: a script stopped in mid-press leaves it off.
    enable()
    travel_to(OPEN)


def press_part():
    """Returns whether the part is good. Then the press is open again."""
    travel_to(APPROACH)
    mc.SetPosVel(PRESS_VELOCITY)
    require_guard()
    try:
        is_good = press_to_force(FORCE, EARLIEST, FARTHEST, HOLD_MS, TIMEOUT_MS, guard_is_open)
        verdict = "good: pressed to" if is_good else "bad: no part, or too soft a one, up to"
    except EarlyContactError:
        is_good, verdict = False, "bad: too tall or too hard, at"
    depth = mc.GetActualPos()
    travel_to(OPEN)
    print(verdict, depth)
    return is_good


def clear_outputs():
    for output in (READY, GOOD, BAD):
        mc.ClearOut(output)


def cycle(good_parts):
    """A press that is not ready only opens, so that somebody can look at what has happened."""
    was_ready = is_ready()
    clear_outputs()
    try:
        open_press()
        if not was_ready:
            print("open")
        elif press_part():
            good_parts.add()
            mc.SetOut(GOOD)
        else:
            mc.SetOut(BAD)
    except MotionError as error:
        print("stopped:", error)
        mc.SetOut(BAD)


def main():
    clear_outputs()
    mc.WriteObject(0x6067, 0, WINDOW)
    mc.SetAcc(ACCELERATION)
    mc.SetDec(ACCELERATION)
    good_parts = Counter(GOOD_PARTS)
    print(good_parts.value(), "good parts so far")
    start = Button(START)
    while True:
        if start.rose():
            if guard_is_open():
                print("not started: the guard is open")
            else:
                cycle(good_parts)
            start.forget()  # A start during the cycle does not count.
        if is_ready():
            mc.SetOut(READY)
        else:
            mc.ClearOut(READY)
        good_parts.poll()
        time.sleep_ms(2)


try:
    main()
except Exception:
    mc.StopMotion()  # The rod would go on without the script, and nothing would watch the guard.
    clear_outputs()
    raise
