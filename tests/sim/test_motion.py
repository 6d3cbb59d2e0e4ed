import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.models import MODELS
from movingcap_shim.device.objects import AbortCode, DataType, ObjectError, object_table
from tests.support_drive import DEGREES, Bench

TABLE = f"{DEGREES} OW607D,2,360 SP360"


def travel(bench, commands):
    """Degrees turned, whatever the position shows."""
    before = bench.read(0x6063)
    bench.do(commands)
    bench.settle()
    return round((bench.read(0x6063) - before) * 360 / 65536)


@given(
    st.sampled_from(["mc349", "pushtrack", "flattrack"]),
    st.lists(st.tuples(st.integers(0, 46000), st.integers(0, 400)), min_size=1, max_size=6),
)
def test_every_sequence_of_moves_ends_on_its_last_target(model, moves):
    bench = Bench(model=model)
    for target, pause in moves:
        bench.do(f"G{target}")
        bench.wait(pause)
    bench.settle()
    assert (bench.position, bench.velocity, bench.status) == (moves[-1][0], 0, 0x427)


def test_queued_set_points_run_in_turn_with_their_own_speeds():
    bench = Bench(f"{DEGREES} PWC AC3600 DE3600")
    for target, speed in ((360, 360), (0, 720), (100, 100)):
        bench.do(f"SP{speed} PO{target} OW6040,0,15 OW6040,0,31")
    bench.settle()
    moves = bench.record.moves
    assert [(move.start, move.target) for move in moves] == [(0, 360), (360, 0), (0, 100)]
    assert [round((move.end_time - move.start_time) / 1000) for move in moves] == [1010, 520, 1003]


def test_an_immediate_set_point_drops_the_queue():
    bench = Bench("G900000 PO5 OW6040,0,15 OW6040,0,31 G77")
    bench.settle()
    assert [(m.target, m.completed) for m in bench.record.moves] == [(900000, False), (77, True)]


@pytest.mark.parametrize(
    ("window", "time", "late_ms"), [(0, 300, 300), (25, 300, 200), (100, 50, 0)]
)
def test_target_reached_needs_the_window_time_and_the_end_of_the_ramp(window, time, late_ms):
    # Braking at 5000 degrees/s2 covers the last 25 degrees in 100 ms.
    bench = Bench(f"{DEGREES} OW6067,0,{window} OW6068,0,{time} SP1000 AC500 DE500 G1000")
    assert bench.settle() == pytest.approx(1200 + late_ms, abs=0.01)


@pytest.mark.parametrize(("option", "base"), [(0, 3600), (1, 354), (2, 354)])
def test_base_of_a_relative_move(option, base):
    bench = Bench(f"{DEGREES} OW60F2,0,{option} SP360 G3600")
    bench.wait(1000)
    bench.do("GW10")
    bench.settle()
    assert bench.position == base + 10


def test_relative_moves_never_drift():
    bench = Bench(f"OW6091,1,7 {DEGREES} SP3000")
    for _ in range(500):
        bench.do("GW1")
        bench.settle()
    assert bench.position == 500


def test_soft_limits_bound_the_target():
    bench = Bench("G50000", "shorttrack")
    bench.settle()
    assert (bench.position, bench.status) == (46000, 0xC27)
    assert "outside the soft limits 0 to 46000" in bench.warnings
    bench.do("GW-6000")
    bench.settle()
    assert (bench.position, bench.status) == (40000, 0x427)


def test_velocity_mode_warns_when_it_passes_a_soft_limit():
    bench = Bench("JP", "pushtrack")
    bench.wait(400)
    assert not bench.warnings
    bench.wait(400)
    assert "passed a soft limit" in bench.warnings


@pytest.mark.parametrize(
    ("option", "commands", "degrees", "position"),
    [
        (0x00, "G330", 270, 330),
        (0x40, "G330", -90, 330),
        (0x40, "G150", -270, 150),
        (0x80, "G330", 270, 330),
        (0x80, "G30", 330, 30),
        (0x80, "G360", 300, 0),
        (0x80, "G60", 0, 60),
        (0xC0, "G330", -90, 330),
        (0xC0, "G210", 150, 210),
        (0xC0, "GW360", 360, 60),
        (0xC0, "GW-720", -720, 60),
        (0x80, "GW360", 360, 60),
        (0x80, "GW-90", 270, 330),
        (0x40, "GW90", -270, 150),
    ],
)
def test_rotary_options_from_60_degrees(option, commands, degrees, position):
    bench = Bench(f"{TABLE} OW60F2,0,{option} OW607C,0,60 REF35")
    assert (travel(bench, commands), bench.position) == (degrees, position)


def test_position_wraps_at_32_bits_and_an_absolute_move_starts_from_what_it_shows():
    bench = Bench("SP3000 JP")
    bench.wait(11 * 60_000)
    bench.do("SM")
    bench.settle()
    shown = bench.position
    assert shown < 0
    assert travel(bench, f"G{shown + 65536}") == 360


def test_polarity_mirrors_the_coordinates_and_leaves_the_axis_where_it_is():
    bench = Bench("G1000")
    bench.settle()
    bench.do("OW607E,0,128")
    assert bench.position == -1000
    bench.do("SP100 JP")
    bench.wait(1000)
    assert bench.velocity == 100
    assert bench.drive.axis.state()[1] < 0


@pytest.mark.parametrize("ceiling", ["OW607F,0,200", "OW6080,0,200"])
def test_maximum_velocity(ceiling):
    bench = Bench(f"{ceiling} G9000000")
    bench.wait(1000)
    assert bench.velocity == 200
    assert "limits it to 200" in bench.warnings


def test_maximum_acceleration_and_deceleration():
    bench = Bench(f"{DEGREES} OW60C5,0,100 OW60C6,0,50 OW6068,0,0 SP1000 G3000")
    assert bench.settle() == pytest.approx(3000 + 500 + 1000, abs=0.01)


def test_velocity_reverses_on_the_quick_stop_ramp_and_slows_on_6084h():
    bench = Bench("OW6060,0,3 OW60FF,0,1000 OW6040,0,6 OW6040,0,7 OW6040,0,15")
    for commands, ms, velocity in [
        ("", 300, 500),
        ("", 300, 1000),
        ("OW60FF,0,-1000", 300, 0),
        ("", 600, -1000),
        ("OW60FF,0,0", 600, -500),
    ]:
        bench.do(commands)
        bench.wait(ms)
        assert bench.velocity == velocity


@pytest.mark.parametrize("zeroed", ["SP0", "AC0", "DE0"])
def test_a_zero_speed_or_ramp_is_named(zeroed):
    bench = Bench(f"{zeroed} G100")
    bench.wait(1000)
    assert (bench.position, bench.status) == (0, 0x27)
    assert ") is 0" in bench.warnings


def test_rabbit_rules():
    bench = Bench("AC2000", "flattrack")
    assert bench.read(0x6084) == 2000
    bench.do("DE1 ACV100000 SP100000 OW6068,0,0 G50000")
    assert bench.settle() == pytest.approx(500 + 50 + 20, abs=0.01), "6084h plays no part"
    assert bench.ask("OW6060,0,3").endswith("ERROR")
    bench.do("REF-18")
    assert bench.status & 0x2000
    assert "the flattrack has 35" in bench.warnings


def test_scaling_keeps_the_physical_meaning():
    bench = Bench("G32768")
    bench.settle()
    bench.do(DEGREES)
    assert [bench.position, bench.read(0x6081), bench.read(0x6067)] == [180, 6000, 2]
    bench.do("OW6092,1,65536")
    assert [bench.position, bench.read(0x6081), bench.read(0x6067)] == [32768, 1000, 300]


def test_only_what_was_stored_survives_a_power_cycle():
    bench = Bench(f"{DEGREES} SP77 OW3410,1,5 OW1010,1,1702257011 OW3410,1,6 SO1 G90")
    bench.settle()
    bench.drive.power_cycle()
    assert [bench.read(0x6081), bench.read(0x3410, 1), bench.position] == [77, 5, 90]
    assert (bench.status, bench.output(1), bench.read(0x6060)) == (0x40, False, 0)
    bench.do("OW1011,1,1684107116")
    bench.drive.power_cycle()
    assert [bench.read(0x6081), bench.read(0x3410, 1)] == [1000, 0]


@pytest.mark.parametrize(
    ("address", "value", "code"),
    [
        ((0x2345, 0), 1, AbortCode.NO_OBJECT),
        ((0x6092, 9), 1, AbortCode.NO_SUBINDEX),
        ((0x6064, 0), 1, AbortCode.READ_ONLY),
        ((0x340B, 1), 256, AbortCode.BAD_VALUE),
        ((0x6092, 1), 0, AbortCode.BAD_VALUE),
        ((0x605A, 0), 3, AbortCode.BAD_VALUE),
        ((0x1010, 1), 1, AbortCode.NOT_STORED),
    ],
)
def test_refused_writes(address, value, code):
    bench = Bench()
    with pytest.raises(ObjectError) as refusal:
        bench.drive.write(address, value)
    assert refusal.value.code is code
    assert f"{address[0]:04X}h" in bench.warnings


@pytest.mark.parametrize("model", MODELS)
def test_every_object_reads_and_what_is_not_simulated_says_so(model):
    bench = Bench(model=model)
    for address, spec in object_table(MODELS[model]).items():
        if spec.simulated and spec.type is not DataType.STR:
            assert spec.type.accepts(bench.drive.read(address))
    assert not bench.warnings
    bench.do("OW3401,1B,5 OR6402,0")
    assert bench.warnings.count("is not simulated") == 2


def test_a_real_mc349_reads_the_same_defaults():
    measured = {
        0x1000: 0x20192,
        0x6041: 0x40,
        0x605A: 0,
        0x605D: 2,
        0x605E: 1,
        0x6060: 0,
        0x6067: 300,
        0x6068: 50,
        0x606D: 200,
        0x6070: 200,
        0x6073: 1000,
        0x6075: 12000,
        0x607F: 4000,
        0x6080: 4000,
        0x6081: 1000,
        0x6083: 1000,
        0x6084: 500,
        0x6085: 2000,
        0x609A: 300,
        0x60C5: 20000,
        0x60C6: 10000,
    }
    bench = Bench()
    assert {index: bench.read(index) for index in measured} == measured
    assert bench.drive.read_text((0x1008, 0)) == "MC349_ETH_AE"


def test_the_position_is_right_after_a_ramp_that_ends_on_a_whole_microsecond():
    for rpm in range(1, 40):
        speed = f"OW6092,1,100000 SP{rpm * 100_000 // 60}"
        bench = Bench(f"{speed} G100000000", model="mcn23", quirks=["rounded_speeds"])
        bench.wait(1000)
        assert bench.position == pytest.approx(bench.read(0x6063) * 100_000 / 65536, abs=2)
