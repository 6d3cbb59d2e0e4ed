"""Scripts that several tests of the plugin use."""

import shlex
from textwrap import dedent

PRELUDE = "import mcdrive as mc, mcnet, refgo, sys, time\n"
DEGREES = "mc.WriteObject(0x6092, 1, 360); mc.SetPosVel(360); mc.EnableDrive()\n"

TABLE = """\
import mcdrive as mc
import time

def turn_to(angle):
    mc.GoPosAbs(angle)
    while not mc.ChkReady():
        time.sleep_ms(20)
    print("arrived")

mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(720)
mc.EnableDrive()
while True:
    if mc.ChkIn(1):
        turn_to(180)
        mc.SetOut(1)
    if mc.ChkIn(2):
        turn_to(None)
    time.sleep_ms(5)
"""


def script(text, *, degrees=False):
    """The text begins at line 2, or at line 3 with `degrees`."""
    return PRELUDE + (DEGREES if degrees else "") + dedent(text).lstrip("\n")


def replay_commands(result):
    """The arguments of each command that a run of pytest has printed."""
    lines = (line.strip() for line in result.outlines if " --drive-replay " in line)
    return [shlex.split(line)[1:] for line in lines if line.startswith("pytest ")]
