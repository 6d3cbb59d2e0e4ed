#id forwait
import time

import mcdrive as mc

mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360)
mc.EnableDrive()
def go(p):
    mc.GoPosAbs(p)
    for _ in range(10000):
        if mc.ChkReady():
            return True
        time.sleep_ms(1)
    return False
while go(1000) and go(0):
    pass
