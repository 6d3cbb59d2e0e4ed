import json
import os
import shlex
import shutil
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from movingcap.cli import cli
from movingcap.cli.scenario_options import make_scenario
from movingcap.project.settings import Project
from movingcap.running.scenario import Scenario
from movingcap.stress import command_line
from movingcap.stress.command_line import quote
from movingcap.stress.finding import Kind
from movingcap.stress.observer import observe
from movingcap.stress.plan import STALE_TIME, Planner
from movingcap.stress.search import KINDS
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.runtime.source import Source
from tests.stress.cases import FAULT, OPTIONS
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
    assert "12/12 runs" in together.stderr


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
    lines = stress(FAULT["no check at all"], *options, "--runs=6").stdout.splitlines()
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


@pytest.mark.parametrize("option", ["--runs=0", "--only=gremlins", "--for=soon", "--jobs=0"])
def test_bad_options_are_refused(stress, option):
    assert stress("", option).exit_code == 2


@pytest.mark.parametrize(
    "arguments",
    [
        "blink_and_move.py",
        "button_index.py --input 1=pulse@1s --input 1=pulse@3s --for 5s",
        "linear_pendulum.py --model shorttrack --for 3s",
    ],
)
def test_the_examples_are_clean(arguments):
    name, *options = arguments.split()
    command = ["stress", str(ROOT / "examples" / name), *options, "--runs=40", "--jobs=1"]
    result = CliRunner().invoke(cli, command, catch_exceptions=False)
    assert result.exit_code == 0, result.stdout


def plan(seed, scenario=Scenario(duration=6_000_000, uptime=1234)):  # noqa: B008
    story = observe(Source.from_text(SOUND["sound timers"]), scenario)
    return Planner(story, scenario, seed, STALE_TIME).plan(200, KINDS)


def test_the_seed_decides_the_plan_and_no_run_is_made_twice():
    assert plan(1) == plan(1) != plan(2)
    assert len(set(plan(1))) == 200


def test_each_wrap_lands_on_its_instant_and_keeps_the_milliseconds_in_step():
    wraps = [each for each in plan(0) if each.kind is Kind.TICK_WRAP]
    assert {(each.time + each.amount) % TICKS_PERIOD for each in wraps} == {0}
    assert {each.amount % 1000 for each in wraps} == {234}


def test_the_option_of_each_disturbance_gives_the_scenario_that_was_run():
    run = cli.get_command(None, "run")
    for disturbance in plan(0, Scenario()):
        [(name, value)] = disturbance.options().items()
        options = run.make_context("run", [f"--{name.replace('_', '-')}", value]).params
        assert make_scenario(Project(), options) == disturbance.applied_to(Scenario())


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
    monkeypatch.setattr(command_line.sys, "platform", "win32")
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
        assert process.stderr.readline().startswith("0/")
        process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("Interrupted.\n", 130)
