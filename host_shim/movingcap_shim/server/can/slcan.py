"""SLCAN, the text in which CAN frames cross a serial line or a socket. No I/O."""

import re
from typing import NamedTuple

OK, ERROR = b"\r", b"\a"
MAX_LINE = 32

_FRAME = re.compile(
    rb"(?:[tr]([0-7][0-9A-Fa-f]{2})|[TR]([01][0-9A-Fa-f]{7}))([0-8])((?:[0-9A-Fa-f]{2})*)"
)
_SETTING = re.compile(rb"|S[0-9]|s[0-9A-Fa-f]{4,8}|[Mm][0-9A-Fa-f]{8}|[ZXWQ][0-2]")
_QUERIES = {b"V": b"V0101\r", b"v": b"v0101\r", b"N": b"N0001\r", b"F": b"F00\r"}
"""Assumption A31: versions, serial number and error flags as a common adapter gives them."""


class Frame(NamedTuple):
    id: int
    data: bytes = b""
    remote: bool = False


def encode(frame: Frame) -> bytes:
    return f"t{frame.id:03X}{len(frame.data)}{frame.data.hex().upper()}\r".encode("ascii")


class Adapter:
    """One client's end. Assumption A31: the channel is open from the start, at any bit rate."""

    def __init__(self) -> None:
        self.is_open = True
        self._listens_only = False
        self._partial = b""

    def split(self, data: bytes) -> list[bytes]:
        *lines, self._partial = (
            line.lstrip(b"\n")[: MAX_LINE + 1] for line in (self._partial + data).split(b"\r")
        )
        return lines

    def execute(self, line: bytes) -> tuple[bytes, Frame | None]:
        """The adapter's own reply, and the frame for the node, if there is one."""
        if match := _FRAME.fullmatch(line):
            remote, data = line[:1] in b"rR", bytes.fromhex(match[4].decode("ascii"))
            length = 0 if remote else int(match[3])
            if len(data) != length or self._listens_only or not self.is_open:
                return ERROR, None
            # CANopen does not use extended identifiers.
            return OK, Frame(int(match[1], 16), data, remote) if match[1] else None
        if line in (b"O", b"L", b"C"):
            self.is_open, self._listens_only = line != b"C", line == b"L"
            return OK, None
        return _QUERIES.get(line, OK if _SETTING.fullmatch(line) else ERROR), None
