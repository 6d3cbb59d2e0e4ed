"""The axis is left neutral, and found neutral before anything is started or loaded."""

import re
from itertools import cycle

import pytest

from tests.deploy.support import (
    IDLE,
    SPIN,
    START,
    WAIT,
    proxied,
    recording,
    run,
    served,
    upload,
    write,
)
from tests.support_sim import wait_for

LIST = "050.6083h.00h,unsigned32,77\n"


def assert_stays_put(sim, position):
    wait_for(lambda: "waiting" in sim.log())
    assert (sim.moving, sim.status()["position"]) == (False, position)


def pause_between_swings(sim, milliseconds):
    sim.refgo(f"WT{milliseconds}")
    sim.refgo("RR2000")
    wait_for(lambda: sim.refgo("TP") == "2000" and not sim.moving)


@pytest.mark.parametrize(
    "motion", ["JP", "G900000000", "JP SM", "G900000000 SM", "JP PQ OW6060,0,3"]
)
def test_a_new_script_meets_no_old_velocity_and_no_old_target(sim, motion):
    for command in motion.split():
        sim.refgo(command)
    assert upload(sim, WAIT).exit_code == 0
    position = sim.status()["position"]
    assert run("start", *START[1:], *sim.flags).exit_code == 0
    assert_stays_put(sim, position)


def test_stop_leaves_the_drives_own_quick_stop_option_and_the_power(sim):
    sim.refgo("OW605A,0,5")
    upload(sim, SPIN, *START)
    assert run("stop", *sim.flags).exit_code == 0
    assert (sim.read(0x605A), sim.read(0x60FF), sim.refgo("TS")) == (5, 0, "1")


def test_one_remote_run_leaves_nothing_to_the_next(sim, tmp_path):
    stopping = SPIN.replace("print(", "mc.StopMotion()\nprint(")
    run("run", write(tmp_path / "a.py", stopping), "--for", "300ms", *sim.flags)
    assert sim.is_neutral
    sim.refgo("JP")
    result = run("run", write(tmp_path / "b.py", WAIT), "--for", "300ms", *sim.flags)
    assert "quick-stopped" in result.stderr
    assert re.search(r"(\d+) -> \1 ", result.stdout)
    assert sim.is_neutral


def test_an_upload_ends_back_and_forth_motion_in_its_pause(sim):
    pause_between_swings(sim, 60_000)
    assert upload(sim, IDLE).exit_code == 0
    assert sim.is_neutral


def test_a_load_is_refused_when_the_axis_only_pauses(sim, tmp_path):
    pause_between_swings(sim, 1500)
    result = run("params", "load", write(tmp_path / "a.txt", LIST), *sim.flags)
    assert (result.exit_code, sim.read(0x6083)) == (1, 1000)
    assert "nothing was written" in result.stderr


def test_a_pause_that_outlasts_the_watch_is_ended_by_the_load(sim, tmp_path):
    pause_between_swings(sim, 60_000)
    result = run("params", "load", write(tmp_path / "a.txt", LIST), "--timeout", "2", *sim.flags)
    assert (result.exit_code, sim.read(0x6083), sim.is_neutral) == (0, 77, True)


def test_a_load_is_refused_under_a_script_that_has_enabled_the_drive(sim, tmp_path):
    upload(sim, WAIT, *START)
    result = run("params", "load", write(tmp_path / "a.txt", LIST), *sim.flags)
    assert (result.exit_code, sim.running, sim.read(0x6083)) == (1, True, 1000)


def test_motion_is_seen_by_the_position_when_no_bit_shows_it(tmp_path):
    def without_tpsr(data, is_reply):
        return data.replace(b"TPSR\r", b"NONE\r")

    with served(quirks=["no_moving_bit"]) as sim, proxied(sim, without_tpsr) as proxy:
        sim.refgo("OW6085,0,1000")
        sim.refgo("G900000000")
        wait_for(lambda: sim.read(0x606C) > 900)
        assert run("params", "load", write(tmp_path / "a.txt", LIST), *proxy.flags).exit_code == 1
        assert "quick-stopped" in run("stop", *proxy.flags).output
        assert sim.is_neutral


def test_storing_over_a_moving_axis_keeps_the_drives_option(sim):
    sim.refgo("JP")
    assert upload(sim, IDLE, "--store").exit_code == 0
    assert sim.sim.memory.parameters[0x605A, 0] == 0


def test_stop_says_when_the_drives_own_option_switches_it_off():
    with served(quirks=["quick_stop_not_latched"]) as sim:
        sim.refgo("JP")
        assert "SWITCHED OFF" in run("stop", *sim.flags).output
        assert (sim.is_neutral, sim.refgo("TS")) == (True, "0")


def test_an_input_cannot_start_a_move_on_half_of_a_load(sim, tmp_path):
    for command in ("OW3511,1,1024", "OW3511,4,9"):
        sim.refgo(command)
    requests = []
    with proxied(sim, recording(requests)) as proxy:
        path = write(tmp_path / "a.txt", "050.3511h.08h,integer32,90\n")
        assert run("params", "load", path, *proxy.flags).exit_code == 0
    assert [each.decode().strip() for each in requests if each.startswith(b"OW")] == [
        "OW3511,1,0",
        "OW3511,8,90",
        "OW3511,1,1024",
        "OW3511,4,9",
    ]


def test_an_inputs_delayed_move_does_not_outlast_an_upload(sim):
    for command in ("OW3511,5,600000", "OW3511,8,5000", "OW3510,2,260"):
        sim.refgo(command)
    timer = sim.sim.pins.input_functions._timers[1]
    assert timer.pending
    upload(sim, IDLE)
    assert (timer.pending, sim.is_neutral) == (False, True)


def test_inputs_that_are_held_high_from_before_are_named():
    with served("mcn23") as sim:
        sim.refgo("SO1")
        sim.refgo("OW3510,1,131072")
        warnings = upload(sim, IDLE, *START).stderr
    assert "IN1 high, through the output" in warnings
    assert "IN2 high, as a virtual input" in warnings


def test_an_axis_that_trembles_is_not_taken_to_move(sim, tmp_path):
    noise = cycle([-3, -1, 1, 3, 2])

    def tremble(data, is_reply):
        return (
            data.replace(b"OR6064,0,0", b"OR6064,0,%d" % next(noise))
            if b"6064,0,0" in data
            else data
        )

    with proxied(sim, tremble) as proxy:
        assert run("params", "load", write(tmp_path / "a.txt", LIST), *proxy.flags).exit_code == 0
