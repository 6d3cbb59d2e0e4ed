import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from itertools import chain

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from movingcap.build import load_script
from movingcap.cli import cli
from movingcap.cli.scenario_options import make_scenario
from movingcap.project.names import Names
from movingcap.project.settings import Project
from movingcap.running import shell
from movingcap.running.scenario import STALE_TIME, Scenario, SendBytes, SetInput
from movingcap.running.shell import quote
from movingcap.running.simulation import simulate
from movingcap.running.stimuli import Cue
from movingcap.stress.bench import Bench, Patience
from movingcap.stress.finding import DISTURBANCES, Kind
from movingcap.stress.plan import Planner
from movingcap.stress.play import Play
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, TICKS_PERIOD
from movingcap_shim.runtime.source import Source
from tests.stress.cases import FAULT, OPTIONS
from tests.stress.machines import MACHINES
from tests.stress.sound_cases import SOUND
from tests.support import ROOT, movingcap


@pytest.fixture
def stress(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "main.py").write_text(text, encoding="utf-8")
        return CliRunner().invoke(cli, ["stress", "main.py", *options], catch_exceptions=False)

    return run


def test_workers_find_what_one_process_finds(stress, tmp_path):
    options = (*OPTIONS, "--runs=12", "--seed=7", "--json")
    alone = stress(FAULT["loses a station"], *options, "--jobs=1")
    together = movingcap("stress", "main.py", *options, "--jobs=2", cwd=tmp_path)
    assert (together.returncode, together.stdout) == (1, alone.stdout)
    assert "disturbing" in together.stderr


def test_text_gives_the_line_and_a_command_with_all_the_options(stress):
    options = (
        "--for",
        "3s",
        "--model",
        "mcn23",
        "--end-stops=-500:900",
        "--no-jump",
        "--load",
        "0",
    )
    lines = stress(
        FAULT["no check at all"], *options, "--runs=6", "--only=fault"
    ).stdout.splitlines()
    assert lines[0] == "main.py:22: while not mc.ChkReady():  # bug"
    [command] = [line.strip() for line in lines if "movingcap run" in line]
    assert command.startswith(
        'movingcap run main.py --for 3s --model mcn23 --end-stops "-500:900" --load 0 --no-jump '
        "--fault over_temperature@"
    )
    assert lines[-1].startswith("1 finding in 6 runs")


def test_a_script_that_crashes_by_itself_is_not_searched(stress):
    result = stress("print(1)\nraise ValueError('\\x1b[2J')\n")
    assert result.exit_code == 1
    assert "main.py:2" in result.stdout
    assert "without any disturbance" in result.stdout
    assert "\x1b" not in result.stdout


@pytest.mark.parametrize("text", ["", "import mcdrive\nwhile not mcdrive.ChkIn(1):\n    pass\n"])
def test_an_idle_script_earns_a_note(stress, text):
    result = stress(text, "--runs=10")
    assert result.exit_code == 0
    assert "The axis never moved" in result.stdout


def test_an_endless_story_is_cut_off_and_says_so(stress):
    result = stress("while True:\n    print('again')\n", "--runs=1", "--json")
    assert "Only the first" in json.loads(result.stdout)["notes"][0]


@pytest.mark.parametrize(
    "option", ["--runs=0", "--only=gremlins", "--for=soon", "--jobs=0", "--budget=0"]
)
def test_bad_options_are_refused(stress, option):
    assert stress("", option).exit_code == 2


@pytest.mark.parametrize(
    "arguments", ["blink_and_move.py", "button_index.py", "linear_pendulum.py --model shorttrack"]
)
def test_the_examples_are_clean(arguments):
    name, *options = arguments.split()
    command = ["stress", str(ROOT / "examples" / name), *options, "--runs=40", "--jobs=1"]
    result = CliRunner().invoke(cli, command, catch_exceptions=False)
    assert result.exit_code == 0, result.stdout


def plan(seed, scenario=Scenario(duration=6_000_000, uptime=1234)):  # noqa: B008
    bench = Bench(Source.from_text(SOUND["sound timers"]), scenario)
    run = bench.run(Play((), scenario.duration))
    return Planner(bench, [run], seed, STALE_TIME).plan(200, DISTURBANCES)


def test_the_seed_decides_the_plan_and_no_run_is_made_twice():
    assert plan(1) == plan(1) != plan(2)
    assert len(set(plan(1))) == 200


def test_each_wrap_lands_on_its_instant_and_keeps_the_milliseconds_in_step():
    wraps = [each for _, each in plan(0) if each.kind is Kind.TICK_WRAP]
    assert {(each.time + each.uptime) % TICKS_PERIOD for each in wraps} == {0}
    assert {each.uptime % 1000 for each in wraps} == {234}


def test_the_options_of_each_trial_give_the_scenario_that_was_run():
    run = cli.get_command(None, "run")
    for trial in plan(0, Scenario()):
        play = trial.disturbed
        arguments = ["--for", f"{play.duration}us", *chain(*play.options(Names()))]
        options = run.make_context("run", arguments).params
        assert make_scenario(Project(), options) == play.scenario(Scenario())


@pytest.mark.parametrize("name", [*SOUND, *MACHINES])
def test_the_probes_and_the_slices_change_nothing_in_a_run(tmp_path, name):
    script = tmp_path / "main.py"
    script.write_text(SOUND.get(name) or MACHINES[name].text, encoding="utf-8")
    cues = [Cue(SetInput(200_000, 1, True), 300_000), Cue(SendBytes(500_000, 4000, b"GO 90\n"))]
    bench, play = (
        Bench(load_script(script, DEFAULT_FIRMWARE), Scenario()),
        Play(tuple(cues), 1_500_000),
    )
    record = simulate(bench.source, play.scenario(bench.base)).record
    for comparing in (False, True):
        story = bench.run(play, Patience.THOROUGH, comparing=comparing).story
        printed = [step.data.decode() for step in story.steps if step.text.startswith("print")]
        assert printed == record.stdout.splitlines()
        assert {move.start_time for move in record.moves} <= {each.time for each in story.motions}


def test_it_says_what_was_tried_and_what_might_reach_the_rest(stress):
    text = (
        "import time, mcdrive as mc\nMAGIC = 0x3410\ndef unused():\n    print(1)\n"
        "while True:\n    if mc.ChkIn(2) and mc.ReadObject(MAGIC, 3) * 7 % 1000003 == 99:\n"
        "        print('rare')\n        print('indeed')\n"
        "    if mc.ReadObject(0x6073, 0) == 123:\n        break\n    time.sleep_ms(5)\n"
    )
    lines = stress(text, "--runs=4").stdout.splitlines()
    assert lines[0] == "The script listens to IN2, 3410h.03h."
    assert lines[2:6] == [
        "Reached 7 of 11 lines. Not reached:",
        "  main.py:4: no line that ran calls unused()",
        "  main.py:7-8: try --input 2=high@1s",
        "  main.py:10: try --set 6073.0=VALUE",
    ]
    assert lines[-1] == "No findings in 4 runs with a disturbance; 7 of 11 lines reached (seed 0)."
    outcome = json.loads(stress(text, "--runs=4", "--json").stdout)
    assert [gap["first"] for gap in outcome["not_reached"]] == [4, 7, 10]


def test_a_finding_uses_the_names_of_the_project(stress, tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        "[tool.movingcap.inputs]\nstart = 1\n[tool.movingcap.outputs]\nwork_done = 2\n",
        encoding="utf-8",
    )
    text = (
        "import time, mcdrive as mc\nwhile not mc.ChkIn(1): time.sleep_ms(1)\nmc.EnableDrive()\n"
        "mc.GoPosAbs(65536)\ntime.sleep_ms(10)\nwhile not mc.ChkReady(): time.sleep_ms(1)\n"
        "if not mc.ChkError(): mc.SetOut(2)\n"
    )
    [finding] = json.loads(stress(text, "--only=stop", "--json").stdout)["findings"]
    assert "OUT2 (work_done) high" in finding["message"]
    assert "--input start=pulse@" in finding["command"]
    assert CliRunner().invoke(cli, finding["arguments"]).stdout.count("OUT2 (work_done) high") == 1


def test_tests_are_written_only_into_a_new_file(stress, tmp_path):
    (tmp_path / "test_mine.py").write_text("mine", encoding="utf-8")
    result = stress("raise ValueError\n", "--write-tests=test_mine.py")
    assert (result.exit_code, (tmp_path / "test_mine.py").read_text("utf-8")) == (2, "mine")
    assert stress("", "--write-tests=test_new.py").exit_code == 0
    assert not (tmp_path / "test_new.py").exists()


def test_a_script_that_does_not_compile_is_a_finding(stress):
    result = stress("x = f'{1}'\n")
    assert (result.exit_code, "SyntaxError" in result.stdout) == (1, True)


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")))
def test_quoting_survives_a_posix_shell(text):
    if sys.platform != "win32":
        assert shlex.split(quote(text)) == [text]


@pytest.mark.skipif(not shutil.which("sh"), reason="needs sh")
@pytest.mark.parametrize(
    "text", ["my file.py", "a&b;(c)|<d>^", "OW6081,0,5@2s", "@5s", "it's", "~"]
)
def test_double_quotes_serve_all_three_shells(text):
    assert quote(text) == f'"{text}"'
    shown = subprocess.run(["sh", "-c", f"printf %s {quote(text)}"], capture_output=True)
    assert shown.stdout.decode() == text


def test_a_dollar_is_quoted_for_powershell_on_windows(monkeypatch):
    monkeypatch.setattr(shell.sys, "platform", "win32")
    assert quote("it's $5.py") == "'it''s $5.py'"


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_ends_the_workers_without_a_traceback():
    script = ROOT / "examples" / "blink_and_move.py"
    command = [sys.executable, "-m", "movingcap", "stress", script, "--runs=20000", "--jobs=2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith(("exploring", "disturbing"))
        process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("Interrupted.\n", 130)
