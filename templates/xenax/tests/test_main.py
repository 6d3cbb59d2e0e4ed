from types import SimpleNamespace

import pytest


@pytest.fixture
def ask(drive):
    """Sends commands, and returns the answer to the last."""
    drive.start()
    drive.run_for(10)
    last = SimpleNamespace(command_ms=0, undid_a_stop=False)
    drive.never(
        lambda: drive.moving and drive.time_ms > last.command_ms + 3500,
        "the axis goes on without its master",
    )
    drive.never(lambda: last.undid_a_stop, "a move of the script switches the drive on")

    def command(text):
        was_off = not drive.enabled
        answer = drive.refgo(text)
        last.undid_a_stop = text in ("GP", "IX") and was_off and drive.enabled
        return answer

    def send(*commands):
        last.command_ms = drive.time_ms
        answers = [command(text) for text in commands]
        assert not any(answers[:-1]), answers
        return answers[-1]

    return send


def arrive(drive):
    drive.run_for(20)
    drive.run_until(lambda: drive.target_reached, timeout_ms=2500)
    return drive.position


@pytest.mark.parametrize(
    ("command", "value", "index", "subindex", "stored"),
    [
        ("SLPN", -500, 0x607D, 1, -500),
        ("SLPP", 40_000, 0x607D, 2, 40_000),
        ("DTP", 25, 0x6067, 0, 25),
        ("SPH", 2000, 0x6099, 1, 2000),
        ("ED", 5_000_000, 0x6085, 0, 5000),
        ("LIF", 600, 0x6073, 0, 500),
        ("SIX", 9000, 0x3511, 6, 9000),
    ],
)
def test_settings(drive, ask, command, value, index, subindex, stored):
    assert ask(f"{command}{value}", f"{command}?") == str(value)
    assert drive.read(index, subindex) == stored


def test_lif_0_lifts_the_limit(drive, ask):
    ask("LIF100", "LIF0")
    assert drive.read(0x6073) == 1000


def test_readings(drive, ask):
    drive.set_temperature(41)
    drive.set_input(8, True)
    assert [ask(command) for command in ("TT", "TV", "TH", "TIX")] == ["41", "0", "1", "80"]
    assert ask("SOXA", "TOX") == "A"
    assert [drive.output(n) for n in (1, 2, 3, 4)] == [False, True, False, True]


@pytest.mark.drive(mechanics={"friction": 100})
def test_a_move_with_the_drives_own_commands_and_ours(drive, ask):
    assert ask("PO50000", "GP").startswith("ERROR")
    ask("PW", "GP")
    drive.run_for(300)
    assert (ask("TV"), ask("TMC")) == ("100000", "1200")
    assert arrive(drive) == 50_000
    assert ask("CLPO", "TP") == "0"


def test_the_error_is_0_once_it_is_cleared(drive, ask):
    drive.inject_fault("over_temperature")
    assert ask("TE") == str(0x4210)
    assert ask("PW", "TE") == "0"


def test_indexes(drive, ask):
    ask("PW", "NIX2", "AIX1000", "SIX50000", "DIX20000", "IX")
    assert arrive(drive) == 20_000
    ask("TYIX2", "NIX1", "IX2")
    assert arrive(drive) == 40_000


def test_a_relative_index_after_a_stop_counts_from_the_axis(drive, ask):
    ask("AIX1000", "SIX50000", "DIX1000", "TYIX2", "PW", "G90000")
    drive.run_for(100)
    ask("SM")
    drive.run_for(100)
    stopped_at = drive.position
    ask("PW", "IX")
    assert arrive(drive) == stopped_at + 1000
    assert drive.read(0x60F2) == 0


def test_a_target_beyond_the_soft_limits_is_refused(drive, ask):
    assert ask("PW", "PO100001", "GP") == "ERROR 100001 is beyond the soft limits"
    assert ask("AIX1000", "SIX50000", "DIX-900", "TYIX2", "IX").startswith("ERROR")
    assert drive.moves == []


@pytest.mark.drive(model="mc349")
def test_pw_does_not_take_up_a_jog(drive, ask):
    ask("SP500", "JP")
    drive.run_for(4000)
    ask("PW")
    drive.run_for(100)
    assert drive.velocity == 0


def test_an_index_does_not_overwrite_an_input_function(drive, ask):
    drive.write(0x3513, 1, 0x0600)
    assert ask("NIX3", "DIX5") == "ERROR the function of IN3 uses this index"


@pytest.mark.parametrize(
    "command", ["NIX11", "DTP0", "SLPPx", "SOX10", "IX1", "PW?", "TV5", "ED", "LIF" + "9" * 30]
)
def test_a_bad_command_is_refused_and_the_script_goes_on(drive, ask, command):
    assert ask(command).startswith("ERROR")
    assert ask("TV") == "0"
    assert not drive.enabled


def test_the_axis_stops_when_the_master_goes_silent(drive, ask):
    ask("PW", "SP5000", "G90000")
    for _ in range(5):
        drive.run_for(1000)
        assert ask("TS") == "2"
    drive.run_for(3100)
    assert not drive.moving
    assert "the master is silent" in drive.stdout
