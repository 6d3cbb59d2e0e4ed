from types import SimpleNamespace

import pytest

BUTTON = 1
READY = 2


@pytest.fixture
def rod(drive):
    """With the rules that must hold in every test, whatever goes wrong."""
    seen = SimpleNamespace(stop=False)
    drive.when(
        lambda: not (drive.enabled or drive.input(BUTTON)), lambda: setattr(seen, "stop", True)
    )
    drive.when(lambda: drive.input(BUTTON), lambda: setattr(seen, "stop", False))
    drive.never(lambda: seen.stop and drive.enabled, "it switches on without a press")
    drive.never(
        lambda: drive.output(READY) and not drive.enabled, "ready with the power off", grace_ms=50
    )
    drive.never(lambda: drive.output(READY) and drive.position > 500, "ready in mid-stroke")
    drive.never(
        lambda: drive.output(READY) and drive.read(0x6060) == 1 and drive.position < -500,
        "ready at the end stop",
    )
    drive.never(lambda: drive.output(READY) and "homed" not in drive.stdout, "ready without a home")
    drive.never(
        lambda: drive.read(0x6060) == 6 and abs(drive.current) > 300, "homing is not gentle"
    )
    drive.start()
    drive.run_for(100)
    return drive


def press(rod, expected):
    rod.pulse_input(BUTTON)
    rod.run_until_printed(expected, timeout_ms=15_000)
    rod.run_for(100)


def test_nothing_moves_before_the_first_press(rod):
    rod.run_for(10_000)
    assert not rod.enabled
    assert not rod.output(READY)


def test_homing_is_gentle_and_ends_clear_of_the_stop(rod):
    press(rod, "homed")
    assert (rod.moves[0].start, rod.position) == (-1000, 0)
    assert rod.output(READY)


def test_each_further_press_makes_a_stroke(rod):
    press(rod, "homed")
    press(rod, "stroke done")
    press(rod, "stroke done")
    assert [move.target for move in rod.moves] == [0, 30_000, 0, 30_000, 0]


@pytest.mark.drive(mechanics={"end_stops": (-500_000, 1000)})
def test_homing_gives_up_if_it_finds_no_stop(rod):
    press(rod, "not there after 8000 ms")
    assert not rod.moving
    assert not rod.output(READY)


def test_after_a_blocked_stroke_it_homes_again(rod):
    press(rod, "homed")
    rod.set_mechanics(obstacle=5000)
    press(rod, "stopped")
    assert not rod.output(READY)
    rod.set_mechanics(obstacle=None)
    press(rod, "homed")
    assert rod.position == 0


@pytest.mark.parametrize("command", ["OW6040,0,271", "SM", "G0"])
@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_homing_that_another_client_ends_does_not_count(rod, command):
    rod.after(500, lambda: rod.refgo(command))
    press(rod, "stopped")
    assert not rod.output(READY)


@pytest.mark.parametrize("command", ["G5000", "REF35"])
@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_another_clients_command_withdraws_ready(rod, command):
    press(rod, "homed")
    rod.refgo(command)
    rod.run_for(1000)
    assert not rod.output(READY)


def test_a_stroke_that_is_not_held_is_not_done(rod):
    press(rod, "homed")
    rod.pulse_input(BUTTON)
    rod.run_until(lambda: rod.position == 30_000, timeout_ms=3000)
    rod.run_for(100)
    rod.refgo("G20000")
    rod.run_until_printed("not held", timeout_ms=100)
    assert not rod.output(READY)
