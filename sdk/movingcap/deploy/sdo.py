"""Reads a text object as the vendor's setup tool does: by SDO, over SLCAN on TCP.

This is the one request that we make of that port. A CANopen library would bring two more packages
with it, and would close the drive's CAN channel when it leaves, under any other client.
"""

import re
import socket
import time
from contextlib import suppress

from movingcap.deploy.target import Target
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.object_rows import NODE_ID
from movingcap_shim.server.can.slcan import Frame, encode

_PATIENCE = 1.0
_LONGEST_TEXT = 128
_OPEN_CHANNEL = b"O\r"
_ANSWER = re.compile(rb"t%03X8([0-9A-F]{16})" % (0x580 + NODE_ID), re.IGNORECASE)
# The first byte of an SDO frame (CiA 301).
_UPLOAD, _NEXT_SEGMENT, _SEGMENT, _KIND = 0x40, 0x60, 0x00, 0xE0
_TOGGLE, _EXPEDITED, _LAST = 0x10, 0x02, 0x01


def read_text_by_sdo(target: Target, address: Address, port: int | None = None) -> str:
    """Empty if it cannot be had. The drive works without that port, and so must we."""
    if (port := port or target.slcan_port) is None:
        return ""
    with (
        suppress(OSError, UnicodeError),
        socket.create_connection((target.host, port), _PATIENCE) as link,
    ):
        link.sendall(_OPEN_CHANNEL)
        return _upload(link, address).decode("latin-1").rstrip("\0")
    return ""


def _upload(link: socket.socket, address: Address) -> bytes:
    deadline = time.monotonic() + _PATIENCE
    place = address[0].to_bytes(2, "little") + bytes([address[1]])
    answer = _exchange(link, bytes([_UPLOAD]) + place, deadline)
    if answer[0] & _KIND != _UPLOAD or answer[1:4] != place:
        return b""
    if answer[0] & _EXPEDITED:
        return answer[4 : 8 - (answer[0] >> 2 & 3)]
    text, toggle = b"", 0
    while len(text) < _LONGEST_TEXT:
        answer = _exchange(link, bytes([_NEXT_SEGMENT | toggle]), deadline)
        if answer[0] & (_KIND | _TOGGLE) != _SEGMENT | toggle:
            return b""
        text += answer[1 : 8 - (answer[0] >> 1 & 7)]
        if answer[0] & _LAST:
            break
        toggle ^= _TOGGLE
    return text


def _exchange(link: socket.socket, request: bytes, deadline: float) -> bytes:
    link.sendall(encode(Frame(0x600 + NODE_ID, request.ljust(8, b"\0"))))
    received = b""
    # Heartbeats and the adapter's own replies may come in between.
    while not (match := _ANSWER.search(received)):
        if time.monotonic() >= deadline or not (more := link.recv(4096)):
            raise TimeoutError
        received = received[-32:] + more
    return bytes.fromhex(match[1].decode("ascii"))
