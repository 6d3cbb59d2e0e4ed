"""The configurations are the manual's own examples."""

import pytest

from movingcap_shim.device.faults import FAULTS
from tests.support_drive import DEGREES, Bench


def results(bench, pin):
    return bench.read(0x3510 + pin, 3), bench.read(0x3510 + pin, 4)


def go(bench, target):
    bench.do(f"G{target}")
    bench.settle()


@pytest.mark.parametrize(
    ("pin", "functions", "expected"),
    [
        (1, 0x0100, (11, 0)),
        (2, 0x0001, (22, 0)),
        (3, 0x0102, (11, 22)),
        (1, 0x0200, (0, 11)),
        (1, 0x0002, (0, 22)),
        (1, 0x0300, (1, 0)),
        (1, 0x0003, (1, 0)),
        (1, 0x0303, (2, 0)),
    ],
)
def test_capture_and_count(pin, functions, expected):
    bench = Bench(f"OW351{pin},1,{functions}")
    for position, level in ((11, True), (22, False)):
        go(bench, position)
        bench.drive.set_input(pin, level)
    assert results(bench, pin) == expected


def test_timed_absolute_move():
    bench = Bench(
        "OW3511,1,1024 OW3511,5,1000 OW3511,8,6300 OW3511,6,500 OW3511,7,400 OW3511,9,200"
    )
    bench.pulse(1)
    bench.wait(999)
    assert bench.status == 0x40
    bench.wait(1)
    bench.settle()
    assert (bench.position, results(bench, 1)) == (6300, (6300, 1))
    assert [bench.read(index) for index in (0x6081, 0x6083, 0x6084)] == [500, 400, 200]


def test_relative_moves_add_up_and_report_increments():
    bench = Bench(f"{DEGREES} OW3512,1,1536 OW3512,8,180 OW3512,A,250")
    for _ in range(3):
        bench.pulse(2)
        bench.wait(100)
    bench.settle()
    assert (bench.position, results(bench, 2), bench.read(0x6073)) == (540, (98304, 3), 250)


def test_quick_stop_also_drops_a_pending_move():
    bench = Bench("OW3511,1,5 OW3512,1,1024 OW3512,5,500 JP")
    bench.drive.set_input(1, True)
    bench.wait(1000)
    bench.pulse(2)
    bench.drive.set_input(1, False)
    bench.wait(1000)
    assert (bench.status, bench.read(0x605A)) == (0x407, 6)


@pytest.mark.parametrize(("method", "moved"), [(35, 0), (-18, 700), (-19, -300)])
def test_homing(method, moved):
    setup = f"OW3511,1,1792 OW3511,6,50 OW3511,7,100 OW3511,8,42 OW3511,9,{method} OW3511,A,250"
    bench = Bench(setup, end_stops=[-300, 700])
    bench.pulse(1)
    bench.settle()
    assert (bench.position, bench.drive.axis.state()[0], bench.status) == (42, moved, 0x1427)


def test_teach():
    bench = Bench("OW3511,1,1024 OW3514,1,2048")
    go(bench, 1234)
    bench.drive.set_input(4, True)
    bench.pulse(1)
    bench.drive.set_input(4, False)
    assert (bench.read(0x3511, 8), bench.record.move_count) == (1234, 1)
    go(bench, 0)
    bench.pulse(1)
    bench.settle()
    assert bench.position == 1234


@pytest.mark.parametrize(("functions", "needed"), [(0x0900, True), (0x0009, False)])
def test_software_enable(functions, needed):
    bench = Bench(f"OW3513,1,{functions}")
    bench.drive.set_input(3, not needed)
    bench.do("PWC")
    assert (bench.status, bench.read(0x603F)) == (8, 0xFFF2)
    bench.drive.set_input(3, needed)
    bench.do("JP")
    bench.wait(100)
    assert bench.velocity > 0
    bench.drive.set_input(3, not needed)
    assert (bench.status, bench.velocity) == (0x40, 0)


@pytest.mark.parametrize(("functions", "velocity"), [(0x0A0A, 300), (0x0B0B, -300)])
def test_jog(functions, velocity):
    bench = Bench(f"OW3511,1,{functions} OW3511,6,300 OW3511,9,100")
    bench.drive.set_input(1, True)
    bench.wait(1000)
    assert bench.velocity == velocity
    bench.drive.set_input(1, False)
    assert bench.settle() == pytest.approx(1800, abs=1)
    assert (bench.status, bench.read(0x60FF)) == (0x1427, 0)


def test_virtual_inputs_and_the_function_command():
    bench = Bench("OW3512,1,768 OW3513,8,555 OW3510,1,131072 OW3510,2,772")
    bench.settle()
    assert (results(bench, 2), bench.position) == ((1, 0), 555)


def test_statusword_register_and_health_monitors():
    bench = Bench("OW3611,1,1 OW3611,2,1024 OW3612,1,2 OW3612,2,10 OW3613,1,5", "mc6xx")
    levels = []
    for step in ("", "PWC", "G9999", "sensor_warning", "over_temperature"):
        if step in FAULTS:
            bench.drive.inject_fault(FAULTS[step])
        else:
            bench.do(step)
        levels.append([int(bench.output(pin)) for pin in (1, 2, 3)])
    assert levels == [[0, 0, 1], [1, 0, 1], [0, 0, 1], [0, 0, 0], [0, 1, 0]]


def test_limit_monitoring_switches_at_the_very_position():
    setup = "OW3611,1,3 OW3611,2,3 OW3611,3,100 OW3611,5,20 OW3611,4,-50 OW3611,6,10"
    bench = Bench(f"{DEGREES} {setup} OW3511,1,258 SP100", "mcn23")
    go(bench, 200)
    assert results(bench, 1) == (100, 121), "OUT1 feeds IN1, which captures both edges"
    go(bench, -200)
    assert results(bench, 1) == (-50, -61)


def test_limit_monitoring_repeats_on_a_rotary_axis():
    setup = "OW607D,2,360 OW60F2,0,192 OW3611,1,3 OW3611,2,1 OW3611,3,350 OW3611,5,20"
    bench = Bench(f"{DEGREES} {setup} OW3511,1,768 GW1100", "mcn23")
    bench.settle()
    assert (results(bench, 1)[0], bench.output(1)) == (3, False)


def test_bit_coded_feedback():
    inputs = " ".join(f"OW351{pin},1,1024 OW351{pin},8,{pin * 90}" for pin in (1, 2, 3))
    bench = Bench(f"{DEGREES} {inputs} OW3611,1,4 OW3611,2,255 OW3612,1,4 OW3612,2,255")
    codes = [(bench.output(1), bench.output(2))]
    for pin in (1, 2, 3):
        bench.pulse(pin)
        bench.settle()
        codes.append((bench.output(1), bench.output(2)))
    assert codes == [(False, False), (True, False), (False, True), (True, True)]


@pytest.mark.parametrize(("source", "elsewhere"), [(0, True), (3, False)])
def test_position_feedback_with_and_without_health(source, elsewhere):
    outputs = " ".join(
        f"OW361{pin},1,{function} OW361{pin},2,{source} OW361{pin},5,5 OW361{pin},6,5"
        for pin, function in ((1, 4), (2, 6))
    )
    bench = Bench(f"{outputs} OW3513,1,1024 OW3513,8,9000")
    bench.pulse(3)
    assert not bench.output(1)
    bench.settle()
    assert (bench.output(1), bench.output(2)) == (True, True)
    bench.drive.inject_fault(FAULTS["derating"])
    assert (bench.output(1), bench.output(2)) == (True, False)
    go(bench, 0)
    assert bench.output(1) == elsewhere


@pytest.mark.parametrize(("model", "seen"), [("mc349", "0"), ("mcn23", "1")])
def test_a_combined_pin_feeds_its_input(model, seen):
    assert Bench("SO2", model).ask("TI2") == seen


def test_an_output_that_triggers_itself_does_not_stop_the_clock():
    bench = Bench("OW3511,1,1541 OW3611,2,1024 OW3611,1,1 OW6068,0,0 PWC", "mcn23")
    bench.wait(50)
    assert bench.drive.clock.now == 50_000
    assert bench.record.move_count > 1


def test_an_output_with_a_function_cannot_be_set():
    bench = Bench("OW3611,1,2 SO1")
    assert not bench.output(1)
    assert "OUT1 was not switched" in bench.warnings
