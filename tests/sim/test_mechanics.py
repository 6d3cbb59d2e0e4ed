from dataclasses import replace

import pytest

from movingcap_shim.errors import InputError
from movingcap_shim.sim.events import PinsChanged
from movingcap_shim.sim.mechanics import Mechanics
from tests.support_drive import DEGREES, Bench


def move_obstacle(bench, position):
    bench.drive.set_mechanics(replace(bench.drive.axis.mechanics, obstacle=position))


@pytest.mark.parametrize("model", ["mc349", "mc6xx", "pushtrack", "flattrack"])
def test_a_blocked_axis_raises_the_stroke_error(model):
    bench = Bench("G40000", model, obstacle=20000)
    bench.settle()
    assert (bench.status, bench.read(0x603F), bench.position) == (8, 0x7121, 20000)
    bench.do("G100")
    bench.settle()
    assert (bench.status, bench.position) == (0x427, 100)


def test_force_limited_travel_as_in_the_manual():
    bench = Bench(f"{DEGREES} SP360 G720", obstacle=400)
    bench.wait(500)
    bench.do("OW3401,1A,15 OW6073,0,300")
    bench.wait(10_000)
    assert (bench.position, bench.read(0x6078), bench.status) == (400, 300, 0x27)
    move_obstacle(bench, None)
    bench.settle()
    assert (bench.position, bench.status) == (720, 0x427)
    assert [move.completed for move in bench.record.moves] == [True]


@pytest.mark.parametrize(
    ("model", "turned_off", "fault_ms"),
    [("mc349", 0, 1520), ("mc349", 4, 3020), ("mc349", 6, None), ("mc6xx", 7, 1520)],
)
def test_block_detection_by_phase(model, turned_off, fault_ms):
    # One second of acceleration, two at speed, one of braking; contact after 1.5 s.
    setup = f"{DEGREES} SP1000 AC100 DE100 OW3401,1A,{turned_off} G3000"
    bench = Bench(setup, model, obstacle=1000)
    if fault_ms:
        assert bench.settle() == pytest.approx(fault_ms, abs=0.01)
    bench.wait(10_000)
    assert bench.status == (8 if fault_ms else 0x27)


def test_repeating_a_command_does_not_hide_the_block():
    bench = Bench("PWC OW6060,0,3", end_stops=[-10, 10])
    for speed in range(100, 200):
        bench.do(f"OW60FF,0,{speed}")
        bench.wait(3)
    assert bench.read(0x603F) == 0x7121


def test_a_target_on_the_end_stop_is_reached():
    bench = Bench(f"OW6091,1,7 {DEGREES} G333", end_stops=[-5, 333])
    bench.settle()
    assert (bench.status, bench.position) == (0x427, 333)


def test_an_obstacle_that_appears_behind_the_axis_blocks_only_the_way_back():
    bench = Bench("G5000")
    bench.settle()
    move_obstacle(bench, 1000)
    for target, position in ((9000, 9000), (0, 1000)):
        bench.do(f"G{target}")
        bench.settle()
        assert bench.position == position


def test_current_follows_load_friction_and_gravity():
    bench = Bench(f"{DEGREES} PWC SP1000 AC100 DE100", load=2000, friction=103, gravity=50)
    currents = [bench.read(0x6078)]
    bench.do("G-3000")
    for ms in (500, 1500, 1500):
        bench.wait(ms)
        currents.append(bench.read(0x6078))
    bench.do("PQ")
    assert [*currents, bench.read(0x6078)] == [50, -253, -53, 147, 0]
    assert "fall is not simulated" in bench.warnings


@pytest.mark.parametrize(("friction", "answer", "move"), [(902, "902", "JP"), (103, "-103", "JN")])
def test_current_readings_of_the_manual(friction, answer, move):
    bench = Bench(move, friction=friction)
    bench.wait(1000)
    assert bench.ask("OR6078,0") == f"OR6078,0,{answer}"


def test_too_little_current_stalls_the_axis_until_it_is_raised():
    bench = Bench("OW3401,1A,15 OW6073,0,100 G9000", friction=200)
    bench.wait(1000)
    assert (bench.position, bench.read(0x6078)) == (0, 100)
    bench.do("OW6073,0,500")
    bench.settle()
    assert bench.position == 9000


def test_a_ramp_beyond_the_acceleration_torque_warns():
    bench = Bench("OW3401,15,300 G900000", load=400)
    bench.wait(100)
    assert bench.read(0x6078) == 300
    assert "needs a current of 400, and the limit is 300" in bench.warnings


@pytest.mark.parametrize(("method", "room"), [(-18, -700), (-19, 700)])
def test_block_homing(method, room):
    bench = Bench(f"{DEGREES} OW6073,0,250 OW607C,0,10 REF{method}", end_stops=[-200, 500])
    bench.wait(100)
    assert bench.status == 0x127
    bench.settle()
    assert (bench.status, bench.position) == (0x1427, 10)
    bench.do(f"GW{2 * room}")
    bench.settle()
    assert (bench.status, bench.position) == (8, 10 + room)


def test_block_homing_without_a_stop_says_so_and_can_be_halted():
    bench = Bench("REF-19")
    assert "no end stop in the negative direction" in bench.warnings
    bench.wait(1000)
    bench.do("OW6040,0,287")
    bench.settle()
    assert (bench.status, bench.velocity) == (0x427, 0)


@pytest.mark.parametrize(("low", "high"), [(300, 900), (300, 301), (-40, 900)])
def test_switch_homing_takes_the_edge_at_which_the_switch_releases(low, high):
    bench = Bench(
        f"{DEGREES} OW60B8,0,3 OW6099,2,20 REF19", switches=[{"input": 3, "low": low, "high": high}]
    )
    bench.settle()
    assert bench.status == 0x1427
    bench.do("G0")
    bench.settle()
    assert bench.drive.axis.to_world(bench.drive.axis.state()[0]) == pytest.approx(low, abs=0.01)


def test_a_switch_on_a_turntable_comes_round_again():
    switch = {"input": 2, "low": 100, "high": 110, "every": 360}
    bench = Bench(f"{DEGREES} OW3512,1,768 G1000", switches=[switch])
    bench.settle()
    assert bench.read(0x3512, 3) == 3
    assert len([event for event in bench.events if type(event) is PinsChanged]) == 6


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"endstops": [0, 1]}, "Did you mean 'end_stops'"),
        ({"end_stops": [5, 10]}, "starts at 0"),
        ({"end_stops": 5}, "two positions"),
        ({"friction": -1}, "cannot be negative"),
        ({"load": "much"}, "must be a number"),
        ({"switches": [{"input": 11}]}, "from 1 to 10"),
        ({"switches": [{"input": 1, "low": 2, "high": 1}]}, "low edge above"),
        ({"switches": [{"input": 1, "low": 0, "high": 9, "every": 5}]}, "wider than"),
        ({"workpiece": 5}, "must look like"),
        ({"workpiece": {"position": 5}}, "must look like"),
        ({"workpiece": {"position": 5, "stifness": 1}}, "Did you mean 'stiffness'"),
        ({"workpiece": {"position": 5, "stiffness": 0}}, "above 0"),
        ({"workpiece": {"position": "near", "stiffness": 1}}, "must be a number"),
        ({"workpiece": {"position": float("inf"), "stiffness": 1}}, "finite"),
    ],
)
def test_bad_mechanics(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        Mechanics.parse(settings)
