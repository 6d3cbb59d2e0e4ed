from types import SimpleNamespace

import pytest

BUTTON = 1
GRIPPER, FAILED = 2, 3


@pytest.fixture
def axes(cell):
    carriage = cell.add("carriage", script="drive/carriage.py", model="flattrack")
    lift = cell.add("lift", address="127.0.0.2", script="drive/lift.py", model="pushtrack")
    table = cell.add("table", address="127.0.0.3", script="drive/table.py", model="mc349")
    for drive in (carriage, lift, table):
        drive.start()
    cell.never(
        lambda: lift.position > 100 and (carriage.moving or table.moving),
        "something moves while the lift is down",
    )
    cell.never(
        lambda: lift.position > 100 and 10_100 < carriage.position < 79_900,
        "the lift is down between the feeder and the table",
    )
    cell.never(
        lambda: lift.position > 100 and carriage.position > 79_900 and 1 < table.position % 90 < 89,
        "the lift is down between two stations",
    )
    cell.never(
        lambda: lift.velocity > 0 and not (carriage.enabled or carriage.output(FAILED)),
        "the lift goes down from a carriage that is not held",
        grace_ms=100,
    )
    cell.never(
        lambda: lift.position > 19_900 and carriage.running and not carriage.output(FAILED),
        "the cell hangs with the lift down",
        grace_ms=2000,
    )
    cell.run_for(100)
    return SimpleNamespace(carriage=carriage, lift=lift, table=table)


def press(axes, expected):
    axes.carriage.pulse_input(BUTTON)
    axes.carriage.run_until_printed(expected, timeout_ms=10_000)
    axes.carriage.run_for(100)
    return axes.carriage.stdout.splitlines()[-1]


def test_each_press_puts_a_part_on_the_next_station(axes):
    assert press(axes, "placed") == "placed a part at 90"
    assert press(axes, "placed") == "placed a part at 180"
    assert [move.target for move in axes.carriage.moves] == [10_000, 80_000] * 2
    assert len(axes.carriage.output_pulses(GRIPPER)) == 2


def test_an_operator_who_keeps_pressing(cell, axes):
    """It waits for nothing, so under `--drive-stress` it goes on into the recovery."""
    for _ in range(2):
        axes.carriage.pulse_input(BUTTON)
        cell.run_for(4000)
    assert axes.carriage.stdout.count("placed") == 2


@pytest.mark.parametrize("name", ["carriage", "lift", "table"])
def test_a_fault_stops_the_cell_and_the_next_press_places_the_part(cell, axes, name):
    axes.carriage.pulse_input(BUTTON)
    cell.run_until(lambda: axes.carriage.position > 30_000, timeout_ms=5000)
    getattr(axes, name).inject_fault("over_current")
    cell.run_for(500)
    assert axes.carriage.output(FAILED)
    assert axes.carriage.output(GRIPPER)
    assert axes.carriage.position < 50_000
    press(axes, "placed")
    assert len(axes.carriage.output_pulses(GRIPPER)) == 1


@pytest.mark.parametrize("commands", ["OW6040,0,271", "SM PWC", "G5000"])
def test_the_gripper_stays_open_if_the_lift_did_not_arrive(cell, axes, commands):
    axes.carriage.pulse_input(BUTTON)
    cell.run_until(lambda: axes.lift.position > 1000, timeout_ms=5000)
    for command in commands.split():
        axes.lift.refgo(command)
    axes.carriage.run_until_printed("stopped: the lift has failed", timeout_ms=1000)
    assert axes.carriage.output_pulses(GRIPPER) == []
    assert not axes.carriage.output(GRIPPER)


def test_a_table_that_moves_unasked_stops_the_cell(cell, axes):
    axes.carriage.pulse_input(BUTTON)
    cell.run_until(lambda: axes.carriage.position > 30_000, timeout_ms=5000)
    axes.table.refgo("GW10")
    axes.carriage.run_until_printed("stopped: the table moves unasked", timeout_ms=100)
    assert axes.carriage.position < 40_000


def test_the_cell_does_not_start_without_the_lift(axes):
    axes.lift.stop()
    assert press(axes, "stopped") == "stopped: the lift does not answer"
    assert axes.carriage.moves == []


def test_the_cell_goes_on_after_a_power_failure_of_the_leader(cell, axes):
    axes.carriage.pulse_input(BUTTON)
    cell.run_until(lambda: axes.carriage.position > 5000, timeout_ms=5000)
    axes.carriage.power_cycle()
    cell.run_for(50)
    assert press(axes, "placed") == "placed a part at 90"


def test_a_follower_stops_when_the_leader_goes_silent(cell, axes):
    axes.lift.write(0x6081, 0, 10_000)
    axes.carriage.pulse_input(BUTTON)
    cell.run_until(lambda: axes.lift.position > 1000, timeout_ms=5000)
    axes.carriage.stop()
    cell.run_for(600)
    assert not axes.lift.moving
    assert axes.lift.position < 7000


@pytest.mark.drive(script="drive/lift.py", model="pushtrack")
def test_noise_neither_moves_a_follower_nor_keeps_it_moving(drive):
    drive.start()
    drive.run_for(10)
    leader = drive.connect(5000)
    too_long = [b"GO" + b" " * 35 + b"20000", b"x" * 40 + b"GO 200"]
    leader.send(b"ON\n")
    leader.receive(until="\n")
    for line in (b"", b"GO", b"GO " + b"9" * 30, b"GO -1", b"\xff\x00\xb2", b"GO \xb2", *too_long):
        leader.send(line + b"\n")
        assert leader.receive(until="\n") == b"FAILED 0\n"
    drive.write(0x6081, 0, 10_000)
    for piece in (b"ASK\nGO 4", b"0000\n"):
        leader.send(piece)
        drive.run_for(20)
    drive.never(lambda: drive.position > 7000, "the lift goes on without a leader")
    drive.every(100, lambda: leader.connected and leader.send(b"\n"))
    drive.run_for(2000)
    assert [move.target for move in drive.moves] == [40_000]


GARBLER = """
import mcnet
net = mcnet.McNet("SERVER:5000")
net.set_line_mode(0, 0, 10, 0, 0, 1000)
while True:
    if net.readline():
        net.write(%r)
"""


@pytest.mark.parametrize("answer", [b"\n", b"READY\n", b"READY \xff\n", b"READY 0" + b" " * 40])
def test_a_garbled_answer_ends_the_cycle_and_not_the_script(axes, answer):
    axes.lift.start(source=GARBLER % answer)
    assert press(axes, "stopped").startswith("stopped: the lift")
    assert axes.carriage.output(FAILED)
    assert axes.carriage.moves == []
