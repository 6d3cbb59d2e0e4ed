"""The start of a script is run with no drive: it tells facts, has no effects, and ends."""

import socket
import subprocess
import sys

import pytest

from movingcap.check.start_run import performer, stage
from tests.support_check import errors, findings

HEADER = "import mcdrive as mc, mcnet, sys, time\n"
HIDDEN = "table = [0] * 99\nfor n in range(100):\n    table[n] = n\n"
"""Too long a loop for the walk, which then knows neither the index nor the length."""


def test_it_finds_what_the_walk_cannot_follow_also_past_calls_that_only_act():
    [finding] = findings(
        HEADER + "mc.EnableDrive()\ntime.sleep(5)\n" + HIDDEN + "print(mc.ChkIn(1))"
    )
    assert (finding.line, finding.code, finding.severity) == (6, "MC214", "error")
    assert "IndexError: list index out of range" in finding.message


@pytest.mark.parametrize(
    "answer",
    [
        "mc.ChkIn(1)",
        "mc.EnableDrive()",
        "time.ticks_ms()",
        "sys.implementation.platver[2]",
        "id(1)",
    ],
)
def test_it_ends_where_the_drive_would_have_to_answer(answer):
    guard = f"def ask():\n    return {answer}\nif [ask][len(HEADER) - 1]():\n    sys.exit()\n"
    assert errors(HEADER + "HEADER = 'a'\n" + guard + HIDDEN) == []


def test_a_big_integer_that_only_a_run_shows():
    text = "n = 1\nwhile len(str(n)) < 60:\n    n += n\nmc.SetOut(n % 2 + 1)"
    assert errors(HEADER + text) == [(5, "MC404")]


def test_it_says_when_a_newer_firmware_gets_further():
    [finding] = findings("print(getattr('a', ''.join(reversed('edocne'))))")
    assert "--firmware v13" in finding.message


def test_a_script_that_gets_to_its_end_has_no_error_on_the_way():
    text = "done = [n for n in range(100) if n > 100]\nif done:\n    print(1 / 2)\n"
    [finding] = findings(text)
    assert (finding.code, finding.severity) == ("MC201", "warning")


def test_a_script_may_end_itself():
    assert findings("print(1)\nraise ValueError('for a test of the console')") == []
    [finding] = findings("STEPS = (1, 2)\nif len(STEPS) != 3:\n    raise ValueError('three steps')")
    assert finding.severity == "warning"
    assert "three steps" in finding.message


def test_nothing_gets_out(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        text = (
            f"print('x')\nopen('file', 'w')\nmcnet.McNet('127.0.0.1:{port}')\nsys.stdout.write('y')"
        )
        assert errors(HEADER + text) == []
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert capfd.readouterr() == ("", "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "text",
    [
        "while True:\n    try:\n        while True: pass\n    except BaseException: pass",
        "def f(n):\n    try:\n        f(n + 1)\n    finally:\n        f(n + 1)\nf(0)",
        "rows = []\nwhile True:\n    rows.append([0] * 2000)",
        "print(sum(range(10**9)), list(zip(range(10**8), range(10**8))))",
        "exec('while 1: pass')",
        "class E:\n    def __str__(self):\n        while 1: pass\nraise ValueError(E())",
        "while True:\n    time.sleep(100)\n    mc.SetOut(1)",
    ],
)
def test_it_ends(text):
    assert [f.code for f in findings(HEADER + text) if f.code in ("MC214", "MC704")] == []


def test_a_step_without_end_is_cut_off_and_said(monkeypatch):
    def impatient():
        program = f"import {performer.__name__} as p; p.WATCHDOG_S = 0.5; p.main()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen([sys.executable, "-c", program], **pipes)

    monkeypatch.setattr(stage, "_start", impatient)
    stage.perform.__self__._close()
    tangle = "a = b = ()\nfor _ in range(80):\n    a = (a, a)\n    b = (b, b)\nprint(a == b)"
    [finding] = findings(tangle)
    assert finding.code == "MC704"
    assert "one step of the script" in finding.message
    monkeypatch.undo()
    assert errors(HIDDEN) == [(3, "MC214")]
