#id cell carriage
# Leads the cell: for each press of the button, one part goes from the feeder to the table.

import time

import mcdrive as mc
import mcnet
import protocol
from mclib import Button, MotionError, Timer, enable, is_enabled, is_moving, move_to, wait_for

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
CONNECT_TIMEOUT_MS = 1000  # a follower takes 500 ms to drop a connection that is dead


class Follower:
    def __init__(self, name, address):
        self.name = name
        self.position = 0
        self.settings = "%s:%d" % (address, protocol.PORT)
        self.net = mcnet.McNet(self.settings)
        self.net.close()

    def connect(self):
        """For each cycle anew, as a follower drops a leader that is silent."""
        self.net.open(self.settings)
        protocol.use_lines(self.net, ANSWER_TIMEOUT_MS)
        if not wait_for(lambda: self.exchange(protocol.ASK), CONNECT_TIMEOUT_MS):
            raise MotionError("the %s does not answer" % self.name)

    def tell(self, request):
        self.net.reset_input_buffer()  # A late answer must not pass for the next one.
        self.net.write(request + "\n")

    def exchange(self, request):
        self.tell(request)
        line = self.net.readline() or ""
        return line.split() if protocol.is_whole(line) else []

    def ask(self, request=protocol.ASK):
        """Returns whether the axis is ready."""
        words = self.exchange(request)
        if len(words) != 2:
            raise MotionError("the %s does not answer" % self.name)
        if words[0] not in (protocol.READY, protocol.BUSY):
            raise MotionError("the %s has failed" % self.name)
        try:
            self.position = int(words[1])
        except ValueError:
            raise MotionError("the %s gives no position" % self.name) from None
        return words[0] == protocol.READY


lift = Follower("lift", LIFT_ADDRESS)
table = Follower("table", TABLE_ADDRESS)
holds_part = False


def watch_followers(sent=None):
    """Raises MotionError if one has failed or moves unasked. It also shows the leader alive."""
    time.sleep_ms(10)
    for follower in (lift, table):
        if not follower.ask() and follower is not sent:
            raise MotionError("the %s moves unasked" % follower.name)


def send(follower, position):
    timer = Timer(MOVE_TIMEOUT_MS)
    follower.ask("%s %d" % (protocol.GO, position))
    while not follower.ask():
        watch_followers(follower)
        if not is_enabled() or is_moving():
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
    lift.connect()
    table.connect()
    lift.ask(protocol.ON)
    table.ask(protocol.ON)
    mc.WriteObject(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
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
                time.sleep_ms(ANSWER_TIMEOUT_MS)  # for STOP to get there
            lift.net.close()
            table.net.close()
            button.forget()
        time.sleep_ms(2)


try:
    main()
except Exception:
    mc.StopMotion()  # The carriage would go on without the script, and nothing would watch it.
    mc.SetOut(FAILED)
    raise
