"""What a run says about a script that is still waiting must be true."""

import pytest

from movingcap.running.scenario import RaiseFault, SetInput
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.sim.mechanics import Mechanics
from tests.support_drive import run_text

MOVE = "mc.EnableDrive(); mc.GoPosAbs(10)\nwhile not mc.ChkReady(): pass\n"
FAULT = {"stimuli": (RaiseFault(1_000_000, FAULTS["derating"]),)}
IN1 = {"stimuli": (SetInput(1_000_000, 1, True),)}
DISABLED = "for the target, but the drive is not enabled. Call EnableDrive() first"
FAULTED = "while the drive has the fault derating (4220h)"


def never(pin, seconds=2):
    return f"for IN{pin}, which never changed; try --input {pin}=high@{seconds}s"


def case(text, reason, *, stuck=False, **settings):
    return pytest.param(text, settings, reason, stuck, id=text[-50:])


@pytest.mark.parametrize("jump", [True, False])
@pytest.mark.parametrize(
    ("text", "settings", "reason", "stuck"),
    [
        case("while 1: print(mc.ReadStatusword()); sys.wait(100)", ""),
        case("mc.ChkIn(1); mc.ChkIn(1)\nwhile 1: sys.wait(100)", ""),
        case(MOVE + "mc.PowerQuit()\nwhile 1: sys.wait(100)", ""),
        case(MOVE + "mc.PowerQuit()\nwhile not refgo.read(): pass", "for a RefGo command"),
        case(MOVE + "while not mc.ChkIn(3): pass", never(3), stuck=True, **FAULT),
        case("mc.ChkIn(1); mc.ChkIn(1)\nwhile not mc.ChkIn(2): pass", never(2), stuck=True),
        case("sys.wait(3000)\nwhile refgo.cmd('TI2') == '0': pass", never(2, 4), stuck=True),
        case(
            "while not (mc.ChkIn(1) and mc.ChkIn(2)): pass",
            "for IN1 or IN2 (IN2 never changed); try --input 2=high@2s",
            **IN1,
        ),
        case(
            "while not mc.ReadObject(0x60FD, 0): pass",
            "for the inputs, which never changed; try --input 1=high@2s",
            stuck=True,
        ),
        case("while not mc.ReadObject(0x6041, 0) & 0x400: pass", DISABLED, stuck=True),
        case("while 1:\n  if mc.ChkReady(): mc.GoPosRel(5)", DISABLED, stuck=True),
        case("while refgo.cmd('TS') != 1: pass", FAULTED, stuck=True, **FAULT),
        case(MOVE + "while mc.GetActualPos() < 20: pass", "on 6064h (position), which is 10"),
        case(
            "mc.SetPosVel(0)\n" + MOVE.strip(),
            "for the target, but no move is under way",
            stuck=True,
        ),
        case(
            "mc.EnableDrive(); mc.WriteObject(0x60B8, 0, 3); mc.GoHome(19, 10, 100, 0)\n"
            "while not mc.ChkReady(): pass",
            "for the home switch on IN3, which never changed; try --switch 3=1000:2000",
            stuck=True,
        ),
        case(
            "mc.EnableDrive(); sys.wait(3470); mc.GoHome(-18, 100, 1000, 0)\n"
            "while not mc.ChkReady(): pass",
            "for homing to end",
            mechanics=Mechanics.parse({"end_stops": [-9, 9]}),
        ),
    ],
)
def test_the_reason_for_a_wait(text, settings, reason, stuck, jump):
    result = run_text(text, 3.5, jump=jump, **settings)
    line = max(n for n, each in enumerate(text.split("\n"), 2) if each.startswith("while"))
    message = f"waiting at line {line} {reason}" if reason else f"running at line {line}"
    assert result["waiting"]["message"] == message
    assert (message in result["warnings"]) == stuck


@pytest.mark.parametrize("jump", [True, False])
@pytest.mark.parametrize(
    ("pause", "loop", "message"),
    [
        (10, "work()", "running at line 3"),
        (9000, "work()", "running at line 3"),
        (9000, "if mc.ChkIn(1): work()\n    sys.wait(10)", "running at line 3"),
        (10, "mc.ChkIn(1); work()", "waiting at line 3 for IN1"),
        (10, "work(); mc.ChkIn(1)", "waiting at line 3 for IN1"),
        (10, "work(); mc.ChkIn(2)", f"waiting at line 4 {never(2)}"),
    ],
)
def test_a_function_that_the_main_loop_has_called(pause, loop, message, jump):
    text = f"def work():\n    sys.wait({pause})\nwhile True:\n    {loop}"
    assert run_text(text, 3.505, jump=jump, **IN1)["waiting"]["message"] == message
