import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from movingcap.cli import cli
from movingcap.running.notation import format_duration, parse_duration
from movingcap_shim.errors import InputError
from movingcap_shim.runtime import record
from tests.support import ROOT, movingcap
from tests.support_drive import PRELUDE, run_text


@pytest.fixture
def run(tmp_path):
    def run(text, *options):
        script = tmp_path / "main.py"
        script.write_bytes(text if isinstance(text, bytes) else (PRELUDE + text).encode())
        return CliRunner().invoke(cli, ["run", str(script), *options], catch_exceptions=False)

    return run


def test_the_first_example_in_a_process_of_its_own():
    done = movingcap("run", ROOT / "examples" / "blink_and_move.py")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("[  0.436 s] at 90\n")
    assert "90 -> 360      in 0.930 s  (line 17)" in done.stdout


def test_json_has_the_promised_keys(run):
    done = run(
        "mc.EnableDrive()\nmc.SetOut(2)\nprint('go')\nmc.GoPosAbs(3600)\nwhile True: pass",
        *("--json", "--for", "1s", "--set", "6081=360", "--set", "0x6092.01h=360"),
    )
    result = json.loads(done.stdout)
    move = result["moves"][0]
    assert [move[key] for key in ("start_ms", "end_ms", "start", "target")] == [0, None, 0, 3600]
    expected = {
        "outcome": "time_limit",
        "time_ms": 1000,
        "stdout": "go\n",
        "error": None,
        "position": 353,
        "velocity": 360,
        "statusword": 0x127,
        "outputs": [2],
        "warnings": [],
    }
    assert ({key: result[key] for key in expected}, done.exit_code) == (expected, 0)


def test_a_traceback_shows_the_scripts_lines_and_none_of_ours(run):
    done = run("def go(x):\n    mc.GoPosAbs(x)\ngo('far')")
    assert done.exit_code == 1
    assert [line.strip() for line in done.stderr.splitlines() if "File" not in line] == [
        "Traceback (most recent call last):",
        "go('far')",
        "mc.GoPosAbs(x)",
        "TypeError: can't convert str to int",
    ]


def test_nothing_runs_when_the_script_does_not_compile(run):
    result = json.loads(run("print('first')\nx = 0.5", "--json").stdout)
    assert (result["stdout"], result["error"]["type"], result["error"]["line"]) == (
        "",
        "SyntaxError",
        3,
    )


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (
            "while not mc.ChkIn(1):\n  sys.wait(1)",
            [],
            "waiting at line 2 for IN1, which never changed; try --input 1=high@2s",
        ),
        ("while mc.ChkIn(2): pass", ["--input", "2=high"], "try --input 2=low@2s"),
        ("mc.GoPosAbs(5)", [], "the move at line 2 was ignored: the drive is not enabled"),
        (
            "mc.GoPosAbs(5)\nwhile not mc.ChkReady(): pass",
            [],
            "waiting at line 3 for the target, but the drive is not enabled",
        ),
        (
            "sys.wait(5)\nwhile mc.ChkError(): sys.wait(1)",
            ["--fault", "over-temperature@1ms"],
            "waiting at line 3 while the drive has the fault over_temperature (4210h)",
        ),
        (
            "refgo.cmd('G900')\nwhile not mc.ChkReady(): pass",
            ["--end-stops", ":50", "--set", "3401.1A=15"],
            "the axis is blocked at 50",
        ),
        ("refgo.cmd('JP')", [], "the script has ended, and the axis still moves"),
        ("", ["--input", "1=high@2min"], "scheduled for after the end of the run"),
    ],
)
def test_it_says_why_nothing_happens(run, text, options, warning):
    assert warning in run(text, *options).stdout


def test_the_drive_goes_on_after_a_script_that_only_configures_it(run):
    text = "mc.WriteObject(0x3511, 1, 0x0400)\nmc.WriteObject(0x3511, 8, 6300)"
    result = json.loads(run(text, "--json", "--input", "IN1=pulse@2s").stdout)
    assert (result["outcome"], result["script_end_ms"], result["position"]) == ("finished", 0, 6300)
    assert 2000 < result["time_ms"] < 2500


def test_the_world_from_the_command_line(run):
    text = """
mc.EnableDrive()
mc.GoPosAbs(900)
for _ in range(3):
    sys.wait(1000)
    print(mc.GetActualPos(), mc.ChkIn(3), mc.ReadObject(0x3401, 10), mc.ReadObject(0x6078, 0))
"""
    options = "--obstacle 400@0s..1.5s --switch 3=800: --temperature 85@2.5s --gravity 70"
    done = run(text, "--json", "--set", "3401.1a=0xF", "--refgo", "G0@2.1s", *options.split())
    assert json.loads(done.stdout)["stdout"] == "400 0 30 1000\n900 1 30 70\n0 0 85 70\n"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--for 10", "--for: '10' is not a duration"),
        ("--set 6064=1", "6064h (position) is read-only"),
        ("--set 6081", "needs an object and a value"),
        ("--set 6081=1.5", "not a whole number"),
        ("--set 2345.1=1", "no object 2345h.01h"),
        ("--input 11=high", "numbers are 1 to 10"),
        ("--input 1=hihg@1s", "Did you mean 'high'"),
        ("--input 1=high@2s..1s", "ends before it begins"),
        ("--fault overtemp@1s", "Did you mean 'over_temperature'"),
        ("--end-stops 5:9", "starts at 0"),
    ],
)
def test_bad_options(run, options, complaint):
    done = run("", *options.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert complaint in done.stderr


SAVED = "# Größe\nif 1:\n\tprint('Maß')\n        print(2)\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_scripts_load_as_people_save_them(run, encoding, newline):
    done = run(SAVED.replace("\n", newline).encode(encoding), "--json")
    assert json.loads(done.stdout)["stdout"] == "Maß\n2\n"


def test_a_stray_windows_byte_does_not_garble_a_utf_8_script(run):
    done = run("print('Maß')\n".encode() + "print('Öl')".encode("cp1252"), "--json")
    assert json.loads(done.stdout)["stdout"] == "Maß\nÖl\n"


def test_a_scripts_text_cannot_steer_the_terminal(run):
    assert "\\x1b[2Jx" in run("print('\\x1b[2Jx')").stdout


def test_a_run_keeps_the_first_and_last_of_what_it_did(monkeypatch):
    monkeypatch.setattr(record, "MAX_MOVES", 4)
    monkeypatch.setattr(record, "MAX_OUTPUT", 8)
    result = run_text("mc.EnableDrive()\nfor n in range(9):\n  mc.GoPosAbs(n)\n  print(n)")
    assert [move["target"] for move in result["moves"]] == [0, 1, 7, 8]
    assert (result["move_count"], result["stdout"]) == (9, "0\n1\n\n[...]\n7\n8\n")
    assert len(result["warnings"]) == 2


@pytest.mark.parametrize(
    ("text", "microseconds"),
    [("500ms", 500_000), ("2,5 s", 2_500_000), ("1h30min", 5_400_000_000), (".5S", 500_000)],
)
def test_durations(text, microseconds):
    assert parse_duration(text) == microseconds


@given(st.integers(0, 10**14))
def test_a_duration_survives_being_written_and_read(time):
    assert parse_duration(format_duration(time)) == time


@given(st.text("0159.,- smhinde", max_size=30))
def test_any_text_is_a_duration_or_a_clear_error(text):
    try:
        assert parse_duration(text) >= 0
    except InputError as error:
        assert repr(text) in str(error)


def test_the_answers_to_refgo_commands_are_shown(run):
    text = "refgo.open(2)\nwhile not refgo.read(): sys.wait(1)\nrefgo.write('PONG\\r\\n>')"
    shown = run(text, "--refgo", "TP@1s", "--refgo", "PING@2s").stdout
    assert r"1.000 s] -- RefGo 'TP' got 'TP\r\n0\r\n>'" in shown
    assert r"-- RefGo 'PING' got 'PONG\r\n>'" in shown
