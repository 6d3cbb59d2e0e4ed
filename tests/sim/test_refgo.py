import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.faults import FAULTS
from movingcap_shim.refgo.codec import COMMAND_NAMES, LineSplitter
from tests.support_drive import DEGREES, Bench


@pytest.mark.parametrize(
    ("setup", "sent", "received"),
    [
        ("", "G360", "G360\r\n>"),
        ("OW607C,0,-465 REF35", "TP", "TP\r\n-465\r\n>"),
        ("OW607C,0,106019 REF37", "TP", "TP\r\n106019\r\n>"),
        ("", "OW6091,1,1", "OW6091,1,1\r\nOW6091,1,1,OK\r\n>"),
        ("OW3410,1,4242", "OR3410h,1h", "OR3410h,1h\r\nOR3410H,1H,4242\r\n>"),
        ("PWC", "OR6041,0,h", "OR6041,0,h\r\nOR6041,0,427h\r\n>"),
        ("", "", ">"),
        ("", "HELLO", ">"),
        ("", "OR2345,0", "OR2345,0\r\nOR2345,0,ERROR\r\n>"),
        ("", "OW6064,0,1", "OW6064,0,1\r\nOW6064,0,1,ERROR\r\n>"),
        ("", "OW60A4,0,1", "OW60A4,0,1\r\nOW60A4,0,1,ERROR\r\n>"),
    ],
)
def test_bytes_on_the_wire(setup, sent, received):
    assert Bench(setup).wire(sent) == received


@pytest.mark.parametrize(
    ("setup", "command", "answer"),
    [
        ("", "OW6067,0,100", "OW6067,0,100,OK"),
        ("OW6067,0,100", "OR6067,0", "OR6067,0,100"),
        ("OW3511,8,110", "OR3511,8", "OR3511,8,110"),
        ("", "OW3511,8,120", "OW3511,8,120,OK"),
        ("OW607C,0,13113 REF35", "OR6064,0", "OR6064,0,13113"),
        ("PWC", "OR6041,0", "OR6041,0,1063"),
        ("", "OR6041,0", "OR6041,0,64"),
        ("G900000", "TPSR", "00000106"),
        ("PWC", "TPSR", "0000010a"),
        ("", "TS", "0"),
        ("PWC", "TS", "1"),
        ("G900000", "TS", "2"),
        ("OW3510,1,327680", "TI3", "1"),
        ("OW3510,1,327680", "TI2", "0"),
        ("OW3510,1,327680", "TI", "0005"),
        ("OW3510,1,327680", "OR60FD,0,h", "OR60FD,0,50000h"),
        ("OW3510,1,131072", "OR 60FD,0", "OR 60FD,0,131072"),
        ("", "OW 60FE,1,65536", "OW 60FE,1,65536,OK"),
        ("", "OW 60FE,1,393216", "OW 60FE,1,393216,OK"),
        ("", "OW 3510h,1,131072", "OW 3510H,1,131072,OK"),
        ("", "OW 3510h,2,772", "OW 3510H,2,772,OK"),
        ("", "OW1010,1,1702257011", "OW1010,1,1702257011,OK"),
        ("", "OW1011,1,1684107116", "OW1011,1,1684107116,OK"),
        ("", "OR3500,5", "OR3500,5,13"),
        ("", "OR3500,6,h", "OR3500,6,23883CEFh"),
        ("SO2 SO1 CO2", "OR60FE,1", "OR60FE,1,65536"),
    ],
)
def test_documented_answers(setup, command, answer):
    assert Bench(setup).ask(command) == answer


def test_answers_about_a_fault_and_the_temperature():
    bench = Bench("PWC")
    bench.drive.inject_fault(FAULTS["under_voltage"])
    bench.drive.set_temperature(61)
    asked = ["TS", "TPSR", "OR6041,0,h", "OR1002,0", "OR603F,0,h", "OR1003,1,h", "OR3401,A"]
    assert [bench.ask(command) for command in asked] == [
        "9",
        "00000003",
        "OR6041,0,8h",
        "OR1002,0,2",
        "OR603F,0,3221h",
        "OR1003,1,3221h",
        "OR3401,A,61",
    ]


def test_the_measurement_of_real_hardware():
    bench = Bench(f"OW6091,1,5 {DEGREES} REF35 SP720 AC5000 DE1000 G360")
    bench.wait(10_172)
    bench.do("G-7200")
    bench.wait(2111)
    assert int(bench.ask("TPSR"), 16) & 0xFF == 0x06
    bench.wait(5606 - 2111)
    assert abs(int(bench.ask("TP")) - -3658) <= 20
    bench.wait(11_408 - 5606)
    assert int(bench.ask("TPSR"), 16) & 0xFF == 0x0A
    assert bench.wire("TP") == "TP\r\n-7200\r\n>"
    assert bench.wire("PQ") == "PQ\r\n>"
    assert bench.status == 0x40


@pytest.mark.parametrize(
    ("commands", "position"),
    [
        ("G10000", 10000),
        ("PO10000 G", 10000),
        ("GW-5000", -5000),
        ("WA-5000 GW GW", -10000),
        ("G100 GW50", 150),
    ],
)
def test_moves(commands, position):
    bench = Bench(commands)
    bench.settle()
    assert bench.position == position


def test_settings_reach_their_objects():
    bench = Bench("SP300000 AC2000 DE700 ACV100000", "flattrack")
    assert [bench.read(i) for i in (0x6081, 0x6083, 0x6084, 0x60A4)] == [300000, 2000, 700, 100000]


@pytest.mark.parametrize("move", ["G3600", "GW3600"])
def test_stop_and_continue_a_move(move):
    bench = Bench(f"{DEGREES} SP360 {move}")
    bench.wait(1000)
    bench.do("SM")
    bench.wait(1000)
    assert (bench.status, bench.read(0x605A), bench.velocity) == (0x407, 6, 0)
    assert bench.position < 400
    bench.do("CM")
    bench.settle()
    assert bench.position == 3600


def test_jog_follows_the_speed_and_continues_after_a_stop():
    bench = Bench("SP300 JN")
    for commands, velocity in [("", -300), ("SP500", -500), ("SM", 0), ("CM", -500), ("JP", 500)]:
        bench.do(commands)
        bench.wait(2000)
        assert bench.velocity == velocity


def test_timed_jog():
    bench = Bench("SP500 JP500")
    bench.wait(499)
    assert bench.velocity == 500
    bench.wait(1000)
    assert (bench.velocity, bench.read(0x60FF)) == (0, 0)


@pytest.mark.parametrize("start", ["RW2000 RR", "RR2000"])
def test_repeat_reverse(start):
    bench = Bench("G100")
    bench.settle()
    bench.do(f"WT5000 {start}")
    bench.wait(16_000)
    moves = bench.record.moves[1:]
    assert [move.target for move in moves] == [2100, 100, 2100, 100]
    assert 5000_000 <= moves[1].start_time - moves[0].end_time <= 5050_000
    bench.do("SM")
    bench.wait(20_000)
    assert bench.record.move_count == 5


def test_reference_without_a_method_does_nothing():
    bench = Bench("OW607C,0,5 REF")
    assert (bench.position, bench.status) == (0, 0x40)


_NUMBERS = st.sampled_from(["", "0", "1", "-1", "35", "-18", "2147483647", "-2147483648", "x"])
_ADDRESSES = st.sampled_from(
    [
        "6040,0",
        "6060,0",
        "6092,1",
        "6091,2",
        "608F,1",
        "607D,1",
        "607D,2",
        "60F2,0",
        "607E,0",
        "6073,0",
        "6083,0",
        "6084,0",
        "6085,0",
        "607F,0",
        "60C5,0",
        "60FF,0",
        "3510,1",
        "3510,2",
        "3511,1",
        "3511,8",
        "3611,1",
        "3611,2",
        "605A,0",
        "1011,1",
        "60A4,0",
    ]
)
_VALUES = st.sampled_from([0, 1, 2, 3, 4, 6, 15, 31, 63, 128, 192, 271, 1028, 65536, -1, 2**31 - 1])
_COMMANDS = st.one_of(
    st.builds("{}{}".format, st.sampled_from(COMMAND_NAMES), _NUMBERS),
    st.builds("OW{},{}".format, _ADDRESSES, _VALUES),
    st.text(st.characters(max_codepoint=255, exclude_characters="\r"), max_size=12),
)


@given(
    st.sampled_from(["mc349", "mcn23", "pushtrack", "flattrack-ethercat"]),
    st.lists(st.tuples(_COMMANDS, st.sampled_from([0, 1, 300])), max_size=40),
)
def test_any_line_gets_a_prompt(model, steps):
    bench = Bench(model=model, end_stops=[-(10**6), 10**6], load=10)
    for command, pause in steps:
        assert bench.wire(command).endswith(">")
        bench.wait(pause)
        assert -(2**31) <= int(bench.ask("TP")) < 2**31


@given(st.lists(st.binary(max_size=20), max_size=10))
def test_segments_can_fall_anywhere(segments):
    splitter = LineSplitter()
    lines = [line for segment in segments for line in splitter.feed(segment)]
    assert lines == LineSplitter().feed(b"".join(segments))


def test_only_a_stop_can_be_continued():
    bench = Bench(f"{DEGREES} G1000")
    bench.wait(100)
    bench.do("PQ CM")
    assert bench.status == 0x40
    assert "continuing the motion was ignored: the drive is not enabled" in bench.warnings
    bench.do("REF35 PWC CM")
    bench.wait(3000)
    assert (bench.position, bench.record.move_count) == (0, 1)


def test_a_timed_jog_ends_on_time_after_a_stop():
    bench = Bench(f"{DEGREES} SP100 JP1000")
    bench.wait(300)
    bench.do("SM")
    bench.wait(300)
    bench.do("CM")
    bench.wait(300)
    assert bench.velocity == 100
    bench.wait(300)
    assert bench.velocity == 0


def test_a_new_target_without_an_edge_is_explained():
    bench = Bench(f"{DEGREES} G10 OW6040,0,63")
    assert not bench.warnings
    bench.do("OW607A,0,500 OW6040,0,31")
    bench.settle()
    assert bench.position == 10
    assert "bit 4 of the controlword was set already" in bench.warnings


def test_a_negative_speed_is_named_as_it_was_written():
    assert "got -100" in Bench("OW6081,0,-100 G10").warnings
