"""A script's error, with the script's lines and none of ours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from types import FrameType, TracebackType
from typing import Any, NamedTuple

from movingcap_shim.device.firmware import FIRMWARES, Firmware
from movingcap_shim.location import Location
from movingcap_shim.runtime.language import describe_exception
from movingcap_shim.runtime.language.cures import curing_firmware, only_from
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError, Construct, Span, parse
from movingcap_shim.runtime.syntax.lines import drive_lines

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
    failed_at: Location | None = None
    """Where the failing code is, if the drive names another line."""

    @classmethod
    def raised(
        cls,
        error: BaseException,
        owns: Callable[[FrameType], bool],
        source: Source,
        firmware: Firmware,
    ) -> "ScriptError":
        """Its lines are those that the drive would name."""
        places, place = [], error.__traceback__
        while place:
            if owns(place.tb_frame):
                places.append(place)
            place = place.tb_next
        if len(places) > _MAX_FRAMES:
            del places[_MAX_FRAMES // 2 : -_MAX_FRAMES // 2]
        lines = _lines_of(source, firmware)
        frames = tuple(Frame(lines.named_for(at), at.tb_frame.f_code.co_name) for at in places)
        hints, failed_at = [], None
        if frames and frames[-1].location.line != places[-1].tb_lineno:
            failed_at = frames[-1].location._replace(line=places[-1].tb_lineno)
            hints.append(f"The drive names this line, but what failed is in line {failed_at.line}.")
        if newer := curing_firmware(error, firmware):
            hints.append(only_from(newer))
        return cls(*describe_exception(error), frames, " ".join(hints), failed_at)

    @classmethod
    def refused(cls, error: CompileError, source: Source) -> "ScriptError":
        frame = Frame(source.locate(error.line or error.span.line), None)
        hint = error.detail
        if error.construct is Construct.SLICE:
            with_slices = next(each for each in FIRMWARES.values() if each.slices)
            hint = f"{hint}. {only_from(with_slices)}"
        return cls(error.kind, error.message, (frame,), hint)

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


class _Lines:
    """Turns the place at which the host has stopped into the line that the drive names."""

    def __init__(self, source: Source, firmware: Firmware) -> None:
        self._source = source
        self._by_span = drive_lines(parse(source.data, firmware))
        self._by_end = {span[2:]: line for span, line in self._by_span.items()}
        self._by_origin: dict[Location, int] = {}
        for span, line in self._by_span.items():
            origin = source.locate(span.line)
            self._by_origin[origin] = max(line, self._by_origin.get(origin, 0))

    def named_for(self, place: TracebackType) -> Location:
        code = place.tb_frame.f_code
        own = Location(code.co_filename, place.tb_lineno)
        if self._source.origins:  # A joined script is compiled without columns.
            line = self._by_origin.get(own)
        else:
            position: Any = next(islice(code.co_positions(), place.tb_lasti // 2, None))
            first_line, last_line, first_column, last_column = position
            span = Span(first_line, first_column, last_line, last_column)
            # For a method on a later line than its owner, the host keeps only the end.
            line = self._by_span.get(span) or self._by_end.get(span[2:])
        return self._source.locate(line) if line else own


_lines_of = lru_cache(maxsize=8)(_Lines)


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
