import gc
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from movingcap_shim.server.tcp import MAX_CLIENTS
from tests.support_sim import converse, receive_all, receive_until, wait_for

TAP = """
import refgo, sys
refgo.open(%d)
print("tapping")
while True:
    line = refgo.read()
    if line is None:
        sys.wait(1)
    else:
        refgo.write(line + "\\r\\nseen " + line + "\\r\\n>")
"""


def exchange(sim, data):
    with sim.connect(sim.refgo_port) as sock:
        sock.sendall(data)
        sock.shutdown(socket.SHUT_WR)
        return receive_all(sock)


def start_tap(sim, script):
    sim.start(script)
    wait_for(lambda: "tapping" in sim.log())


@pytest.mark.parametrize(
    ("sent", "received"),
    [
        (b"G360\r", b"G360\r\n>"),
        (b"TP\r", b"TP\r\n0\r\n>"),
        (b"OW6091,1,1\r", b"OW6091,1,1\r\nOW6091,1,1,OK\r\n>"),
        (b"OR3410h,1h\r", b"OR3410h,1h\r\nOR3410H,1H,0\r\n>"),
        (b"OR6041,0,h\r", b"OR6041,0,h\r\nOR6041,0,40h\r\n>"),
        (b"OR1234,0\r", b"OR1234,0\r\nOR1234,0,ERROR\r\n>"),
        (b"\rHELLO\r", b">>"),
        (b"TP\r\nTS\r\n", b"TP\r\n0\r\n>TS\r\n0\r\n>"),
    ],
)
def test_the_bytes_on_the_wire(sim, sent, received):
    assert exchange(sim, sent) == received


def test_a_command_may_come_byte_by_byte(sim):
    with sim.connect(sim.refgo_port) as sock:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in b"OR6081,0\r":
            sock.sendall(bytes([byte]))
            assert sim.refgo("TP") == "0"
        assert receive_until(sock, b">") == b"OR6081,0\r\nOR6081,0,1000\r\n>"


def test_the_axis_moves_by_the_wall_clock(sim):
    began = time.perf_counter()
    sim.refgo("G20000")
    wait_for(lambda: sim.refgo("TPSR") == "0000010a")
    assert sim.refgo("TP") == "20000"
    assert time.perf_counter() - began > 0.2


def test_twenty_clients_each_get_their_own_replies_and_leave_nothing_behind(sim):
    def wrong_replies():
        with ThreadPoolExecutor(20) as pool:
            return sum(pool.map(lambda number: converse(sim, number, 300), range(20)))

    def objects():
        assert sim.refgo("TP") == "0"
        gc.collect()
        return len(gc.get_objects())

    sim.start("import mcdrive, sys\nwhile not mcdrive.ChkIn(1):\n    sys.wait(1)")
    assert wrong_replies() == 0
    before = objects()
    assert wrong_replies() == 0
    assert objects() - before < 1000


@pytest.mark.parametrize(("mode", "answer"), [(2, "0"), (3, "seen TP")])
def test_the_script_taps_the_port_until_it_stops(sim, mode, answer):
    start_tap(sim, TAP % mode)
    assert sim.refgo("HELLO") == "seen HELLO"
    assert sim.refgo("TP") == answer
    sim.stop()
    assert (sim.refgo("HELLO"), sim.refgo("TP")) == (None, "0")


def test_a_client_that_has_finished_sending_still_gets_the_scripts_answer(sim):
    start_tap(sim, TAP % 2)
    assert exchange(sim, b"A\rB\r") == b"A\r\nseen A\r\n>B\r\nseen B\r\n>"
    assert {sim.refgo("TP") for _ in range(3 * MAX_CLIENTS)} == {"0"}


def test_a_burst_for_the_script_loses_nothing(sim):
    start_tap(sim, TAP % 2)
    with sim.connect(sim.refgo_port) as sock:
        sock.sendall(b"".join(b"X%d\r" % n for n in range(1000)))
        replies = receive_until(sock, b"seen X999\r\n>")
    assert replies == b"".join(b"X%d\r\nseen X%d\r\n>" % (n, n) for n in range(1000))


def test_a_tap_that_is_never_read_does_not_block_the_port(sim):
    start_tap(sim, "import refgo, sys\nrefgo.open(1)\nprint('tapping')\nsys.wait(999999)")
    assert exchange(sim, b"TP\r" * 600) == b"TP\r\n0\r\n>" * 600


def test_an_endless_line_is_ignored_and_the_next_is_served(sim):
    assert exchange(sim, b"G1" + b" " * 2_000_000 + b"\rTS\r") == b">TS\r\n0\r\n>"
    assert "more than 1024 bytes" in sim.log()


def test_a_client_beyond_the_limit_is_told_so(sim):
    with ExitStack() as stack:
        clients = [stack.enter_context(sim.connect(sim.refgo_port)) for _ in range(MAX_CLIENTS)]
        assert b"64 clients already" in exchange(sim, b"TP\r")
        clients[-1].sendall(b"TP\r")
        assert receive_until(clients[-1], b">") == b"TP\r\n0\r\n>"
    wait_for(lambda: exchange(sim, b"\r") == b">")


def test_a_client_that_does_not_read_holds_up_only_itself(sim):
    command = b"TP" + b" " * 997 + b"\r"
    with sim.connect(sim.refgo_port) as lazy:
        lazy.settimeout(0.3)
        sent = 0
        with pytest.raises(TimeoutError):
            while sent < 200_000_000:
                sent += lazy.send(command[sent % len(command) :])
        assert sim.refgo("TP") == "0"
        lazy.settimeout(60)
        lazy.shutdown(socket.SHUT_WR)
        assert receive_all(lazy).count(b">") == sent // len(command)


def test_a_web_page_cannot_post_commands_to_the_port(sim):
    assert exchange(sim, b"POST / HTTP/1.1\r\n\r\nOW3410,1,7\r") == b""
    assert sim.read(0x3410, 1) == 0


def test_a_power_cycle_hangs_up(sim):
    with sim.connect(sim.refgo_port) as sock:
        sock.sendall(b"\r")
        receive_until(sock, b">")
        sim.api("power-cycle")
        assert receive_all(sock) == b""


@pytest.mark.parametrize("seed", range(4))
def test_any_input_gets_one_prompt_for_each_line(sim, seed):
    rng = random.Random(seed)
    names = [
        "G",
        "GW",
        "REF",
        "JP",
        "JN",
        "RR",
        "RW",
        "WT",
        "SP",
        "AC",
        "DE",
        "ACV",
        "PO",
        "WA",
        "SO",
        "CO",
        "TI",
        "SM",
        "CM",
        "PQ",
        "PWC",
        "TP",
        "TS",
        "TPSR",
    ]
    numbers = ["", "0", "1", "-1", "8", "35", "-18", "999", "2147483647", "-2147483648", "9" * 40]
    objects = [
        "6040,0",
        "6060,0",
        "6092,1",
        "6091,2",
        "607D,1",
        "6083,0",
        "6085,0",
        "3511,1",
        "3510,2",
        "3500,2",
        "1008,0",
    ]

    def line():
        return rng.choice(
            [
                (rng.choice(names) + rng.choice(numbers)).encode(),
                f"OW{rng.choice(objects)},{rng.choice(numbers)}".encode(),
                f"OR{rng.randrange(0x7000):X},{rng.randrange(3)}".encode(),
                rng.randbytes(rng.randrange(40)).translate(None, b"\r>"),
            ]
        )

    assert exchange(sim, b"".join(line() + b"\r" for _ in range(3000))).count(b">") == 3000
