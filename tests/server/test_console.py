import socket
import sys

import pytest

from movingcap_shim.server.console import BACKLOG_BYTES
from tests.support_sim import PATIENCE, free_port, receive_until, running_sim, wait_for


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(PATIENCE)
        yield sock


def register(listener, sim):
    listener.sendto(b"\r", (sim.host, sim.console_port))


def test_the_backlog_comes_first_and_then_new_output(sim, listener):
    sim.start("#id old\ndef f():\n    1 // 0\nprint('a', 1)\nf()\n")
    wait_for(lambda: "ZeroDivisionError" in sim.log())
    register(listener, sim)
    *lines, error, _ = listener.recv(9000).decode().split("\r\n")
    assert lines == [
        "code: starting upload...",
        "code: upload complete, script id: old",
        "code: starting, script id: old",
        "code: compile, script id: old",
        "code: execute, script id: old",
        "a 1",
        "Traceback (most recent call last):",
        '  File "<stdin>", line 5, in <module>',
        '  File "<stdin>", line 3, in f',
    ]
    assert error.startswith("ZeroDivisionError: ")
    sim.start("print('grüße')")
    assert receive_until(listener, "grüße\r\n".encode()).startswith(b"code: starting upload")


def test_nothing_is_compiled_until_the_start(sim):
    sim.upload("x = 1\ny = (1 1)\n")
    assert "SyntaxError" not in sim.log()
    sim.start()
    wait_for(lambda: "SyntaxError" in sim.log())
    assert 'File "<stdin>", line 2\n' in sim.log()
    assert "code: execute" not in sim.log()


def test_each_datagram_holds_whole_lines(sim, listener):
    register(listener, sim)
    sim.start("for n in range(500):\n    print('line', end=' ')\n    print(n)\nprint('x' * 3000)")
    datagrams = [listener.recv(9000)]
    while not datagrams[-1].endswith(b"x\r\n"):
        datagrams.append(listener.recv(9000))
    assert all(datagram.endswith(b"\r\n") for datagram in datagrams)
    assert b"".join(b"line %d\r\n" % n for n in range(500)) in b"".join(datagrams)


def test_a_line_without_an_end_still_arrives(sim, listener):
    register(listener, sim)
    sim.start("import sys\nprint('wait', end='')\nsys.wait(999999)")
    receive_until(listener, b"wait")
    sim.upload("pass")
    assert listener.recv(9000).startswith(b"\r\ncode: starting upload")


def test_the_backlog_keeps_the_newest_lines(sim, listener):
    sim.start("for n in range(2000):\n    print('%d' % n + '.' * 90)\nprint('end')")
    wait_for(lambda: sim.log().endswith("end\n"))
    register(listener, sim)
    backlog = receive_until(listener, b"end\r\n")
    assert BACKLOG_BYTES - 100 < len(backlog) <= BACKLOG_BYTES
    numbers = [int(line.rstrip(b".")) for line in backlog.split()[:-1]]
    assert numbers == list(range(2000 - len(numbers), 2000))


def test_the_simulators_warnings_are_not_the_drives_output(sim, listener):
    sim.start("import mcdrive\nmcdrive.ReadObject(0x1234, 0)\nprint('end')")
    wait_for(lambda: "line 2: reading failed" in sim.log())
    register(listener, sim)
    assert b"reading failed" not in receive_until(listener, b"end\r\n")
    sim.start()
    wait_for(lambda: sim.log().count("line 2: reading failed") == 2)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems share a port by other rules")
@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2"])
def test_a_client_may_listen_on_the_consoles_own_port_as_the_vendors_does(listener, host):
    port = free_port(socket.SOCK_DGRAM)
    with running_sim("--host", host, "--console-port", port) as sim:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("", port))
        sim.upload("#id mine")
        register(listener, sim)
        data, sender = listener.recvfrom(9000)
    assert (data.endswith(b"script id: mine\r\n"), sender) == (True, (host, port))
