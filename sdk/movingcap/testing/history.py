"""What a drive did during a test."""

import struct
from collections import deque
from dataclasses import dataclass

from movingcap.project.names import Names
from movingcap.running.display import timestamp
from movingcap.running.result import milliseconds
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import INPUTS, OUTPUTS
from movingcap_shim.runtime.record import Record
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.events import Event, Journal

MAX_ENTRIES = 10_000
"""Pulses for each output, and emergency messages. The latest are kept."""

_EVENTS_SHOWN = 12
_EVENTS_KEPT = 200
_SHOWN_AROUND_A_MARK = range(-4, 9)
_TEXT_SHOWN = 120
_NOT_SHOWN = (events.CourseChanged, events.StatusChanged, events.PinsChanged)


@dataclass(frozen=True)
class Move:
    start_ms: int
    end_ms: int | None
    """None while it is under way."""
    start: int
    target: int
    completed: bool
    """False while it is under way, and if it was cut short."""
    line: int | None
    """The script's line that started it."""


@dataclass(frozen=True)
class Pulse:
    """A time for which an output was high."""

    start_ms: int
    length_ms: int


@dataclass(frozen=True)
class Emergency:
    """A CANopen emergency message."""

    time_ms: int
    code: int
    register: int
    number: int
    """The first argument of `SendEmcyMsg`."""


class History:
    def __init__(self, journal: Journal, names: Names) -> None:
        self.names = names
        self.record = Record(journal)
        self.pulses: dict[int, deque[Pulse]] = {pin: deque(maxlen=MAX_ENTRIES) for pin in OUTPUTS}
        self.emergencies: deque[Emergency] = deque(maxlen=MAX_ENTRIES)
        self.signalled_at = -1
        """When the drive last printed, or switched an output."""
        self._rose_at = dict.fromkeys(OUTPUTS, 0)
        self._pins = events.PinsChanged(0, 0, 0)
        self._latest: deque[Event | tuple[int, str]] = deque(maxlen=_EVENTS_KEPT)
        self._marks: set[tuple[int, str]] = set()
        journal.subscribe(self._note)

    def moves(self) -> list[Move]:
        return [
            Move(
                milliseconds(move.start_time),
                None if move.end_time is None else milliseconds(move.end_time),
                move.start,
                move.target,
                move.completed,
                move.location.line if move.location else None,
            )
            for move in self.record.moves
        ]

    def add(self, time: int, text: str) -> None:
        """Put something that the test did among the last events."""
        self._latest.append((time, text))

    def mark(self, time: int, text: str) -> None:
        """Add an event that is shown with those around it, however many follow."""
        self._latest = deque(self._latest)
        self._marks.add((time, text))
        self.add(time, text)

    def last_events(self) -> list[str]:
        lines = self._lines()
        shown = set(range(len(lines))[-_EVENTS_SHOWN:])
        for index in (index for index, line in enumerate(lines) if line in self._marks):
            shown.update(index + step for step in _SHOWN_AROUND_A_MARK)
        texts, previous = [], None
        for index in sorted(shown.intersection(range(len(lines)))):
            if previous is not None and index > previous + 1:
                texts.append(f"{'...':>10}  ({index - previous - 1} more)")
            (time, text), previous = lines[index], index
            texts.append(f"{timestamp(time):>10}  {text}")
        return texts

    def _lines(self) -> list[tuple[int, str]]:
        lines: list[tuple[int, str]] = []
        printing = ""
        for event in self._latest:
            if isinstance(event, events.Printed):
                # One `print` can arrive in several pieces.
                if printing and not printing.endswith("\n"):
                    lines.pop()
                else:
                    printing = ""
                printing += event.text
                lines.append((event.time, f"printed {_shortened(printing.rstrip())!r}"))
            else:
                printing = ""
                lines.append((event[0], _describe(event)))
        return lines

    def _note(self, event: Event) -> None:
        if type(event) is events.PinsChanged:
            self._note_pins(event)
        elif type(event) is events.Printed:
            self.signalled_at = event.time
        elif type(event) is events.EmergencySent:
            fields = struct.unpack("<HBIx", event.data)
            self.emergencies.append(Emergency(milliseconds(event.time), *fields))
        if type(event) not in _NOT_SHOWN:
            self._latest.append(event)

    def _note_pins(self, event: events.PinsChanged) -> None:
        before, self._pins = self._pins, event
        for pin in _changed(before.outputs, event.outputs, OUTPUTS):
            high, self.signalled_at = event.outputs & at.pin_bit(pin), event.time
            self.add(event.time, f"{self.names.output_label(pin)} {'high' if high else 'low'}")
            if high:
                self._rose_at[pin] = event.time
            else:
                rose = self._rose_at[pin]
                self.pulses[pin].append(Pulse(milliseconds(rose), milliseconds(event.time - rose)))
        for pin in _changed(before.inputs, event.inputs, INPUTS):
            high = event.inputs & at.pin_bit(pin)
            self.add(event.time, f"{self.names.input_label(pin)} {'high' if high else 'low'}")


def format_ms(time: int) -> str:
    return f"{time / MILLISECOND:.3f}".rstrip("0").rstrip(".") + " ms"


def _changed(before: int, after: int, pins: range) -> list[int]:
    return [pin for pin in pins if (before ^ after) & at.pin_bit(pin)] if before != after else []


def _shortened(text: str) -> str:
    return text if len(text) <= _TEXT_SHOWN else text[:_TEXT_SHOWN] + "..."


def _describe(event: Event | tuple[int, str]) -> str:
    match event:
        case events.MoveStarted(_, start, target, place):
            return f"move from {start} to {target}" + (f" (line {place.line})" if place else "")
        case events.MoveEnded(_, position, completed):
            return f"move {'ended' if completed else 'cut short'} at {position}"
        case events.StateChanged(_, state):
            return f"state: {state}"
        case events.FaultRaised(_, fault):
            return f"fault: {fault}"
        case events.EmergencySent(_, data):
            return f"emergency message {data.hex(' ')}"
        case events.Warned(_, message, _):
            return f"warning: {message}"
        case events.MemoryChanged():
            return "permanent memory written"
        case events.PowerCycled():
            return "power cycle"
        case events.ScriptStarted():
            return "script started"
        case events.ScriptEnded(_, outcome):
            return f"script {'failed' if outcome == 'error' else outcome}"
    return str(event[-1])
