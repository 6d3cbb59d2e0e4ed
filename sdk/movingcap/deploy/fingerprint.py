"""How a drive identifies its script: by length and CRC."""

import zlib
from typing import NamedTuple

from movingcap_shim.sim.memory import EMPTY_SCRIPT


class Fingerprint(NamedTuple):
    length: int
    crc: int

    @classmethod
    def of(cls, data: bytes) -> "Fingerprint":
        return cls(len(data), zlib.crc32(data))

    def matches(self, data: bytes) -> bool:
        """Assumption: the drive may add a final CRLF to what it is sent."""
        return self in (Fingerprint.of(data), Fingerprint.of(data + b"\r\n"))

    @property
    def empty(self) -> bool:
        return self == Fingerprint.of(EMPTY_SCRIPT)

    def __str__(self) -> str:
        return f"{self.length:,} bytes, CRC {self.crc:08X}h"
