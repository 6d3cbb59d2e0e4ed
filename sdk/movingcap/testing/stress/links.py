"""The connections of a script's sockets, and two ways of losing one."""

from movingcap_shim.runtime.network import Endpoint, MemoryChannel, Role
from movingcap_shim.runtime.virtual_drive import VirtualDrive


def connected(drive: VirtualDrive) -> list[Endpoint]:
    """The script's sockets that have somebody at the other end."""
    return [channel.endpoint for channel in _channels(drive) if channel.peer]


def hang_up(drive: VirtualDrive, port: int) -> None:
    """The peer closes its socket."""
    for _, far in _links(drive, port):
        far.close()
        if far.address is None:
            # It is the test's. That would stop at its next `send`, and miss its later steps.
            far.peer = _void(far)


def silence(drive: VirtualDrive, port: int) -> None:
    """As if the cable were pulled: nothing gets through, and neither end is told."""
    for near, far in _links(drive, port):
        if far.endpoint.role is Role.UDP:
            # Datagrams go by address, so this end has to lose both its own and its peer's.
            far.close()
            far.endpoint, far.connected = far.endpoint._replace(host=None), True
        near.peer, far.peer = _void(near), _void(far)


def _channels(drive: VirtualDrive) -> list[MemoryChannel]:
    channels = drive.script.environment.channels if drive.script else []
    return [channel for channel in channels if isinstance(channel, MemoryChannel)]


def _links(drive: VirtualDrive, port: int) -> list[tuple[MemoryChannel, MemoryChannel]]:
    channels = _channels(drive)
    return [(near, near.peer) for near in channels if near.peer and near.endpoint.port == port]


def _void(sender: MemoryChannel) -> MemoryChannel:
    void = MemoryChannel(sender.network, sender.endpoint, None)
    void.on_data = lambda data: None
    return void
