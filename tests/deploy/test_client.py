import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap import InputError, RefGoClient, RefGoError, UnreachableError
from tests.deploy.support import HOST, closed_port, tcp_server
from tests.support_sim import wait_for


@contextmanager
def scripted(*replies, timeout=30):
    """Each reply is a list of segments. None among them closes the connection."""
    left, heard = list(replies), []

    def handle(connection):
        while request := connection.recv(4096):
            heard.append(request)
            for segment in left.pop(0):
                if segment is None:
                    return
                connection.sendall(segment)
                time.sleep(0.001)

    with tcp_server(handle) as port, RefGoClient(HOST, port, timeout=timeout) as client:
        yield client, heard


def test_commands_and_objects(sim):
    with RefGoClient(HOST, sim.refgo_port) as client:
        assert client.command("SP500") is None
        assert client.read(0x6081) == 500
        assert client.command("OR6041,0,h") == "OR6041,0,40h"
        client.write(0x340F, 10, 0xFFFFFFFF)
        assert client.read(0x340F, 10) == -1
        assert client.command("") is None
        with pytest.raises(RefGoError, match="refused to read 2345h"):
            client.read(0x2345)
        with pytest.raises(RefGoError, match="refused to write 1 to 6041h"):
            client.write(0x6041, 0, 1)
        with pytest.raises(RefGoError, match="does not know"):
            client.command("NOPE")
        assert client.command("TP") == "0"


def test_threads_get_their_own_answers(sim):
    def work(sub):
        for value in range(30):
            client.write(0x3410, sub, sub * 100 + value)
            assert client.read(0x3410, sub) == sub * 100 + value

    with RefGoClient(HOST, sim.refgo_port) as client, ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(1, 5)))


@settings(max_examples=25)
@given(st.sets(st.integers(1, 15)))
def test_segments_may_fall_anywhere(cuts):
    reply = b"SAY a>b\r\nx>y\r\n>"
    edges = [0, *sorted(cuts), len(reply)]
    with scripted([reply[a:b] for a, b in pairwise(edges)]) as (client, _):
        assert client.command("SAY a>b") == "x>y"


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        (b"OR1003,1\r\nOR1003,1,3221h\r\n>", 0x3221),
        (b"OR1003,1,110\r\n>", 110),
        (b"OR1003,1\r\nOR1003,1,4294967295\r\n>", -1),
        (b"@S1\r\nOR1003,1\r\nOR1003,1,-5\r\n>", -5),
    ],
)
def test_forms_of_an_answer(reply, value):
    with scripted([reply]) as (client, heard):
        assert client.read(0x1003, 1) == value
        assert heard == [b"OR1003,1\r"]


@pytest.mark.parametrize(
    "reply",
    [
        b">",
        b"?\r\n>",
        b"OR6064,0\r\n>",
        b"OR6064,0\r\nOR6063,0,5\r\n>",
        b"OR6064,0\r\nOR6064,0,5x\r\n>",
        b"OR6064,0\r\nOR6064,0,\xff\r\n>",
    ],
)
def test_anything_but_the_success_form_fails(reply):
    with scripted([reply]) as (client, _), pytest.raises(RefGoError):
        client.read(0x6064)


def test_an_echo_of_another_move_fails():
    with scripted([b"G860\r\n>"]) as (client, _), pytest.raises(RefGoError, match="garbled"):
        client.command("G360")


def test_a_reply_that_comes_after_a_stray_prompt_is_not_taken_for_the_next():
    late = [b"OR6064,0\r\nOR6064,0,1\r\n>"]
    with scripted([b">"], late, [b"TP\r\n7\r\n>"]) as (client, _):
        with pytest.raises(RefGoError):
            client.read(0x6064)
        with pytest.raises(RefGoError, match="garbled"):
            client.command("TP")
        assert client.command("TP") == "7"


@pytest.mark.parametrize("reply", [[], [b"G360\r\n"], [b"G3", None]])
def test_a_move_is_never_sent_again(reply):
    with scripted(reply, [b"TP\r\n7\r\n>"], timeout=0.2) as (client, heard):
        with pytest.raises(UnreachableError, match="not sent again"):
            client.command("G360")
        wait_for(lambda: heard)
        client.timeout = 30
        assert client.command("TP") == "7"
        assert heard == [b"G360\r", b"TP\r"]


def test_a_trickle_does_not_outlast_the_timeout():
    with (
        scripted([b"."] * 50_000, timeout=0.1) as (client, _),
        pytest.raises(UnreachableError, match=r"none came in 0\.1 s"),
    ):
        client.command("TP")


def test_an_endless_answer_is_cut_off():
    with scripted([b"." * 200_000]) as (client, _), pytest.raises(UnreachableError, match="end"):
        client.command("TP")


def test_it_connects_again_after_a_power_cycle(sim):
    with RefGoClient(HOST, sim.refgo_port) as client:
        client.write(0x6081, 0, 7)
        sim.api("power-cycle")
        assert client.read(0x6081) == 1000


@pytest.mark.parametrize("text", ["TP\rG360", "G1\n", ">", "G" * 2000, "\x1b"])
def test_only_one_plain_line_is_sent(text):
    with scripted() as (client, heard):
        with pytest.raises(InputError):
            client.command(text)
        assert not heard


def test_no_drive():
    with closed_port() as port, pytest.raises(UnreachableError, match=f"port {port}"):
        RefGoClient(HOST, port).connect()


@pytest.mark.parametrize(
    "replies",
    [
        [[b"TP\r\n1\r\n>>"], [b"TP\r\n2\r\n>>"]],
        [[b"TP\r\n1\r\n>"], [b">", b"TP\r\n2\r\n>"]],
        [[b"TP\r\n1\r\n>", b">"], [b"TP\r\n2\r\n>", b">"]],
    ],
)
def test_a_second_prompt_may_come_at_any_time(replies):
    with scripted(*replies) as (client, _):
        assert [client.command("TP"), client.command("TP")] == ["1", "2"]
