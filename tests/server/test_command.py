import os
import re
import signal
import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from movingcap.cli import cli
from movingcap.cli.commands import sim as sim_command
from movingcap_shim.server import sockets
from movingcap_shim.server.drive_server import DriveServer
from tests.support import DATA
from tests.support_sim import FREE_PORTS, PATIENCE, SimClient, free_port, running_sim, wait_for

UNRULY_SCRIPTS = {
    "spins": "while True:\n    pass",
    "computes": "n = 0\nwhile True:\n    n = sum(range(20000))",
    "stays inside a builtin": "while True:\n    max(range(500000000))",
    "allocates for ever": "x = []\nwhile True:\n    x.append([0] * 1000)",
    "recurses widely": "def f(n):\n    return n < 2 or f(n - 1) + f(n - 2)\nf(60)",
    "floods": "while True:\n    print('x' * 100000)",
    "floods without a line end": "while True:\n    print('x' * 1000, end='')",
    "floods with empty lines": "while True:\n    print('\\n' * 100000)",
    "swallows the stop": (
        "import sys\nwhile True:\n    try:\n        while True:\n            sys.wait(1)\n"
        "    except BaseException:\n        pass"
    ),
    "restarts itself": "import mcdrive\nmcdrive.WriteObject(0x3500, 2, 0)\nwhile True:\n    pass",
    "recurses for ever": "def f():\n    f()\nf()",
    "is not text": bytes(range(256)),
    "is nested too deeply": "x = " + "(" * 5000 + ")" * 5000,
}


@pytest.fixture
def invoke(monkeypatch, tmp_path):
    """Runs the command up to the point at which it would serve."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(DriveServer, "serve", lambda _: None)
    monkeypatch.setattr(sim_command.signal, "signal", lambda *_: None)
    return lambda *options: CliRunner().invoke(cli, ["sim", *FREE_PORTS, *map(str, options)])


@pytest.fixture(scope="module")
def process():
    with running_sim() as sim:
        yield sim


@pytest.mark.parametrize("name", UNRULY_SCRIPTS)
def test_the_ports_stay_up_while_a_script(process, name):
    process.start(UNRULY_SCRIPTS[name])
    began = process.status()["time_ms"]
    wait_for(lambda: process.status()["time_ms"] > began + 5)
    assert process.refgo("TP") == "0"
    process.start("print('next')")
    wait_for(lambda: process.log().endswith("next\n"))
    assert "internal error" not in process.log()


@pytest.mark.skipif(sys.platform == "win32", reason="cannot send Ctrl-C to one process")
def test_it_prints_its_addresses_outlasts_an_unread_pipe_and_ends_on_ctrl_c():
    command = [sys.executable, "-m", "movingcap", "sim", *FREE_PORTS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            welcome = ""
            while "ready" not in welcome:
                welcome += process.stdout.readline() or pytest.fail(welcome)
            ports = re.findall(r"127\.0\.0\.1:(\d+)", welcome)[:4]
            sim = SimClient("127.0.0.1", *map(int, ports))
            assert " ".join(sim.flags) in welcome
            sim.start("print('\\x1b[2J')")
            assert [process.stdout.readline() for _ in range(6)][-1] == "\\x1b[2J\n"
            sim.start("for n in range(3000):\n    print('x' * 1000)\nprint('end')")
            wait_for(lambda: sim.log().endswith("end\n"))
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform == "darwin", reason="has only 127.0.0.1")
def test_drives_run_side_by_side_on_the_default_ports():
    network = f"127.77.{os.getpid() % 256}"  # Another run of the tests gets other addresses.
    with (
        running_sim("--host", f"{network}.2", ports=[]) as first,
        running_sim("--host", f"{network}.3", ports=[]) as second,
    ):
        ports = (second.http_port, second.refgo_port, second.console_port, second.can_port)
        assert ports == (8000, 10001, 14999, 15001)
        first.upload("x = 1")
        assert (first.read(0x3500, 5), second.read(0x3500, 5)) == (5, 13)


def test_the_project_and_the_flags_set_the_drive_up(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[tool.movingcap]\nmodel = "mcn23"\nparameters = "axis.txt"\n'
        "mechanics = {switches = [{input = 3, low = -5, high = 5}]}\n",
        encoding="utf-8",
    )
    (tmp_path / "axis.txt").write_text("050.6092h.01h,unsigned32,360\n", encoding="utf-8")
    (tmp_path / "main.py").write_text("import sys\nprint(sys.time() // 3600000, 'h')", "utf-8")
    options = ("--set", "3410.1=9", "--input", "1=high@50ms", "--uptime", "2h", "--state", "state")
    with running_sim("main.py", *options, "--power-cycle", "1s", cwd=tmp_path) as sim:
        wait_for(lambda: sim.status()["inputs"] == [1, 3])
        wait_for(lambda: re.search(r"2 h\n.*power cycle\n.*0 h\n", sim.log(), re.DOTALL))
        assert (sim.read(0x6092, 1), sim.read(0x3410, 1)) == (360, 9)
        sim.refgo("OW6092,1,720")
        sim.api("store")
    with running_sim("--state", "state", cwd=tmp_path) as sim:
        assert sim.read(0x6092, 1) == 720


def test_listening_beyond_loopback_earns_a_warning(invoke, monkeypatch):
    assert invoke().stderr == ""
    monkeypatch.setattr(sockets, "is_loopback", lambda _: False)
    assert "runs on this PC with your rights" in invoke().stderr


def test_a_port_in_use_is_one_message(invoke):
    with socket.create_server(("127.0.0.1", 0)) as other:
        result = invoke("--can-port", other.getsockname()[1])
    assert result.exit_code == 2
    assert "another program uses that port. Choose another --can-port" in result.stderr


def test_a_console_port_that_another_drive_has_earns_a_warning(invoke):
    assert "another program also uses" not in invoke().output
    with sockets.bind_udp("127.0.0.1", free_port(socket.SOCK_DGRAM), shared=True) as other:
        result = invoke("--console-port", other.getsockname()[1])
    assert "choose another --console-port" in result.output


@pytest.mark.parametrize("host", ["", "127.0.0.1:8000", "::1"])
def test_a_host_that_is_no_address_is_one_message(invoke, host):
    result = invoke("--host", host)
    assert (result.exit_code, "not an IPv4 address" in result.stderr) == (2, True)


def test_a_state_file_that_cannot_be_used_is_refused_and_kept(invoke, tmp_path):
    path, good = tmp_path / "state", (DATA / "state_format_1.json").read_bytes()
    for data, options, cause in [
        (good[:50], (), "damaged"),
        (good.replace(b"360", b"361"), (), "checksum"),
        (good, ("--model", "flattrack"), "--model mc349"),
    ]:
        path.write_bytes(data)
        result = invoke("--state", path, *options)
        assert (result.exit_code, cause in result.stderr, path.read_bytes()) == (2, True, data)
    assert "it is a folder" in invoke("--state", tmp_path).stderr
    assert "cannot write" in invoke("--state", path / "below a file").stderr
