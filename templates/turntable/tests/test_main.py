import pytest

BUTTON = 1
AT_STATION, FAILED = 1, 2


@pytest.fixture
def table(drive):
    """With the rules that must hold in every test, whatever goes wrong."""
    drive.never(
        lambda: drive.output(AT_STATION) and 2 < drive.position % 90 < 88,
        "a station is confirmed between two",
    )
    drive.never(
        lambda: drive.output(AT_STATION) and not drive.enabled,
        "a station is confirmed with the power off",
        grace_ms=50,
    )
    drive.start()
    drive.run_for(100)
    return drive


def stations_ahead(table, count):
    """With `pytest --drive`, the table stands wherever the test before left it."""
    return [(table.position // 90 + step) * 90 % 360 for step in range(1, count + 1)]


def turn(table):
    table.pulse_input(BUTTON)
    table.run_until(lambda: table.output(AT_STATION), timeout_ms=5000)
    return table.position


def test_a_button_that_is_stuck_at_power_on_moves_nothing(drive):
    drive.set_input(BUTTON, True)
    drive.start()
    drive.run_for(10_000)
    assert not drive.enabled
    assert drive.moves == []


def test_each_press_goes_to_the_next_station(table):
    table.never(lambda: table.moving and table.output(AT_STATION))
    table.never(lambda: table.velocity < 0, "the table turns backwards")
    expected = stations_ahead(table, 5)
    assert [turn(table) for _ in range(5)] == expected


def test_a_glitch_is_no_press(table):
    table.pulse_input(BUTTON, 5)
    table.run_for(1000)
    assert table.moves == []


def test_a_press_during_the_move_does_not_count(table):
    [expected] = stations_ahead(table, 1)
    table.pulse_input(BUTTON)
    table.run_for(200)
    table.set_input(BUTTON, True)
    table.run_for(5000)
    assert table.position == expected


def test_a_button_that_is_held_through_the_move_counts_once(table):
    table.never(lambda: len(table.moves) > 1, "one press makes two steps")
    table.pulse_input(BUTTON, 2000)
    table.run_for(500)
    assert len(table.moves) == 1


def test_after_a_fault_the_next_press_finishes_the_move(table):
    table.pulse_input(BUTTON)
    table.run_for(300)
    table.inject_fault("over_temperature")
    table.run_for(3000)
    assert table.output(FAILED)
    assert not table.output(AT_STATION)
    assert "did not reach 90 - drive fault 4210h" in table.stdout
    assert turn(table) == 90
    assert not table.output(FAILED)


def test_a_fault_at_rest_withdraws_the_confirmation(table):
    turn(table)
    table.inject_fault("under_voltage")
    table.run_for(50)
    assert not table.output(AT_STATION)
    assert table.output(FAILED)


@pytest.mark.parametrize("command", ["G30", "OW6040,0,271", "SM", "PQ", "JP", "REF35"])
def test_a_move_that_another_client_ends_is_not_confirmed(table, command):
    table.never(lambda: table.output(AT_STATION))
    table.pulse_input(BUTTON)
    table.run_for(100)
    table.refgo(command)
    table.run_until(lambda: table.output(FAILED), timeout_ms=6000)
    assert "arrived" not in table.stdout


def test_another_clients_move_withdraws_the_confirmation(table):
    turn(table)
    table.refgo("GW30")
    table.run_until(lambda: not table.output(AT_STATION), timeout_ms=50)
    table.run_for(2000)
    assert not table.output(AT_STATION)
