from types import SimpleNamespace

import pytest

START, GUARD_CLOSED = 7, 8
READY, GOOD, BAD = 1, 2, 3
GOOD_PARTS = (0x3410, 1)


def watch_the_rules(drive):
    """What must hold in every test, whatever goes wrong."""
    seen = SimpleNamespace(force=False)

    def is_at_force():
        return drive.current >= 380 and 20_300 <= drive.position <= 21_500

    def is_on_a_new_stroke():
        return drive.position > 1000 and not drive.output(GOOD)

    def is_stopped_on_the_part():
        return drive.position > 20_000 and not drive.enabled

    drive.when(is_on_a_new_stroke, lambda: setattr(seen, "force", False))
    drive.when(is_at_force, lambda: setattr(seen, "force", True))
    drive.when(is_stopped_on_the_part, lambda: setattr(seen, "force", False))
    drive.never(
        lambda: drive.moving and not drive.input(GUARD_CLOSED),
        "the rod goes on with the guard open",
        grace_ms=50,
    )
    drive.never(lambda: abs(drive.current) > 400, "more than the press force")
    drive.never(lambda: drive.position > 21_500, "the rod goes too deep")
    drive.never(lambda: drive.output(GOOD) and not seen.force, "good without the force")
    drive.never(lambda: drive.output(GOOD) and drive.output(BAD), "good and bad at once")
    drive.never(lambda: drive.output(READY) and drive.position > 500, "ready, but not open")


@pytest.fixture
def press(drive):
    """An open press, with the part of pyproject.toml in it."""
    watch_the_rules(drive)
    drive.set_input(GUARD_CLOSED, True)
    drive.start()
    drive.run_for(100)
    return drive


def start(drive, expected):
    drive.pulse_input(START)
    line = drive.run_until_printed(expected, timeout_ms=5000)
    drive.run_for(100)
    return line


def outputs(drive):
    return [pin for pin in (READY, GOOD, BAD) if drive.output(pin)]


def test_a_start_that_is_stuck_at_power_on_moves_nothing(drive):
    drive.never(lambda: drive.enabled)
    drive.set_input(GUARD_CLOSED, True)
    drive.set_input(START, True)
    drive.start()
    drive.run_for(5000)
    assert outputs(drive) == [READY]


def test_a_good_part(press):
    assert outputs(press) == [READY]
    assert start(press, "good:") == "good: pressed to 20799"
    assert (outputs(press), press.read(*GOOD_PARTS)) == ([READY, GOOD], 1)


@pytest.mark.parametrize(
    ("part", "verdict"),
    [(None, "no part"), ((20_000, 0.1), "too soft"), ((19_000, 0.5), "too tall")],
)
def test_a_bad_part_after_a_good_one(press, part, verdict):
    start(press, "good:")
    if part:
        press.place_workpiece(*part)
    else:
        press.remove_workpiece()
    start(press, verdict)
    assert (outputs(press), press.read(*GOOD_PARTS)) == ([READY, BAD], 1)


def test_something_in_the_way_of_the_fast_move_is_a_fault(press):
    press.place_workpiece(10_000, 2)
    start(press, "drive fault 7121h")
    assert outputs(press) == [BAD]


@pytest.mark.parametrize("trouble", ["fault", "SM", "OW6040,0,271", "G20500"])
def test_a_press_that_is_cut_short_is_bad_and_the_next_start_only_opens(press, trouble):
    press.pulse_input(START)
    press.run_until(lambda: press.current == 400, timeout_ms=3000)
    if trouble == "fault":
        press.inject_fault("over_temperature")
    else:
        press.refgo(trouble)
    press.run_for(3000)
    assert (outputs(press), press.read(*GOOD_PARTS)) == ([BAD], 0)
    assert press.position > 20_000
    start(press, "open")
    assert outputs(press) == [READY]


@pytest.mark.parametrize("position", [5000, 19_000])
def test_the_guard_stops_the_rod_and_closing_it_starts_nothing(press, position):
    press.pulse_input(START)
    press.run_until(lambda: press.position >= position, timeout_ms=3000)
    press.set_input(GUARD_CLOSED, False)
    start(press, "not started")
    press.set_input(GUARD_CLOSED, True)
    press.run_for(3000)
    assert (outputs(press), press.moving) == ([BAD], False)


def test_it_goes_on_after_the_guard_has_taken_the_torque_away(press):
    start(press, "good:")
    press.refgo("PQ")
    press.run_for(1000)
    assert outputs(press) == [READY, GOOD]
    start(press, "good:")


def test_a_start_that_is_held_through_the_cycle_counts_once(press):
    press.pulse_input(START, 3000)
    press.never(lambda: press.moving, "one start makes two strokes")
    press.run_for(500)
    assert press.output(GOOD)


def test_a_start_during_the_cycle_does_not_count(press):
    press.pulse_input(START)
    press.run_for(300)
    press.set_input(START, True)
    press.run_for(8000)
    assert press.read(*GOOD_PARTS) == 1


@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_another_clients_move_withdraws_ready(press):
    press.refgo("G5000")
    press.run_for(1000)
    assert outputs(press) == []


def test_the_count_outlasts_a_power_cut_after_a_pause(press):
    start(press, "good:")
    start(press, "good:")
    press.run_for(10_000)
    press.power_cycle()
    press.run_until_printed("2 good parts so far", timeout_ms=100)
