#id linear_pendulum
# Swings a linear axis between its soft limits on jerk-limited moves, and times each swing.
#
#   movingcap run examples/linear_pendulum.py --model shorttrack --for 3s

import sys
import time

import mcdrive as mc

SOFT_LIMITS = 0x607D
MARGIN = 1000  # Positions are micrometres.
WINDOW = 50  # by which a swing may miss its end
PAUSE_MS = 200


def may_move():
    """Enabled, without a fault or a quick stop, and not halted."""
    return mc.ReadStatusword() & 0x6F == 0x27 and not mc.ReadObject(0x6040, 0) & 0x100


def give_up():
    if mc.ChkError():
        print("stopped by fault %04Xh" % mc.ReadObject(0x603F, 0))
    else:
        print("stopped from elsewhere, at", mc.GetActualPos())
    sys.exit()


def swing_to(position):
    if not may_move():  # GoPosAbs would undo a stop that has come meanwhile.
        give_up()
    started = time.ticks_ms()
    mc.GoPosAbs(position)
    # For a moment, ChkReady() can still be 1 from the move before.
    time.sleep_ms(10)
    while may_move() and not mc.ChkReady():
        time.sleep_ms(1)
    # ChkReady() is also 1 after a fault, a halt, at a soft limit and after another client's move.
    if not may_move() or mc.GetOpMode() != 1 or abs(mc.GetActualPos() - position) > WINDOW:
        give_up()
    print("%d um in %d ms" % (position, time.ticks_diff(time.ticks_ms(), started)))


near = mc.ReadObject(SOFT_LIMITS, 1) + MARGIN
far = mc.ReadObject(SOFT_LIMITS, 2) - MARGIN
if far <= near:
    print("set the soft limits (607Dh) first")
    sys.exit()

mc.WriteObject(0x6067, 0, WINDOW)
mc.SetPosVel(150000)
mc.SetAcc(1000)
mc.EnableDrive()
while True:
    for end in (far, near):
        swing_to(end)
        time.sleep_ms(PAUSE_MS)
