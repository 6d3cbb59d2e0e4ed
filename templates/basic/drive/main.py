#id basic
# Turns a quarter turn and back, once. OUT1 is high meanwhile.

import time

import mcdrive as mc
from mclib import MotionError, enable, move_by, write_object

ANGLE = 90  # degrees
SPEED = 180  # degrees per second
RAMP = 200  # 36 is one motor turn per second squared
WINDOW = 2  # degrees by which a move may miss its target
TIMEOUT_MS = 5000
BUSY_OUTPUT = 1


def set_up():
    # The feed comes first: 360 units to a turn makes positions degrees.
    write_object(0x6092, 1, 360)
    write_object(0x6092, 2, 1)
    write_object(0x6067, 0, WINDOW)
    mc.SetPosVel(SPEED)
    mc.SetAcc(RAMP)
    mc.SetDec(RAMP)


def there_and_back():
    for distance in (ANGLE, -ANGLE):
        move_by(distance, TIMEOUT_MS)
        print("at", mc.GetActualPos())
        time.sleep_ms(500)


set_up()
mc.SetOut(BUSY_OUTPUT)
try:
    enable()
    there_and_back()
    print("done")
except MotionError as error:
    print("stopped:", error)
mc.ClearOut(BUSY_OUTPUT)
