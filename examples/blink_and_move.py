#id blink_and_move
# Turns a rotary axis to three angles, with OUT1 high while it moves.
#
#   movingcap run examples/blink_and_move.py

import sys
import time

import mcdrive as mc

FEED = 0x6092
ANGLES = (90, 360, 0)


def move_to(angle):
    mc.SetOut(1)
    mc.GoPosAbs(angle)
    # For a moment, ChkReady() can still be 1 from the move before.
    time.sleep_ms(10)
    while not mc.ChkReady():
        time.sleep_ms(1)
    mc.ClearOut(1)
    # ChkReady() is also 1 after a fault.
    if mc.ChkError():
        print("fault on the way to", angle)
        sys.exit()
    print("at", mc.GetActualPos())


mc.WriteObject(FEED, 1, 360)  # One turn is 360 units, so speeds are degrees per second.
mc.SetPosVel(360)
mc.SetAcc(200)
mc.SetDec(200)
mc.EnableDrive()
for angle in ANGLES:
    move_to(angle)
    time.sleep_ms(500)
mc.PowerQuit()
