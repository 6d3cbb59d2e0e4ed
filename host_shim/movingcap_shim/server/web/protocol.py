"""A small HTTP server on our loop. h11 does the protocol."""

import json
import socket
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

import h11

from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES
from movingcap_shim.server.loop import Loop, now
from movingcap_shim.server.tcp import Connection, Listener

MAX_HEADER_BYTES = 32 * 1024
MAX_BODY_BYTES = MAX_SCRIPT_BYTES + 16 * 1024
REQUEST_SECONDS = 30

_COMMON_HEADERS = (
    ("Cache-Control", "no-store"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
)


class Request(NamedTuple):
    method: str
    path: str
    query: Mapping[str, str]
    headers: Mapping[str, str]
    """The names are in lower case."""
    body: bytes
    local_address: str
    """Our own address, as this client reached it."""


class Response(NamedTuple):
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = HTTPStatus.OK
    headers: tuple[tuple[str, str], ...] = ()

    @classmethod
    def json(cls, value: object) -> "Response":
        return cls(json.dumps(value).encode("ascii"), "application/json")


class Refusal(Exception):
    def __init__(self, status: int, reason: str, *headers: tuple[str, str]) -> None:
        super().__init__(reason)
        body = f"{reason}\n".encode("utf-8", "replace")
        self.response = Response(body, status=status, headers=headers)


Handler = Callable[[Request], Response]


def too_large() -> Refusal:
    return Refusal(
        HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
        f"A script may have {MAX_SCRIPT_BYTES:,} bytes, and this is more. Is it the right file?",
    )


def serve_http(loop: Loop, sock: socket.socket, handler: Handler) -> "Listener[_Client]":
    def refuse(reason: str) -> bytes:
        refusal = Refusal(HTTPStatus.SERVICE_UNAVAILABLE, f"{reason.capitalize()}.")
        return _encode(h11.Connection(h11.SERVER), refusal.response, last=True)

    return Listener(loop, sock, lambda sock: _Client(loop, sock, handler), refuse)


class _Client(Connection):
    chunk = 16 * 1024

    def __init__(self, loop: Loop, sock: socket.socket, handler: Handler) -> None:
        super().__init__(loop, sock)
        self.deadline = now() + REQUEST_SECONDS
        self._handler = handler
        self._protocol = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_HEADER_BYTES)
        self._local_address: str = sock.getsockname()[0]
        self._head: h11.Request | None = None
        self._body = bytearray()

    def receive(self, data: bytes) -> None:
        self._protocol.receive_data(data)
        try:
            while not self.closed and self._step():
                pass
        except h11.RemoteProtocolError as error:
            reason = f"This is not a request that HTTP allows: {str(error)[:200]}."
            self._respond(Refusal(error.error_status_hint, reason).response, last=True)
        except Refusal as refusal:
            self._respond(refusal.response, last=True)

    def _step(self) -> bool:
        """False when there is nothing more to do with what has arrived."""
        protocol = self._protocol
        event = protocol.next_event()
        if isinstance(event, h11.Request):
            self._head = event
            if int(dict(event.headers).get(b"content-length", 0)) > MAX_BODY_BYTES:
                raise too_large()
            if protocol.they_are_waiting_for_100_continue:
                self.send(protocol.send(h11.InformationalResponse(status_code=100, headers=[])))
        elif isinstance(event, h11.Data):
            self._body += event.data
            if len(self._body) > MAX_BODY_BYTES:
                raise too_large()
        elif isinstance(event, h11.EndOfMessage):
            try:
                response = self._handler(self._request())
            except Refusal as refusal:
                response = refusal.response
            return self._respond(response)
        else:
            return False
        return True

    def _request(self) -> Request:
        assert self._head
        path, _, query = self._head.target.decode("latin-1").partition("?")
        return Request(
            self._head.method.decode("ascii"),
            path,
            dict(parse_qsl(query, keep_blank_values=True)),
            {name.decode("ascii"): value.decode("latin-1") for name, value in self._head.headers},
            bytes(self._body),
            self._local_address,
        )

    def _respond(self, response: Response, *, last: bool = False) -> bool:
        """True if the connection takes another request."""
        protocol = self._protocol
        only_head = self._head is not None and self._head.method == b"HEAD"
        self.send(_encode(protocol, response, last=last, only_head=only_head))
        self._head = None
        self._body.clear()
        if protocol.our_state is not h11.DONE or protocol.their_state is not h11.DONE:
            self.finish()
            return False
        protocol.start_next_cycle()
        self.deadline = now() + REQUEST_SECONDS
        return True


def _encode(
    protocol: h11.Connection, response: Response, *, last: bool, only_head: bool = False
) -> bytes:
    headers = [
        ("Content-Type", response.content_type),
        ("Content-Length", str(len(response.body))),
        *_COMMON_HEADERS,
        *response.headers,
        *([("Connection", "close")] if last else []),
    ]
    status = HTTPStatus(response.status)
    data = protocol.send(h11.Response(status_code=status, headers=headers, reason=status.phrase))
    if not only_head:
        data += protocol.send(h11.Data(response.body))
    return data + protocol.send(h11.EndOfMessage())
