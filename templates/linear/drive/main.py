#id linear
# Shuttles between the soft limits while the run input is high. Positions are micrometres.

import time

import mcdrive as mc
from mclib import (
    Button,
    MotionError,
    enable,
    format_fixed,
    has_arrived,
    move_to,
    wait_for,
    write_object,
)

RUN = 1  # input
RUNNING = 2  # output; IO1 to IO4 are input and output at once, so it cannot be 1

MARGIN = 2000  # micrometres to keep from each soft limit
VELOCITY = 100_000  # micrometres per second
ACCELERATION = 1000  # millimetres per second squared
PAUSE_MS = 200  # at each end

# Only for the RABBIT controller, which a pushTRACK lacks. None keeps what the drive has.
JERK = None  # millimetres per second cubed
PAYLOAD = None  # grams on the carriage


def run_is_low():
    return not mc.ChkIn(RUN)


def pause_at(end):
    wait_for(lambda: run_is_low() or not has_arrived(end), PAUSE_MS)
    if not has_arrived(end):
        raise MotionError("the carriage was not held at its end")


def shuttle():
    low = mc.ReadObject(0x607D, 1) + MARGIN
    high = mc.ReadObject(0x607D, 2) - MARGIN
    if low >= high:
        raise MotionError("the soft limits (607Dh) are not set, or leave no room")
    # Twice the time for the whole track, and some more for the ramps.
    timeout_ms = 2000 * (high - low + 2 * MARGIN) // VELOCITY + 2000
    print("shuttling from", format_fixed(low, 3), "to", format_fixed(high, 3), "mm")
    write_object(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
    enable()
    mc.SetOut(RUNNING)
    target = low
    while not run_is_low():
        move_to(target, timeout_ms, run_is_low)
        pause_at(target)
        target = high if target == low else low


def main():
    mc.ClearOut(RUNNING)
    if PAYLOAD is not None:
        write_object(0x3301, 4, PAYLOAD)
    if JERK is not None:
        write_object(0x60A4, 0, JERK)
    mc.SetPosVel(VELOCITY)
    mc.SetAcc(ACCELERATION)
    mc.SetDec(ACCELERATION)
    run = Button(RUN)
    while True:
        if run.rose():
            try:
                shuttle()
            except MotionError as error:
                print("stopped:", error)
            run.forget()
            mc.ClearOut(RUNNING)
        time.sleep_ms(2)


main()
