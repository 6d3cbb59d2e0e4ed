import pytest

RUN = 1
RUNNING = 2

pytestmark = pytest.mark.drive(parameters={(0x607D, 1): 0, (0x607D, 2): 100_000})


def watch_the_rules(drive):
    """What must hold in every test, whatever goes wrong."""
    drive.never(
        lambda: drive.moving and not drive.input(RUN),
        "the carriage goes on without the run input",
        grace_ms=200,
    )
    drive.never(
        lambda: drive.output(RUNNING) and not drive.enabled,
        "a stopped carriage is reported as shuttling",
        grace_ms=50,
    )


def start_shuttling(drive):
    watch_the_rules(drive)
    drive.start()
    drive.run_for(100)
    drive.set_input(RUN, True)


def test_a_run_input_that_is_high_at_power_on_moves_nothing(drive):
    drive.set_input(RUN, True)
    drive.start()
    drive.run_for(5000)
    assert drive.moves == []


@pytest.mark.drive(parameters={(0x607D, 1): -5000, (0x607D, 2): 30_000})
def test_it_shuttles_inside_the_soft_limits(drive):
    drive.always(lambda: -3000 <= drive.position <= 28_000)
    start_shuttling(drive)
    drive.run_until(lambda: len(drive.moves) == 4, timeout_ms=10_000)
    assert [move.target for move in drive.moves] == [-3000, 28_000, -3000, 28_000]
    assert drive.output(RUNNING)


@pytest.mark.drive(parameters={(0x607D, 1): 0, (0x607D, 2): 0})
def test_without_soft_limits_it_does_not_start(drive):
    start_shuttling(drive)
    drive.run_until_printed("soft limits", timeout_ms=1000)
    assert not drive.enabled


def test_it_stops_in_mid_stroke_and_starts_again(drive):
    start_shuttling(drive)
    drive.run_until(lambda: drive.position > 30_000, timeout_ms=5000)
    drive.set_input(RUN, False)
    drive.run_for(1000)
    assert drive.position < 32_000
    assert not drive.output(RUNNING)
    drive.set_input(RUN, True)
    drive.run_until(lambda: drive.position > 90_000, timeout_ms=5000)


def test_after_a_fault_the_run_input_has_to_rise_again(drive):
    start_shuttling(drive)
    drive.run_until(lambda: drive.position > 30_000, timeout_ms=5000)
    drive.inject_fault("over_current")
    drive.run_for(5000)
    assert drive.faults
    assert not drive.output(RUNNING)
    drive.pulse_input(RUN, high=False)
    drive.run_until(lambda: drive.moving, timeout_ms=1000)


def test_the_fall_of_the_run_input_does_not_clear_a_fault(drive):
    start_shuttling(drive)
    drive.run_for(500)
    drive.inject_fault("over_current")
    drive.run_for(100)
    drive.never(lambda: drive.enabled, "it switches on unasked")
    drive.set_input(RUN, False)
    drive.run_for(100)
    assert drive.faults


@pytest.mark.parametrize("position", [30_000, 98_000], ids=["in mid-stroke", "in the pause"])
@pytest.mark.parametrize("command", ["G50000", "OW6040,0,271"])
@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_another_clients_command_ends_the_shuttling(drive, command, position):
    start_shuttling(drive)
    drive.run_until(lambda: drive.position >= position, timeout_ms=5000)
    drive.run_for(50)
    drive.refgo(command)
    drive.run_until_printed("stopped", timeout_ms=2000)
    drive.run_for(1000)
    assert not drive.moving
    assert not drive.output(RUNNING)
