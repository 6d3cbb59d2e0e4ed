"""Both readings of each quirk that a script can meet. tests/server has those of the ports."""

import json

import pytest

from movingcap_shim.device.quirks import choose_quirks
from tests.support import movingcap
from tests.support_drive import DEGREES, Bench, output_of, run_text

STOPPED_IN_MID_MOVE = """
    mc.WriteObject(0x6092, 1, 360)
    mc.SetPosVel(360)
    mc.EnableDrive()
    mc.GoPosAbs(3600)
    time.sleep_ms(1000)
    {stop}
    time.sleep_ms(1000)
    print(mc.GetActualPos())
    mc.EnableDrive()
    mc.WriteControl(15)
    {move}
    time.sleep_ms(15000)
    print(mc.GetActualPos())
"""


@pytest.mark.parametrize("stop", ["mc.StopMotion()", "mc.WriteControl(0x10F)"])
@pytest.mark.parametrize("move", ["mc.GoPosRel(10)", "refgo.cmd('GW10')"])
def test_a_relative_move_after_a_stop(stop, move):
    text = STOPPED_IN_MID_MOVE.format(stop=stop, move=move)
    assumed = run_text(text)
    assert assumed["position"] == 3610
    assert "counts from 3600" in assumed["warnings"][0]
    otherwise = run_text(text, quirks=choose_quirks(["relative_from_position"]))
    assert otherwise["position"] == int(otherwise["stdout"].split()[0]) + 10
    assert otherwise["warnings"] == []


@pytest.mark.parametrize("stop", ["mc.PowerQuit()", "mc.SetOpMode(6)"])
def test_a_missed_target_does_not_outlast_the_power_or_the_mode(stop):
    text = STOPPED_IN_MID_MOVE.format(stop=stop, move="mc.GoPosRel(10)")
    stopped, ended = map(int, output_of(text))
    assert ended == stopped + 10 < 3600


@pytest.mark.parametrize("quirks", [[], ["relative_from_position"]])
def test_back_and_forth_starts_from_the_missed_target_as_the_manual_says(quirks):
    bench = Bench(f"{DEGREES} SP360 WT60000 G3600", quirks=quirks)
    bench.wait(1000)
    bench.do("SM")
    bench.wait(1000)
    bench.do("RR10")
    bench.settle()
    assert bench.position == 3610
    assert "RR swings from 3600" in bench.warnings


def test_without_the_moving_bit_refgo_still_shows_motion():
    bench = Bench("JP", quirks=["no_moving_bit"])
    bench.wait(10)
    assert (bench.status, bench.ask("TS"), bench.ask("TPSR")) == (0x27, "2", "00000106")


@pytest.mark.parametrize("command", ["GoPosAbs(9)", "GoPosRel(9)", "GoVel(9)", "GoHome(35,0,0,9)"])
def test_commands_may_enable_the_drive(command):
    text = f"mc.{command}\ntime.sleep_ms(500)\nprint(mc.GetActualPos() > 0)"
    assert output_of(text, 1) == ["False"]
    assert output_of(text, 1, quirks=choose_quirks(["commands_enable"])) == ["True"]


@pytest.mark.parametrize(
    ("quirk", "commands", "question", "assumed", "otherwise"),
    [
        ("rounded_speeds", f"{DEGREES} SP100", "OR6081,0", "100", "102"),
        ("no_rescaling", DEGREES, "OR6081,0", "6000", "1000"),
        ("autostart_read_only", "", "OW3500,4,1", "OK", "ERROR"),
        ("no_refgo_strings", "", "OR1009,0", "simulated", "ERROR"),
        ("quick_stop_not_latched", "PWC SM OW605A,0,0", "TS", "1", "0"),
    ],
)
def test_each_experiment_tells_the_readings_apart(quirk, commands, question, assumed, otherwise):
    answers = [Bench(commands, quirks=each).ask(question) for each in ([], [quirk])]
    assert [answer.rpartition(",")[2] for answer in answers] == [assumed, otherwise]


def test_without_rescaling_a_number_changes_its_meaning():
    bench = Bench(f"{DEGREES} JP", quirks=["no_rescaling"])
    bench.wait(1000)
    assert bench.velocity == 1000


def test_the_prompt_may_come_twice():
    assert Bench(quirks=["double_prompt"]).wire("TP") == "TP\r\n0\r\n>>"


SERVER = """
    import mcnet, time
    link = mcnet.McNet("SERVER:5000")
    while link.read() != b"!":
        seen = link.is_connected()
        time.sleep_ms(5)
"""


@pytest.mark.parametrize(
    "hidden", [False, pytest.param(True, marks=pytest.mark.drive(quirks=["hidden_disconnect"]))]
)
def test_the_marker_can_hide_that_a_client_has_gone(drive, hidden):
    script = drive.start(source=SERVER)
    drive.connect(5000).close()
    drive.run_for(50)
    assert script.seen is hidden


@pytest.mark.drive(quirks="no_moving_bit")
def test_a_test_sees_motion_that_the_statusword_hides(drive):
    drive.refgo("JP")
    drive.run_for(10)
    assert (drive.moving, drive.statusword) == (True, 0x27)


def test_the_option(tmp_path):
    script = tmp_path / "a.py"
    script.write_text("import mcdrive\nmcdrive.GoPosAbs(9)\n", encoding="utf-8")
    result = movingcap("run", script, "--json", "--quirk", "commands_enable")
    assert json.loads(result.stdout)["position"] == 9
    wrong = movingcap("run", script, "--quirk", "command_enable")
    assert (wrong.returncode, "Did you mean 'commands_enable'?" in wrong.stderr) == (2, True)
