"""Signals, closed terminals and dead links, in real processes."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.deploy.support import IDLE, SPIN, Cut, proxied, run, served, upload, write
from tests.support_sim import PATIENCE, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")

TEST = """
def test_spin(drive):
    try:
        drive.start("main.py")
        drive.run_for(600_000)
    except BaseException:
        drive.run_for(600_000)
"""
COMMANDS = {
    "upload": ["movingcap", "upload", "main.py", "--start", "--watch-for", "600s"],
    "run": ["movingcap", "run", "main.py"],
    "pytest": ["pytest", "-p", "movingcap", "-p", "no:cacheprovider", "-s"],
}


@contextmanager
def process_of(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, encoding="utf-8", env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def project(tmp_path):
    write(tmp_path / "main.py", SPIN)
    write(tmp_path / "test_spin.py", TEST)


def slowly(data, is_reply):
    time.sleep(0.002)
    return data


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["SIGINT held down", "SIGTERM", "SIGQUIT"])
def test_a_signal_ends_with_a_neutral_axis(sim, project, command, name):
    with proxied(sim, slowly) as proxy, process_of(*COMMANDS[command], *proxy.flags) as process:
        wait_for(lambda: sim.moving)
        process.send_signal(getattr(signal, name.split()[0]))
        while "held" in name and process.poll() is None:
            time.sleep(0.01)
            process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=PATIENCE)[0]
    assert (sim.is_neutral, sim.running) == (True, False), output
    assert "quick-stopped" in output.lower()
    assert "Traceback" not in output
    assert process.returncode == (2 if command == "pytest" else 130)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_closed_terminal_ends_with_a_neutral_axis(sim, project, command):
    ours, theirs = os.openpty()
    with process_of(*COMMANDS[command], *sim.flags, stdout=theirs) as process:
        os.close(theirs)
        wait_for(lambda: sim.moving)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        process.wait(PATIENCE)
    assert (sim.is_neutral, sim.running) == (True, False)


@pytest.mark.parametrize("drives", [1, 2])
def test_ctrl_c_while_the_old_script_is_stopped_waits_for_the_axis(sim, tmp_path, drives):
    def interrupt(data, is_reply):
        if b"codeAct=4" in data and not is_reply:
            process.send_signal(signal.SIGINT)
            time.sleep(0.2)
        return data

    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    with proxied(sim, interrupt) as proxy, served() as other:
        flags = [*proxy.flags, *(other.flags if drives == 2 else ())]
        with process_of("movingcap", "upload", write(tmp_path / "a.py", IDLE), *flags) as process:
            assert process.wait(PATIENCE) == 130
    assert (sim.is_neutral, sim.running, sim.held) == (True, False, SPIN)


def test_ctrl_c_in_the_watch_takes_the_new_script_out_of_the_memory(sim, project):
    upload(sim, IDLE, "--store")
    write(Path("main.py"), SPIN)
    with process_of(*COMMANDS["upload"], "--store", *sim.flags) as process:
        wait_for(lambda: sim.moving)
        process.send_signal(signal.SIGINT)
        assert "previous script, 'idle'" in process.communicate(timeout=PATIENCE)[0]
    assert (process.returncode, sim.stored[0], sim.is_neutral) == (130, IDLE, True)


def test_ctrl_c_in_a_load_puts_the_parameters_back(sim, tmp_path):
    def interrupt(data, is_reply):
        if data == b"OW6083,0,2\r":
            process.send_signal(signal.SIGINT)
            time.sleep(0.2)
        return data

    lines = ("6092h.01h,unsigned32,360", "6081h.00h,unsigned32,60", "6083h.00h,unsigned32,2")
    path = write(tmp_path / "a.txt", "\n".join((*lines, "6084h.00h,unsigned32,3")))
    before = dict(sim.sim.parameters.values)
    with (
        proxied(sim, interrupt) as proxy,
        process_of("movingcap", "params", "load", path, *proxy.flags) as process,
    ):
        assert "put back as they were" in process.communicate(timeout=PATIENCE)[0]
    assert (process.returncode, sim.sim.parameters.values) == (130, before)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_silent_link_raises_the_alarm_without_waiting_out_its_requests(sim, project, command):
    """benchmarks/network.py has the seconds. Here the alarm must come before the last timeout."""
    silent, swallowed = threading.Event(), []

    def fall_silent(data, is_reply):
        if silent.is_set():
            swallowed.append(data)
            raise Cut(stall=True)
        return data

    timeout = ["--timeout", "5m"] if command == "upload" else []
    with (
        proxied(sim, fall_silent) as proxy,
        process_of(*COMMANDS[command], *timeout, *proxy.flags) as process,
    ):
        wait_for(lambda: sim.moving)
        silent.set()
        if timeout:
            assert any("MAY STILL BE MOVING" in line for line in process.stdout)
        else:
            assert "COULD NOT STOP THE AXIS" in process.stdout.read()
            assert process.wait(PATIENCE)
    assert len(swallowed) <= 4


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("quirks", [[], ["one_refgo_client"]])
def test_a_second_command_is_refused_and_stop_ends_the_first(project, command, quirks):
    write(Path("main.py"), SPIN + "    mc.EnableDrive()\n    mc.GoVel(50)\n")
    with served(quirks=quirks) as sim, process_of(*COMMANDS[command], *sim.flags) as first:
        wait_for(lambda: sim.moving)
        if not quirks:
            assert "another command" in run("start", *sim.flags).stderr
        assert run("stop", *sim.flags).exit_code == 0
        assert (sim.is_neutral, sim.running) == (True, False)
        assert "`movingcap stop` was used" in first.communicate(timeout=PATIENCE)[0]
        assert first.returncode


def test_ctrl_c_during_the_store_leaves_no_unproven_script(sim, project):
    def interrupt(data, is_reply):
        if data.startswith(b"OW1010") and is_reply and sim.held == SPIN:
            process.send_signal(signal.SIGINT)
            time.sleep(0.2)
        return data

    with proxied(sim, interrupt) as proxy:
        upload(proxy, IDLE, "--store")
        write(Path("main.py"), SPIN)
        with process_of(*COMMANDS["upload"], "--store", *proxy.flags) as process:
            assert process.wait(PATIENCE) == 130
    assert (sim.stored[0], sim.running) == (IDLE, False)
