"""What the TCP ports share: a limit on clients, and buffers that no client can grow for ever."""

import socket
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Generic, TypeVar

from movingcap_shim.server import sockets
from movingcap_shim.server.loop import READ, WRITE, Loop, now

MAX_CLIENTS = 64
"""For each port."""
MAX_UNSENT = 8 * 1024 * 1024

_BUSY = 64 * 1024
"""A client with this much still to read is not listened to, until it has caught up."""
_FAREWELL = 2.0
_SWEEP = 1.0


class Connection:
    chunk = 4096
    """Bytes taken in one turn. Few enough that the other clients hardly wait."""

    def __init__(self, loop: Loop, sock: socket.socket) -> None:
        self.closed = False
        self.deadline = inf
        self.on_close: Callable[[], None] = lambda: None
        self._loop = loop
        self._socket = sock
        self._unsent = bytearray()
        self._paused = self._finishing = self._peer_is_done = False
        self._watch()

    def receive(self, data: bytes) -> None:
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        if self.closed or self._finishing:
            return
        if not self._unsent:
            self._loop.outgoing.append(self._flush)
        self._unsent += data
        if len(self._unsent) > MAX_UNSENT:
            self.close()
        elif len(self._unsent) > _BUSY:
            self._watch()

    def pause(self, paused: bool) -> None:
        self._paused = paused
        self._watch()

    def finish(self) -> None:
        """Hang up politely: closing with unread input would destroy the last reply."""
        self._finishing, self._paused = True, False
        self.deadline = now() + _FAREWELL
        self._loop.outgoing.append(self._flush)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._unsent.clear()
            self._loop.discard(self._socket)
            self.on_close()

    def peer_finished(self) -> None:
        """The client sends no more, but may still read."""
        self.finish()

    def _ready(self, events: int) -> None:
        if events & WRITE:
            self._flush()
        if not events & READ or self.closed:
            return
        try:
            data = self._socket.recv(_BUSY if self._finishing else self.chunk)
        except BlockingIOError:
            return
        except OSError:
            self.close()
            return
        if not data:
            self._peer_is_done = True
            self._watch()
            self.peer_finished()
        elif not self._finishing:
            try:
                self.receive(data)
            except Exception:
                self.close()
                raise

    def _flush(self) -> None:
        if self.closed:
            return
        try:
            if self._unsent:
                del self._unsent[: self._socket.send(self._unsent)]
                if self._finishing:
                    self.deadline = now() + _FAREWELL
            if self._finishing and not self._unsent:
                self._socket.shutdown(socket.SHUT_WR)
                if self._peer_is_done:
                    self.close()
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        self._watch()

    def _watch(self) -> None:
        if not self.closed:
            deaf = self._paused or self._peer_is_done or len(self._unsent) > _BUSY
            events = (0 if deaf else READ) | (WRITE if self._unsent else 0)
            self._loop.watch(self._socket, events, self._ready)


class TextConnection(Connection):
    """For RefGo and SLCAN. Any web page can post to their ports, with commands as the body."""

    _greeted = False

    def receive(self, data: bytes) -> None:
        if not self._greeted and data.startswith(b"POST /"):
            self.close()
            return
        self._greeted = True
        self.receive_text(data)

    def receive_text(self, data: bytes) -> None:
        raise NotImplementedError


Client = TypeVar("Client", bound=Connection)


class Listener(Generic[Client]):
    def __init__(
        self,
        loop: Loop,
        sock: socket.socket,
        make_client: Callable[[socket.socket], Client],
        refuse: Callable[[str], bytes],
    ) -> None:
        """`refuse` turns a reason into the last words for a client beyond the limit."""
        self.clients: set[Client] = set()
        self.max_clients = MAX_CLIENTS
        self._refused: set[Connection] = set()
        self._loop = loop
        self._socket = sock
        self._make_client = make_client
        self._refuse = refuse
        loop.watch(sock, READ, self._accept)
        self._sweep()

    def drop_clients(self) -> None:
        for client in self._everyone():
            client.close()

    def _everyone(self) -> list[Connection]:
        return [*self.clients, *self._refused]

    def _accept(self, _events: int) -> None:
        with suppress(OSError):
            sock, _ = self._socket.accept()
            sockets.prepare_stream(sock)
            if len(self.clients) < self.max_clients:
                client = self._make_client(sock)
                self.clients.add(client)
                client.on_close = lambda: self.clients.discard(client)
            else:
                self._turn_away(Connection(self._loop, sock))

    def _turn_away(self, extra: Connection) -> None:
        if len(self._refused) >= MAX_CLIENTS // 4:
            min(self._refused, key=lambda other: other.deadline).close()
        self._refused.add(extra)
        extra.on_close = lambda: self._refused.discard(extra)
        full = f"{self.max_clients} clients" if self.max_clients > 1 else "a client"
        extra.send(self._refuse(f"this port has {full} already; close one first"))
        extra.finish()

    def _sweep(self) -> None:
        for client in self._everyone():
            if client.deadline < now():
                client.close()
        self._loop.later(_SWEEP, self._sweep)
