import json
import random
import socket
import zlib
from contextlib import ExitStack

import pytest
import urllib3

from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES
from movingcap_shim.server.tcp import MAX_CLIENTS
from movingcap_shim.server.web import protocol
from tests.support_sim import FIELD, form, receive_all, receive_until, wait_for

FOREVER = "import sys\nwhile True:\n    sys.wait(10)\n"
EMPTY = (13, 0x23883CEF)


def held(sim):
    return sim.read(0x3500, 5), sim.read(0x3500, 6) & 0xFFFFFFFF


def exchange(sim, data):
    with sim.connect(sim.http_port) as sock:
        sock.sendall(data)
        sock.shutdown(socket.SHUT_WR)
        return receive_all(sock)


def raw_upload(script):
    headers, body = form(script)
    head = "POST /program.html HTTP/1.1\r\nHost: localhost\r\n"
    head += f"Content-Type: {headers['Content-Type']}\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


@pytest.mark.parametrize(
    "script",
    [b"", b"x = 1", b"# \xe4\r\n\r\n--\r\n", bytes(range(256)), b"#" * MAX_SCRIPT_BYTES],
    ids=len,
)
def test_an_upload_is_kept_byte_for_byte(sim, script):
    assert held(sim) == EMPTY
    fields = {FIELD: ("grüße.py", script, "text/x-python"), "button": "Upload"}
    with urllib3.connection_from_url(sim.url) as pool:
        assert pool.request("POST", "/program.html", fields=fields).status == 200
    assert held(sim) == (len(script), zlib.crc32(script))


def test_an_upload_may_be_chunked_and_wait_for_continue(sim):
    headers, body = form("x = 1")
    assert sim.request("POST", "/program.html", headers, iter([body[:9], body[9:]]))[0] == 200
    assert held(sim)[0] == 5
    head, _, body = raw_upload("x = 22").partition(b"\r\n\r\n")
    with sim.connect(sim.http_port) as sock:
        sock.sendall(head + b"\r\nExpect: 100-continue\r\n\r\n")
        assert receive_until(sock, b"\r\n\r\n").startswith(b"HTTP/1.1 100")
        sock.sendall(body)
        assert sock.recv(12) == b"HTTP/1.1 200"
    assert held(sim)[0] == 6


def test_start_restart_and_stop_show_in_run_control(sim):
    sim.upload(FOREVER)
    assert sim.read(0x3500, 2) == 0
    sim.start()
    sim.start()
    assert sim.read(0x3500, 2) == 1
    wait_for(lambda: sim.read(0x3500, 3) in (2, 3))
    sim.stop()
    assert sim.read(0x3500, 2) == 0
    sim.refgo("OW3500,2,1")
    assert sim.read(0x3500, 2) == 1
    sim.upload("pass")
    assert sim.read(0x3500, 2) == 0


def test_the_axis_does_not_stop_with_the_script(sim):
    sim.start("import mcdrive\nmcdrive.EnableDrive()\nmcdrive.GoVel(100)\n" + FOREVER)
    wait_for(lambda: sim.read(0x606C) == 100)
    sim.stop()
    position = sim.read(0x6064)
    wait_for(lambda: sim.read(0x6064) > position + 1000)


@pytest.mark.parametrize(
    ("headers", "body", "status", "cause"),
    [
        (*form("x", field="file"), 400, FIELD),
        (form("x")[0], form("x")[1][:-16], 400, "cut short"),
        (form("x")[0], b"--cut-here\r\n\0\r\n\r\n", 400, "malformed"),
        (form("x")[0], form("x", "other")[1][:-14] * 20 + form("x")[1], 400, "16 parts"),
        (form("")[0], form("")[1].replace(b"main.py", b""), 400, "one file"),
        ({}, b"x = 1", 400, "multipart/form-data"),
        (*form("#" * (MAX_SCRIPT_BYTES + 1)), 413, "1,048,576 bytes"),
        (*form("#" * 8_000_000), 413, "1,048,576 bytes"),
        (form("x")[0], [b"#" * 100_000] * 20, 413, "1,048,576 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_upload_is_refused_and_the_old_script_runs_on(sim, headers, body, status, cause):
    sim.start(FOREVER)
    code, text = sim.request("POST", "/program.html", headers, body)
    assert (code, cause in text.decode()) == (status, True)
    assert (held(sim)[0], sim.read(0x3500, 2)) == (len(FOREVER), 1)


def test_an_upload_that_breaks_off_changes_nothing(sim):
    exchange(sim, raw_upload("x = 1")[:-3])
    assert held(sim) == EMPTY


def test_a_huge_request_is_refused_before_its_body(sim):
    head = b"POST /program.html HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n"
    assert exchange(sim, head).startswith(b"HTTP/1.1 413")
    assert exchange(sim, b"GET /" + b"a" * 100_000).startswith(b"HTTP/1.1 431")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Referer": "http://elsewhere.invalid/page"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "elsewhere.invalid", "Origin": "http://elsewhere.invalid"},
        {"Host": "127.0.0.1.elsewhere.invalid"},
        {"Host": "localhost@elsewhere.invalid"},
    ],
    ids=str,
)
def test_a_foreign_site_changes_nothing(sim, headers):
    form_headers, body = form("x = 1")
    sim.upload(FOREVER)
    assert sim.request("POST", "/program.html", form_headers | headers, body)[0] == 403
    assert sim.request("GET", "/program.html?codeAct=3", headers)[0] == 403
    assert sim.request("GET", "/program.html?code%41ct=3", headers)[0] == 403
    assert sim.request("POST", "/api/input", headers, '{"pin": 1, "high": true}')[0] == 403
    assert (held(sim)[0], sim.read(0x3500, 2), sim.read(0x60FD)) == (len(FOREVER), 0, 0)


def test_a_foreign_host_reads_nothing_but_a_link_may_lead_here(sim):
    assert sim.request("GET", "/api/script", {"Host": "elsewhere.invalid"})[0] == 403
    assert sim.request("GET", "/", {"Sec-Fetch-Site": "cross-site"})[0] == 200


def test_the_own_origin_and_a_tunnel_are_welcome(sim):
    own = {"Host": "localhost:9", "Origin": "http://localhost:9", "Referer": "http://localhost:9/"}
    assert sim.request("GET", "/program.html?codeAct=3", own)[0] == 200
    assert exchange(sim, b"GET /program.html?codeAct=4 HTTP/1.0\r\n\r\n").startswith(
        b"HTTP/1.1 200"
    )


@pytest.mark.parametrize(
    ("method", "target", "body", "status"),
    [
        ("GET", "/program.html?codeAct=9", None, 400),
        ("GET", "/../pyproject.toml", None, 404),
        ("GET", "/api/power-cycle", None, 405),
        ("GET", "/api/status?seen=x", None, 400),
        ("HEAD", "/", None, 200),
        ("POST", "/api/input", '{"pin": 11, "high": true}', 400),
        ("POST", "/api/input", "[" * 100_000, 400),
        ("POST", "/api/fault", '{"name": []}', 400),
        ("POST", "/api/refgo", '{"text": "\\ud800"}', 400),
    ],
    ids=lambda value: str(value)[:30],
)
def test_other_requests(sim, method, target, body, status):
    assert sim.request(method, target, body=body)[0] == status


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_private_part_never_leaves_the_server(sim, end):
    sim.upload(end.join(["x = '#private'", "#private", "secret = 1"]))
    shown = json.loads(sim.request("GET", "/api/script")[1])
    assert shown == {"text": "x = '#private'\n#private", "private": True}
    assert all(b"secret" not in sim.request("GET", path)[1] for path in ("/", "/api/status"))


def test_stalled_clients_are_limited_and_time_out(sim, monkeypatch):
    with ExitStack() as stack:
        for _ in range(MAX_CLIENTS):
            stack.enter_context(sim.connect(sim.http_port)).sendall(b"GET / HT")
        status, text = sim.request("GET", "/")
        assert (status, b"64 clients" in text) == (503, True)
    wait_for(lambda: sim.request("GET", "/")[0] == 200)
    monkeypatch.setattr(protocol, "REQUEST_SECONDS", 0)
    with sim.connect(sim.http_port) as silent:
        assert receive_all(silent) == b""


@pytest.mark.parametrize("seed", range(3))
def test_damaged_requests_get_an_answer_or_a_hang_up(sim, seed):
    rng = random.Random(seed)
    samples = [
        raw_upload("#id x\nprint(1)\n"),
        b"GET /api/status?seen=1 HTTP/1.1\r\nHost: localhost\r\n\r\nHEAD / HTTP/1.0\r\n\r\n",
        b"POST /api/input HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
        b'15\r\n{"pin":1,"high":true}\r\n0\r\n\r\n',
    ]
    pieces = [b"", b"\r\n", b"\0", b'"', b";", b"*=", b"*0*=x''", b"--", b"\xff", b"9" * 5000]
    statuses = set()
    for _ in range(300):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            at, piece = rng.randrange(len(data)), rng.choice([*pieces, rng.randbytes(1)])
            data[at : at + rng.choice([0, 1, len(piece)])] = piece
        statuses.add(exchange(sim, data)[:12])
    assert {b"HTTP/1.1 200", b"HTTP/1.1 400"} <= statuses
    assert all(status == b"" or status.startswith(b"HTTP/1.1 ") for status in statuses)
