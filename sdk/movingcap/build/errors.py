"""Why a program's files cannot be joined."""

from typing import Self

from movingcap_shim.errors import MovingCapError
from movingcap_shim.location import Location
from movingcap_shim.runtime.syntax import Span


class BuildError(MovingCapError):
    def __init__(self, location: Location, column: int, end_column: int, detail: str) -> None:
        super().__init__(f"{location.path}:{location.line}: {detail}")
        self.location = location
        self.column = column
        self.end_column = end_column
        """Both in characters, from 1. The end is at most that of the line."""
        self.detail = detail

    @classmethod
    def at(cls, path: str, line: str, span: Span, detail: str) -> Self:
        """`line` is the span's first, with one character for each byte."""
        end = span.end_column if span.end_line == span.line else len(line.rstrip())
        first, last = (
            len(line[:column].encode("latin-1").decode("utf-8", "replace")) + 1
            for column in (span.column, end)
        )
        return cls(Location(path, span.line), first, last, detail)


class MisusedName(BuildError):
    """One of the project's names for pins and objects is unknown, or cannot stand there."""
