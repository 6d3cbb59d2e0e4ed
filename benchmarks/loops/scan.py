#id scan
import time

import mcdrive as mc


class Ton:
    def __init__(self, ms):
        self.ms = ms
        self.since = None
    def update(self, on, now):
        if not on:
            self.since = None
            return False
        if self.since is None:
            self.since = now
        return time.ticks_diff(now, self.since) >= self.ms
mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(180)
mc.EnableDrive()
dwell = Ton(10000)
state = 0
while True:
    now = time.ticks_ms()
    if state == 0 and dwell.update(True, now):
        dwell.update(False, now)
        mc.GoPosRel(90)
        state = 1
    elif state == 1 and mc.ChkReady():
        state = 0
    time.sleep_ms(1)
