"""`probe --profile`. A probe mostly waits, so the whole probes run side by side, in one test."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from movingcap.deploy.profiling import measuring, ports
from movingcap.deploy.profiling.stroke import Stroke
from movingcap.deploy.profiling.unknown import Unknown
from movingcap.deploy.session import DriveSession
from movingcap.project.profile import read_profile
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.figures import Figures
from movingcap_shim.device.models import MODELS
from movingcap_shim.device.quirks import LATE_BACKLOG, NO_REFGO_STRINGS, QUIRKS
from movingcap_shim.sim.mechanics import Mechanics
from tests.deploy import blind
from tests.deploy.support import HOST, IDLE, WAIT, Cut, Served, proxied, run, served, upload, write
from tests.support_sim import serving, wait_for

UNDER_POWER = {quirk.name for quirk in measuring.UNDER_POWER}


def probe(drive, *options, **more):
    return run("probe", "--profile", "axis.toml", *drive.flags, *options, **more)


def side_by_side(*cases):
    with ThreadPoolExecutor(len(cases)) as pool:
        for future in [pool.submit(case) for case in cases]:
            future.result()


def finished(process):
    said = process.communicate()[1]
    return process.returncode, said


def test_each_quirk_has_its_experiment():
    assert {*measuring.AT_REST} == {quirk for quirk in QUIRKS.values() if not quirk.powers_axis}
    assert {*measuring.UNDER_POWER} == {quirk for quirk in QUIRKS.values() if quirk.powers_axis}


def blindly(truth):
    # A late backlog slows every start. It has its own case here, and its share in the benchmark.
    truth = replace(truth, quirks=truth.quirks - {LATE_BACKLOG})
    assert blind.mistakes(truth, Path(f"{truth.position}.toml")) == {}


def with_a_late_backlog():
    with served(quirks=["late_backlog"]) as drive:
        drive.start(IDLE)
        session = DriveSession(drive.target, say=print, warn=print)
        assert ports.late_backlog(SimpleNamespace(session=session, is_deaf=False))
        session.close_console()


def without_motion():
    truth = Scenario(MODELS["shorttrack"], quirks=frozenset([NO_REFGO_STRINGS]))
    with serving(HOST, Served, truth) as drive:
        before, states = blind.all_that_it_has(drive), []
        drive.sim.journal.subscribe(lambda event: states.append(type(event).__name__))
        assert finished(blind.start_probe(drive.flags, "still.toml"))[0] == 0
        assert blind.changes(before, drive) == {}
    assert {"StateChanged", "MoveStarted"}.isdisjoint(states)
    profile = read_profile(Path("still.toml"))
    assert (profile.model, profile.quirks) == (None, truth.quirks)
    assert profile.unknown.keys() >= {"model", "stale_ready_us", *UNDER_POWER}
    text = Path("still.toml").read_text(encoding="utf-8")
    assert [each for each in (HOST, str(drive.http_port), "serial") if each in text] == []


def on_a_machine_at_work(working):
    before = blind.all_that_it_has(working) | {"script": WAIT.encode()}
    code, said = finished(blind.start_probe(working.flags, "held.toml", "--motion"))
    assert (code, "`movingcap start`" in said, working.running) == (0, True, False)
    assert blind.changes(before, working) == {}
    unknown = read_profile(Path("held.toml")).unknown
    assert UNDER_POWER & unknown.keys() == {"commands_enable", "quick_stop_not_latched"}


def against_an_obstacle():
    with serving(HOST, Served, Scenario(mechanics=Mechanics(obstacle=600))) as drive:
        code, said = finished(blind.start_probe(drive.flags, "blocked.toml", "--motion"))
        assert (code, "moved no more" in said, drive.refgo("TS")) == (0, True, "9")
    unknown = read_profile(Path("blocked.toml")).unknown
    assert unknown.keys() >= {"no_moving_bit", "relative_from_position", "stale_ready_us"}


def with_little_room():
    figures = Figures(longest_script=1499, refused_script=1500)
    with serving(HOST, Served, Scenario(figures=figures)) as drive:
        options = ("--script-size", 2000)
        assert finished(blind.start_probe(drive.flags, "small.toml", *options))[0] == 0
    found = read_profile(Path("small.toml")).figures
    assert 1000 < found.longest_script < 1500 <= found.refused_script


def disturbed(name, trigger, disturb, *options):
    """`disturb` gets the process and the seconds since the request `trigger` has passed."""
    began, process = [], None

    def change(data, is_reply):
        if began:
            disturb(process, time.monotonic() - began[0])
        elif is_reply and data.startswith(trigger):
            began.append(time.monotonic())
        return data

    with served(quirks=["no_rescaling"]) as drive, proxied(drive, change) as proxy:
        drive.upload(IDLE)
        before = blind.all_that_it_has(drive)
        process = blind.start_probe(proxy.flags, f"{name}.toml", *options)
        code, said = finished(process)
        assert began
        assert not Path(f"{name}.toml").exists()
        if "params load" in said:
            assert at.label(at.FEED) in blind.changes(before, drive)
            copy = said.partition('params load "')[2].partition('"')[0]
            command = [sys.executable, "-m", "movingcap", "params", "load", copy, *drive.flags]
            subprocess.run(command, check=True, capture_output=True)
        assert not drive.moving
        return code, said, set(blind.changes(before, drive))


def interrupted_in_mid_move():
    def press(process, _):
        process.send_signal(signal.SIGINT)

    code, _, changed = disturbed("pressed", b"OW607A,0,3641", press, "--motion")
    assert code != 0
    assert changed <= {"position"}


def link_lost(seconds):
    def cut(_, since):
        if since < seconds:
            raise Cut

    return disturbed(f"lost{seconds}", b"OW6092,1,131072", cut, "--timeout", "2s")


def link_lost_for_a_moment():
    code, said, changed = link_lost(1)
    assert (code, "script are back" in said, changed) == (3, True, set())


def link_lost_for_good():
    code, said, changed = link_lost(1000)
    assert (code, "NOT AS IT WAS" in said, changed) == (3, True, {"script"})


def a_script_that_may_be_lost():
    with served() as drive:
        drive.start(IDLE.replace("idle", "stranger"))
        code, said = finished(blind.start_probe(drive.flags, "forced.toml", "--force"))
        assert (code, "LOST" in said, "NOT ITS SCRIPT" in said) == (0, True, True)


def test_it_names_what_it_can_know_and_puts_the_drive_back_on_every_way_out():
    # Between them, the first two have each quirk and lack each.
    first = blind.random_drive(1)
    opposite = replace(blind.random_drive(4), quirks=frozenset(QUIRKS.values()) - first.quirks)
    cases = [partial(blindly, truth) for truth in (first, opposite, blind.random_drive(20))]
    cases += [with_a_late_backlog, without_motion, against_an_obstacle, with_little_room]
    cases += [link_lost_for_a_moment, link_lost_for_good, a_script_that_may_be_lost]
    if sys.platform != "win32":
        cases.append(interrupted_in_mid_move)
    with served() as working:
        assert upload(working, IDLE).exit_code == 0
        assert upload(working, WAIT, "--start", "--watch-for", "100ms").exit_code == 0
        wait_for(lambda: "waiting" in working.log())
        side_by_side(*cases, partial(on_a_machine_at_work, working))
        assert "wait" in run("status", *working.flags).stdout


def test_it_touches_nothing_without_consent(sim):
    sim.start(IDLE)
    stranger = probe(sim, "--yes")
    assert (stranger.exit_code, "not in this PC's archive" in stranger.stderr) == (1, True)
    unasked = probe(sim, "--force", "--motion", "--distance", -500, input="y\n")
    assert (unasked.exit_code, "no terminal" in unasked.stderr) == (1, True)
    assert "at most 500 position units" in " ".join(unasked.stderr.split())
    assert (sim.running, sim.held, Path("axis.toml").exists()) == (True, IDLE, False)


def test_wrong_usage_is_refused(sim):
    write(Path("axis.toml"), "[tool.other]\n")
    assert "is no profile" in probe(sim, "--yes").stderr
    assert "Add --motion" in probe(sim, "--yes", "--distance", 5).stderr
    assert "Add --profile" in run("probe", "--yes", "--motion", *sim.flags).stderr
    assert run("probe", "--yes", "--profile", "main.py", *sim.flags).exit_code == 2


@pytest.mark.parametrize(
    ("limits", "options", "wish", "end"),
    [
        ((0, 0), 0, None, 120),
        ((0, 0), 0, 5000, 120),
        ((0, 0), 0, -17, 83),
        ((0, 110), 0, None, 80),
        ((0, 120), 0xC0, None, 80),
        ((0, 110), 0, 20, "no room"),
        ((200, 900), 0, None, "no room"),
        ((80, 121), 0xC0, None, "no room"),
        ((0, 360), 0x80, None, "one way"),
        ((0, 0), 0, 3, "at least"),
    ],
)
def test_the_course_keeps_to_the_limits_and_the_wish(limits, options, wish, end):
    values = dict(zip(at.SCALING, (65536, 1, 1, 1, 360, 1), strict=True))
    values |= {at.MIN_POSITION: limits[0], at.MAX_POSITION: limits[1], at.POSITION_OPTIONS: options}
    drive = SimpleNamespace(read=values.get, read_if_present=values.get)
    with pytest.raises(Unknown, match=end) if isinstance(end, str) else nullcontext():
        assert Stroke.of(drive, MODELS["mc349"], wish).end_from(drive, 100) == end
