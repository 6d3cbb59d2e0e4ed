"""`press_to_force` tells reached, no part and failure apart, and leaves the drive as it was."""

import re
from functools import partial

import pytest

from movingcap.testing import TICKS_WRAP_MS
from movingcap_shim.device.quirks import QUIRKS
from tests.building.support import write
from tests.support import ROOT

pytestmark = pytest.mark.drive(
    model="pushtrack",
    parameters={0x6081: 20_000, 0x6073: 900, (0x3401, 0x1A): 1, (0x607D, 2): 0},
    mechanics={"workpiece": {"position": 2000, "stiffness": 0.5}},
)

SCRIPT = """
import mcdrive as mc
from mclib import EarlyContactError, MotionError, enable, press_to_force

def press(force=400, earliest=2500, farthest=4000, hold_ms=100, timeout_ms=2000):
    try:
        return press_to_force(force, earliest, farthest, hold_ms, timeout_ms, lambda: mc.ChkIn(4))
    except EarlyContactError as error:
        return "early: %s" % error
    except MotionError as error:
        return str(error)

enable()
while True:
    pass
"""


@pytest.fixture
def press(drive, tmp_path):
    """Presses, and holds the helper to what it promises whatever the outcome."""
    script = drive.load(write(tmp_path, SCRIPT))

    def run(**arguments):
        with drive.never(lambda: abs(drive.current) > arguments.get("force", 400)):
            outcome = script.press(**arguments)
            faults = drive.faults
            drive.run_for(500)
        assert (drive.read(0x6073), drive.read(0x3401, 0x1A)) == (900, 1)
        assert (drive.moving, drive.faults) == (False, faults)
        return outcome

    return run


def variants(*settings):
    marked = [pytest.param(each, marks=pytest.mark.drive(**each)) for each in settings]
    return pytest.mark.parametrize("variant", marked)


@variants(
    {"model": "flattrack"},
    {"model": "mc349", "parameters": {0x6081: 20, 0x6067: 50}},
    {"model": "mc6xx", "parameters": {0x6081: 20, 0x6067: 50}},
    {"firmware": "v13"},
    {"quirks": list(QUIRKS), "stale_ready_ms": 9},
    {"uptime_ms": TICKS_WRAP_MS - 200},
)
def test_the_three_outcomes(drive, press, variant):
    assert press(force=100, earliest=2500).startswith("early: blocked too early, at 2200")
    assert press() is True
    assert drive.position == 2799
    assert press(force=800, earliest=3000, farthest=3500) is False
    assert drive.position == 3500


def test_it_presses_in_the_negative_direction(drive, press):
    drive.set_mechanics(workpiece={"position": -2000, "stiffness": 0.5})
    assert press(earliest=-2500, farthest=-4000) is True
    assert drive.position == -2799


def test_the_force_is_held_for_the_whole_time(drive, press):
    at_force = []
    drive.every(1, lambda: drive.current == 400 and at_force.append(drive.time_ms))
    assert press(hold_ms=700) is True
    assert len(at_force) >= 700


def test_a_part_that_breaks_while_it_is_held_is_not_pressed(drive, press):
    drive.after(220, lambda: drive.set_mechanics(workpiece=None))
    assert press() is False


def test_neither_a_heavy_ramp_nor_friction_passes_for_a_part(drive, press):
    drive.set_mechanics(workpiece=None, load=100_000, friction=390)
    drive.write(0x6083, 0, 100)
    assert press(earliest=1, hold_ms=0) is False
    assert "needs a current" in drive.warnings[0]


def test_pressing_with_the_old_limit_leaves_no_stall_for_block_detection(drive, press):
    drive.set_mechanics(workpiece={"position": 2000.7, "stiffness": 90})
    assert press(force=900, earliest=2000) is True


OUTSIDE = {
    "SM": "stopped",
    "PQ": "stopped",
    "OW6040,0,271": "halted",
    "SM PWC": "took over",
    "G3900": "took over",
    "GW0": "took over",
    "JP": "took over",
    "OW6073,0,300": "took over",
    "REF35": "took over",
}


def go_back(drive):
    drive.refgo("G0")
    drive.run_for(1000)


@variants({"quirks": []}, {"quirks": list(QUIRKS)})
@pytest.mark.parametrize("after_ms", [50, 230], ids=["on the way", "at the force"])
def test_another_clients_command_is_never_the_force(drive, press, after_ms, variant):
    for commands, reason in OUTSIDE.items():
        go_back(drive)
        for command in commands.split():
            drive.after(after_ms, partial(drive.refgo, command))
        assert reason in press(), commands


def test_a_fault_or_an_abort_is_never_the_force(drive, press):
    for after_ms in (0, 5, 120, 170, 230, 250):
        go_back(drive)
        drive.after(after_ms, lambda: drive.set_input(4, True))
        assert press() == "aborted"
        drive.set_input(4, False)
        go_back(drive)
        drive.after(after_ms, lambda: drive.inject_fault("over_temperature"))
        assert press() == "drive fault 4210h"


def test_a_soft_limit_is_not_a_missing_part(drive, press):
    drive.write(0x607D, 2, 2600)
    assert press() == "4000 is beyond the soft limits"
    assert len(drive.warnings) == 1


def test_a_press_that_takes_too_long_is_stopped(drive, press):
    drive.write(0x6081, 0, 100)
    assert press() == "no force after 2000 ms"


def test_it_does_not_undo_a_stop_or_press_backwards(drive, press):
    assert press(earliest=-500, farthest=-100) == "the axis is not in front of -100"
    drive.refgo("SM")
    assert press() == "the drive is stopped or not enabled"
    assert drive.moves == []


def test_senseless_arguments_change_nothing(drive, press):
    for arguments in ({"force": 0}, {"force": 70_000}, {"earliest": 4000}):
        with pytest.raises(ValueError, match="cannot press"):
            press(**arguments)
    assert "writing failed" in drive.warnings[0]
    assert (drive.read(0x6073), drive.read(0x3401, 0x1A), drive.moves) == (900, 1, [])


def test_the_documented_example_runs(drive, tmp_path):
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    [example] = [block for block in blocks if "press_to_force" in block]
    drive.place_workpiece(20_000, 0.5)
    drive.start(write(tmp_path, example))
    drive.run_until_finished()
    assert (drive.stdout, drive.position) == ("good\n", 0)
