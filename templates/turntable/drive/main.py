#id turntable
# Each press of the button turns the table to its next station.

import time

import mcdrive as mc
from mclib import Button, MotionError, apply_parameters, enable, has_arrived, move_to

BUTTON = 1  # input
AT_STATION = 1  # output
FAILED = 2  # output

STEP = 90  # degrees between stations; it must divide 360
WINDOW = 1  # degrees by which the table may miss a station
TIMEOUT_MS = 5000

# A list that Kickdrive has exported can be pasted here.
PARAMETERS = """
6091h.01h,unsigned32,1    # gear: this many motor turns ...
6091h.02h,unsigned32,1    # ... for this many turns of the table
6092h.01h,unsigned32,360  # feed: positions are degrees
6092h.02h,unsigned32,1
607Dh.01h,integer32,0     # positions run from 0 ...
607Dh.02h,integer32,360   # ... to 360
60F2h.00h,unsigned16,128  # the table only turns forwards
6081h.00h,unsigned32,90   # degrees per second
6083h.00h,unsigned32,100  # acceleration
6084h.00h,unsigned32,100  # deceleration
"""


def next_station(position):
    """From between two stations, as after a fault, it is the one that was not reached."""
    return ((position + WINDOW) // STEP + 1) * STEP % 360


def turn(target):
    """Returns whether the table has arrived."""
    mc.ClearOut(AT_STATION)
    mc.ClearOut(FAILED)
    try:
        enable()
        move_to(target, TIMEOUT_MS)
    except MotionError as error:
        print("did not reach", target, "-", error)
        return False
    print("arrived at", target)
    return True


def main():
    mc.ClearOut(AT_STATION)
    mc.ClearOut(FAILED)
    apply_parameters(PARAMETERS)
    mc.WriteObject(0x6067, 0, WINDOW)
    button = Button(BUTTON)
    station = None  # the one that AT_STATION confirms
    while True:
        if button.rose():
            target = next_station(mc.GetActualPos())
            station = target if turn(target) else None
            button.forget()  # A press during the move does not count.
            mc.SetOut(FAILED if station is None else AT_STATION)
        if station is not None and not has_arrived(station):
            station = None  # The power is off, or another client has moved the table.
            mc.ClearOut(AT_STATION)
        if mc.ChkError():
            mc.SetOut(FAILED)
        time.sleep_ms(2)


main()
