"""The four sockets on which a virtual drive listens."""

import socket
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from movingcap_shim.device.interfaces import CONSOLE_PORT, SLCAN_PORT
from movingcap_shim.errors import InputError
from movingcap_shim.refgo import codec
from movingcap_shim.server import sockets


class Ports(NamedTuple):
    """The drive's own, but for its port 80. With 0, the system picks a free one."""

    http: int = 8000
    refgo: int = codec.PORT
    console: int = CONSOLE_PORT
    can: int = SLCAN_PORT


class Sockets(NamedTuple):
    http: socket.socket
    refgo: socket.socket
    console: socket.socket
    can: socket.socket

    @property
    def ports(self) -> Ports:
        return Ports(*(sock.getsockname()[1] for sock in self))


def open_sockets(host: str, ports: Ports, warn: Callable[[str], None]) -> Sockets:
    """All or none."""
    try:
        address = socket.gethostbyname(host) if host.strip() and ":" not in host else None
    except (OSError, UnicodeError):
        address = None
    if not address:
        raise InputError(
            f"cannot listen on {host!r}: it is not an IPv4 address or a known name. "
            "Give one such as 127.0.0.2, without a port."
        )
    udp = partial(_bind_console, warn=warn)
    with ExitStack() as stack:
        opened = {}
        for name, port in ports._asdict().items():
            try:
                sock = (udp if name == "console" else sockets.listen)(address, port)
            except OSError as error:
                raise InputError(
                    f"cannot listen on {address}:{port}: {sockets.why_not_bound(error, port)}. "
                    f"Choose another --{name}-port, or another --host, such as 127.0.0.2."
                ) from None
            opened[name] = stack.enter_context(sock)
        stack.pop_all()
    return Sockets(**opened)


def _bind_console(address: str, port: int, warn: Callable[[str], None]) -> socket.socket:
    """The port is shared for the vendor's tool, so a second virtual drive gets it too."""
    try:
        sockets.bind_udp(address, port).close()
    except OSError:
        warn(
            f"another program also uses UDP port {port}. If that is a virtual drive on {address}, "
            "clients hear only one of the two consoles: choose another --console-port."
        )
    return sockets.bind_udp(address, port, shared=True)
