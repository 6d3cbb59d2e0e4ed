import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from movingcap_shim.runtime.network import BUFFER_SIZE, Endpoint
from movingcap_shim.server import sockets
from movingcap_shim.server.host_network import HostNetwork
from tests.support import movingcap
from tests.support_sim import PATIENCE, free_port, receive_all, receive_until, wait_for

ECHO = """
import mcnet, sys
net = mcnet.McNet(%r)
print("open")
while True:
    data = net.read()
    if data == b"bye":
        break
    if data:
        net.write(data.upper())
    sys.wait(1)
"""
needs_more_loopback = pytest.mark.skipif(sys.platform == "darwin", reason="has only 127.0.0.1")


def start_echo(sim, settings):
    sim.start(ECHO % settings)
    wait_for(lambda: "open\n" in sim.log())


def ask(sock, data):
    sock.settimeout(PATIENCE)
    sock.sendall(data)
    return receive_until(sock, data.upper())


def connected_to(port, host="127.0.0.1"):
    sock = socket.socket()
    if sock.connect_ex((host, port)):
        return sock.close()
    return sock


@pytest.fixture
def network():
    with closing(HostNetwork()) as network:
        yield network


def test_a_server_takes_one_client_after_the_other_and_closes_with_the_script(sim):
    port = free_port()
    start_echo(sim, f"SERVER:{port}")
    with sim.connect(port) as first, sim.connect(port) as second:
        second.sendall(b"two")
        assert ask(first, b"one") == b"ONE"
        first.close()
        assert receive_until(second, b"TWO") == b"TWO"
        sim.stop()
        assert receive_all(second) == b""
    sim.start()
    with wait_for(lambda: connected_to(port)) as again:
        assert ask(again, b"again") == b"AGAIN"


@needs_more_loopback
def test_each_drive_listens_on_its_own_address(make_sim):
    port = free_port()
    server, client = make_sim("127.0.0.2"), make_sim("127.0.0.3")
    start_echo(server, f"SERVER:127.0.0.77:{port}")
    client.start(
        f"import mcnet, sys\nown = mcnet.McNet('SERVER:{port}')\n"
        f"net = mcnet.McNet('127.0.0.2:{port}')\n"
        "while not net.is_connected():\n    sys.wait(1)\nnet.write('hello')\n"
        "while not net.in_waiting():\n    sys.wait(1)\nprint(net.read())"
    )
    wait_for(lambda: "b'HELLO'" in client.log())


def test_a_client_connects_and_reconnects_by_itself(sim):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE)
        start_echo(sim, f"localhost:{server.getsockname()[1]}")
        server.listen()
        for word in (b"first", b"second"):
            with server.accept()[0] as peer:
                assert ask(peer, word) == word.upper()


def test_udp_answers_the_sender_or_talks_to_its_peer(sim):
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        port = free_port(socket.SOCK_DGRAM)
        start_echo(sim, f"UDP:{port}")
        peer.connect((sim.host, port))
        assert ask(peer, b"ping") == b"PING"
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(PATIENCE)
        sim.start(f"import mcnet\nmcnet.McNet('UDP:127.0.0.1:{peer.getsockname()[1]}').write('hi')")
        assert peer.recv(99) == b"hi"


def test_a_port_in_use_is_an_oserror_with_an_explanation(sim):
    sim.start(ECHO % f"SERVER:{sim.refgo_port}")
    wait_for(lambda: "OSError: 98" in sim.log())
    assert "another program uses that port" in sim.log()


def test_only_what_is_loopback_without_a_look_up_counts_as_such():
    assert all(map(sockets.is_loopback, ["127.0.0.1", "127.9.8.7", "LocalHost"]))
    others = [
        "128.0.0.1",
        "0.0.0.0",
        "127.0.0.1.invalid",
        "localhost.invalid",
        "127.1",
        "0177.0.0.1",
    ]
    assert not any(map(sockets.is_loopback, others))


@pytest.mark.parametrize("prefix", ["", "UDP:"])
def test_reaching_beyond_this_pc_needs_the_flag(make_sim, monkeypatch, prefix):
    # Our own server plays the distant one.
    monkeypatch.setattr(sockets, "is_loopback", lambda host: host == "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        script = ECHO % f"{prefix}localhost:{server.getsockname()[1]}"
        guarded = make_sim()
        guarded.start(script)
        wait_for(lambda: "OSError: 13" in guarded.log())
        assert "--allow-outgoing" in guarded.log()
        if not prefix:
            make_sim(allow_outgoing=True).start(script)
            server.settimeout(PATIENCE)
            with server.accept()[0] as peer:
                assert ask(peer, b"far") == b"FAR"


def test_a_flood_waits_for_the_script_and_loses_nothing(network):
    port, data = free_port(), bytes(range(256)) * 4096
    channel = network.open(Endpoint.parse(f"SERVER:{port}"), None)
    taken = b""
    with connected_to(port) as peer, ThreadPoolExecutor() as pool:
        pool.submit(peer.sendall, data)
        while len(taken) < len(data):
            network.wait(0.02)
            assert len(channel.received) <= BUFFER_SIZE
            taken += channel.received
            channel.received.clear()
    assert taken == data
    wait_for(lambda: network.wait(0) or not channel.connected)
    assert channel.send(b"x") == -1
    channel.close()


def test_run_serves_real_clients(tmp_path):
    port, script = free_port(), tmp_path / "echo.py"
    script.write_text(ECHO % f"SERVER:{port}", encoding="utf-8")
    with ThreadPoolExecutor() as pool:
        run = pool.submit(movingcap, "run", script, "--realtime", "--net", "host", "--json")
        with wait_for(lambda: connected_to(port)) as peer:
            assert ask(peer, b"real") == b"REAL"
            peer.sendall(b"bye")
    assert json.loads(run.result().stdout)["outcome"] == "finished"
    refused = movingcap("run", script, "--net", "host")
    assert (refused.returncode, "--realtime" in refused.stderr) == (2, True)
