#id cam
import time

import mcdrive as mc

mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360)
mc.EnableDrive()
while True:
    mc.GoPosAbs(1000)
    while mc.GetActualPos() < 800:
        time.sleep_ms(1)
    mc.SetOut(1)
    mc.GoPosAbs(0)
    while mc.GetActualPos() > 100:
        time.sleep_ms(1)
    mc.ClearOut(1)
