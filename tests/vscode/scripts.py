"""Drive scripts that the extension's tests share."""

TURNS_FOR_EVER = """\
import time
import mcdrive as mc
mc.EnableDrive()
mc.GoVel(100)
while True:
    time.sleep_ms(10)
"""
