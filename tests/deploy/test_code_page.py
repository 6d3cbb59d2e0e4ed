"""The Code page's requests, against servers that answer in odd ways."""

import time
from contextlib import contextmanager

import pytest

from movingcap.deploy.code_page import CodePage
from movingcap.deploy.target import Target
from movingcap_shim.errors import MovingCapError, UnreachableError
from tests.deploy.support import HOST, receive_http, tcp_server

OK = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"


def redirect(location, status=302):
    return f"HTTP/1.1 {status} Moved\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n"


@contextmanager
def page(*answers):
    """The last answer is repeated. Also gives each request's method and path."""
    heard = []

    def handle(connection):
        heard.append(receive_http(connection).partition(b" HTTP/")[0].decode())
        answer = answers[min(len(heard), len(answers)) - 1]
        connection.sendall(answer.replace("PORT", str(port)).encode())

    with tcp_server(handle) as port:
        yield CodePage(Target(HOST, port), 30), heard


@pytest.mark.parametrize(
    ("status", "location", "second"),
    [
        (302, "/program.html", "GET /program.html"),
        (303, "done.html?a=1", "GET /done.html?a=1"),
        (301, f"http://{HOST}:PORT/", "GET /"),
        (307, "/code.html", "POST /code.html"),
    ],
)
def test_a_redirect_within_the_drive_is_followed(status, location, second):
    with page(redirect(location, status), OK) as (code_page, heard):
        code_page.upload(b"pass", "a.py")
    assert heard == ["POST /program.html", second]


@pytest.mark.parametrize(
    "location",
    [
        "http://127.0.0.2:PORT/",
        "//localhost:PORT/",
        f"http://{HOST}:PORT@127.0.0.2/",
        f"https://{HOST}:PORT/",
        "http://[",
        "/program.html?codeAct=3",
        "/program.html?codeAct=9",
    ],
)
def test_a_redirect_elsewhere_or_to_an_action_is_not(location):
    with page(redirect(location)) as (code_page, heard):
        with pytest.raises(MovingCapError, match="redirected to"):
            code_page.start()
        assert len(heard) == 1


def test_redirects_come_to_an_end():
    with page(redirect("/")) as (code_page, _), pytest.raises(MovingCapError, match="5 times"):
        code_page.stop()


def test_what_is_not_http_is_named():
    with page("hello\r\n") as (code_page, _), pytest.raises(UnreachableError, match="not HTTP"):
        code_page.stop()


def test_an_endless_page_is_not_read_to_its_end():
    sent = []

    def flood(connection):
        receive_http(connection)
        connection.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            sent.append(connection.send(b"x" * 65536))

    with tcp_server(flood) as port:
        CodePage(Target(HOST, port), 30).stop()
    assert sum(sent) < 64 << 20


def test_a_trickling_answer_does_not_outlast_the_timeout():
    def trickle(connection):
        connection.sendall(b"HTTP/1.1")
        while True:
            connection.sendall(b" ")
            time.sleep(0.01)

    with tcp_server(trickle) as port, pytest.raises(UnreachableError, match="none came"):
        CodePage(Target(HOST, port), 0.2).stop()
