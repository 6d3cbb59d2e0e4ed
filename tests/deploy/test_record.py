"""`record` against a virtual drive, judged by what reaches that drive."""

import re
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import pytest

from movingcap.replay.reading import read_recording
from movingcap.replay.recording import Origin, Sample, Setup
from movingcap.report import live_trace
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.device.quirks import QUIRKS
from movingcap_shim.sim.clock import SECOND
from tests.deploy.support import IDLE, SPIN, Cut, closed_port, proxied, run, served, write
from tests.replay.support import replayed
from tests.report.support import SHUTTLE, data_of, items
from tests.support_sim import wait_for

TRACE = Path("t.csv")
UNTIL = ("--until", "fault", "--after", "100ms", "--for", "60s")


def written():
    return TRACE.read_text(encoding="utf-8") if TRACE.exists() else ""


def kinds(*wanted):
    return [(kind, text) for _, kind, text in read_recording(TRACE).notes if kind in wanted]


def record(drive, *options, meanwhile=None):
    """`meanwhile` begins once there is a sample."""

    def act():
        wait_for(written)
        meanwhile()

    thread = threading.Thread(target=act if meanwhile else None, daemon=True)
    thread.start()
    result = run("record", "--trace", TRACE, *options, *drive.flags)
    thread.join()
    return result


@contextmanager
def recording_process(drive, *options):
    command = [sys.executable, "-m", "movingcap", "record", "--trace", TRACE, *options]
    with subprocess.Popen(
        [*command, *drive.flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_for(lambda: written().count("\n") > 10)
            yield process
        finally:
            process.kill()


def test_a_recording_under_every_quirk_replays_with_its_script():
    with served(quirks=QUIRKS) as drive:
        drive.start(SHUTTLE)
        write(Path("main.py"), SHUTTLE)
        result = record(drive, "main.py", "--for=2s", "--report=r.html", "--object=3401.0A")
    assert result.exit_code == 0, result.output
    assert "samples/s" in result.stdout
    assert "one RefGo client" in result.stderr
    recording = read_recording(TRACE)
    assert (recording.setup.model.name, recording.setup.parameters[0x6092, 1]) == ("mc349", 360)
    assert recording.samples[-1].objects == (30,)
    assert ("backlog", "code: execute, script id:") in kinds("backlog")
    assert not kinds("script")
    page = data_of(Path("r.html"))
    assert page["files"][0]["name"] == "main.py"
    assert items(page["drives"][0]["pins"]["OUT1"])
    if not recording.gaps:
        quirks = [f"--quirk={name}" for name in QUIRKS]
        assert replayed(TRACE.resolve(), SHUTTLE, *quirks)["replay"]["parting"] is None


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_way_out_touches_the_drive_or_loses_a_row(sim, name):
    requests = []

    def listen(data, is_reply):
        requests.extend([] if is_reply else [data])
        return data

    sim.start(SPIN)
    with proxied(sim, listen) as proxy, recording_process(proxy, *UNTIL, "--report=r.html") as ours:
        ours.send_signal(getattr(signal, name))
        code = ours.wait(60)
    assert (code, Path("r.html").exists()) == ((-9, False) if name == "SIGKILL" else (130, True))
    assert {request[:2] for request in requests} == {b"OR"}
    assert sim.running
    assert sim.moving
    # One sweep comes before the first sample, one probes the objects, and one may be under way.
    assert len(read_recording(TRACE).samples) >= requests.count(b"OR6078,0\r") - 3


def test_a_failed_connect_leaves_the_older_recording():
    write(TRACE, "last night")
    with closed_port() as port:
        result = run("record", "--trace", TRACE, "--drive=127.0.0.1:1", "--refgo-port", port)
    assert (result.exit_code, written()) == (3, "last night")


def test_an_old_fault_is_not_awaited_and_one_that_came_and_went_in_a_gap_is(sim):
    cut = threading.Event()

    def link(data, is_reply):
        if cut.is_set():
            raise Cut
        time.sleep(0.004 if is_reply and TRACE.exists() else 0)
        return data

    def night():
        cut.set()
        wait_for(lambda: "gap:" in written())
        sim.refgo("PQ")
        sim.api("fault", name="over_current")
        sim.refgo("PQ")
        cut.clear()

    sim.api("fault", name="sensor")
    with proxied(sim, link) as proxy:
        result = record(proxy, *UNTIL, "--timeout=500ms", "--report=r.html", meanwhile=night)
    assert "already has the fault sensor" in result.stderr
    assert kinds("fault") == [("fault", "over_current (2220h), during the gap, already reset")]
    assert ("link", "back") in kinds("link")
    assert "no link" in [
        state for _, state in items(data_of(Path("r.html"))["drives"][0]["states"])
    ]


def test_a_late_backlog_after_a_gap_is_not_taken_for_a_new_start():
    cut = threading.Event()

    def link(data, _is_reply):
        if cut.is_set():
            cut.clear()
            raise Cut
        return data

    def night():
        wait_for(lambda: ",print: back" in written())
        cut.set()
        wait_for(lambda: written().count("code: execute") == 2)
        drive.api("fault", name="needs_reset")

    with served(quirks=["late_backlog"]) as drive, proxied(drive, link) as proxy:
        drive.start(SHUTTLE)
        record(proxy, *UNTIL, meanwhile=night)
    assert kinds("script", "link") == [("link", "back")]


def test_a_script_that_starts_and_dies_ends_the_wait_and_dies_in_the_replay_too(sim):
    script = "import time\ntime.sleep_ms(300)\nprint('=1+1')\ntime.sleep_ms(100)\n[][0]\n"

    def start():
        wait_for(lambda: "backlog" in written())
        sim.start(script)

    sim.upload(IDLE)
    assert record(sim, *UNTIL, meanwhile=start).exit_code == 0
    assert [text[:10] for _, text in kinds("script", "error")] == ["started", "IndexError"]
    assert ("print", "=1+1") in kinds("print")
    result = replayed(TRACE.resolve(), script)
    assert (result["error"]["type"], result["replay"]["lead_in_ms"]) == ("IndexError", 0)


@pytest.mark.parametrize(("mode", "code", "message"), [(1, 0, "taps RefGo"), (3, 1, "taken over")])
def test_a_script_that_taps_refgo_earns_a_warning(sim, mode, code, message):
    script = f"import refgo\nrefgo.open({mode})\n{IDLE}"
    sim.start(script)
    wait_for(lambda: "idling" in sim.log())
    result = record(sim, write(Path("main.py"), script), "--for=50ms")
    assert (result.exit_code, TRACE.exists()) == (code, not code)
    assert message in result.stderr


def test_stop_gets_through_although_the_recording_has_the_only_port():
    with served(quirks=["one_refgo_client"]) as drive:
        drive.start(SPIN)
        with recording_process(drive) as process:
            assert run("stop", *drive.flags).exit_code == 0
            assert process.wait(60) == 0
        assert drive.is_neutral


def test_waiting_keeps_the_window_in_flat_memory_and_a_bounded_file(monkeypatch):
    now = 0
    monkeypatch.setattr(live_trace, "_now", lambda: now)
    monkeypatch.setattr(live_trace.os, "fsync", lambda _: None)
    setup = Setup(Origin.DRIVE, DEFAULT_MODEL)
    trace = live_trace.LiveTrace(TRACE, setup, [], separator=";", window=600 * SECOND)
    memory = []
    tracemalloc.start()
    for minute in range(12 * 60):
        now = minute * 60 * SECOND
        trace.sample(Sample(0, minute, 0, 0, 0x427, 0, 0))
        trace.note("print", "part done")
        trace.forget_the_past()
        if minute % 137 == 100:
            positions = [sample.position for sample in read_recording(TRACE).samples]
            assert 11 <= len(positions) <= 21
            assert positions == [*range(minute + 1 - len(positions), minute + 1)]
            memory.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    trace.close("done")
    assert memory[-1] - memory[1] < 150_000
    assert [path.name for path in Path().glob("t.*")] == ["t.csv"]


def test_logs_has_timestamps_only_on_request(sim):
    sim.start(IDLE)
    wait_for(lambda: "idling" in sim.log())
    plain, stamped = (
        run("logs", "--no-follow", *flag, *sim.flags).stdout.splitlines()[-1]
        for flag in ([], ["--timestamps"])
    )
    assert plain == "idling"
    assert re.fullmatch(r"\[by [-0-9]{10} [:0-9]{8}\.[0-9]{3}\] idling", stamped)
