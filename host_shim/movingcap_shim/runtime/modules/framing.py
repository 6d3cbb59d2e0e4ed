"""How `McNet.readline` finds a frame in what was received."""

from typing import NamedTuple

MAX_TIMEOUT_MS = 60_000


class LineMode(NamedTuple):
    """Assumption A22: the defaults are lines of bytes that end in a line feed, without waiting."""

    text_mode: int = 0
    start: int = 0
    end: int = 10
    min_len: int = 0
    max_len: int = 0
    timeout_ms: int = 0

    @property
    def valid(self) -> bool:
        return (
            0 <= self.start <= 0xFF
            and 0 <= self.end <= 0xFF
            and self.min_len >= 0
            and (not self.max_len or self.max_len >= max(1, self.min_len))
            and 0 <= self.timeout_ms <= MAX_TIMEOUT_MS
        )

    def find(self, data: bytes | bytearray) -> tuple[int, int]:
        """How many bytes of noise come first, and the length of the frame; 0 if it is not whole."""
        noise = data.find(self.start) if self.start else 0
        if noise < 0:
            return len(data), 0
        available = len(data) - noise
        if self.end:
            shortest = max(self.min_len, 2 if self.start else 1)
            last = data.find(self.end, noise + shortest - 1)
            if last >= 0 and (not self.max_len or last - noise < self.max_len):
                return noise, last - noise + 1
        if self.max_len:
            return noise, self.max_len if available >= self.max_len else 0
        return noise, available if not self.end and available >= self.min_len else 0
