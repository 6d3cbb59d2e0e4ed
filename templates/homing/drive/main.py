#id homing
# The first press of the button homes against an end stop. Each further one makes a work stroke.
# Positions are micrometres.

import time

import mcdrive as mc
from mclib import Button, MotionError, enable, has_arrived, home, move_to, wait_for

BUTTON = 1  # input
READY = 2  # output; IO1 to IO4 are input and output at once, so it cannot be 1

TO_NEGATIVE_STOP = -19  # homing method; -18 goes the other way
HOMING_VELOCITY = 10_000  # micrometres per second
HOMING_CURRENT = 300  # thousandths of the rated current
HOMING_TIMEOUT_MS = 8000  # enough for the whole stroke
CLEARANCE = 1000  # from the stop to position 0

WORK_POSITION = 30_000
WORK_VELOCITY = 50_000
WORK_CURRENT = 1000
ACCELERATION = 500  # millimetres per second squared
DWELL_MS = 300
MOVE_TIMEOUT_MS = 3000


def find_home():
    mc.SetTorque(HOMING_CURRENT)
    enable()
    home(TO_NEGATIVE_STOP, HOMING_VELOCITY, ACCELERATION, -CLEARANCE, HOMING_TIMEOUT_MS)
    move_to(0, MOVE_TIMEOUT_MS)
    mc.SetTorque(WORK_CURRENT)
    print("homed")


def work():
    move_to(WORK_POSITION, MOVE_TIMEOUT_MS)
    if wait_for(lambda: not has_arrived(WORK_POSITION), DWELL_MS):
        raise MotionError("the rod was not held at the work position")
    move_to(0, MOVE_TIMEOUT_MS)
    print("stroke done")


def main():
    mc.ClearOut(READY)
    mc.SetPosVel(WORK_VELOCITY)
    mc.SetAcc(ACCELERATION)
    mc.SetDec(ACCELERATION)
    button = Button(BUTTON)
    homed = False
    while True:
        if homed and not has_arrived(0):
            homed = False  # The power was off, or another client has moved the rod or its zero.
            mc.ClearOut(READY)
        if button.rose():
            mc.ClearOut(READY)
            try:
                if homed:
                    work()
                else:
                    find_home()
                homed = True
            except MotionError as error:
                homed = False
                print("stopped:", error)
            button.forget()  # A press during the move does not count.
            if homed:
                mc.SetOut(READY)
        time.sleep_ms(2)


main()
