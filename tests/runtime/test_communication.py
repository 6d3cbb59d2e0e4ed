import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.firmware import BASE
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.runtime.modules.framing import LineMode
from movingcap_shim.runtime.network import Endpoint
from movingcap_shim.runtime.record import Record
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from tests.support_drive import source_of


class Rig:
    def __init__(self):
        self.scheduler = Scheduler()
        self.drive = VirtualDrive(self.scheduler, DEFAULT_MODEL, BASE)
        self.record = Record(self.drive.sim.journal)

    def start(self, text):
        self.drive.upload(source_of(text))
        self.drive.start()
        self.wait(5)

    def wait(self, ms):
        self.scheduler.run(self.scheduler.clock.now + ms * 1000)
        assert self.drive.script.error is None

    def open(self, settings):
        return self.drive.network.open(Endpoint.parse(settings), None)

    def ask(self, line):
        received = []
        self.drive.refgo_port.receive(line, received.append)
        self.wait(5)
        return "".join(received)


@pytest.fixture
def rig():
    rig = Rig()
    yield rig
    rig.scheduler.close()


TAP = """
    refgo.open({})
    while True:
        line = refgo.read({})
        if line:
            refgo.write({}"[" + line + "]")
        sys.wait(1)
"""


@pytest.mark.parametrize(
    ("arguments", "known", "unknown"),
    [
        ((1, "", ""), "TP\r\n0\r\n>[TP]", "[XY]"),
        ((2, "", ""), "TP\r\n0\r\n>", "[XY]"),
        ((3, "", ""), "[TP]", "[XY]"),
        (("'refgo', 0", "0, 0", "0, 0, "), "TP\r\n0\r\n>[TP]", "[XY]"),
    ],
)
def test_tap_modes(rig, arguments, known, unknown):
    rig.start(TAP.format(*arguments))
    assert (rig.ask("TP"), rig.ask("XY")) == (known, unknown)
    rig.drive.stop()
    assert (rig.ask("TP"), rig.ask("XY")) == ("TP\r\n0\r\n>", ">")


def test_a_server_takes_one_client_at_a_time_and_closes_with_the_script(rig):
    rig.start("""
        net = mcnet.McNet("SERVER:5000")
        while True:
            data = net.read(4)
            if data == b"quit":
                net.close()
                print(net.is_open(), net.write("x"), net.open("SERVER:5000"))
            elif data:
                net.write(data.upper())
            sys.wait(1)
    """)
    first, second = rig.open("127.0.0.1:5000"), rig.open("127.0.0.1:5000")
    first.reconnects = False
    assert (first.connected, second.connected) == (True, False)
    first.send(b"abcdefghquit")
    rig.wait(9)
    assert (first.received, first.connected, second.connected) == (b"ABCDEFGH", False, True)
    assert rig.record.stdout == "False -1 True\n"
    rig.drive.stop()
    assert not second.connected


def test_a_client_connects_when_the_server_appears_and_waits_for_a_line(rig):
    rig.start("""
        net = mcnet.McNet("plc:502")
        net.set_line_mode(1, 2, 3, 0, 0, 1000)
        print(net.is_connected(), net.readline(), sys.time())
        print(repr(net.readline()), net.in_waiting(), net.read_until(";"), net.read_until(";", 1))
        net.reset_input_buffer()
        print(net.read(), net.set_line_mode(0, 0, 0, 0, 0, 60001))
    """)
    rig.wait(1500)
    rig.open("SERVER:502").send(b"noise\x02go\x03a;bc;")
    rig.wait(5)
    assert rig.record.stdout == "False None 1000\n'\\x02go\\x03' 5 a; b\nNone -1\n"


def test_udp_answers_the_last_sender_and_a_port_is_taken_once(rig):
    rig.start("""
        net = mcnet.McNet("UDP:7000")
        try:
            mcnet.McNet("UDP:7000")
        except OSError:
            print("taken", net.is_connected())
        while not net.in_waiting():
            pass
        net.write(b"got " + net.read())
    """)
    peer = rig.open("UDP:127.0.0.1:7000")
    peer.send(b"it")
    rig.wait(1)
    assert (peer.received, rig.record.stdout) == (b"got it", "taken True\n")


@pytest.mark.parametrize(
    ("mode", "data", "found"),
    [
        (LineMode(), b"ab\ncd", (0, 3)),
        (LineMode(), b"ab", (0, 0)),
        (LineMode(end=13, min_len=4), b"a\rbc\rd", (0, 5)),
        (LineMode(end=13, max_len=3), b"abcd\r", (0, 3)),
        (LineMode(start=35, end=35), b"x#a#", (1, 3)),
        (LineMode(start=35, end=0, max_len=3), b"x#a", (1, 0)),
        (LineMode(start=35), b"xyz", (3, 0)),
    ],
)
def test_framing(mode, data, found):
    assert mode.find(data) == found


small = st.integers(0, 4)


@given(st.builds(LineMode, small, small, small, small, small), st.lists(small).map(bytes))
def test_any_frame_keeps_to_its_mode(mode, data):
    noise, length = mode.find(data)
    frame = data[noise : noise + length]
    assert len(frame) == length
    if frame and mode.valid:
        assert mode.min_len <= length <= (mode.max_len or length)
        assert not mode.start or frame[0] == mode.start
        assert not mode.end or frame[-1] == mode.end or length == mode.max_len


@given(st.text("SERVUDP:.0159a \n", max_size=16) | st.from_regex(r"(SERVER:|UDP:)?(a:)?\d{1,6}"))
def test_any_settings_give_an_endpoint_or_an_os_error(settings):
    try:
        assert 0 < Endpoint.parse(settings).port < 65536
    except OSError as error:
        assert error.args == (22,)
