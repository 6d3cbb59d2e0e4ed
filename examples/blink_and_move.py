#id blink_and_move
# Turns a rotary axis to three angles, with OUT1 high while it moves.
#
#   movingcap run examples/blink_and_move.py

import sys
import time

import mcdrive as mc

ANGLES = (90, 360, 0)
WINDOW = 2  # degrees by which a move may miss its angle


def move_to(angle):
    mc.SetOut(1)
    mc.GoPosAbs(angle)
    # For a moment, ChkReady() can still be 1 from the move before.
    time.sleep_ms(10)
    while may_move() and not mc.ChkReady():
        time.sleep_ms(1)
    mc.ClearOut(1)
    # ChkReady() is also 1 after a fault, a halt, at a soft limit and after another client's move.
    if mc.ChkError():
        print("fault on the way to", angle)
        sys.exit()
    if not (may_move() and mc.GetOpMode() == 1 and abs(mc.GetActualPos() - angle) <= WINDOW):
        print("stopped on the way to", angle)
        sys.exit()
    print("at", mc.GetActualPos())


def may_move():
    """Enabled, without a fault or a quick stop, and not halted."""
    return mc.ReadStatusword() & 0x6F == 0x27 and not mc.ReadObject(0x6040, 0) & 0x100


mc.WriteObject(0x6092, 1, 360)  # Feed: one turn is 360 units, so speeds are degrees per second.
mc.WriteObject(0x6067, 0, WINDOW)
mc.SetPosVel(360)
mc.SetAcc(200)
mc.SetDec(200)
mc.EnableDrive()
for angle in ANGLES:
    if not may_move():  # GoPosAbs would undo a stop that has come meanwhile.
        print("stopped before the move to", angle)
        sys.exit()
    move_to(angle)
    time.sleep_ms(500)
mc.PowerQuit()
