#id counter
import time

import mcdrive as mc

n = 0
while True:
    n += 1
    if n >= 5000:
        n = 0
        mc.SetOut(1) if mc.ChkIn(1) == 0 else mc.ClearOut(1)
    time.sleep_ms(1)
