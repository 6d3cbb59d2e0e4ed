"""The other reading of what is assumed about the ports, seen by plain clients."""

import socket

import pytest

from movingcap.running.scenario import Scenario
from movingcap_shim.device.quirks import choose_quirks
from tests.support import movingcap
from tests.support_sim import (
    FREE_PORTS,
    PATIENCE,
    form,
    free_port,
    receive_all,
    receive_until,
    running_sim,
    serving,
    wait_for,
)


def with_quirk(name):
    return serving(scenario=Scenario(quirks=choose_quirks([name])))


def test_the_code_page_may_redirect():
    with running_sim("--quirk", "http_redirect") as sim:
        assert sim.request("POST", "/program.html", *form("while True: pass"))[0] == 302
        assert sim.request("GET", "/program.html?codeAct=3")[0] == 302
        assert sim.request("GET", "/program.html")[0] == 200
        assert sim.read(0x3500, 2) == 1


def test_an_upload_may_gain_a_line_end():
    with with_quirk("crlf_appended") as sim:
        sim.start("print('hi')")
        wait_for(lambda: "hi\n" in sim.log())
        assert sim.read(0x3500, 5) == len("print('hi')\r\n")


def test_refgo_may_serve_one_client():
    with with_quirk("one_refgo_client") as sim, sim.connect(sim.refgo_port) as first:
        first.sendall(b"TP\r")
        assert receive_until(first, b">") == b"TP\r\n0\r\n>"
        with sim.connect(sim.refgo_port) as second:
            assert receive_all(second) == b""


def test_the_backlog_may_come_after_the_next_start():
    with with_quirk("late_backlog") as sim, socket.socket(type=socket.SOCK_DGRAM) as udp:
        sim.upload("print('new')")
        udp.settimeout(PATIENCE)
        udp.sendto(b"\r", (sim.host, sim.console_port))
        sim.start()
        assert receive_until(udp, b"new\r\n").startswith(b"code: starting upload")


def test_a_server_may_not_notice_that_its_client_has_gone():
    port = free_port()
    with with_quirk("hidden_disconnect") as sim:
        sim.start(
            f"import mcnet, time\nlink = mcnet.McNet('SERVER:{port}')\nprint('open')\n"
            "while not link.read(): time.sleep_ms(1)\ntime.sleep_ms(300)\n"
            "print('seen', link.is_connected(), link.write('a'))"
        )
        wait_for(lambda: "open" in sim.log())
        with sim.connect(port) as client:
            client.sendall(b"bye")
        wait_for(lambda: "seen" in sim.log())
        assert "seen True 1" in sim.log()


def test_a_client_is_never_refused_while_the_script_reopens_its_server():
    port = free_port()
    with serving() as sim:
        sim.start(
            f"import mcnet, time\nlink = mcnet.McNet('SERVER:{port}')\nprint('open')\n"
            "while True:\n    if link.is_connected() and link.read():\n        link.write('hi')\n"
            "        time.sleep_ms(5)\n        link.close()\n        time.sleep_ms(2)\n"
            f"        link.open('SERVER:{port}')\n    time.sleep_ms(1)\n"
        )
        wait_for(lambda: "open" in sim.log())
        for _ in range(60):
            with sim.connect(port) as client:
                client.sendall(b"?")
                assert receive_all(client) == b"hi"
        sim.stop()
        with pytest.raises(ConnectionRefusedError):
            sim.connect(port)


def test_two_virtual_drives_cannot_share_a_state_file(tmp_path):
    state = tmp_path / "drive.json"
    with running_sim("--state", state) as first:
        second = movingcap("sim", "--state", "drive.json", *FREE_PORTS, cwd=tmp_path)
        assert (second.returncode, "that is running" in second.stderr) == (2, True)
        first.kill()
    with running_sim("--state", state) as successor:
        assert successor.refgo("TP") == "0"
