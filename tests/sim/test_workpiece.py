"""A part that yields: force over distance, the stall at the limit, and the way back."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.report.motion import CourseFollower
from movingcap.running.simulation import Simulation
from movingcap_shim.sim.clock import Alarm
from movingcap_shim.sim.events import CourseChanged
from movingcap_shim.sim.mechanics import Mechanics, Workpiece
from tests.support_drive import DEGREES, Bench, scenario_of, source_of

PART = {"position": 10_000, "stiffness": 0.5}
FORCE_LIMITED = "OW607D,2,0 SP10000 OW3401,1A,15 OW6073,0,400"


def press(setup="G20000", model="pushtrack", **mechanics):
    bench = Bench(f"{FORCE_LIMITED} {setup}", model, **{"workpiece": PART, **mechanics})
    bench.wait(5000)
    return bench


def place(bench, *part):
    workpiece = Workpiece(*part) if part else None
    bench.drive.set_mechanics(replace(bench.drive.axis.mechanics, workpiece=workpiece))


def reading(bench):
    return bench.position, bench.read(0x6078)


@pytest.mark.parametrize("model", ["pushtrack", "flattrack"])
@pytest.mark.parametrize("side", [1, -1])
def test_force_builds_over_distance_and_relaxes_on_the_way_back(model, side):
    bench = Bench(FORCE_LIMITED, model, workpiece=PART | {"position": side * 10_000})
    for target, end in ((20_000, (10_800, 400)), (0, (0, 0))):
        bench.do(f"G{side * target}")
        forces = set()
        for _ in range(300):
            bench.wait(5)
            position, force = reading(bench)
            assert side * force == pytest.approx(max(0, side * position - 10_000) / 2, abs=1)
            forces.add(force)
        assert len(forces) > 10
        assert reading(bench) == (side * end[0], side * end[1])
    assert (bench.status, bench.warnings) == (0x427, "")


def test_a_target_inside_the_part_is_reached_and_held_with_force():
    bench = press("G10500")
    assert (bench.status, *reading(bench)) == (0x427, 10_500, 250)
    place(bench)
    assert reading(bench) == (10_500, 0)


@pytest.mark.parametrize("model", ["mc349", "mc6xx", "pushtrack", "flattrack"])
def test_the_stall_raises_the_stroke_error_as_a_wall_does(model):
    part, wall = Bench("G40000", model, workpiece=PART), Bench("G40000", model, obstacle=12_000)
    assert part.settle() == pytest.approx(wall.settle(), abs=0.002)
    assert (part.read(0x603F), *reading(part)) == (0x7121, 12_000, 0)


@pytest.mark.parametrize(
    ("mechanics", "depth", "at_rest"),
    [
        ({"friction": 100}, 600, 300),
        ({"gravity": 100}, 600, 400),
        ({"gravity": -100}, 1000, 400),
        ({"load": 100}, 800, 400),
        ({"end_stops": (0, 10_200)}, 200, 100),
    ],
)
def test_the_rest_of_the_machine_takes_its_share(mechanics, depth, at_rest):
    bench = press(**mechanics)
    assert reading(bench) == (10_000 + depth, 400)
    bench.do("SM")
    assert (*reading(bench), bench.warnings) == (10_000 + depth, at_rest, "")


@pytest.mark.parametrize(
    ("friction", "limit", "depth"), [(0, 600, 1200), (0, 100, 200), (50, 350, 700), (50, 100, 300)]
)
def test_a_stalled_axis_follows_a_new_limit(friction, limit, depth):
    bench = press(friction=friction)
    bench.do(f"OW6073,0,{limit}")
    bench.wait(1000)
    assert (bench.status, *reading(bench)) == (0x27, 10_000 + depth, limit)


def test_a_limit_that_falls_on_the_way_in_pushes_the_axis_back():
    bench = Bench(f"{FORCE_LIMITED} G20000", "pushtrack", workpiece=PART)
    while bench.position < 10_500:
        bench.wait(1)
    bench.do("OW6073,0,100")
    bench.wait(1)
    assert reading(bench) == (10_200, 100)


def test_a_held_position_that_the_limit_could_not_keep_warns():
    bench = press("G10500")
    bench.do("OW6073,0,100")
    assert reading(bench) == (10_500, 100)
    assert "may be pushed back" in bench.warnings


def test_the_stall_torque_of_the_mc349_limits_the_force():
    assert reading(press("OW3401,18,100 SP100 G20000", "mc349")) == (10_200, 100)


def test_removal_under_load_lets_the_move_go_on():
    bench = press()
    place(bench)
    bench.settle()
    assert (bench.status, *reading(bench)) == (0x427, 20_000, 0)


@pytest.mark.parametrize(("part", "stall"), [((10_300, 0.5), 11_100), ((10_000, 4), 10_100)])
def test_a_part_that_changes_under_load_stays_in_front(part, stall):
    bench = press()
    place(bench, *part)
    bench.wait(1000)
    assert reading(bench) == (stall, 400)


def test_a_part_that_is_placed_behind_the_axis_is_met_on_the_way_back():
    bench = press(workpiece=None)
    place(bench, 10_000, 0.5)
    assert reading(bench) == (20_000, 0)
    bench.do("G0")
    bench.wait(5000)
    assert reading(bench) == (9200, -400)


def test_velocity_mode_stalls_and_runs_on_when_the_part_is_gone():
    bench = press("JP")
    assert (*reading(bench), bench.velocity) == (10_800, 400, 0)
    place(bench)
    bench.wait(1000)
    assert bench.velocity == 10_000


def test_block_homing_takes_the_compressed_part_for_the_stop():
    bench = press("OW3401,1A,0 OW6099,1,5000 REF-18")
    assert (bench.status, *reading(bench), bench.warnings) == (0x1427, 0, 400, "")
    bench.do("G-700")
    bench.settle()
    assert reading(bench) == (-700, 50)


def test_the_part_is_still_compressed_after_a_power_cycle():
    bench = press()
    bench.drive.power_cycle()
    assert reading(bench) == (10_800, 0)
    bench.do("PWC")
    assert reading(bench) == (10_800, 400)


def test_the_part_stays_where_it_is_when_units_and_direction_change():
    bench = press(f"{DEGREES} SP360 G100", "mc6xx", workpiece={"position": 90, "stiffness": 10})
    assert reading(bench) == (100, 100)
    bench.do("OW6092,1,3600 OW607E,0,128 G-5000")
    bench.wait(5000)
    assert reading(bench) == (-1300, -400)


def test_the_report_draws_the_force_as_it_was():
    bench = Bench(f"{FORCE_LIMITED} AC5 DE5", "pushtrack", workpiece=PART)
    motion = CourseFollower(0, bench.drive.axis.course)
    bench.drive.journal.subscribe(
        lambda event: type(event) is CourseChanged and motion.follow(event.time, event.course)
    )
    drawn, forces = [], []
    motion.pieces.add = drawn.append
    for target in (10_700, 0):
        bench.do(f"G{target}")
        for _ in range(400):
            bench.wait(10)
            forces.append((bench.drive.clock.now - 1, bench.read(0x6078)))
    motion.advance(bench.drive.clock.now)
    for time, force in forces:
        [piece] = [each for each in drawn if 0 <= time - each.time < each.duration]
        rise = (piece.last_current - piece.first_current) * (time - piece.time) / piece.duration
        assert piece.first_current + rise == pytest.approx(force, abs=7)
    assert max(force for _, force in forces) == 350


POLLING = """
    mc.WriteObject(0x607D, 2, 0)
    mc.WriteObject(0x3401, 0x1A, %d)
    mc.SetTorque(400)
    mc.SetPosVel(50000)
    mc.EnableDrive()
    mc.%s
    while True:
        seen = mc.ReadObject(0x6078, 0) // 40
        print(seen, mc.GetActualPos(), time.ticks_us())
        while mc.ReadObject(0x6078, 0) // 40 == seen:
            time.sleep_ms(2)
"""
parts = st.builds(Workpiece, st.integers(-9000, 9000), st.floats(0.02, 50))
changes = st.tuples(st.integers(1, 900_000), st.none() | parts | st.integers(1, 900))


@settings(max_examples=40)
@given(
    st.sampled_from([0, 15]),
    st.sampled_from(["GoPosAbs(15000)", "GoPosAbs(-15000)", "GoVel(30000)", "GoVel(-30000)"]),
    st.builds(Mechanics, workpiece=parts, friction=st.integers(0, 90), load=st.integers(0, 90)),
    st.lists(changes, max_size=4),
)
def test_a_script_that_polls_the_force_sees_the_same_without_jumps(off, go, mechanics, changes):
    def output(jump):
        scenario = scenario_of(1, "pushtrack", mechanics=mechanics, jump=jump)
        with Simulation(source_of(POLLING % (off, go)), scenario) as simulation:
            sim = simulation.drive.sim

            def change(what):
                if isinstance(what, int):
                    sim.write((0x6073, 0), what)
                else:
                    sim.set_mechanics(replace(mechanics, workpiece=what))

            for time, what in changes:
                Alarm(sim.clock, lambda what=what: change(what)).set(time)
            result = simulation.run().to_json()
        assert result["error"] is None
        return result["stdout"]

    assert output(jump=True) == output(jump=False)
