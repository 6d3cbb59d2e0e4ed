#id button_index
# Each press of the button on IN1 turns a table on by a quarter. OUT1 shows that it is in place.
#   movingcap run examples/button_index.py --input 1=pulse@1s --input 1=pulse@3s --for 5s

import time

import mcdrive as mc

BUTTON = 1
IN_PLACE = 1
STEP = 90
WINDOW = 2  # degrees by which the table may miss a station
TIMEOUT_MS = 3000


def stands_at(angle):
    # Target reached is also set after a halt, and at the end of another client's move.
    if mc.ReadStatusword() & 0x46F != 0x427 or mc.GetOpMode() != 1:
        return False
    return abs((mc.GetActualPos() - angle + 180) % 360 - 180) <= WINDOW


def pause(ms=5):
    if not stands_at(station):
        mc.ClearOut(IN_PLACE)
    time.sleep_ms(ms)


def wait_for_press():
    while mc.ChkIn(BUTTON):
        pause()
    pause(15)  # A contact bounces when it is let go, and that is no new press.
    while not mc.ChkIn(BUTTON):
        pause()


def arrives(angle):
    started = time.ticks_ms()
    # For a moment, ChkReady() can still be 1 from the move before.
    time.sleep_ms(10)
    while not mc.ChkReady():
        if time.ticks_diff(time.ticks_ms(), started) > TIMEOUT_MS:
            mc.StopMotion()
            return False
        time.sleep_ms(1)
    return stands_at(angle)


mc.WriteObject(0x6092, 1, 360)  # Feed: positions are degrees.
mc.WriteObject(0x607D, 1, 0)  # They run from 0 ...
mc.WriteObject(0x607D, 2, 360)  # ... to 360,
mc.WriteObject(0x60F2, 0, 0x80)  # and the table only turns forwards.
mc.WriteObject(0x6067, 0, WINDOW)
mc.SetPosVel(180)
mc.SetAcc(100)
mc.SetDec(100)

station = 0
while True:
    wait_for_press()
    mc.ClearOut(IN_PLACE)
    mc.EnableDrive()
    target = (station + STEP) % 360
    mc.GoPosAbs(target)
    if arrives(target):
        station = target
        mc.SetOut(IN_PLACE)
        print("arrived at", station)
    else:
        print("did not reach", target, "- press the button to try again")
