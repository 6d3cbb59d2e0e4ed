"""The CSV trace: a row at every step of time, and one for each event. It is written as it goes."""

import csv
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, repeat
from operator import mul
from typing import TextIO

from movingcap.report.lines import LineJoiner, shorten
from movingcap.running.notation import format_duration
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import State
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import readable
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import MILLISECOND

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


class Trace:
    """Numbers are whole, so no decimal sign can be misread. Text follows a word of ours, so
    a spreadsheet never takes it for a formula or a date."""

    def __init__(
        self, drive: VirtualDrive, file: TextIO, *, duration: int, step: int, separator: str
    ) -> None:
        sim = drive.sim
        self._drive = drive
        self._writer = csv.writer(file, delimiter=separator)
        self._step = step
        self._next_sample = 0
        self._room = SPREADSHEET_ROWS - duration // step - 4
        self._dropped = 0
        self._dropped_from = 0
        self._failure: OSError | None = None
        self._course = sim.axis.course
        self._show_status(sim.statusword)
        self._masks = (sim.inputs, sim.pins.outputs)
        self._pins = [
            (f"{name}{pin}", side, at.pin_bit(pin))
            for side, (name, pins) in enumerate(
                (("IN", sim.model.inputs), ("OUT", sim.model.outputs))
            )
            for pin in pins
        ]
        self._levels = self._read_pins()
        self._lines = LineJoiner(lambda _, text, place: self._event(f"print: {text}", place))
        signals = ("time_ms", "position", "velocity", "current", "statusword", "state")
        self._writer.writerow((*signals, *(name for name, _, _ in self._pins), "line", "event"))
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
                before = self._state
                self._show_status(event.statusword)
                if self._state != before:
                    self._event(f"state: {self._state}")
            case events.PinsChanged():
                self._pins_changed(event)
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

    def _show_status(self, statusword: int) -> None:
        self._statusword, self._state = statusword, str(State.of(statusword))

    def _read_pins(self) -> list[int]:
        return [int(bool(self._masks[side] & bit)) for _, side, bit in self._pins]

    def _pins_changed(self, event: events.PinsChanged) -> None:
        self._masks = (event.inputs, event.outputs)
        before, self._levels = self._levels, self._read_pins()
        for (name, _, _), was, level in zip(self._pins, before, self._levels, strict=True):
            if level != was:
                self._event(f"{name}: {'high' if level else 'low'}")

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
        status = (self._statusword, self._state, *self._levels)
        try:
            self._writer.writerow(
                (time // MILLISECOND, *signals, *status, location and location.line, text)
            )
        except OSError as error:
            # Raised here, a full disk would look like an error of the script.
            self._failure = error
