"""A script for a linear axis. Positions are micrometres."""

import re

import pytest

pytestmark = pytest.mark.drive(script="linear_pendulum.py", model="shorttrack")

NEAR_LIMIT = (0x607D, 1)
FAR_LIMIT = (0x607D, 2)


@pytest.fixture(autouse=True)
def rules(drive):
    """What must hold in every test, whatever goes wrong."""
    drive.when(
        lambda: drive.moves and not drive.enabled,
        lambda: drive.never(lambda: drive.running and drive.enabled, "it undoes a stop by itself"),
    )


def test_it_swings_for_a_minute_and_keeps_its_margin(drive):
    drive.always(lambda: drive.position <= 45_000, "a millimetre must remain to the limit")

    drive.start()
    drive.run_for(60_000)

    assert {move.target for move in drive.moves} == {1000, 45_000}
    assert drive.running


@pytest.mark.drive(parameters={FAR_LIMIT: 20_000})
def test_it_takes_its_range_from_the_soft_limits(drive):
    drive.never(lambda: drive.stdout.count(" um") > sum(move.completed for move in drive.moves))
    drive.start()

    drive.run_until_printed("19000 um")

    assert drive.position == 19_000


@pytest.mark.drive(parameters={NEAR_LIMIT: 0, FAR_LIMIT: 0})
def test_it_refuses_to_start_without_limits(drive):
    drive.start()
    drive.run_until_finished()

    assert "set the soft limits" in drive.stdout
    assert not drive.enabled


def test_a_swing_takes_less_than_a_second(drive):
    drive.start()

    line = drive.run_until_printed(re.compile(r"^1000 um in \d+ ms", re.MULTILINE))

    assert int(line.split()[3]) < 1000


@pytest.mark.drive(mechanics={"obstacle": 30_000})
def test_it_stops_when_something_is_in_the_way(drive):
    drive.start()
    drive.run_until_finished()

    assert drive.stdout == "stopped by fault 7121h\n"
    assert drive.faults == ["stroke"]
    assert drive.position == 30_000


@pytest.mark.parametrize("command", ["OW6040,0,271", "SM", "PQ", "G20000", "REF35"])
@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_it_gives_up_when_another_client_ends_a_swing(drive, command):
    drive.after(100, lambda: drive.refgo(command))

    drive.start()
    drive.run_until_finished()

    assert drive.stdout.startswith("stopped from elsewhere")
