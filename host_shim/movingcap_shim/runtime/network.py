"""What `mcnet` sockets run on, and a network that exists only in memory."""

import errno
import re
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Protocol

BUFFER_SIZE = 256 * 1024

_SETTINGS = re.compile(r"(?:(SERVER|UDP):)?(?:([A-Za-z0-9._-]{1,253}):)?([0-9]{1,5})")


class Role(Enum):
    SERVER = auto()
    CLIENT = auto()
    UDP = auto()


class Endpoint(NamedTuple):
    role: Role
    host: str | None
    """For a server, its own address. Otherwise the peer's."""
    port: int

    @classmethod
    def parse(cls, settings: str) -> "Endpoint":
        match = _SETTINGS.fullmatch(settings)
        if not match or not (match[1] or match[2]) or not 0 < int(match[3]) < 1 << 16:
            raise OSError(errno.EINVAL)
        return cls(Role[match[1] or "CLIENT"], match[2], int(match[3]))


class Channel(Protocol):
    """An open socket. The network fills `received`, but never while a script has its turn."""

    received: bytearray
    connected: bool
    hides_disconnect: bool
    """It stays connected when its peer has gone, and takes no other."""

    def send(self, data: bytes) -> int:
        """The number of bytes taken, or -1."""

    def close(self) -> None: ...


class Network(Protocol):
    def open(self, endpoint: Endpoint, address: str | None) -> Channel:
        """Open a socket for the device at `address`. Raises OSError."""


class MemoryChannel:
    def __init__(self, network: "MemoryNetwork", endpoint: Endpoint, address: str | None) -> None:
        self.network = network
        self.endpoint = endpoint
        self.address = address
        self.received = bytearray()
        self.connected = endpoint.role is Role.UDP
        self.peer: MemoryChannel | None = None
        self.reconnects = True
        self.hides_disconnect = False
        self.on_data: Callable[[bytes], None] | None = None
        """Takes what arrives, in place of `received`."""

    def send(self, data: bytes) -> int:
        peer = self.peer
        if self.endpoint.role is Role.UDP:
            if self.endpoint.host:
                peer = self.network.find(Role.UDP, self)
                if not peer:
                    return len(data)
            if peer:
                peer.peer = self
                if len(peer.received) + len(data) > BUFFER_SIZE:
                    return len(data)
        if not peer:
            return len(data) if self.connected and self.hides_disconnect else -1
        if peer.on_data:
            peer.on_data(data)
            return len(data)
        taken = data[: max(0, BUFFER_SIZE - len(peer.received))]
        peer.received += taken
        return len(taken)

    def close(self) -> None:
        self.network.remove(self)


class MemoryNetwork:
    """A device without an address answers to any, as a test's peer does."""

    def __init__(self) -> None:
        self._channels: list[MemoryChannel] = []
        self.on_change: list[Callable[[], None]] = []
        """Called after a socket has been opened or closed."""

    def open(self, endpoint: Endpoint, address: str | None) -> MemoryChannel:
        listens = endpoint.role is Role.SERVER or not endpoint.host
        if listens and any(
            (other.address, other.endpoint.role, other.endpoint.port)
            == (address, endpoint.role, endpoint.port)
            for other in self._channels
        ):
            raise OSError(98)  # EADDRINUSE, whichever system the PC has
        channel = MemoryChannel(self, endpoint, address)
        self._channels.append(channel)
        self._connect_waiting()
        return channel

    def has(self, channel: MemoryChannel) -> bool:
        return channel in self._channels

    def role_at(self, address: str, port: int) -> Role | None:
        """Of the socket that a device has open for this port, its own or its peer's."""
        own = (each.endpoint for each in self._channels if each.address == address)
        return next((endpoint.role for endpoint in own if endpoint.port == port), None)

    def find(self, role: Role, caller: MemoryChannel) -> MemoryChannel | None:
        host, port = caller.endpoint.host, caller.endpoint.port
        candidates = [
            channel
            for channel in self._channels
            if channel is not caller
            and (channel.endpoint.role, channel.endpoint.port) == (role, port)
            and channel.address in (host, None)
        ]
        return min(candidates, key=lambda channel: channel.address is None, default=None)

    def remove(self, channel: MemoryChannel) -> None:
        if channel not in self._channels:
            return
        self._channels.remove(channel)
        peer = channel.peer
        channel.peer, channel.connected = None, False
        if peer and channel.endpoint.role is not Role.UDP:
            peer.peer, peer.connected = None, peer.hides_disconnect
            if not peer.reconnects:
                self._channels.remove(peer)
        self._connect_waiting()

    def _connect_waiting(self) -> None:
        for client in self._channels:
            if client.endpoint.role is Role.CLIENT and not client.connected:
                server = self.find(Role.SERVER, client)
                if server and not server.connected:
                    client.peer, server.peer = server, client
                    client.connected = server.connected = True
        for listener in self.on_change:
            listener()
