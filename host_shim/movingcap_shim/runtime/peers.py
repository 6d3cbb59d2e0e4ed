"""The far ends of a script's sockets, for a run that has no other program to talk to."""

from movingcap_shim.runtime.network import Endpoint, MemoryChannel, MemoryNetwork, Role
from movingcap_shim.sim.clock import Clock
from movingcap_shim.sim.events import Journal, PeerAnswered, PeerSent

_OPPOSITE = {Role.SERVER: Role.CLIENT, Role.CLIENT: Role.SERVER, Role.UDP: Role.UDP}


class Peer:
    """Takes whichever role the script's socket on its port needs.

    It connects when it has something to send. As with a real client, that waits until the script
    has opened the port and has room for one.
    """

    def __init__(
        self, network: MemoryNetwork, address: str, port: int, clock: Clock, journal: Journal
    ) -> None:
        self.port = port
        self.unsent: bytes | None = None
        """Empty while it only wants to connect."""
        self._network = network
        self._address = address
        self._clock = clock
        self._journal = journal
        self._channel: MemoryChannel | None = None
        self._busy = False
        network.on_change.append(self._deliver)

    def send(self, data: bytes) -> None:
        self._journal.publish(PeerSent(self._clock.now, self.port, data))
        self.unsent = (self.unsent or b"") + data
        self._deliver()

    def disconnect(self) -> None:
        self._journal.publish(PeerSent(self._clock.now, self.port, None))
        channel, self._channel, self.unsent = self._channel, None, None
        if channel:
            channel.close()

    def _deliver(self) -> None:
        # Opening our own channel changes the network too, and would come back here.
        if self.unsent is None or self._busy:
            return
        self._busy = True
        if not (self._channel and self._network.has(self._channel)):
            self._channel = self._open()
        self._busy = False
        if self._channel and self._channel.connected:
            self._channel.send(self.unsent)
            self.unsent = None

    def _open(self) -> MemoryChannel | None:
        own_role = self._network.role_at(self._address, self.port)
        if not own_role:
            return None
        role = _OPPOSITE[own_role]
        host = None if role is Role.SERVER else self._address
        channel = self._network.open(Endpoint(role, host, self.port), None)
        channel.reconnects = role is not Role.CLIENT
        channel.on_data = self._hear
        return channel

    def _hear(self, data: bytes) -> None:
        self._journal.publish(PeerAnswered(self._clock.now, self.port, data))
