"""A script that waits for a button, for ever."""

import pytest

from movingcap.testing import TICKS_WRAP_MS

pytestmark = pytest.mark.drive(script="button_index.py", model="mc349")

BUTTON = 1
IN_PLACE = 1


@pytest.fixture(autouse=True)
def rules(drive):
    """What must hold in every test, whatever goes wrong."""
    drive.never(
        lambda: drive.output(IN_PLACE) and 3 < drive.position % 90 < 87, "in place between stations"
    )
    drive.never(lambda: drive.output(IN_PLACE) and not drive.enabled, "not held", grace_ms=50)


def test_the_button_turns_the_table(drive):
    drive.start()
    drive.run_for(1000)
    assert not drive.moving

    drive.set_input(BUTTON, True)
    drive.run_until(lambda: drive.position == 90, timeout_ms=5000)

    assert "arrived" in drive.stdout
    assert drive.output(IN_PLACE)


def test_four_presses_make_one_turn_forwards(drive):
    drive.never(lambda: drive.velocity < 0, "the table turns backwards")
    drive.never(lambda: drive.moving and drive.output(IN_PLACE), "in place while it moves")
    drive.start()

    for angle in (90, 180, 270, 0):
        drive.pulse_input(BUTTON)
        assert drive.run_until_printed("arrived") == f"arrived at {angle}"


def test_a_button_that_is_held_counts_once(drive):
    drive.start()

    drive.pulse_input(BUTTON, ms=10_000)
    for level in (True, False, True, False):  # It bounces when it is let go.
        drive.run_for(3)
        drive.set_input(BUTTON, level)
    drive.run_for(100)

    assert len(drive.moves) == 1


def test_after_a_jam_the_next_press_tries_the_same_station(drive):
    drive.start()
    drive.set_mechanics(obstacle=40)
    drive.pulse_input(BUTTON)
    drive.run_until_printed("did not reach 90")
    assert drive.position == 40
    assert not drive.output(IN_PLACE)

    drive.set_mechanics(obstacle=None)
    drive.pulse_input(BUTTON)

    drive.run_until_printed("arrived at 90")


@pytest.mark.parametrize("command", ["OW6040,0,271", "SM", "PQ", "G60", "JP"])
def test_a_move_that_another_client_ends_is_not_confirmed(drive, command):
    drive.never(lambda: drive.output(IN_PLACE))
    drive.start()
    drive.pulse_input(BUTTON)

    drive.refgo(command)

    drive.run_until_printed("did not reach 90")


def test_the_output_falls_when_another_client_moves_the_table(drive):
    drive.start()
    drive.pulse_input(BUTTON)
    drive.run_until_printed("arrived at 90")

    drive.refgo("G120")

    drive.run_until(lambda: not drive.output(IN_PLACE), timeout_ms=50)


@pytest.mark.drive(uptime_ms=TICKS_WRAP_MS - 300)
def test_the_tick_wrap_during_a_move_does_no_harm(drive):
    drive.start()

    drive.pulse_input(BUTTON)

    drive.run_until_printed("arrived at 90", timeout_ms=1000)


def test_a_slow_move_is_stopped_after_the_timeout(drive):
    script = drive.load()  # Stops before `while True`.
    script.mc.SetPosVel(6)
    script.mc.EnableDrive()
    script.mc.GoPosAbs(script.STEP)

    assert script.arrives(script.STEP) is False

    assert drive.time_ms == pytest.approx(script.TIMEOUT_MS, abs=10)
    drive.run_until(lambda: not drive.moving, timeout_ms=100)
