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
        return self.stands_for(Fingerprint.of(data))

    def stands_for(self, sent: "Fingerprint") -> bool:
        """The drive may add a final CRLF to what it is sent."""
        return self in (sent, (sent.length + 2, zlib.crc32(b"\r\n", sent.crc)))

    @property
    def empty(self) -> bool:
        return self.matches(EMPTY_SCRIPT)

    def __str__(self) -> str:
        return f"{self.length:,} bytes, CRC {self.crc:08X}h"
