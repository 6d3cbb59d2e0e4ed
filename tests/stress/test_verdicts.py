"""Each planted bug is found at its line and shown again by its command; sound scripts are clean."""

import shlex

import pytest

from movingcap.running.scenario import Scenario
from movingcap.stress.bench import Bench
from movingcap.stress.play import Play
from movingcap_shim.runtime.source import Source
from tests.stress import support
from tests.stress.cases import OPTIONS, PLANTED
from tests.stress.sound_cases import SOUND
from tests.stress.support import invoke, line_of
from tests.support import dialect_cases

BUGS = [
    pytest.param(kind, text, id=f"{kind}: {name}")
    for kind in PLANTED
    for name, text in PLANTED[kind].items()
]


def stress(tmp_path, text, *options):
    return support.stress(tmp_path, text, *OPTIONS, *options)


@pytest.mark.parametrize(("kind", "text"), BUGS)
def test_a_planted_bug_is_found_and_its_command_shows_it(tmp_path, kind, text):
    script, code, outcome = stress(tmp_path, text, "--only", kind, "--runs=16")
    line = line_of(text)
    # These scripts are for a rotary drive, where a stale ChkReady is a warning.
    found = outcome["warnings" if kind == "stale_ready" else "findings"]
    assert code == (kind != "stale_ready")
    assert [(each["kind"], each["path"], each["line"]) for each in found] == [
        (kind, str(script), line)
    ]

    [finding] = found
    assert shlex.split(finding["command"]) == ["movingcap", *finding["arguments"]]
    _, repeated = invoke(*finding["arguments"])
    _, undisturbed = invoke("run", script, *OPTIONS)
    assert undisturbed["error"] is None
    if finding["summary"].startswith("crashes"):
        assert repeated["error"]["line"] == line
    elif finding["summary"].startswith("move cut short"):
        assert any(not move["completed"] for move in repeated["moves"])
    elif kind == "fault":
        assert repeated["warnings"] or any(not move["completed"] for move in repeated["moves"])
    elif "mcnet" not in text:
        assert trace(tmp_path, *finding["arguments"]) != trace(tmp_path, "run", script, *OPTIONS)


def trace(tmp_path, *arguments):
    invoke(*arguments, "--trace", tmp_path / "trace.csv", "--trace-step=1s")
    return (tmp_path / "trace.csv").read_bytes()


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_script_is_clean(tmp_path, name):
    _, code, outcome = stress(tmp_path, SOUND[name], "--runs=40")
    assert (code, outcome["findings"], outcome["runs"]) == (0, [], 40)


def test_a_gap_of_microseconds_is_a_warning(tmp_path):
    _, code, outcome = stress(tmp_path, SOUND["state machine"], "--only=fault", "--runs=30")
    [warning] = outcome["warnings"]
    assert code == 0
    assert "ChkReady" in SOUND["state machine"].split("\n")[warning["line"] - 1]


@pytest.mark.parametrize(("then", "lines"), [("pass", [6]), ("break", [])])
def test_reporting_a_fault_and_going_on_is_a_warning(tmp_path, then, lines):
    text = (
        "import time, mcdrive as mc\nmc.EnableDrive()\nfor target in (9000, 0):\n"
        "    mc.GoPosAbs(target)\n    time.sleep_ms(10)\n"
        "    while not mc.ChkReady(): time.sleep_ms(1)\n"
        f"    if mc.ChkError(): print('fault'); {then}\n    mc.SetOut(1)\n"
    )
    _, code, outcome = stress(tmp_path, text, "--only=fault", "--runs=4")
    assert (code, [each["line"] for each in outcome["warnings"]]) == (0, lines)


def test_a_time_stamp_that_starts_at_zero_is_explained(tmp_path):
    text = (
        "import time\nlast = 0\nwhile time.ticks_diff(time.ticks_ms(), last) < 500:\n"
        "    time.sleep_ms(5)\nprint('at', time.ticks_ms())\n"
    )
    _, _, outcome = stress(tmp_path, text, "--only=tick_wrap", "--runs=5")
    assert " s instead of 0.5" in outcome["findings"][0]["message"]
    assert "never from 0" in outcome["findings"][0]["advice"]


def test_a_run_that_gets_nowhere_is_explained(tmp_path):
    text = (
        "import mcdrive as mc\nmc.EnableDrive()\nmc.GoHome(-18, 100, 100, 0)\n"
        "mc.GoPosAbs(1 << 29)\nwhile True: mc.ChkReady()\n"
    )
    _, code, outcome = stress(tmp_path, text, "--runs=1")
    warning, *_, unfinished, _ = outcome["notes"]
    assert code == 0
    assert "at line 3: block homing will not end" in warning
    assert "GoPosAbs(536870912) at line 4 had not arrived" in unfinished


def test_a_longer_stale_time_can_be_tried(tmp_path):
    text = SOUND["time stamps"]
    _, code, outcome = stress(tmp_path, text, "--only=stale_ready", "--stale-ready=20ms")
    assert code == 0
    arguments = outcome["warnings"][0]["arguments"]
    assert arguments.count("--stale-ready") == 1
    assert arguments[-1].startswith("20ms@")


def test_probes_change_nothing_in_any_script_of_the_dialect(tmp_path):
    checked = 0
    for case in dialect_cases():
        if case["base"]["outcome"] != "ok":
            continue
        path = tmp_path / "case.py"
        path.write_text(case["source"], encoding="utf-8")
        source, play = Source.load(path), Play((), 1_000_000)
        bench = Bench(source, Scenario())
        plain, comparing = bench.run(play), bench.run(play, comparing=True)
        assert [step.data for step in plain.story.steps] == [
            step.data for step in comparing.story.steps
        ]
        assert (plain.story.error, comparing.story.error) == (None, None), case["id"]
        checked += 1
    assert checked > 200
