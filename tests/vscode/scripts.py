"""Drive scripts that the extension's tests share."""

TURNS_FOR_EVER = """\
import time
import mcdrive as mc
mc.EnableDrive()
mc.GoVel(100)
while True:
    time.sleep_ms(10)
"""

TAPS_REFGO = """\
import time
import refgo
refgo.open(1)
print("listening")
while True:
    command = refgo.read()
    if command:
        print("heard", command)
    time.sleep_ms(5)
"""
