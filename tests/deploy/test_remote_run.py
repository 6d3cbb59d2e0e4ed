import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from movingcap.deploy.remote.pace import WallClockPace
from tests.deploy.support import IDLE, SPIN, Cut, proxied, recording, run, tcp_server, write
from tests.support_sim import wait_for

MOVES = """\
import sys
import mcdrive as mc
import refgo

def arrive():
    while mc.ChkReady() == 0:
        sys.wait(1)
    print("at", mc.GetActualPos())

mc.WriteObject(0x6092, 1, 360)
mc.WriteObject(0x607D, 2, 360)
mc.WriteObject(0x60F2, 0, 0xC0)
mc.SetAcc(10000)
mc.SetDec(10000)
print(mc.EnableDrive(), mc.WriteObject(0x6041, 0, 1), mc.ReadObject(0x2345, 0))
print(mc.ReadObject(0x1008, 0))
mc.GoPosAbs(350)
arrive()
mc.GoPosRel(30)
arrive()
refgo.cmd("GW15")
arrive()
refgo.cmd("PO90")
refgo.cmd("G")
arrive()
mc.SetOut(2)
print(refgo.cmd("TP"), refgo.cmd("OR607A,0"))
"""


def essence(result):
    moves = [(m["start"], m["target"], m["completed"], m["line"]) for m in result["moves"]]
    same = ("outcome", "stdout", "error", "position", "velocity", "statusword", "outputs")
    return moves, {key: result[key] for key in same}, list(result)


def test_one_script_simulated_remote_and_uploaded(sim, tmp_path):
    script = write(tmp_path / "main.py", MOVES)
    simulated = json.loads(run("run", script, "--json").stdout)
    remote = json.loads(run("run", script, "--json", *sim.flags).stdout)
    assert [move["target"] for move in simulated["moves"]] == [350, 20, 35, 90]
    assert essence(remote) == essence(simulated)
    assert all(move["end_ms"] > move["start_ms"] for move in remote["moves"])

    sim.refgo("REF35")
    sim.api("power-cycle")
    uploaded = run("upload", script, "--start", "--force", "--watch-for", "0.1", *sim.flags)
    assert uploaded.exit_code == 0
    wait_for(lambda: not sim.running)
    assert run("logs", "--no-follow", *sim.flags).stdout.endswith(simulated["stdout"])


def test_only_an_explicit_drive_touches_hardware(sim, tmp_path, monkeypatch):
    requests = []
    with proxied(sim, recording(requests)) as proxy:
        monkeypatch.setenv("MOVINGCAP_DRIVE", proxy.drive)
        monkeypatch.setenv("MOVINGCAP_REFGO_PORT", str(proxy.refgo_port))
        assert run("run", write(tmp_path / "main.py", SPIN), "--for", "1s").exit_code == 0
    assert not requests


@pytest.mark.parametrize(
    "option", ["--input 1=high", "--fault stroke", "--uptime 1h", "--trace a.csv", "--no-jump"]
)
def test_simulator_options_are_refused(sim, tmp_path, option):
    result = run("run", write(tmp_path / "main.py", SPIN), *option.split(), *sim.flags)
    assert result.exit_code == 2
    assert f"{option.split()[0]}: only for the simulator" in result.stderr


def test_only_named_parameters_are_written(sim, tmp_path):
    write(tmp_path / "a.txt", "050.6081h.00h,unsigned32,77\n")
    write(tmp_path / "pyproject.toml", '[tool.movingcap]\nparameters = "a.txt"\n')
    script = write(tmp_path / "main.py", "pass\n")
    assert run("run", script, "--set", "6083=55", *sim.flags).exit_code == 0
    assert (sim.read(0x6081), sim.read(0x6083)) == (1000, 55)
    assert run("run", script, "--set", "6040=15", *sim.flags).exit_code == 2


def test_it_refuses_while_the_drives_script_runs(sim, tmp_path):
    sim.start(IDLE)
    result = run("run", write(tmp_path / "main.py", SPIN), *sim.flags)
    assert result.exit_code == 1
    assert "movingcap stop" in result.stderr
    assert sim.refgo("TS") == "0"


@pytest.mark.parametrize(
    ("ending", "outcome"),
    [("pass", "finished"), ("raise OSError(5)", "error"), ("while True:\n    pass", "time_limit")],
)
def test_however_it_ends_the_axis_stops(sim, tmp_path, ending, outcome):
    text = f"import mcdrive as mc\nmc.EnableDrive()\nmc.GoPosAbs(1 << 28)\n{ending}\n"
    limit = ("--for", "1s") if outcome == "time_limit" else ()
    result = run("run", write(tmp_path / "main.py", text), "--json", *limit, *sim.flags)
    report = json.loads(result.stdout)
    assert (report["outcome"], result.exit_code) == (outcome, int(outcome == "error"))
    assert [move["completed"] for move in report["moves"]] == [False]
    assert "quick-stopped" in " ".join(report["warnings"])
    assert not sim.moving


def test_a_move_on_a_disabled_drive_is_warned_of(sim, tmp_path):
    script = write(tmp_path / "main.py", "import mcdrive as mc\nmc.GoPosAbs(5)\n")
    report = json.loads(run("run", script, "--json", *sim.flags).stdout)
    assert report["moves"] == []
    assert "line 2" in report["warnings"][0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_axis_whatever_the_script_catches(sim, tmp_path, name):
    stubborn = SPIN.replace(
        "    sys.wait(20)\n",
        "    try:\n        sys.wait(60000)\n    except:\n        mc.GoVel(9)\n",
    )
    command = [sys.executable, "-m", "movingcap", "run", write(tmp_path / "a.py", stubborn)]
    with subprocess.Popen(
        [*command, *sim.flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        assert "spinning" in process.stdout.readline()
        process.send_signal(getattr(signal, name))
        assert "Quick-stopped the axis" in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not sim.moving


@pytest.mark.assumes("one_refgo_client")
def test_a_lost_link_is_said_loudly(sim, tmp_path):
    sent = []

    def break_once_moving(data, is_reply):
        if b"OW6060,0,3\r" in sent:
            raise Cut
        if not is_reply and data.startswith(b"OW6060"):
            sim.refgo(data.decode().strip())
        sent.append(data)
        return data

    with proxied(sim, break_once_moving) as proxy:
        result = run("run", write(tmp_path / "main.py", SPIN), *proxy.flags)
    assert result.exit_code == 3
    assert "COULD NOT STOP THE AXIS" in result.stderr
    assert sim.moving


def test_a_lost_answer_ends_the_run_without_a_second_move(sim, tmp_path):
    requests = []

    def lose_the_answer(data, is_reply):
        if is_reply and data.startswith(b"GW"):
            raise Cut
        return recording(requests)(data, is_reply)

    text = "import refgo\nwhile True:\n    try:\n        refgo.cmd('GW9000000')\n    except:\n"
    with proxied(sim, lose_the_answer) as proxy:
        result = run("run", write(tmp_path / "main.py", text + "        pass\n"), *proxy.flags)
    assert result.exit_code == 3
    assert "the axis stands" in result.stderr
    assert requests.count(b"GW9000000\r") == 1
    assert not sim.moving


def test_a_script_does_not_go_on_after_the_drive_has_restarted(sim, tmp_path):
    sim.upload(IDLE)
    sim.api("autostart", on=True)
    sim.api("store")
    with ThreadPoolExecutor(1) as pool:
        script = write(tmp_path / "main.py", SPIN)
        running = pool.submit(run, "run", script, "--for", "60s", *sim.flags)
        wait_for(lambda: sim.moving)
        sim.api("power-cycle")
    assert running.result().exit_code == 3
    assert "the run was ended" in running.result().stderr
    assert not sim.running


def test_a_closed_pipe_stops_the_axis_whatever_the_script_catches(sim, tmp_path):
    talk = "    try:\n        print(1)\n    except:\n        pass\n"
    command = [sys.executable, "-m", "movingcap", "run", write(tmp_path / "a.py", SPIN + talk)]
    with subprocess.Popen(
        [*command, "--for", "60s", *sim.flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert b"spinning" in process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read().split()[-4:] == b"Quick-stopped the axis. Interrupted.".split()
    assert not sim.moving


def test_a_fault_is_noticed_while_the_script_sleeps(sim, tmp_path):
    text = "import sys\nimport mcdrive as mc\nmc.EnableDrive()\nmc.GoPosAbs(1 << 28)\n"
    script = write(tmp_path / "main.py", text + "while not mc.ChkError():\n    sys.wait(200)\n")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, "run", script, *sim.flags)
        wait_for(lambda: sim.moving)
        sim.api("fault", name="over_voltage")
    assert "drive fault: over_voltage (3211h)" in running.result().stdout
    assert "cut short" in running.result().stdout


def test_the_scripts_sockets_are_real_when_asked(sim, tmp_path):
    def greet(connection):
        connection.sendall(b"hello")
        connection.recv(1)

    with tcp_server(greet) as port:
        script = write(
            tmp_path / "main.py",
            f"import mcnet\nnet = mcnet.McNet('127.0.0.1:{port}')\n"
            "while not net.in_waiting():\n    pass\nprint(net.read())\n",
        )
        result = run("run", script, "--net", "host", "--for", "60s", "--json", *sim.flags)
    assert json.loads(result.stdout)["stdout"] == "b'hello'\n"


def test_a_wait_after_a_breakpoint_is_whole():
    pace = WallClockPace(None)
    time.sleep(0.05)
    pace.wait_until(pace.clock.now + 30_000)
    assert pace.clock.now >= 80_000
