import struct

import pytest

ENABLE, DISABLE, MOVE, STOP, SET_ZERO = 1, 2, 3, 4, 5
MOVING, TARGET_REACHED = 0x100, 0x400


def frame(request):
    return struct.pack(">HHHB", 0x1234, 0, len(request) + 1, 1) + request


class Plc:
    def __init__(self, drive):
        self.drive = drive
        self.peer = drive.connect(502)
        self.answered_ms = drive.time_ms

    def reply(self):
        transaction, protocol, length, unit = struct.unpack(">HHHB", self.peer.receive(7))
        assert (transaction, protocol, unit) == (0x1234, 0, 1)
        self.answered_ms = self.drive.time_ms
        return self.peer.receive(length - 1)

    def ask(self, request):
        self.peer.send(frame(request))
        return self.reply()

    def command(self, number):
        return self.ask(struct.pack(">BHH", 6, 0, number))

    def move(self, target, velocity=1000):
        return self.ask(struct.pack(">BHHBHii", 16, 0, 5, 10, MOVE, target, velocity))

    def status(self):
        """Statusword, error code, position and velocity."""
        return struct.unpack(">2xHHii", self.ask(struct.pack(">BHH", 4, 0, 6)))


@pytest.fixture
def plc(drive):
    """With the rule that must hold in every test, whatever goes wrong."""
    drive.start()
    drive.run_until_printed("port 502")
    plc = Plc(drive)
    drive.never(
        lambda: drive.moving and drive.time_ms > plc.answered_ms + 1500,
        "the axis goes on without its master",
    )
    return plc


def test_a_move(drive, plc):
    plc.command(ENABLE)
    plc.move(-100_000)
    drive.run_for(900)
    assert plc.status() == (0x427, 0, -100_000, 0)
    plc.command(SET_ZERO)
    assert drive.position == 0
    plc.command(DISABLE)
    assert not drive.enabled


@pytest.mark.parametrize("commands", ["OW6040,0,271", "SM", "SM PWC", "G500", "JP", "REF35"])
def test_only_the_masters_own_target_counts_as_reached(drive, plc, commands):
    plc.command(ENABLE)
    plc.move(500_000)
    drive.run_for(100)
    for command in commands.split():
        drive.refgo(command)
    for _ in range(20):
        drive.run_for(50)
        assert not plc.status()[0] & TARGET_REACHED


def test_a_master_that_enables_again_and_again_is_told_the_truth(drive, plc):
    told = []
    drive.never(lambda: told and told[-1] < 99_000, "target reached, but somewhere else")
    plc.command(ENABLE)
    plc.move(100_000)
    for _ in range(4):
        drive.run_for(400)
        word, _, position, _ = plc.status()
        if word & TARGET_REACHED and drive.moves:
            told.append(position)
        if not word & MOVING:
            plc.command(ENABLE)
    assert told[-1] == 100_000


@pytest.mark.drive_stress(runs=0)  # The rules are about the script's own moves.
def test_enabling_does_not_take_up_a_jog(drive, plc):
    drive.refgo("JP")
    plc.command(STOP)
    drive.run_for(500)
    plc.command(ENABLE)
    drive.run_for(100)
    assert drive.velocity == 0


def test_a_move_needs_the_drive_enabled(drive, plc):
    assert plc.move(1000) == b"\x90\x04"
    plc.command(ENABLE)
    plc.command(STOP)
    assert plc.move(1000) == b"\x90\x04"
    assert drive.moves == []


def test_a_fault_shows_until_it_is_cleared(drive, plc):
    drive.inject_fault("over_temperature")
    assert plc.status()[1] == 0x4210
    plc.command(ENABLE)
    assert plc.status()[1] == 0


def test_inputs_and_outputs(drive, plc):
    drive.set_input(3, True)
    assert plc.ask(bytes.fromhex("02 0000 0004")) == b"\x02\x01\x04"
    plc.ask(bytes.fromhex("05 0001 ff00"))
    assert (drive.output(1), drive.output(2)) == (False, True)
    plc.ask(bytes.fromhex("0f 0000 0002 01 01"))
    assert plc.ask(bytes.fromhex("01 0000 0002")) == b"\x01\x01\x01"


@pytest.mark.parametrize("hangs_up", [False, True])
def test_the_axis_stops_when_the_master_goes_silent(drive, plc, hangs_up):
    plc.command(ENABLE)
    plc.move(100_000_000, velocity=100)
    for _ in range(4):
        drive.run_for(500)
        assert plc.status()[3] == 100
    if hangs_up:
        plc.peer.close()
    drive.run_for(1200)
    assert not drive.moving


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("2b 0e01 00", "ab 01"),
        ("03 0008 0002", "83 02"),
        ("03 0000 0000", "83 03"),
        ("04", "84 03"),
        ("05 0000 1234", "85 03"),
        ("06 0000 0063", "86 03"),
        ("10 0001 0002 04 0000", "90 03"),
        ("10 0000 0003 06 0003 8000 0000", "90 03"),
    ],
)
def test_a_bad_request_gets_an_exception(plc, request_hex, reply_hex):
    assert plc.ask(bytes.fromhex(request_hex)) == bytes.fromhex(reply_hex)


def test_requests_may_come_in_pieces_or_together(drive, plc):
    request = frame(bytes.fromhex("03 0004 0001"))
    for byte in request:
        plc.peer.send(bytes([byte]))
        drive.run_for(5)
    plc.peer.send(request * 2)
    assert [plc.reply() for _ in range(3)] == [bytes.fromhex("03 02 03e8")] * 3


@pytest.mark.parametrize("data", [b"GET / HTTP/1.1\r\n\r\n", frame(b"\x03\0\0\0\1")[:9], b""])
def test_a_client_that_is_lost_makes_room_for_the_next(drive, plc, data):
    plc.peer.send(data)
    drive.run_until(lambda: not plc.peer.connected, timeout_ms=3100)
    drive.run_for(10)
    assert Plc(drive).status()[2] == 0


def test_a_client_that_stays_silent_does_not_keep_the_next_waiting(drive, plc):
    plc.status()
    assert Plc(drive).status()[2] == 0
    assert drive.time_ms < 3200


@pytest.mark.drive(quirks=["hidden_disconnect"])
def test_the_next_client_is_served_if_the_drive_hides_that_one_has_gone(drive, plc):
    plc.status()
    plc.peer.close()
    drive.run_for(3100)
    assert Plc(drive).status()[2] == 0
