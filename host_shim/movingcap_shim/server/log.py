"""The lines that the web page and the terminal show."""

from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple

KEPT_LINES = 1000
MAX_LINE = 2000
_MAX_WARNINGS = 500

Kind = Literal["script", "drive", "error", "warning", "note", "refgo"]
"""The last three come from the simulator, and never reach the drive's own console."""


class Line(NamedTuple):
    number: int
    kind: Kind
    text: str


class Log:
    def __init__(self) -> None:
        self.lines: deque[Line] = deque(maxlen=KEPT_LINES)
        self.count = 0
        self.on_line: Callable[[Line], None] = lambda line: None
        self._warned: set[str] = set()

    def add(self, kind: Kind, text: str) -> None:
        self.count += 1
        line = Line(self.count, kind, text if len(text) <= MAX_LINE else f"{text[:MAX_LINE]}...")
        self.lines.append(line)
        self.on_line(line)

    def add_many(self, kind: Kind, texts: list[str]) -> None:
        """Takes no longer for a flood than for the lines that are kept."""
        self.count += max(0, len(texts) - KEPT_LINES)
        for text in texts[-KEPT_LINES:]:
            self.add(kind, text)

    def warn_once(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(message)
            self.add("warning", message)

    def after(self, number: int) -> list[Line]:
        return [line for line in self.lines if line.number > number]
