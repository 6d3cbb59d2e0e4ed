"""The trace of a drive that is being watched. Each row is in the file as soon as it is seen."""

import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple, TextIO

from movingcap.files import replacing, write_error
from movingcap.replay.recording import Sample, Setup
from movingcap.report.lines import shorten
from movingcap.report.trace import SPREADSHEET_ROWS, TraceWriter
from movingcap_shim.errors import InputError
from movingcap_shim.sim.clock import MILLISECOND, SECOND

MAX_KEPT_ROWS = 200_000
_MAX_LINES_PER_SAMPLE = 200
"""Of the console. So neither a flood nor a gap of days pushes the samples out."""
_CONSOLE_KINDS = ("print", "backlog")
_SYNC_EVERY = SECOND
_RETRY_AFTER = 5 * SECOND


class _Row(NamedTuple):
    sample: Sample
    event: str
    running: bool | None


class LiveTrace:
    """With `window`, the file holds at least that long a past, and at most about twice that.

    It is then replaced, in one step, by a file with the newer half. So there is no instant at
    which a kill would leave less. Nothing is written before the first sample.
    """

    def __init__(
        self,
        path: Path,
        setup: Setup,
        objects: Sequence[str],
        *,
        separator: str,
        window: int | None,
    ) -> None:
        self.setup = setup
        self._path, self._objects, self._separator = path, objects, separator
        self._window = window
        self._recent: deque[_Row] = deque(maxlen=MAX_KEPT_ROWS if window else 1)
        self._early_notes: list[tuple[str, str]] = []
        self._last: Sample | None = None
        self._file: TextIO | None = None
        self._rows = self._lines = 0
        self._zero = self._synced = self._retry_at = 0
        self._failure: OSError | None = None
        self._lock = threading.RLock()

    @property
    def exists(self) -> bool:
        return self._last is not None

    @property
    def is_full(self) -> bool:
        return self._rows >= SPREADSHEET_ROWS - 2 * _MAX_LINES_PER_SAMPLE

    def sample(self, sample: Sample) -> None:
        with self._lock:
            self._report_dropped_lines()
            before = self._last
            # Never at a note's instant, so that each gap lies between two samples.
            now = max(_now(), self._recent[-1].sample.time + MILLISECOND if before else 0)
            sample = sample._replace(time=now)
            if before:
                self._add(sample, "")
                for event in sample.changes_since(before):
                    self._add(sample, event)
            else:
                self._recent.append(_Row(sample, "", self.setup.running))
                self._start_file()
            self._last = sample
            while self._early_notes:
                self.note(*self._early_notes.pop(0))
        self.check()

    def note(self, kind: str, text: str) -> None:
        with self._lock:
            if kind in _CONSOLE_KINDS:
                self._lines += 1
                if self._lines > _MAX_LINES_PER_SAMPLE:
                    return
            if self._last:
                now = max(_now(), self._recent[-1].sample.time)
                event = f"{kind}: {shorten(text)}".replace("\n", "\\n")
                self._add(self._last._replace(time=now), event)
            else:
                self._early_notes.append((kind, text))

    def forget_the_past(self) -> None:
        """Call it after each sample with which the awaited event has not come."""
        with self._lock:
            if not (self._window and self._last):
                return
            now, recent = self._last.time, self._recent
            while recent[0].sample.time < now - self._window:
                recent.popleft()
            is_due = now - self._zero > 2 * self._window or self._rows > 2 * MAX_KEPT_ROWS
            if is_due and now >= self._retry_at:
                self._renew_file()

    def keep_from_now_on(self) -> None:
        """The awaited event has come. The file begins one window before it."""
        with self._lock:
            if self._window and self._recent[0].sample.time > self._zero:
                self._renew_file()
            self._window = None
            self._recent = deque(self._recent, maxlen=1)

    def check(self) -> None:
        """A write may have failed on the console's thread, which has nobody to tell."""
        if self._failure:
            raise write_error(self._path, self._failure)

    def close(self, reason: str) -> None:
        with self._lock:
            if self._file:
                self._report_dropped_lines()
                self.note("end of recording", reason)
                with suppress(OSError):  # Each row was flushed, and `check` tells how that went.
                    self._file.close()
                self._file = None

    def _report_dropped_lines(self) -> None:
        dropped, self._lines = self._lines - _MAX_LINES_PER_SAMPLE, 0
        if dropped > 0:
            self.note("warning", f"{dropped:,} console lines came too fast, and have no row")

    def _add(self, sample: Sample, event: str) -> None:
        self._recent.append(_Row(sample, event, self.setup.running))
        if not self._file:
            return
        self._rows += 1
        try:
            self._writer.row(sample._replace(time=sample.time - self._zero), event)
            self._file.flush()
            if sample.time - self._synced >= _SYNC_EVERY:
                # What takes the drive's power may take the PC's too.
                self._synced = sample.time
                os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = error

    def _renew_file(self) -> None:
        assert self._file
        self._file.close()  # Windows replaces no file that is open.
        try:
            self._start_file()
        except InputError:
            # A program that shows the file may hold it. Then it grows until that has let go.
            self._retry_at = _now() + _RETRY_AFTER
            self._open()

    def _start_file(self) -> None:
        rows = list(self._recent)
        rows = rows[next((place for place, row in enumerate(rows) if not row.event), 0) :]
        zero = rows[0].sample.time
        began = datetime.now().astimezone() - timedelta(microseconds=_now() - zero)
        setup = replace(self.setup, began=began, running=rows[0].running)
        # The byte-order mark tells Excel that the file is UTF-8.
        with replacing(self._path, "utf-8-sig") as file:
            writer = TraceWriter(file, setup, self._separator, self._objects)
            for sample, event, _ in rows:
                writer.row(sample._replace(time=sample.time - zero), event)
            file.flush()
            os.fsync(file.fileno())
        self._writer, self._zero, self._rows = writer, zero, len(rows)
        self._open()

    def _open(self) -> None:
        try:
            self._file = self._path.open("a", encoding="utf-8", errors="replace", newline="")
        except OSError as error:
            self._file = None
            raise write_error(self._path, error) from None
        self._writer.go_on_in(self._file)


def _now() -> int:
    """In whole milliseconds, as the file has it."""
    return int(time.monotonic() * 1000) * MILLISECOND
