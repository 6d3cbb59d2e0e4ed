"""What the checker reports."""

from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    ERROR = "error"
    """The line fails on the drive when it is reached."""
    WARNING = "warning"
    """The script runs on, but probably not as was meant."""


@dataclass(frozen=True, order=True)
class Finding:
    """Lines and columns count from 1, and columns count characters."""

    path: str
    line: int
    column: int
    code: str
    severity: Severity
    message: str
    """The cause, then what to write instead."""
    end_column: int = 0
    """Just after the marked text, or 0."""
    source_line: str = ""
    fixable: bool = False
    """Whether `--fix` repairs it."""

    def __str__(self) -> str:
        place = f"{self.path}:{self.line}:{self.column}"
        return f"{place}: {self.severity} {self.code} {self.message}"
