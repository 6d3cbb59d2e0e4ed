"""Reads a trace of any format, as we wrote it or as a spreadsheet saved it again."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from movingcap.parameters.numbers import find_decimal_mark, parse_number
from movingcap.project.names import parse_address
from movingcap.replay.recording import (
    FORMAT,
    SIGNAL_COLUMNS,
    Note,
    Origin,
    Recording,
    Sample,
    Setup,
)
from movingcap.running.notation import MAX_DURATION, parse_duration, parse_integer
from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import INPUTS, MODELS
from movingcap_shim.device.quirks import choose_quirks
from movingcap_shim.errors import InputError, choose
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.textfile import read_text

_MAX_BYTES = 256 << 20
_TITLE_LINES = 20
_PIN = re.compile(r"(in|out)([0-9]{1,2})")
_OBJECT = re.compile(r"[0-9a-f]{4}h(\.[0-9a-f]{2}h)?")
_NEEDED = (*SIGNAL_COLUMNS, "event")
_SETUP_WORDS: dict[str, Callable[[str], Any]] = {
    "origin": lambda text: choose("origin", text, {each.value: each for each in Origin}),
    "model": lambda text: choose("model", text, MODELS),
    "firmware": lambda text: choose("firmware", text, FIRMWARES),
    "began": lambda text: datetime.fromisoformat(text.upper()),
    "running": lambda text: bool(parse_integer(text)),
    "script": str.upper,
    "uptime": parse_duration,
    "stale_ready": parse_duration,
    "quirks": lambda text: choose_quirks(text.split("+")),
}


def read_recording(path: Path) -> Recording:
    table = _Table(path, read_text(path, _MAX_BYTES).text)
    try:
        return table.recording()
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {table.line}: {error}") from None


class _Table:
    def __init__(self, path: Path, text: str) -> None:
        self.line = 1
        self._path, self._text = path, text
        self._heading_line, self._separator, headings = self._find_heading()
        self._columns = {name: place for place, name in reversed([*enumerate(headings)]) if name}
        self._width = max(self._columns.values()) + 1
        self._pins = [each for each in self._columns.items() if _PIN.fullmatch(each[0])]
        self._objects = [name for name in headings if _OBJECT.fullmatch(name)]

    def recording(self) -> Recording:
        version, setup = self._introduction()
        samples: list[Sample] = []
        notes: list[Note] = []
        latest = 0
        for row in self._rows():
            sample = self._sample(row)
            if not latest <= sample.time <= MAX_DURATION:
                raise ValueError(
                    f"time_ms is {sample.time // MILLISECOND}, after {latest // MILLISECOND}. "
                    "The rows must stay in the order of time."
                )
            latest = sample.time
            kind, _, text = self._cell(row, "event").partition(":")
            if kind:
                notes.append(Note(latest, kind.lower(), text.removeprefix(" ")))
            # A recording's event rows only repeat the last sample. A run's are exact.
            if not kind or setup.origin is Origin.RUN:
                samples.append(sample)
        if not samples:
            raise ValueError("there are no samples. Is it the whole file?")
        inputs, _ = _masks(" ".join(pin for pin, _ in self._pins))
        objects = tuple(map(parse_address, self._objects))
        return Recording(self._path, setup, samples, notes, inputs, objects, version)

    def _find_heading(self) -> tuple[int, str, list[str]]:
        missing = None
        for number, line in enumerate(self._text.split("\n", _TITLE_LINES)[:_TITLE_LINES], 1):
            for separator in ",;\t|" if "time_ms" in line.lower() else "":
                cells = next(
                    csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True)
                )
                # An object's heading may go on with its name.
                names = [cell.strip().lower().partition(" (")[0] for cell in cells]
                if "time_ms" in names:
                    if not (missing := [name for name in _NEEDED if name not in names]):
                        return number, separator, names
                    break
        cause = f"lacks the column {missing[0]}" if missing else "has no column time_ms"
        raise InputError(
            f"{self._path} {cause}. Give a CSV file from `movingcap record` or `run --trace`, "
            "with all its columns."
        )

    def _introduction(self) -> tuple[int, Setup]:
        if "format" not in self._columns:
            return 1, Setup()
        row = next((row for row in self._rows() if self._cell(row, "format")), None)
        if row is None:
            self.line = self._heading_line + 1
            raise ValueError(
                "the trace has lost its first row, which holds the format and the drive's "
                "setup. Use the file as it was written."
            )
        if (version := self._number(row, "format")) > FORMAT:
            raise ValueError(
                f"this is a trace of format {version}, and this release reads up to "
                f"{FORMAT}. Upgrade movingcap-sdk."
            )
        return version, _parse_setup(self._cell(row, "setup"))

    def _rows(self) -> Iterator[list[str]]:
        lines = islice(io.StringIO(self._text), self._heading_line, None)
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        last_line = self._text.count("\n") + 1
        for row in reader:
            self.line = self._heading_line + reader.line_num
            # A PC that loses power can leave half a row, without its line end.
            is_torn = self.line == last_line and len(row) <= self._columns["event"]
            if not is_torn and "".join(row).strip():
                yield row + [""] * (self._width - len(row))

    def _sample(self, row: list[str]) -> Sample:
        time, position, velocity, current, statusword = (
            self._number(row, name) for name in SIGNAL_COLUMNS
        )
        high = [pin for pin, place in self._pins if row[place] != "0" and self._number(row, pin)]
        return Sample(
            time * MILLISECOND,
            position,
            velocity,
            current,
            statusword,
            *_masks(" ".join([*high, self._cell(row, "other_pins")])),
            error=self._optional(row, "error") or 0,
            span=max(0, self._optional(row, "span_ms") or 0) * MILLISECOND,
            objects=tuple(self._optional(row, name) for name in self._objects),
        )

    def _cell(self, row: list[str], name: str) -> str:
        return row[self._columns[name]].strip() if name in self._columns else ""

    def _optional(self, row: list[str], name: str) -> int | None:
        return self._number(row, name) if self._cell(row, name) else None

    def _number(self, row: list[str], name: str) -> int:
        text = row[self._columns[name]]
        try:
            value = int(text)
        except ValueError:
            try:
                value = parse_number(text, self._decimal_mark)
            except ValueError as error:
                raise ValueError(f"column {name}: {error}") from None
        if abs(value) >= 1 << 48:
            raise ValueError(f"column {name}: the number is too large for a drive.")
        return value

    @cached_property
    def _decimal_mark(self) -> str:
        """Our numbers are whole, so a mark that is no decimal one separates thousands."""
        line, places = self.line, [self._columns[name] for name in SIGNAL_COLUMNS]
        texts = {row[place] for row in islice(self._rows(), 5000) for place in places}
        self.line = line
        if mark := find_decimal_mark(texts):
            return mark
        # A number such as 1.063 is left, and the statusword is no fraction.
        return "," if any("." in text for text in texts) else "."


@cache
def _masks(high_pins: str) -> tuple[int, int]:
    masks = {"in": 0, "out": 0}
    for side, pin in _PIN.findall(high_pins.lower()):
        if int(pin) not in INPUTS:
            raise ValueError(f"no drive has the pin {side.upper()}{pin}.")
        masks[side] |= at.pin_bit(int(pin))
    return masks["in"], masks["out"]


def _parse_setup(text: str) -> Setup:
    """A word that this release does not know is passed over, so that a format can gain words."""
    values, parameters = {}, {}
    for word in text.lower().split():
        key, _, value = word.partition("=")
        if key in _SETUP_WORDS:
            values[key] = _SETUP_WORDS[key](value)
        elif _OBJECT.fullmatch(key):
            parameters[parse_address(key)] = parse_integer(value)
    if "origin" not in values:
        raise ValueError("the cell `setup` is empty or damaged. Use the file as it was written.")
    return Setup(parameters=parameters, **values)
