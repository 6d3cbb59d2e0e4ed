#id mirror
import time

import mcdrive as mc

mc.EnableDrive()
while True:
    mc.WriteObject(0x3410, 1, mc.ChkIn(1) | mc.ChkIn(2) << 1)
    time.sleep_ms(1)
