"""With no options, each mistake is found once, shrunk, and written as a test that notices it."""

import pytest

from tests.stress.machines import MACHINES, SETUP
from tests.stress.support import invoke, line_of, stress
from tests.support import ROOT

FAULTS = ROOT / "tests" / "data" / "stress"
FEW = "--runs=48"


@pytest.mark.parametrize("name", MACHINES)
def test_a_mistake_is_found_and_its_test_fails_until_it_is_mended(pytester, name):
    machine, tests = MACHINES[name], pytester.path / "test_found.py"
    script, code, outcome = stress(pytester.path, machine.text, FEW, "--write-tests", tests)
    [finding] = outcome["findings"]
    assert (code, finding["kind"], finding["line"]) == (1, machine.kind, line_of(machine.text))
    assert finding["summary"].startswith(machine.summary)
    flags = [each for each in finding["arguments"] if each.startswith("--") and each != "--for"]
    assert len(flags) == machine.stimuli, finding["command"]
    _, repeated = invoke(*finding["arguments"])
    assert bool(repeated["error"]) == (machine.summary == "crashes")
    pytester.runpytest_inprocess(tests).assert_outcomes(failed=1)

    _, code, outcome = stress(pytester.path, machine.mended, FEW)
    assert (code, outcome["findings"]) == (0, [])
    assert script.read_text(encoding="utf-8") == machine.mended
    if machine.kind != "quirk" or "moving" in name:
        pytester.runpytest_inprocess(tests).assert_outcomes(passed=1)


def test_one_call_that_lets_the_librarys_errors_through_is_one_finding(tmp_path):
    text = SETUP + "move_to(360)  # bug\n"
    script, _, outcome = stress(tmp_path, text, FEW)
    [finding] = outcome["findings"]
    assert (finding["path"], finding["line"]) == (str(script), line_of(text))


def test_a_relative_move_after_a_stop_from_outside_is_a_warning(tmp_path):
    text = SETUP + "for _ in range(2):\n    mc.GoPosRel(360)\n    wait()\n"
    _, code, outcome = stress(tmp_path, text, "--only=quirk")
    assert code == 0
    assert [each["quirk"] for each in outcome["warnings"]] == ["relative_from_position"]


def test_a_line_after_the_main_loop_gets_no_option(tmp_path):
    text = SETUP + "def main():\n    while True:\n        mc.ChkIn(1); wait()\nmain()\nprint(1)\n"
    assert stress(tmp_path, text, FEW)[2]["not_reached"][-1]["hint"] == "the loop above never ended"


def test_a_line_that_a_constant_rules_out_gets_no_option(tmp_path):
    text = "import mcdrive as mc\nJERK = None\nif JERK is not None:\n    print(mc.ChkIn(1))\n"
    [gap] = stress(tmp_path, text, FEW)[2]["not_reached"]
    assert (gap["first"], gap["hint"]) == (4, "the script's own constants rule it out")


@pytest.mark.parametrize(
    ("script", "model"),
    [
        ("blink_and_move.py", "mc349"),
        ("button_index.py", "mc349"),
        ("linear_pendulum.py", "shorttrack"),
        ("cell/drive/lift.py", "pushtrack"),
    ],
)
def test_an_example_is_clean_although_its_axis_is_moved(script, model):
    code, outcome = invoke("stress", ROOT / "examples" / script, "--model", model, "--jobs=1", FEW)
    assert (code, outcome["findings"]) == (0, [])
    assert outcome["runs_by_kind"]["stop"]


def findings_in(name, *options):
    code, outcome = invoke("stress", FAULTS / name, "--jobs=1", FEW, *options)
    assert code == 1
    return outcome["findings"]


def test_a_fault_is_taken_for_the_end_of_a_press():
    findings = findings_in("press.py", "--model=pushtrack", "--for=3s", "--obstacle=5000")
    assert [(each["kind"], each["line"]) for each in findings] == [("quirk", 8), ("fault", 10)]


def test_a_hang_before_the_last_print_is_found():
    [finding] = findings_in("last_print.py")
    assert (finding["kind"], finding["line"]) == ("tick_wrap", 5)
    assert invoke(*finding["arguments"])[1]["stdout"] == ""


def test_each_way_to_end_a_server_is_a_finding_of_its_own():
    crashes = [each for each in findings_in("speed_server.py") if "crashes" in each["summary"]]
    errors = [invoke(*each["arguments"])[1]["error"] for each in crashes]
    assert [(error["line"], error["type"]) for error in errors] == [
        (13, "IndexError"),
        (14, "IndexError"),
        (14, "OverflowError"),
        (14, "ValueError"),
    ]
    sent = [each["arguments"][-1].partition("@")[0] for each in crashes[:3]]
    assert sent == [r"5000=\n", r"5000=RUN\n", r"5000=RUN 2147483648\n"]
    assert "while the axis moves" in crashes[0]["message"]


def test_an_axis_runs_on_if_the_drive_hides_that_the_client_has_gone():
    [finding] = findings_in("dead_man.py")
    assert (finding["kind"], finding["quirk"]) == ("quirk", "hidden_disconnect")
    assert invoke(*finding["arguments"])[1]["velocity"] == 100


@pytest.mark.parametrize(("model", "code"), [("mc349", 0), ("pushtrack", 1)])
def test_a_stale_ready_is_only_a_warning_on_a_rotary_drive(tmp_path, model, code):
    text = (FAULTS / "stale_wait.py").read_text(encoding="utf-8").replace("65536", "20000")
    _, exit_code, outcome = stress(
        tmp_path, text, "--only=stale_ready", "--for=3s", "--model", model
    )
    assert (exit_code, len(outcome["findings"]), len(outcome["warnings"])) == (code, code, 1 - code)
