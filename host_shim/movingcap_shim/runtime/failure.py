"""A script's error, with the script's lines and none of ours."""

from collections.abc import Callable
from dataclasses import dataclass
from traceback import walk_tb
from types import FrameType
from typing import NamedTuple

from movingcap_shim.location import Location
from movingcap_shim.runtime.language import describe_exception
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError

_MAX_FRAMES = 40


class Frame(NamedTuple):
    location: Location
    function: str | None
    """None for an error at compile time."""


@dataclass(frozen=True)
class ScriptError:
    type: str
    message: str
    frames: tuple[Frame, ...]
    """Outermost first."""
    hint: str = ""

    @classmethod
    def raised(cls, error: BaseException, owns: Callable[[FrameType], bool]) -> "ScriptError":
        frames = [
            Frame(Location(frame.f_code.co_filename, line), frame.f_code.co_name)
            for frame, line in walk_tb(error.__traceback__)
            if owns(frame)
        ]
        if len(frames) > _MAX_FRAMES:
            del frames[_MAX_FRAMES // 2 : -_MAX_FRAMES // 2]
        return cls(*describe_exception(error), tuple(frames))

    @classmethod
    def refused(cls, error: CompileError, source: Source) -> "ScriptError":
        frame = Frame(source.locate(error.line or error.span.line), None)
        return cls(error.kind, error.message, (frame,), error.detail)

    @property
    def location(self) -> Location | None:
        return self.frames[-1].location if self.frames else None

    def traceback(self, filename: str | None = None) -> str:
        """As the drive prints it, one character for each byte. The drive's file is `<stdin>`."""
        lines = ["Traceback (most recent call last):"] if self.frames else []
        for (path, line), function in self.frames:
            place = f'  File "{filename or as_bytes(path)}", line {line}'
            lines.append(f"{place}, in {function}" if function else place)
        return "\n".join([*lines, f"{self.type}: {self.message}", ""])


def as_bytes(text: str) -> str:
    return text.encode("utf-8", "replace").decode("latin-1")


def readable(text: str) -> str:
    """A script's string, in which each character is a byte, as people would read it."""
    if text.isascii():
        return text
    data = text.encode("latin-1", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
