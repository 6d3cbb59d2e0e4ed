import struct
from collections import namedtuple

import pytest

RUN, STOP, INIT, FREEZE = 0x02, 0x04, 0x08, 0x10
INIT_DONE, RUNNING, ERROR, DISABLED, STOPPED, IN_POSITION = 0x01, 0x02, 0x04, 0x10, 0x20, 0x100
TOO_HOT, TOGGLED = 0x04, 0x08
MOTOR_A, TOGGLE = 0x1000, 0x80

Reply = namedtuple("Reply", "status flags command result")


class Plc:
    def __init__(self, drive):
        self.drive = drive
        self.peer = drive.udp(5010)
        self.answered_ms = drive.time_ms
        self.status = 0

    def send(self, control, command=0, value=0, *, for_ms=0, motor=MOTOR_A):
        """Repeats the telegram every 20 ms, as a PLC does, and returns the last reply."""
        for _ in range(1 + for_ms // 20):
            self.peer.send(struct.pack("<HHh", control, motor | command, value))
            reply = Reply(*struct.unpack("<HHHh", self.peer.receive(8)))
            self.answered_ms, self.status = self.drive.time_ms, reply.status
            self.drive.run_for(20)
        return reply


@pytest.fixture
def script(drive):
    script = drive.start()
    drive.run_for(10)
    return script


@pytest.fixture
def plc(drive, script):
    """With the rules that must hold in every test, whatever goes wrong."""
    plc = Plc(drive)
    drive.never(
        lambda: drive.moving and drive.time_ms > plc.answered_ms + 600,
        "the axis goes on without the PLC",
    )
    drive.never(lambda: plc.status & IN_POSITION and plc.status & ERROR, "a false arrival")
    assert plc.send(0).status == DISABLED
    assert plc.send(RUN).status & RUNNING
    return plc


def test_run_has_to_be_low_first(drive, script):
    assert Plc(drive).send(RUN, 0x11, 1000, for_ms=100).status == DISABLED
    assert drive.moves == []


def test_init_homes(drive, plc):
    plc.send(RUN, 0x11, 320, for_ms=500)
    plc.send(0, for_ms=40)
    assert plc.send(INIT, for_ms=100).status == INIT_DONE | DISABLED
    assert drive.position == 0


def test_a_repeated_set_point_is_one_move(drive, plc):
    assert not plc.send(RUN, 0x11, 1024).status & IN_POSITION
    reply = plc.send(RUN, 0x11, 1024, for_ms=600)
    assert (reply.status, reply.command, reply.result) == (RUNNING | IN_POSITION, 0x1011, 1024)
    assert [move.target for move in drive.moves] == [20_000]
    assert plc.send(RUN, 0x18).result == 1024


def test_one_shot_commands_run_once_for_each_toggle(drive, plc):
    assert plc.send(RUN, 0x13 | TOGGLE, 32, for_ms=200).flags & TOGGLED
    assert not plc.send(RUN, 0x13, 32, for_ms=200).flags & TOGGLED
    assert drive.position == 1250
    plc.send(RUN, 0x19 | TOGGLE, 320, for_ms=100)
    assert (drive.position, plc.send(RUN, 0x10).result) == (6250, 320)


@pytest.mark.parametrize(("control", "command"), [(RUN, 0x19), (0, 0x19), (RUN | STOP, 0x13)])
def test_a_one_shot_command_that_cannot_run_sets_a_coded_error(drive, plc, control, command):
    plc.send(RUN, 0x11, 4096, for_ms=100)
    plc.send(control, command | TOGGLE, 32)
    assert plc.send(control, 0x0A).result & 0xFFFF == 0x8112


@pytest.mark.parametrize(
    ("command", "value", "index", "subindex", "stored"),
    [
        (0x31, 256, 0x6073, 0, 500),
        (0x41, -32, 0x607D, 1, -625),
        (0x43, 3200, 0x607D, 2, 62_500),
        (0x51, 1000, 0x6081, 0, 190_735),
        (0x53, 10, 0x6084, 0, 2384),
    ],
)
def test_settings(drive, plc, command, value, index, subindex, stored):
    plc.send(RUN, command, value)
    assert drive.read(index, subindex) == stored
    assert plc.send(RUN, command - 1).result == value


@pytest.mark.parametrize(
    ("command", "value", "motor", "code"),
    [(0x21, 0, MOTOR_A, 0x8108), (0x11, 5, 0x2000, 0x8110), (0x11, 32_700, MOTOR_A, 0x8118)],
)
def test_coded_errors(drive, plc, command, value, motor, code):
    plc.send(RUN, command, value, motor=motor)
    assert plc.send(RUN, 0x0A).result & 0xFFFF == code
    plc.send(RUN, 0x0B)
    assert plc.send(RUN, 0x0A).result == 0
    assert drive.moves == []


def test_freeze_halts_and_the_move_goes_on(drive, plc):
    plc.send(RUN, 0x11, 4096, for_ms=200)
    assert not plc.send(RUN | FREEZE, 0x11, 4096, for_ms=400).status & IN_POSITION
    assert not drive.moving
    assert plc.send(RUN, 0x11, 4096, for_ms=1000).status & IN_POSITION
    assert drive.position == 80_000


@pytest.mark.parametrize(("control", "status"), [(RUN | STOP, STOPPED), (0, DISABLED)])
def test_stopping(drive, plc, control, status):
    plc.send(RUN, 0x11, 4096, for_ms=200)
    assert plc.send(control, 0x11, 4096, for_ms=100).status == status
    assert drive.position < 30_000


@pytest.mark.parametrize("commands", ["OW6040,0,271", "SM PWC", "G79000", "REF35"])
@pytest.mark.drive(parameters={0x6067: 100_000})
def test_only_the_plcs_own_set_point_is_in_position(drive, plc, commands):
    plc.send(RUN, 0x11, 4096, for_ms=200)
    for command in commands.split():
        drive.refgo(command)
    for _ in range(50):
        assert not plc.send(RUN, 0x11, 4096).status & IN_POSITION


@pytest.mark.parametrize("commands", ["OW6040,0,271", "G0", "OW6040,0,15 REF35"])
@pytest.mark.drive(model="pushtrack", mechanics={"end_stops": (-30_000, 30_000)})
def test_homing_that_another_client_ends_is_not_done(drive, script, plc, commands):
    script.HOMING_METHOD = -19
    plc.send(0, for_ms=40)
    plc.send(INIT, for_ms=100)
    for command in commands.split():
        drive.refgo(command)
    assert not plc.send(INIT, for_ms=500).status & INIT_DONE
    assert len(drive.warnings) <= 1


def test_after_an_error_run_has_to_rise_again(drive, plc):
    drive.inject_fault("over_temperature")
    plc.send(0)
    reply = plc.send(RUN)
    assert reply.status & ERROR
    assert reply.flags & TOO_HOT
    assert plc.send(RUN, 0x09, for_ms=100).status == DISABLED
    plc.send(0)
    assert plc.send(RUN).status & RUNNING


def test_the_axis_stops_when_the_plc_goes_silent(drive, plc):
    plc.send(RUN, 0x11, 5000)
    plc.peer.send(b"noise")
    drive.run_for(600)
    assert not drive.moving
    assert plc.send(RUN, 0x11, 4999, for_ms=100).status == STOPPED


def test_the_other_modules_and_the_other_byte_order(drive, script):
    script.DIRECT_IN = script.DIRECT_OUT_1 = script.DIRECT_OUT_2 = True
    script.BYTE_ORDER = "big"
    peer = drive.udp(5010)
    replies = []
    for control in [0] + [RUN] * 6:
        peer.send(struct.pack(">5H", control, MOTOR_A | 0x73, 3, 0x11, 1024))
        replies.append(struct.unpack(">6H", peer.receive(12)))
        drive.run_for(100)
    assert replies[1][4] < replies[1][5] == 1024
    assert replies[-1][2:] == (0x1073, 3, 1024, 1024)
