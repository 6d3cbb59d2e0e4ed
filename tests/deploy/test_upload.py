import socket
import zlib

import pytest

from movingcap_shim.device import addresses as at
from movingcap_shim.sim.memory import EMPTY_SCRIPT
from tests.deploy.support import (
    HOST,
    IDLE,
    SPIN,
    Cut,
    closed_port,
    proxied,
    recording,
    run,
    served,
    without_script_objects,
    write,
)
from tests.support_sim import running_sim, wait_for

BRIEFLY = ("--watch-for", "300ms")


@pytest.fixture
def script(tmp_path):
    return write(tmp_path / "main.py", IDLE)


def test_an_autostart_script_runs_again_after_a_power_failure(script, tmp_path):
    state = tmp_path / "drive.json"
    with running_sim("--state", state) as sim:
        result = run("upload", script, "--start", "--autostart", *BRIEFLY, *sim.flags)
        assert result.exit_code == 0, result.output
        assert "all current parameters" in result.output
        assert "started and running" in result.output
        sim.kill()
    with running_sim("--state", state) as sim:
        wait_for(lambda: "idling" in sim.log())
        assert sim.read(*at.SCRIPT_CONTROL) == 1


@pytest.mark.assumes("http_redirect", "autostart_read_only")
def test_only_documented_requests_in_a_safe_order(sim, script):
    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    requests = []
    with proxied(sim, recording(requests)) as proxy:
        result = run("upload", script, "--start", "--autostart", *BRIEFLY, *proxy.flags)
    assert "quick-stopped" in result.output
    assert not sim.moving
    changes = [each for each in requests if not each.startswith((b"OR", b"TPSR"))]
    assert [each.split(b"\r")[0] for each in changes] == [
        b"GET /program.html?codeAct=4 HTTP/1.1",
        b"SM",
        b"OW60FF,0,0",
        b"OW605A,0,0",
        b"POST /program.html HTTP/1.1",
        b"OW3500,4,1",
        b"OW1010,1,1702257011",
        b"GET /program.html?codeAct=3 HTTP/1.1",
    ]
    form = next(each for each in requests if each.startswith(b"POST"))
    assert b'name="Python script file for MovingCap CODE"; filename="main.py"' in form
    assert b"Content-Type: text/x-python" in form
    after = requests[requests.index(form) + 1 :]
    assert after[:4] == [b"OR3500,5\r", b"OR3500,6\r", b"OW3500,4,1\r", b"OR3500,4\r"]


@pytest.mark.assumes("crlf_appended")
def test_a_plain_upload_neither_stores_nor_starts(sim, script):
    result = run("upload", script, *sim.flags)
    assert f"CRC {zlib.crc32(IDLE.encode()):08X}h" in result.output
    assert (sim.sim.script, sim.sim.memory.script) == (IDLE.encode(), EMPTY_SCRIPT)
    assert not sim.running


def test_no_autostart_lasts(sim, script):
    run("upload", script, "--autostart", *sim.flags)
    assert run("upload", script, "--no-autostart", *sim.flags).exit_code == 0
    sim.api("power-cycle")
    assert not sim.running


@pytest.mark.parametrize("held", [IDLE, IDLE + "\r\n"])
@pytest.mark.assumes("crlf_appended")
def test_what_the_drive_holds_is_not_sent_again(sim, script, held):
    sim.upload(held)
    requests = []
    with proxied(sim, recording(requests)) as proxy:
        result = run("upload", script, "--store", *proxy.flags)
    assert "already on the drive" in result.output
    assert not any(each.startswith(b"POST") for each in requests)
    assert sim.sim.memory.script == held.encode()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_source_is_normalised(sim, tmp_path, encoding):
    path = tmp_path / "Grüße für 'dich'.py"
    path.write_bytes("# Größe\r\nprint(1)\r\n".encode(encoding))
    assert run("upload", path, *sim.flags).exit_code == 0
    assert sim.held == "# Größe\nprint(1)\n"


def test_errors_of_the_check_stop_it_unless_forced(sim, script):
    sim.start(IDLE)
    write(script, "print(1.5)\n")
    result = run("upload", script, *sim.flags)
    assert result.exit_code == 1
    assert "main.py:1:" in result.output
    assert sim.running
    result = run("upload", script, "--force", "--start", *sim.flags)
    assert result.exit_code == 1
    assert "SyntaxError" in result.stderr
    assert sim.held == "print(1.5)\n"


def test_an_empty_file_is_refused(sim, script):
    assert run("upload", write(script, "\n"), *sim.flags).exit_code == 2


def test_a_crash_names_the_users_file_and_stops_the_axis(sim, script, tmp_path):
    helper = write(tmp_path / "tools.py", "\n\ndef share(n):\n    return 100 // n\n")
    write(
        script,
        "import mcdrive as mc\nfrom tools import share\n"
        "mc.EnableDrive()\nmc.GoVel(50)\nprint('go')\nshare(mc.ChkIn(1))\n",
    )
    result = run("upload", script, "--start", "--watch-for", "60s", *sim.flags)
    assert result.exit_code == 1
    assert "go\n" in result.stdout
    assert f'File "{script}", line 6, in <module>' in result.stderr
    assert f'File "{helper}", line 4, in share\n    return 100 // n' in result.stderr
    assert "ZeroDivisionError" in result.stderr
    assert not sim.moving


def test_an_old_traceback_is_not_this_runs(sim, script):
    sim.start("raise ValueError('old')\n")
    wait_for(lambda: "old" in sim.log())
    result = run("upload", write(script, "print('new')\n"), "--start", *BRIEFLY, *sim.flags)
    assert result.exit_code == 0, result.output
    assert "finished" in result.output
    assert "ValueError" not in result.output


def test_a_traceback_that_the_script_prints_is_no_crash(sim, script):
    handled = "import sys\ntry:\n    [][0]\nexcept IndexError as e:\n    sys.print_exception(e)\n"
    write(script, handled + IDLE)
    result = run("upload", script, "--start", "--force", *BRIEFLY, *sim.flags)
    assert result.exit_code == 0, result.output
    assert "but went on" in result.output


def test_a_silent_console_does_not_hide_a_crash(sim, script):
    write(script, "raise ValueError(1)\n")
    with closed_port(socket.SOCK_DGRAM) as port:
        result = run("upload", script, "--start", *BRIEFLY, *sim.flags[:4], "--console-port", port)
    assert result.exit_code == 1
    assert "is silent" in result.stderr


def test_a_script_that_has_taken_over_refgo_is_replaced(sim, script):
    sim.start("import refgo\nrefgo.open(3)\n" + IDLE)
    wait_for(lambda: "idling" in sim.log())
    assert run("upload", script, *sim.flags).exit_code == 0
    assert sim.held == IDLE


def test_a_question_that_the_ending_script_swallows_is_asked_again(sim, script):
    faults = [Cut(b">"), Cut(stall=True)]

    def swallow(data, is_reply):
        if is_reply and data.startswith(b"OR") and faults:
            raise faults.pop()
        return data

    with proxied(sim, swallow) as proxy:
        assert "sent and verified" in run("upload", script, "--timeout", "5", *proxy.flags).output


def test_a_drive_without_the_script_objects(sim, script):
    with proxied(sim, without_script_objects) as proxy:
        plain = run("upload", script, *proxy.flags)
        lasting = run("upload", script, "--autostart", "--start", *proxy.flags)
    assert plain.exit_code == 0
    assert "NOT verified" in plain.output
    assert "and verified" not in plain.output
    assert lasting.exit_code == 1
    assert "Autostart ON, then Store Permanently" in lasting.stderr
    assert sim.sim.memory.script == EMPTY_SCRIPT
    assert not sim.running


def test_autostart_that_does_not_read_back_is_reported(sim, script):
    def ignore_the_write(data, is_reply):
        old, new = (b"340B,4,1", b"3500,4,1") if is_reply else (b"3500,4,1", b"340B,4,1")
        return data.replace(old, new)

    with proxied(sim, ignore_the_write) as proxy:
        result = run("upload", script, "--autostart", *proxy.flags)
    assert result.exit_code == 1
    assert "did not take the autostart" in result.stderr
    assert sim.sim.memory.script == EMPTY_SCRIPT


def test_without_refgo_the_old_script_is_left_running(sim, script):
    sim.start(IDLE)
    with closed_port() as port:
        result = run("upload", script, "--drive", sim.drive, "--refgo-port", port)
    assert result.exit_code == 3
    assert sim.running


def test_proxy_settings_are_ignored(sim, script, monkeypatch):
    with closed_port() as port:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, f"http://{HOST}:{port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert run("upload", script, *sim.flags).exit_code == 0


def test_one_failure_neither_hides_nor_stops_the_others(sim, script):
    with served() as other, closed_port() as port:
        dead = ["--drive", f"{HOST}:{port}", "--refgo-port", port, "--console-port", port]
        result = run("upload", script, "--start", *BRIEFLY, *sim.flags, *dead, *other.flags)
        assert sim.running
        assert other.running
    assert result.exit_code == 3
    lines = dict(line.split(": ", 1) for line in result.stdout.splitlines())
    assert len(lines) == 3
    assert lines[f"{HOST}:{port}"].startswith("FAILED")
    assert "verified" in lines[sim.drive]
    assert "1 of 3 drives failed" in result.stderr


def test_a_project_needs_no_arguments_and_is_tested_first(sim, tmp_path, monkeypatch):
    write(tmp_path / "drive" / "main.py", IDLE)
    write(tmp_path / "axis.txt", "050.6081h.00h,unsigned32,77\n")
    write(
        tmp_path / "pyproject.toml",
        '[tool.movingcap]\nscript = "drive/main.py"\nparameters = "axis.txt"\n'
        f'[tool.movingcap.drives]\ntable = {{ host = "{sim.drive}", '
        f"refgo_port = {sim.refgo_port}, console_port = {sim.console_port} }}\n",
    )
    test = write(tmp_path / "tests" / "test_it.py", "def test_it():\n    assert 1 == 2\n")
    monkeypatch.chdir(tmp_path / "drive")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")

    refused = run("upload")
    assert refused.exit_code == 1
    assert "--skip-tests" in refused.stderr
    assert sim.sim.script == EMPTY_SCRIPT
    assert "1 of its parameters DIFFER" in run("upload", "--skip-tests").output
    assert run("params", "load").exit_code == 0
    write(test, "def test_it():\n    assert True\n")
    passed = run("upload")
    assert passed.exit_code == 0
    assert "DIFFER" not in passed.output
    assert "script matches" in run("status").output
    assert run("start", *BRIEFLY).exit_code == 0
    assert run("stop").output.startswith("table (")
