#id linear_pendulum
# Swings a linear axis between its soft limits on jerk-limited moves, and times each swing.
#
#   movingcap run examples/linear_pendulum.py --model shorttrack --for 3s

import sys
import time

import mcdrive as mc

SOFT_LIMITS = 0x607D
MARGIN = 1000  # Positions are micrometres.
PAUSE_MS = 200


def swing_to(position):
    started = time.ticks_ms()
    mc.GoPosAbs(position)
    # For a moment, ChkReady() can still be 1 from the move before.
    time.sleep_ms(10)
    while not mc.ChkReady():
        time.sleep_ms(1)
    if mc.ChkError():
        print("stopped by fault %04Xh" % mc.ReadObject(0x603F, 0))
        sys.exit()
    print("%d um in %d ms" % (position, time.ticks_diff(time.ticks_ms(), started)))


near = mc.ReadObject(SOFT_LIMITS, 1) + MARGIN
far = mc.ReadObject(SOFT_LIMITS, 2) - MARGIN
if far <= near:
    print("set the soft limits (607Dh) first")
    sys.exit()

mc.SetPosVel(150000)
mc.SetAcc(1000)
mc.EnableDrive()
while True:
    for end in (far, near):
        swing_to(end)
        time.sleep_ms(PAUSE_MS)
