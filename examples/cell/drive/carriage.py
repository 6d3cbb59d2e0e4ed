#id cell carriage
# Leads the cell: for each press of the button, one part goes from the feeder to the table.

import time

import mcdrive as mc
import mcnet
import protocol
from mclib import Button, MotionError, Timer, enable, is_enabled, move_to

LIFT_ADDRESS = "127.0.0.2"
TABLE_ADDRESS = "127.0.0.3"

BUTTON = 1  # input
GRIPPER = 2  # output
FAILED = 3  # output

FEEDER, OVER_TABLE = 10_000, 80_000  # micrometres along the track
UP, DOWN = 0, 20_000  # micrometres of the lift
TABLE_STEP = 90  # degrees
GRIP_MS = 100
MOVE_TIMEOUT_MS = 3000
ANSWER_TIMEOUT_MS = 100


class Follower:
    def __init__(self, name, address):
        self.name = name
        self.position = 0
        self.net = mcnet.McNet("%s:%d" % (address, protocol.PORT))
        protocol.use_lines(self.net, ANSWER_TIMEOUT_MS)

    def tell(self, request):
        self.net.reset_input_buffer()  # A late answer must not pass for the next one.
        self.net.write(request + "\n")

    def ask(self, request=protocol.ASK):
        """Returns whether the axis is ready."""
        self.tell(request)
        words = (self.net.readline() or "").split()
        if len(words) != 2:
            raise MotionError("the %s does not answer" % self.name)
        if words[0] not in (protocol.READY, protocol.BUSY):
            raise MotionError("the %s has failed" % self.name)
        self.position = int(words[1])
        return words[0] == protocol.READY


lift = Follower("lift", LIFT_ADDRESS)
table = Follower("table", TABLE_ADDRESS)
holds_part = False


def watch_followers():
    """Raises MotionError if one has failed. It also tells them that the leader is alive."""
    time.sleep_ms(10)
    lift.ask()
    table.ask()


def send(follower, position):
    timer = Timer(MOVE_TIMEOUT_MS)
    follower.ask("%s %d" % (protocol.GO, position))
    while not follower.ask():
        watch_followers()
        if not is_enabled():
            raise MotionError("the carriage has failed")
        if timer.expired():
            raise MotionError("the %s is late" % follower.name)


def visit(place, grip):
    global holds_part
    move_to(place, MOVE_TIMEOUT_MS, watch_followers)
    send(lift, DOWN)
    if grip:
        mc.SetOut(GRIPPER)
    else:
        mc.ClearOut(GRIPPER)
    holds_part = grip
    time.sleep_ms(GRIP_MS)
    send(lift, UP)


def cycle():
    lift.ask(protocol.ON)
    table.ask(protocol.ON)
    enable()
    send(lift, UP)  # Nothing else may move while the lift is down.
    if not holds_part:
        visit(FEEDER, True)
    send(table, ((table.position + 1) // TABLE_STEP + 1) * TABLE_STEP % 360)
    visit(OVER_TABLE, False)
    print("placed a part at", table.position)


def main():
    mc.SetPosVel(200_000)
    mc.SetAcc(2000)
    mc.SetDec(2000)
    button = Button(BUTTON)
    while True:
        if button.rose():
            mc.ClearOut(FAILED)
            try:
                cycle()
            except MotionError as error:
                mc.StopMotion()
                lift.tell(protocol.STOP)
                table.tell(protocol.STOP)
                mc.SetOut(FAILED)
                print("stopped:", error)
            button.forget()
        time.sleep_ms(2)


main()
