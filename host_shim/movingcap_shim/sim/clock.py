"""Virtual time: whole microseconds, moved by events."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

NEVER = 1 << 62
MILLISECOND = 1000
SECOND = 1_000_000

EVENT_RANK = 0
"""Among entries for the same instant, a lower rank goes first."""

Entry = list[Any]
"""Time, rank, serial number and action. A cancelled entry has no action."""

_SMALL_QUEUE = 256


class DryRunEnded(Exception):
    """A dry run has got to something that it must not do, or cannot foresee."""


class Clock:
    __slots__ = ("_serial", "_sweep_at", "dry", "due", "now", "queue", "samples")

    def __init__(self) -> None:
        self.now = 0
        self.due = NEVER
        """Nothing is queued before this time, so `now` may be moved up to it freely."""
        self.samples = 0
        """Counts the reads of values that change without an event, such as a moving position."""
        self.dry = False
        """Time passes only on trial, and will be turned back. Nothing may happen meanwhile."""
        self.queue: list[Entry] = []
        self._serial = count()
        self._sweep_at = _SMALL_QUEUE

    def at(self, time: int, action: object, rank: int = EVENT_RANK) -> Entry:
        queue = self.queue
        if len(queue) > self._sweep_at:
            queue[:] = [entry for entry in queue if entry[3]]
            heapify(queue)
            self._sweep_at = _SMALL_QUEUE + 2 * len(queue)
        entry = [time, rank, next(self._serial), action]
        heappush(queue, entry)
        if time < self.due:
            self.due = time
        return entry

    def pop(self) -> Entry:
        queue = self.queue
        entry = heappop(queue)
        self.due = queue[0][0] if queue else NEVER
        return entry

    def advance(self, duration: int) -> None:
        """Run events. Where scripts share the clock, their scheduler does this instead."""
        end = self.now + duration
        while self.due <= end:
            time, _, _, action = self.pop()
            if action:
                self.now = time
                action()
        self.now = end


class Alarm:
    """One action that is pending at most once."""

    __slots__ = ("_action", "_clock", "_entry")

    def __init__(self, clock: Clock, action: Callable[[], None]) -> None:
        self._clock = clock
        self._action = action
        self._entry: Entry | None = None

    @property
    def pending(self) -> bool:
        return self._entry is not None

    def set(self, time: int | None) -> None:
        """Replace the pending time. None cancels."""
        if self._entry:
            self._entry[3] = None
        self._entry = None if time is None else self._clock.at(time, self._ring)

    def _ring(self) -> None:
        self._entry = None
        self._action()
