"""What the documentation leaves open, a real drive may do otherwise than the virtual one."""

import socket

import pytest

from movingcap.deploy.code_page import CodePage
from movingcap.deploy.following import Follower
from movingcap.deploy.starting import StartedScript
from tests.deploy.plain_drive import MOVING, RUNNING, STATUSWORD, TRACEBACK, plain_drive
from tests.deploy.support import HOST, IDLE, run, write
from tests.support_sim import wait_for

START = ("--start", "--watch-for", "200ms")
QUESTIONS = ("OR", "TPSR")
DYING = "raise ValueError('new')\n"


@pytest.fixture
def script(tmp_path):
    return write(tmp_path / "main.py", IDLE)


def old_crash():
    return ["code: execute, script id: old", *TRACEBACK, "ValueError: old"]


def set_going(drive):
    drive.objects |= {STATUSWORD: MOVING, RUNNING: 1}


def test_an_upload_to_a_slow_drive_with_other_line_ends(script):
    with plain_drive(suffix=b"\r\n", line_end="\n\r", latency=0.002, backlog=old_crash()) as drive:
        set_going(drive)
        result = run("upload", script, "--autostart", *START, *drive.flags)
    assert result.exit_code == 0, result.output
    assert drive.stored == (IDLE.encode() + b"\r\n", 1)
    assert [each for each in drive.requests if not each.startswith(QUESTIONS)] == [
        "GET /program.html?codeAct=4",
        "SM",
        "POST /program.html",
        "OW3500,4,1",
        "OW1010,1,1702257011",
        "GET /program.html?codeAct=3",
    ]


def test_a_console_that_sends_line_by_line(script):
    with plain_drive(line_gap=0.11, backlog=old_crash()) as drive:
        result = run("upload", write(script, DYING), *START, *drive.flags)
    assert result.exit_code == 1
    assert "ValueError: new" in result.stderr
    assert "ValueError: old" not in result.output


def test_logs_end_in_time_although_the_console_never_pauses():
    with plain_drive(line_gap=0.1, backlog=["tick"] * 100) as drive:
        result = run("logs", "--for", "500ms", *drive.flags)
    assert 0 < result.stdout.count("tick") < 20


def test_the_watch_begins_when_the_script_is_compiled(script):
    with plain_drive(compile_time=1) as drive:
        result = run("upload", write(script, DYING), *START, *drive.flags)
    assert result.exit_code == 1
    assert "ValueError: new" in result.stderr


def test_a_script_that_starts_although_it_was_stopped_while_compiling(script, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(StartedScript, "await_execution", interrupt)
    with plain_drive(compile_time=0.5) as drive:
        assert run("upload", script, *START, *drive.flags).exit_code == 130
        wait_for(lambda: "code: execute, script id: x" in drive.backlog)
    assert not drive.objects[RUNNING]


def test_nothing_shows_that_a_script_survived_its_traceback(script):
    write(script, f"# sys.print_exception\n{DYING}")
    with plain_drive(script_objects=False) as drive:
        result = run("upload", script, *START, *drive.flags)
    assert result.exit_code == 1
    assert "went on" not in result.output


@pytest.mark.parametrize("refusal", ["", "ERROR\r\n", "{0}\r\n", "{0}\r\n{0},-1\r\n"])
def test_any_refusal_from_a_drive_that_serves_one_client(script, refusal):
    with plain_drive(script_objects=False, one_client=True, refusal=refusal) as drive:
        result = run("upload", script, *drive.flags)
    assert result.exit_code == 0, result.output
    assert "NOT verified" in result.output
    assert drive.script == IDLE.encode()


@pytest.mark.parametrize("command", ["upload", "start"])
def test_a_script_is_not_stopped_while_another_client_keeps_us_from_the_axis(script, command):
    with (
        plain_drive(one_client=True) as drive,
        socket.create_connection((HOST, drive.refgo_port)) as other,
    ):
        other.sendall(b"\r")
        assert other.recv(1) == b">"
        set_going(drive)
        result = run(command, script, *drive.flags)
    assert result.exit_code == 3
    assert "another program" in result.stderr
    assert drive.objects[RUNNING]


def test_a_refused_start_leaves_the_machine_alone(script):
    with plain_drive(script=b"pass\n") as drive:
        set_going(drive)
        assert run("start", script, *drive.flags).exit_code == 1
    assert all(each.startswith(QUESTIONS) for each in drive.requests)


def test_start_says_that_it_cannot_compare_the_script(script):
    with plain_drive(script_objects=False) as drive:
        assert "NOT verified" in run("start", script, *START[1:], *drive.flags).output


@pytest.mark.parametrize(
    ("step", "code"),
    [((CodePage, "upload"), 130), ((Follower, "follow"), 0)],
    ids=["early", "late"],
)
def test_ctrl_c_tells_how_to_stop_the_machine(script, monkeypatch, step, code):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(*step, interrupt)
    with plain_drive() as drive:
        result = run("upload", script, "--follow", *drive.flags)
    assert result.exit_code == code
    assert "`movingcap stop`" in result.stderr
