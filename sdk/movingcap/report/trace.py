"""The CSV trace: a row at every step of time, and one for each event. It is written as it goes."""

import csv
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, repeat
from operator import mul
from typing import TextIO

from movingcap.replay.recording import FORMAT, SIGNAL_COLUMNS, Origin, Sample, Setup
from movingcap.report.lines import LineJoiner, shorten
from movingcap.running.notation import format_duration
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import readable
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.pins import pins_in

SPREADSHEET_ROWS = 1_048_576
MAX_SAMPLES = 1_000_000
_USUAL_SAMPLES = 100_000
_ALERT_ROWS = 10_000
"""Rows that are held back for faults and the end of the script."""
_SEPARATORS = (",", ";", "\t")


def usual_step(duration: int) -> int:
    """1 ms, or the next round step that a spreadsheet still charts with ease."""
    decades = accumulate(repeat(10), mul, initial=MILLISECOND)
    steps: Iterator[int] = (factor * decade for decade in decades for factor in (1, 2, 5))
    return next(step for step in steps if duration // step <= _USUAL_SAMPLES)


def list_separator() -> str:
    """What Excel splits a CSV file at: a regional setting of Windows, often a semicolon."""
    separator = ","
    if sys.platform == "win32":
        import winreg

        place = (winreg.HKEY_CURRENT_USER, r"Control Panel\International")
        with suppress(OSError), winreg.OpenKey(*place) as key:
            separator = winreg.QueryValueEx(key, "sList")[0]
    return separator if separator in _SEPARATORS else ","


class TraceWriter:
    """Numbers are whole, so no decimal sign can be misread. Text follows a word of ours, so
    a spreadsheet never takes it for a formula or a date.

    The format and the setup are cells of the first row, in columns after all those of format 1.
    So a program that was written for that finds the same rows, and its columns in their places.
    """

    def __init__(
        self, file: TextIO, setup: Setup, separator: str, objects: Sequence[str] = ()
    ) -> None:
        assert setup.model
        self._model, self._separator = setup.model, separator
        self._is_sampled = setup.origin is not Origin.RUN
        self._introduction: tuple[object, ...] = (FORMAT, str(setup))
        self._digital: tuple[int, ...] = ()
        self.go_on_in(file)
        pins = [f"IN{pin}" for pin in self._model.inputs]
        pins += [f"OUT{pin}" for pin in self._model.outputs]
        sampled = ("error", "span_ms", *objects) if self._is_sampled else ()
        later = (*sampled, "other_pins", "format", "setup")
        self._writer.writerow((*SIGNAL_COLUMNS, "state", *pins, "line", "event", *later))

    def go_on_in(self, file: TextIO) -> None:
        self._writer = csv.writer(file, delimiter=self._separator)

    def row(self, sample: Sample, event: str = "", line: int | None = None) -> None:
        time, position, velocity, current, statusword, inputs, outputs, error, span, objects = (
            sample
        )
        if (statusword, inputs, outputs) != self._digital:
            self._digital = (statusword, inputs, outputs)
            self._spell_out(sample)
        signals = (time // MILLISECOND, position, velocity, current, statusword)
        sampled = (error, -(-span // MILLISECOND), *objects) if self._is_sampled else ()
        later = (*sampled, self._other_pins, *self._introduction)
        self._writer.writerow((*signals, *self._levels, line, event, *later))
        self._introduction = ("", "")

    def _spell_out(self, sample: Sample) -> None:
        """A pin that the model lacks has no column, but a virtual input can raise it."""
        sides = (
            ("IN", self._model.inputs, pins_in(sample.inputs)),
            ("OUT", self._model.outputs, pins_in(sample.outputs)),
        )
        levels = (int(pin in high) for _, pins, high in sides for pin in pins)
        self._levels = (str(sample.state), *levels)
        self._other_pins = " ".join(
            f"{side}{pin}" for side, pins, high in sides for pin in high if pin not in pins
        )


class Trace:
    """Follows a simulated drive."""

    def __init__(
        self, drive: VirtualDrive, writer: TraceWriter, *, duration: int, step: int
    ) -> None:
        sim = drive.sim
        self._drive = drive
        self._writer = writer
        self._step = step
        self._next_sample = 0
        self._room = SPREADSHEET_ROWS - duration // step - 4
        self._dropped = 0
        self._dropped_from = 0
        self._failure: OSError | None = None
        self._course = sim.axis.course
        self._digital = (sim.statusword, sim.inputs, sim.pins.outputs)
        self._lines = LineJoiner(lambda _, text, place: self._event(f"print: {text}", place))
        sim.journal.subscribe(self._hear)

    def close(self) -> list[str]:
        """Returns what had to be left out."""
        self._drive.sim.journal.unsubscribe(self._hear)
        now = self._drive.sim.clock.now
        self._sample_before(now)
        self._lines.flush()
        losses = []
        if self._dropped:
            losses.append(
                f"{self._dropped:,} events from {format_duration(self._dropped_from)} on have no "
                f"row, as a spreadsheet takes only {SPREADSHEET_ROWS:,}"
            )
        self._row(now, ": ".join(["end of run", *losses]))
        if self._failure:
            raise self._failure
        return losses

    def _hear(self, event: events.Event) -> None:
        self._sample_before(event.time)
        match event:
            case events.CourseChanged():
                self._course = event.course
            case events.StatusChanged():
                self._switch(event.time, (event.statusword, *self._digital[1:]))
            case events.PinsChanged():
                self._switch(event.time, (self._digital[0], event.inputs, event.outputs))
            case events.Printed():
                self._lines.add(event)
            case events.MoveStarted():
                self._event(f"move: {event.start} to {event.target}", event.location)
            case events.MoveEnded():
                self._event("move: ended" if event.completed else "move: cut short")
            case events.Warned():
                self._event(f"warning: {shorten(event.message)}", event.location, alert=True)
            case events.FaultRaised():
                self._event(f"fault: {event.fault}", alert=True)
            case events.PowerCycled():
                self._event("power cycle", alert=True)
            case events.ScriptStarted():
                self._event("script: started", alert=True)
            case events.ScriptEnded():
                self._script_ended(event)

    def _switch(self, time: int, digital: tuple[int, int, int]) -> None:
        before, self._digital = Sample(time, 0, 0, 0, *self._digital), digital
        for text in Sample(time, 0, 0, 0, *digital).changes_since(before):
            self._event(text)

    def _script_ended(self, event: events.ScriptEnded) -> None:
        self._lines.flush()
        if self._drive.script and (error := self._drive.script.error):
            text = shorten(f"{error.type}: {readable(error.message)}").replace("\n", "\\n")
            self._event(f"error: {text}", error.location, alert=True)
        else:
            self._event(f"script: {event.outcome}", alert=True)

    def _sample_before(self, time: int) -> None:
        while self._next_sample < time:
            self._row(self._next_sample)
            self._next_sample += self._step

    def _event(self, text: str, location: Location | None = None, *, alert: bool = False) -> None:
        now = self._drive.sim.clock.now
        if self._room > (0 if alert else _ALERT_ROWS):
            self._room -= 1
            self._row(now, text, location)
        else:
            self._dropped_from = self._dropped_from if self._dropped else now
            self._dropped += 1

    def _row(self, time: int, text: str = "", location: Location | None = None) -> None:
        course = self._course
        signals = (course.position(time), course.velocity(time), course.current(time))
        try:
            line = location.line if location else None
            self._writer.row(Sample(time, *signals, *self._digital), text, line)
        except OSError as error:
            # Raised here, a full disk would look like an error of the script.
            self._failure = error
