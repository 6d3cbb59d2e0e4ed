"""`mcnet` on the PC's real sockets."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from movingcap_shim.runtime.network import BUFFER_SIZE, Channel, Endpoint, Role
from movingcap_shim.server import sockets
from movingcap_shim.server.loop import READ, WRITE, Loop, now
from movingcap_shim.server.sockets import Peer

# The error numbers that a script sees, whichever system the PC has.
_NOT_PERMITTED, _ADDRESS_IN_USE = 13, 98

_RETRY = 0.1
_LAST_WORDS = 0.1
"""Seconds that a script has to read and answer what a peer sent just before it hung up."""
_PAUSE = 0.01
_REOPENING = 0.25
"""Seconds for which a closed server still listens, in case the script opens it again."""


class HostNetwork:
    """Nothing arrives unless its loop turns. Without a loop of your own, call `wait`."""

    def __init__(self, loop: Loop | None = None, *, allow_outgoing: bool = False) -> None:
        self.loop = loop or Loop()
        self.warn: Callable[[str], None] = lambda message: None
        """Explains an OSError, which shows the script only a number."""
        self.on_traffic: Callable[[], None] = lambda: None
        self._allow_outgoing = allow_outgoing
        self.reconnects = True
        """A script's sockets do. A test's peer that was dropped must stay away."""
        self._spare_listeners: dict[Peer, socket.socket] = {}

    def open(self, endpoint: Endpoint, address: str | None) -> Channel:
        """A server listens on `address`, whichever own address the script names."""
        role, host, port = endpoint
        address = address or sockets.LOOPBACK
        if role is Role.SERVER:
            host = None
        if host and not (self._allow_outgoing or sockets.is_loopback(host)):
            self.warn(
                f"the script may not reach {host}:{port}, which is beyond this PC. "
                "Add --allow-outgoing to let it."
            )
            raise OSError(_NOT_PERMITTED)
        if host and not sockets.is_loopback(host) and sockets.is_loopback(address):
            address = sockets.ANY_ADDRESS
        try:
            if role is Role.SERVER:
                spare = self._spare_listeners.pop((address, port), None)
                return _Server(self, spare or sockets.listen(address, port), (address, port))
            if role is Role.UDP:
                return _Datagrams(self, address, port, _Target(host, port) if host else None)
        except OSError as error:
            self.warn(f"cannot listen on {address}:{port}: {sockets.why_not_bound(error, port)}")
            denied = isinstance(error, PermissionError)
            raise OSError(_NOT_PERMITTED if denied else _ADDRESS_IN_USE) from None
        assert host
        return _Client(self, address, _Target(host, port))

    def wait(self, seconds: float) -> None:
        """Serve the sockets for this long; with 0, take what has arrived."""
        end = now() + seconds
        while True:
            for job in self.loop.wait(end - now()):
                job()
            if now() >= end:
                return

    def keep_listening(self, place: Peer, listener: socket.socket) -> None:
        """Scripts drop a client by closing and reopening the server.

        On a drive that takes microseconds. Here the two calls can lie a whole turn of the loop
        apart, and a client that came back at once would be refused.
        """
        # A copy, so that an earlier timer cannot take it for the one that it was set for.
        spare = self._spare_listeners[place] = listener.dup()
        spare.setblocking(False)

        def expire() -> None:
            if self._spare_listeners.get(place) is spare:
                self._spare_listeners.pop(place).close()

        self.loop.later(_REOPENING, expire)

    def stop_listening(self) -> None:
        """The script has ended, and will reopen nothing."""
        while self._spare_listeners:
            self._spare_listeners.popitem()[1].close()

    def close(self) -> None:
        self.stop_listening()
        self.loop.close()


class _Target:
    """A peer's address. A name is looked up aside, because that can take seconds."""

    def __init__(self, host: str, port: int) -> None:
        address = sockets.literal_address(host)
        self.peer: Peer | None = (str(address), port) if address else None
        if not address:
            threading.Thread(target=self._look_up, args=(host, port), daemon=True).start()

    def _look_up(self, host: str, port: int) -> None:
        with suppress(OSError, UnicodeError):
            self.peer = (socket.gethostbyname(host), port)


class _Stream:
    """A TCP connection that is made again whenever it is lost."""

    def __init__(self, network: HostNetwork) -> None:
        self.received = bytearray()
        self.connected = False
        self.hides_disconnect = False
        self._network = network
        self._loop = network.loop
        self._socket: socket.socket | None = None
        self._closed = False

    def send(self, data: bytes) -> int:
        if not (self._socket and self.connected):
            return len(data) if self.connected else -1
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self._lose()
            return len(data) if self.connected else -1

    def close(self) -> None:
        self._closed = True
        self._lose()

    def _seek_peer(self) -> None:
        raise NotImplementedError

    def _take(self, sock: socket.socket) -> None:
        self._socket, self.connected = sock, True
        self._loop.watch(sock, READ, self._read)
        self._network.on_traffic()

    def _read(self, _events: int) -> None:
        sock = self._socket
        assert sock
        if len(self.received) >= BUFFER_SIZE:
            self._rest(sock, _PAUSE, lambda: self._loop.watch(sock, READ, self._read))
            return
        try:
            data = sock.recv(BUFFER_SIZE - len(self.received))
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self._network.on_traffic()
        if data:
            self.received += data
        elif self.received:
            self._rest(sock, _LAST_WORDS, self._lose)
        else:
            self._lose()

    def _rest(self, sock: socket.socket, seconds: float, then: Callable[[], None]) -> None:
        self._loop.ignore(sock)
        self._loop.later(seconds, lambda: then() if self._socket is sock else None)

    def _lose(self, pause: float = _PAUSE) -> None:
        """The pause lets the script see that one peer has gone before the next one comes."""
        if self._socket:
            self._loop.discard(self._socket)
        if self.hides_disconnect and not self._closed:
            self._socket = None
            return
        self._closed |= self.connected and not self._network.reconnects
        self._socket, self.connected = None, False
        if not self._closed:
            self._loop.later(pause, lambda: None if self._closed else self._seek_peer())


class _Server(_Stream):
    """Has one client at a time. Assumption A32: the next one waits for its turn."""

    def __init__(self, network: HostNetwork, listener: socket.socket, place: Peer) -> None:
        super().__init__(network)
        self._place = place
        self._listener = listener
        self._seek_peer()

    def close(self) -> None:
        self._network.keep_listening(self._place, self._listener)
        self._loop.discard(self._listener)
        super().close()

    def _seek_peer(self) -> None:
        self._loop.watch(self._listener, READ, self._accept)

    def _accept(self, _events: int) -> None:
        with suppress(OSError):
            sock, _ = self._listener.accept()
            sockets.prepare_stream(sock)
            self._loop.ignore(self._listener)
            self._take(sock)


class _Client(_Stream):
    def __init__(self, network: HostNetwork, address: str, target: _Target) -> None:
        super().__init__(network)
        self._address = address
        self._target = target
        self._seek_peer()

    def _seek_peer(self) -> None:
        if not self._target.peer:
            self._lose(_RETRY)
            return
        try:
            self._socket = sock = socket.socket()
            sockets.prepare_stream(sock)
            sock.bind((self._address, 0))
            with suppress(BlockingIOError):
                sock.connect(self._target.peer)
        except OSError:
            self._lose(_RETRY)
            return
        self._loop.watch(sock, WRITE, self._finish_connecting)

    def _finish_connecting(self, _events: int) -> None:
        assert self._socket
        if self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._lose(_RETRY)
        else:
            self._take(self._socket)


class _Datagrams:
    """Without a target, it answers whoever sent last."""

    def __init__(
        self, network: HostNetwork, address: str, port: int, target: _Target | None
    ) -> None:
        self.received = bytearray()
        self.connected = True
        self.hides_disconnect = False
        self._network = network
        self._target = target
        self._sender: Peer | None = None
        self._socket = self._bind(address, port)
        network.loop.watch(self._socket, READ, self._read)

    def send(self, data: bytes) -> int:
        peer = self._target.peer if self._target else self._sender
        try:
            return self._socket.sendto(data, peer) if peer else -1
        except OSError:
            return -1

    def close(self) -> None:
        self.connected = False
        self._network.loop.discard(self._socket)

    def _bind(self, address: str, port: int) -> socket.socket:
        """Assumption A32: `UDP:ip:port` also receives on that port. Not if it would hear itself."""
        if not self._target:
            return sockets.bind_udp(address, port)
        host = self._target.peer[0] if self._target.peer else ""
        if host != address and not (address == sockets.ANY_ADDRESS and sockets.is_loopback(host)):
            with suppress(OSError):
                return sockets.bind_udp(address, port)
        return sockets.bind_udp(address, 0)

    def _read(self, _events: int) -> None:
        # Windows reports here that an earlier datagram found nobody.
        with suppress(OSError):
            for _ in range(64):
                data, self._sender = self._socket.recvfrom(sockets.MAX_DATAGRAM)
                if len(self.received) + len(data) <= BUFFER_SIZE:
                    self.received += data
                self._network.on_traffic()
