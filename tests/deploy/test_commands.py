import json
import signal
import socket
import subprocess
import sys
import zlib
from contextlib import ExitStack

import pytest

from movingcap.deploy import console
from movingcap.deploy.target import Target
from movingcap_shim.sim.memory import EMPTY_SCRIPT
from tests.deploy.support import (
    HOST,
    IDLE,
    SPIN,
    Cut,
    closed_port,
    proxied,
    run,
    served,
    without_script_objects,
    write,
)
from tests.support_sim import free_port, wait_for

COMMANDS = ["start", "stop", "status", "logs", "refgo TP", "params save", "probe --yes"]


@pytest.mark.parametrize("command", COMMANDS)
def test_without_an_address_and_without_a_drive(command):
    result = run(*command.split())
    assert result.exit_code == 2
    assert "--drive HOST" in result.stderr
    with closed_port() as tcp, closed_port(socket.SOCK_DGRAM) as udp:
        flags = ("--drive", f"{HOST}:{tcp}", "--refgo-port", tcp, "--console-port", udp)
        result = run(*command.split(), *flags)
    assert result.exit_code == 3
    assert "cannot reach" in result.stderr


def test_start_and_stop(sim):
    assert "holds no script" in run("start", *sim.flags).stderr
    sim.upload(SPIN)
    result = run("start", "--watch-for", "0.3", *sim.flags)
    assert "started and running" in result.output
    assert sim.moving
    assert "quick-stopped" in run("stop", *sim.flags).output
    assert not sim.moving
    assert not sim.running
    assert "the axis stands" in run("stop", *sim.flags).output


def test_start_refuses_another_script_than_the_one_named(sim, tmp_path):
    sim.upload(SPIN)
    assert run("start", write(tmp_path / "idle.py", IDLE), *sim.flags).exit_code == 1
    assert not sim.running


@pytest.mark.assumes("quick_stop_not_latched")
def test_stop_catches_an_axis_between_two_moves(sim):
    sim.refgo("WT60000")
    sim.refgo("RR10")
    wait_for(lambda: sim.refgo("TP") == "10" and not sim.moving)
    assert run("stop", *sim.flags).exit_code == 0
    assert sim.read(0x6041) & 0x6F == 0x07


def test_stop_halts_the_axis_even_without_the_web_page(sim):
    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    with closed_port() as port:
        result = run("stop", "--drive", f"{HOST}:{port}", "--refgo-port", sim.refgo_port)
    assert result.exit_code == 3
    assert "can move it again" in result.stderr
    assert not sim.moving


def test_a_broken_project_file_does_not_prevent_a_stop(sim, tmp_path):
    write(tmp_path / "pyproject.toml", "[tool.movingcap\n")
    sim.start(IDLE)
    assert run("stop", *sim.flags).exit_code == 0
    assert not sim.running


def test_a_stop_is_repeated_if_the_drive_hangs_up(sim):
    faults = [Cut()]

    def lose_one_stop(data, is_reply):
        if data == b"SM\r" and faults:
            raise faults.pop()
        return data

    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    with proxied(sim, lose_one_stop) as proxy:
        assert run("stop", "--timeout", "30", *proxy.flags).exit_code == 0
    assert not sim.moving


def test_stop_is_loud_if_the_axis_cannot_be_stopped(sim):
    def lose_the_stop(data, is_reply):
        if data == b"SM\r":
            raise Cut
        return data

    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    with proxied(sim, lose_the_stop) as proxy:
        result = run("stop", *proxy.flags)
    assert result.exit_code == 3
    assert "COULD NOT STOP THE AXIS" in result.stderr


@pytest.mark.assumes("autostart_read_only")
def test_status(sim, tmp_path):
    script = write(tmp_path / "idle.py", "# A comment\n" + IDLE)
    run("upload", script, "--minify", "--autostart", *sim.flags)
    sim.start()
    sim.refgo("SO2")
    sim.api("input", pin=3, high=True)
    sim.api("fault", name="over_temperature")
    status = json.loads(run("status", script, "--json", *sim.flags).stdout)
    assert status["state"] == "fault"
    assert status["faults"] == ["over_temperature (4210h)"]
    assert (status["inputs"], status["outputs"], status["autostart"]) == ([3], [2], True)
    assert status["script"] == {
        "running": True,
        "length": len(sim.sim.script),
        "crc": zlib.crc32(sim.sim.script),
        "file": str(script),
        "matches": True,
    }
    text = run("status", write(script, SPIN), *sim.flags).output
    assert "DIFFERS" in text
    assert "IN3 high" in text


def test_status_claims_nothing_that_the_drive_does_not_report(sim, tmp_path):
    script = write(tmp_path / "idle.py", IDLE)
    with proxied(sim, without_script_objects) as proxy:
        status = json.loads(run("status", script, "--json", *proxy.flags).stdout)
        assert "cannot confirm" in run("stop", *proxy.flags).output
    assert (status["autostart"], status["script"]["matches"]) == (None, None)


def test_logs_map_only_the_current_scripts_tracebacks(sim, tmp_path):
    script = write(tmp_path / "main.py", "print('\\x1b[2J')\nraise ValueError('new')\n")
    sim.start("raise ValueError('old')\n")
    wait_for(lambda: "old" in sim.log())
    sim.start(script.read_bytes())
    wait_for(lambda: "ValueError: new" in sim.log())
    output = run("logs", script, "--no-follow", *sim.flags).stdout
    assert 'File "<stdin>", line 1' in output
    assert f'File "{script}", line 2' in output
    assert "\\x1b[2J" in output
    write(script, "pass\n")
    assert str(script) not in run("logs", script, "--for", "100ms", *sim.flags).stdout


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize(
    ("command", "first", "then"),
    [("logs", "idling", "spinning"), ("status --watch", "disabled", "moving")],
)
def test_following_until_ctrl_c(sim, command, first, then):
    sim.start(IDLE)
    with subprocess.Popen(
        [sys.executable, "-m", "movingcap", *command.split(), *sim.flags],
        stdout=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(first in line for line in process.stdout)
        sim.start(SPIN)
        assert any(then in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_refgo(sim):
    result = run("refgo", "SP-77", "OR6081,0", "TP", *sim.flags)
    assert (result.exit_code, result.stdout) == (0, "OR6081,0,77\n0\n")
    piped = run("refgo", *sim.flags, input="\ufeffSP5\r\n\r\n# why\r\nOR6081,0\r\nexit\r\nSP6\r\n")
    assert piped.stdout == "OR6081,0,5\n"


@pytest.mark.parametrize(
    ("text", "code"), [("OW6041,0,1", 1), ("OR2345,0", 1), ("XY", 1), ("9", 2)]
)
def test_refgo_sends_nothing_after_a_failure(sim, text, code):
    assert run("refgo", text, "SP5", *sim.flags).exit_code == code
    assert sim.read(0x6081) == 1000


@pytest.mark.parametrize("firmware", ["base", "extended", "v13"])
def test_probe(firmware):
    with served(firmware=firmware) as sim:
        result = run("probe", "--json", *sim.flags, input="y\n")
        found = json.loads(result.stdout.splitlines()[-1])
        assert found["firmware"] == firmware
        assert found["features"]["slices"] == (firmware != "base")
        assert found["features"]["mcnet"]
        assert not found["features"]["floats"]
        assert "cycle the power" in result.stderr
        assert sim.sim.memory.script == EMPTY_SCRIPT
        assert b"mcdrive" not in sim.sim.script


def test_probe_asks_first(sim):
    sim.start(IDLE)
    assert run("probe", *sim.flags, input="n\n").exit_code == 1
    assert run("probe", *sim.flags, input="").exit_code == 1
    assert sim.running


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
@pytest.mark.parametrize("tool_first", [False, True])
def test_the_vendors_tool_can_share_the_console_port(monkeypatch, tool_first):
    port = free_port(socket.SOCK_DGRAM)
    monkeypatch.setattr(console, "CONSOLE_PORT", port)
    target = Target("127.0.0.2", console_port=port)
    with ExitStack() as stack:
        tool = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        drive = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        for sock in (tool, drive):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        drive.bind((target.host, port))
        if tool_first:
            tool.bind((HOST, port))
        stack.enter_context(console.Console(target))
        if not tool_first:
            tool.bind((HOST, port))
        assert (drive.recvfrom(9)[1][1] == port) is not tool_first
