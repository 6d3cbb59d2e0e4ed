"""A script that runs once, from top to bottom."""

import pytest

pytestmark = pytest.mark.drive(script="blink_and_move.py", model="mc349")


@pytest.fixture(autouse=True)
def rules(drive):
    """What must hold in every test, whatever goes wrong."""
    drive.when(
        lambda: drive.moves and not drive.enabled,
        lambda: drive.never(lambda: drive.running and drive.enabled, "it undoes a stop by itself"),
    )


def test_it_visits_three_angles_and_switches_off(drive):
    drive.never(lambda: drive.stdout.endswith("at 0\n") and drive.position > 2, "a false arrival")

    drive.start()
    drive.run_until_finished()

    assert drive.stdout == "at 90\nat 360\nat 0\n"
    assert not drive.enabled


def test_the_lamp_is_on_whenever_the_axis_moves(drive):
    drive.never(lambda: drive.moving and not drive.output(1), "it moves without a warning")

    drive.start()
    drive.run_until_finished()

    assert len(drive.output_pulses(1)) == 3


def test_a_fault_is_not_taken_for_an_arrival(drive):
    drive.when(lambda: drive.position > 200, lambda: drive.inject_fault("over_temperature"))

    drive.start()
    drive.run_until_finished()

    assert drive.stdout == "at 90\nfault on the way to 360\n"
    assert not drive.output(1)


@pytest.mark.parametrize("command", ["OW6040,0,271", "SM", "PQ", "G100", "REF35"])
@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_nor_is_another_clients_command(drive, command):
    drive.start()
    drive.run_until(lambda: drive.position > 200)

    drive.refgo(command)

    drive.run_until_finished()
    assert drive.stdout == "at 90\nstopped on the way to 360\n"


@pytest.mark.parametrize("command", ["OW6040,0,271", "SM"])
def test_a_stop_between_two_moves_holds(drive, command):
    drive.start()
    drive.run_until_printed("at 90")

    drive.refgo(command)

    drive.run_until_finished()
    assert len(drive.moves) == 1


@pytest.mark.drive(stale_ready_ms=5)
def test_no_move_is_cut_short_when_the_ready_bit_lags(drive):
    drive.start()
    drive.run_until_finished()

    assert [move.completed for move in drive.moves] == [True, True, True]


def test_move_to_on_its_own(drive):
    script = drive.load()  # Runs the setup, and stops before `for angle in ANGLES`.

    script.move_to(45)

    assert drive.position == 45
    assert drive.stdout == "at 45\n"
