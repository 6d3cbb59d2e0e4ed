"""What can be told of a script's messages without knowing its protocol: checksums and positions."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import product, starmap
from typing import Literal, NamedTuple

from movingcap.running.notation import format_bytes, looks_like_text

BYTE_ORDERS: tuple[Literal["big", "little"], ...] = ("big", "little")
POSITION = "<position>"

_FIELD = 4


def _crc16(data: bytes) -> int:
    """As in Modbus RTU."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CHECKSUMS: tuple[Callable[[bytes], bytes], ...] = (
    lambda data: bytes([sum(data) & 0xFF]),
    lambda data: bytes([-sum(data) & 0xFF]),
    lambda data: bytes([~sum(data) & 0xFF]),
    lambda data: bytes([reduce(operator.xor, data, 0)]),
    lambda data: _crc16(data).to_bytes(2, "little"),
    lambda data: _crc16(data).to_bytes(2, "big"),
    lambda data: (sum(data) & 0xFFFF).to_bytes(2, "big"),
)


class Seal(NamedTuple):
    """A checksum near the end of a message. Without it, every later change would be refused."""

    method: int
    skipped: int
    """Bytes at the start that it does not cover."""
    trailing: int
    """Bytes that follow it."""

    def on(self, message: bytes) -> bytes:
        checksum = _CHECKSUMS[self.method]
        end = len(message) - self.trailing
        at = end - len(checksum(b""))
        if at <= self.skipped:
            return message
        return message[:at] + checksum(message[self.skipped : at]) + message[end:]


_SEALS = tuple(starmap(Seal, product(range(len(_CHECKSUMS)), range(3), range(3))))


def seal_between(refused: bytes, accepted: bytes) -> tuple[Seal | None, bytes]:
    """The checksum that makes the one message of the other, if a common one does, and its frame.

    A guessed message may be longer than the frame, which then ends with the checksum.
    """
    changed = [at for at, (a, b) in enumerate(zip(refused, accepted, strict=False)) if a != b]
    if not changed or len(refused) != len(accepted):
        return None, accepted
    for length in (len(accepted), changed[-1] + 1):
        for seal in _SEALS:
            if accepted[:length] == seal.on(refused[:length]):
                return seal, accepted[:length]
    return None, accepted


@lru_cache(maxsize=1024)
def without_position(data: bytes, position: int) -> str:
    """The message as text, with `POSITION` where it tells where the axis is."""

    def is_position(value: int) -> bool:
        # It was read a moment before. Near 0 it cannot be told from a status code.
        return abs(position) > 9 and abs(value - position) <= abs(position) / 50

    if looks_like_text(data):
        return re.sub(
            r"(?<![\dx])-?\d+",
            lambda number: POSITION if is_position(int(number[0])) else number[0],
            format_bytes(data),
        )
    for at, order in product(range(len(data) - _FIELD + 1), BYTE_ORDERS):
        if is_position(int.from_bytes(data[at : at + _FIELD], order, signed=True)):
            rest = data[at + _FIELD :]
            # A checksum changes with the position, and says nothing of its own.
            if len(rest) <= 2 and any(
                seal.on(data) == data for seal in _SEALS if not seal.trailing
            ):
                rest = b""
            return format_bytes(data[:at]) + POSITION + format_bytes(rest)
    return format_bytes(data)
