"""Model-written machines that `stress` must reach with no help.

Each has one mistake, at `# bug`. `mended` gives the same machine without it.
"""

from textwrap import dedent
from typing import NamedTuple

SETUP = """\
import sys, time, refgo, mcnet
import mcdrive as mc
from mclib import MotionError, Watchdog, enable, is_moving, move_to, move_by
mc.WriteObject(0x6092, 1, 360)
mc.WriteObject(0x6067, 0, 2)
mc.SetPosVel(360); mc.SetAcc(200); mc.SetDec(200)
mc.EnableDrive()
def wait():
    time.sleep_ms(10)
    while not mc.ChkReady():
        time.sleep_ms(1)
def is_at(target):
    return not mc.ChkError() and abs(mc.GetActualPos() - target) <= 2
"""


class Machine(NamedTuple):
    kind: str
    summary: str
    body: str
    mistake: str
    remedy: str
    stimuli: int
    """The fewest options that show it."""

    @property
    def text(self):
        return SETUP + dedent(self.body).lstrip("\n")

    @property
    def mended(self):
        assert self.text.count(self.mistake) == 1
        return self.text.replace(self.mistake, self.remedy)


MACHINES = {
    "two hands and a guard": Machine(
        "fault",
        "takes a fault for arrival",
        """
        DONE = 1
        while True:
            if mc.ChkIn(1) and mc.ChkIn(2) and mc.ChkIn(3) and not mc.ChkIn(4):
                mc.ClearOut(DONE)
                mc.GoPosAbs(180)
                time.sleep_ms(10)
                while not mc.ChkReady():  # bug
                    time.sleep_ms(1)
                mc.SetOut(DONE)
                break
            time.sleep_ms(5)
        """,
        "mc.SetOut(DONE)",
        "if is_at(180): mc.SetOut(DONE)",
        4,
    ),
    "its own limit switch": Machine(
        "stop",
        "confirms work that a stop has cut short",
        """
        START, LIMIT, DONE = 1, 2, 1
        while not mc.ChkIn(START):
            time.sleep_ms(5)
        mc.GoPosAbs(720)
        time.sleep_ms(10)
        while not mc.ChkReady():  # bug
            if mc.ChkIn(LIMIT):
                mc.StopMotion()
            time.sleep_ms(1)
        if not mc.ChkError():
            mc.SetOut(DONE)
        """,
        "if not mc.ChkError():\n",
        "if is_at(720):\n",
        2,
    ),
    "timeout taken for arrival": Machine(
        "limit",
        "confirms work that a limit has cut short",
        """
        IN_POSITION = 2
        low, high = mc.ReadObject(0x607D, 1), mc.ReadObject(0x607D, 2)
        mc.GoPosAbs(90)
        time.sleep_ms(10)
        began = time.ticks_ms()
        while not mc.ChkReady() and time.ticks_diff(time.ticks_ms(), began) < 5000:  # bug
            time.sleep_ms(1)
        if mc.ReadStatusword() & 0x6F == 0x27:
            mc.SetOut(IN_POSITION)
        """,
        "mc.ReadStatusword() & 0x6F == 0x27",
        "is_at(90)",
        2,
    ),
    "mailbox": Machine(
        "stimulus",
        "crashes",
        """
        STATIONS = (0, 90, 180)
        while True:
            if mc.ReadObject(0x340B, 1) == 7:
                mc.WriteObject(0x340B, 1, 0)
                try:
                    move_to(STATIONS[mc.ReadObject(0x340B, 2)])  # bug
                except MotionError:
                    print("failed")
            time.sleep_ms(5)
        """,
        "except MotionError",
        "except (MotionError, IndexError)",
        2,
    ),
    "reply after a fault": Machine(
        "fault",
        "takes a fault for arrival",
        """
        net = mcnet.McNet("SERVER:4000")
        net.set_line_mode(1, 0, 59, 0, 20, 0)
        while True:
            line = net.readline()
            if line and line.startswith("FEED="):
                length = line.strip(";").replace("FEED=", "")
                if length.isdigit() and 0 < int(length) <= 1000:
                    target = mc.GetActualPos() + int(length)
                    mc.GoPosAbs(target)
                    time.sleep_ms(10)
                    while not mc.ChkReady():  # bug
                        time.sleep_ms(1)
                    net.write("DONE;")
            time.sleep_ms(2)
        """,
        'net.write("DONE;")',
        'net.write("DONE;" if is_at(target) else "ERROR;")',
        2,
    ),
    "answer when asked": Machine(
        "fault",
        "takes a fault for arrival",
        """
        net = mcnet.McNet("UDP:4000")
        while True:
            request = net.read()
            if request == b"go":
                mc.GoPosAbs(720)
                time.sleep_ms(10)
            elif request == b"state?":
                net.write("ARRIVED" if mc.ChkReady() else "BUSY")  # bug
            time.sleep_ms(2)
        """,
        "if mc.ChkReady() else",
        "if is_at(720) else",
        3,
    ),
    "frame with a checksum": Machine(
        "stimulus",
        "crashes",
        """
        net = mcnet.McNet("SERVER:4000")
        SPEEDS = (10, 20, 30)
        while True:
            if net.in_waiting() >= 5:
                frame = net.read(5)
                if frame[0] == 0xA5 and (frame[1] + frame[2] + frame[3]) & 0xFF == frame[4]:
                    if frame[1] == 0x42 and frame[2] == 0x17:
                        mc.SetPosVel(SPEEDS[frame[3]])  # bug
            time.sleep_ms(2)
        """,
        "SPEEDS[frame[3]]",
        "SPEEDS[frame[3] % 3]",
        1,
    ),
    "half a message": Machine(
        "peer",
        "acts on half a message",
        """
        net = mcnet.McNet("SERVER:4000")
        net.set_line_mode(1, 0, 10, 0, 20, 0)
        while True:
            words = (net.read() or "").split()
            if len(words) == 2 and words[0] == "GO" and len(words[1]) < 4 and words[1].isdigit():
                mc.GoPosAbs(int(words[1]))  # bug
            time.sleep_ms(2)
        """,
        "net.read()",
        "net.readline()",
        2,
    ),
    "deaf in mid-frame": Machine(
        "peer",
        "motion goes on after its peer has gone",
        """
        net = mcnet.McNet("SERVER:4000")
        master = Watchdog(1000)
        while True:
            if net.in_waiting():
                while net.in_waiting() < 2:
                    time.sleep_ms(1)
                if net.read(2) == b"J+":
                    master.feed()
                    mc.GoVel(100)  # bug
            if master.is_silent():
                mc.GoVel(0)
            time.sleep_ms(2)
        """,
        "if net.in_waiting():",
        "if net.in_waiting() >= 2:",
        2,
    ),
    "refgo tap": Machine(
        "stimulus",
        "crashes",
        """
        refgo.open(2)
        while True:
            line = refgo.read()
            if line and line.startswith("DWELL"):
                seconds = line.replace("DWELL", "").strip()
                if seconds.isdigit() and len(seconds) < 6:
                    refgo.write("%d>" % (60 // int(seconds)))  # bug
            time.sleep_ms(2)
        """,
        "60 // int(seconds)",
        "60 // max(1, int(seconds))",
        1,
    ),
    "the script is the client": Machine(
        "stimulus",
        "crashes",
        """
        net = mcnet.McNet("127.0.0.1:4000")
        net.set_line_mode(1, 0, 10, 0, 20, 500)
        while True:
            net.write("NEXT?\\n")
            words = (net.readline() or "").split()
            if len(words) == 3 and words[0] == "PART" and words[1] == "LENGTH":
                print(int(words[2]))  # bug
            time.sleep_ms(100)
        """,
        "int(words[2])",
        "words[2]",
        1,
    ),
    "leaves at a button": Machine(
        "stimulus",
        "ends while the axis moves",
        """
        mc.GoVel(100)  # bug
        while not mc.ChkIn(3):
            time.sleep_ms(5)
        print("bye")
        """,
        'print("bye")',
        "mc.StopMotion()",
        1,
    ),
    "misses its position": Machine(
        "undisturbed",
        "hangs while the axis moves",
        """
        mc.GoVel(3000)
        while mc.GetActualPos() != 1000 and not mc.ChkError():  # bug
            time.sleep_ms(5)
        mc.StopMotion()
        """,
        "!= 1000",
        "< 1000",
        0,
    ),
    "watchdog at the wrap": Machine(
        "tick_wrap",
        "the tick wrap changes",
        """
        net = mcnet.McNet("UDP:4000")
        heard = None
        while True:
            if net.read() == b"RUN":
                heard = time.ticks_ms()
                mc.GoVel(100)
            if heard is not None and time.ticks_ms() - heard > 800:  # bug
                heard = None
                mc.GoVel(0)
            time.sleep_ms(2)
        """,
        "time.ticks_ms() - heard",
        "time.ticks_diff(time.ticks_ms(), heard)",
        2,
    ),
    "a long feed outlasts its peer": Machine(
        "peer",
        "motion goes on after its peer has gone",
        """
        net = mcnet.McNet("SERVER:4000")
        peer = Watchdog(700)
        while True:
            line = net.readline()
            if line:
                peer.feed()
            if line and line.strip() == b"FEED":
                mc.GoPosAbs(mc.GetActualPos() + 1000)  # bug
            if net.is_connected() and peer.is_silent() and is_moving():
                mc.StopMotion()
            time.sleep_ms(2)
        """,
        "net.is_connected() and ",
        "",
        2,
    ),
    "lets go of a stroke": Machine(
        "stimulus",
        "gives up a move",
        """
        TROUBLE = 2
        while not mc.ChkIn(1):
            time.sleep_ms(5)
        mc.GoPosAbs(720)  # bug
        while mc.ChkIn(1) and not is_at(720):
            time.sleep_ms(5)
        if not is_at(720):
            mc.SetOut(TROUBLE)
        while True:
            time.sleep_ms(100)
        """,
        "mc.SetOut(TROUBLE)",
        "mc.StopMotion(); mc.SetOut(TROUBLE)",
        1,
    ),
    "takes its limit switch for the level": Machine(
        "stop",
        "confirms work that a stop has cut short",
        """
        # IN1 call, IN5 overtravel. OUT2 at the upper level.
        while not mc.ChkIn(1):
            time.sleep_ms(5)
        mc.GoPosAbs(720)
        while not (is_at(720) or mc.ChkIn(5) or mc.ChkError()):
            time.sleep_ms(5)
        mc.StopMotion()
        if not mc.ChkError():
            mc.SetOut(2)  # bug
        """,
        "if not mc.ChkError():",
        "if is_at(720):",
        2,
    ),
    "frames with a checksum": Machine(
        "fault",
        "takes a fault for arrival",
        """
        MOVE, ARRIVED, FAILED = 7, 0x90, 0x91
        net = mcnet.McNet("UDP:4000")
        while True:
            data = net.read(32) or b""
            if len(data) > 3 and data[0] == 0xA5 and (0xA5 + data[1] + data[2]) & 255 == data[3]:
                if data[1] == MOVE:
                    mc.GoPosAbs(720)
                    time.sleep_ms(10)
                    while not mc.ChkReady():  # bug
                        time.sleep_ms(1)
                    here = mc.GetActualPos()
                    frame = [ARRIVED if mc.ChkReady() else FAILED, 0, 0, here >> 8, here & 255]
                    net.write(bytes(frame + [sum(frame) & 255]))
            time.sleep_ms(2)
        """,
        "mc.ChkReady() else",
        "is_at(720) else",
        2,
    ),
    "counts on the moving bit": Machine(
        "quirk",
        "depends on an assumption (no_moving_bit)",
        """
        mc.GoPosAbs(360)  # bug
        time.sleep_ms(10)
        while mc.ChkMoving():
            time.sleep_ms(1)
        mc.PowerQuit()
        """,
        "mc.ChkMoving()",
        "is_moving()",
        1,
    ),
    "sets the speed before the feed": Machine(
        "quirk",
        "depends on an assumption (no_rescaling)",
        """
        mc.SetPosVel(500); mc.WriteObject(0x6092, 1, 3600)
        mc.GoPosAbs(3600)  # bug
        wait()
        """,
        "mc.SetPosVel(500); mc.WriteObject(0x6092, 1, 3600)",
        "mc.WriteObject(0x6092, 1, 3600); mc.SetPosVel(500)",
        1,
    ),
    "steps on after a stop": Machine(
        "quirk",
        "depends on an assumption (relative_from_position)",
        """
        while True:
            if mc.ChkIn(1):
                mc.EnableDrive()
                mc.GoPosRel(360)  # bug
                time.sleep_ms(10)
                while not mc.ChkReady() and not mc.ChkIn(2):
                    time.sleep_ms(1)
                if mc.ChkIn(2):
                    mc.StopMotion()
                while mc.ChkIn(1):
                    time.sleep_ms(5)
            time.sleep_ms(5)
        """,
        "mc.GoPosRel(360)",
        "mc.GoPosAbs(mc.GetActualPos() + 360)",
        4,
    ),
}
