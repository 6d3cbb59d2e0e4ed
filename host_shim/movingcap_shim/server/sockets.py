"""Opening sockets in the same way on every system. The drives speak IPv4 only."""

import errno
import socket
from ipaddress import IPv4Address

ANY_ADDRESS = "0.0.0.0"
LOOPBACK = "127.0.0.1"
MAX_DATAGRAM = 65535

Peer = tuple[str, int]


def literal_address(host: str) -> IPv4Address | None:
    """The address, if it is known without asking a name server."""
    try:
        return IPv4Address(LOOPBACK if host.lower() == "localhost" else host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = literal_address(host)
    return address is not None and address.is_loopback


def listen(host: str, port: int) -> socket.socket:
    sock = socket.create_server((host, port), backlog=128)
    sock.setblocking(False)
    return sock


def bind_udp(host: str, port: int, *, shared: bool = False) -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        # Asked for any port to share, Linux may pick one that is in use.
        if shared and port:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((host, port))
    except OSError:
        sock.close()
        raise
    sock.setblocking(False)
    return sock


def prepare_stream(sock: socket.socket) -> None:
    sock.setblocking(False)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)


def why_not_bound(error: OSError, port: int) -> str:
    if error.errno == errno.EADDRINUSE:
        return "another program uses that port"
    if error.errno == errno.EADDRNOTAVAIL:
        return "this PC does not have that address"
    if isinstance(error, PermissionError):
        return "ports below 1024 need special rights here" if port < 1024 else "it is reserved"
    return str(error.strerror or error)
