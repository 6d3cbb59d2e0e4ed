"""Samples a drive and hears its console, for as long as it takes. It only ever reads.

The session never takes charge of the axis here, so no way out of a watch stops anything.
"""

import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from movingcap.deploy import signals
from movingcap.deploy.console import Console
from movingcap.deploy.session import DriveSession
from movingcap.deploy.tracebacks import announces_upload, is_frame, relocate, start_step
from movingcap.replay.recording import Sample, Setup, fault_with
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND

_SWEEP = (
    # The code precedes the statusword: a new code without the fault bit is a fault that is over.
    *(at.DIGITAL_INPUTS, at.ERROR_CODE, at.STATUSWORD, at.DIGITAL_OUTPUTS),
    *(at.POSITION, at.VELOCITY, at.CURRENT),
)
_CHORES_EVERY = 0.25
_RECONNECT_AFTER = 0.25
_LONGEST_SILENCE = 1.0
_PATIENCE = 0.1
_SAME_START = 1.0
_BACKLOG_BEGINS_WITHIN = 2.5
_BACKLOG_PAUSE = 0.05
_LONGEST_BACKLOG = 0.3
_REGISTER_AGAIN = 30.0
"""All of these are seconds."""
_BACKLOG_LINES = 50


class Log(Protocol):
    """Where a watch puts what it sees. The console's thread calls `note` too."""

    setup: Setup
    """As the drive is now."""

    def sample(self, sample: Sample) -> None:
        """The log gives it its time."""

    def note(self, kind: str, text: str) -> None: ...


class ErrorMarks(NamedTuple):
    """What a fault leaves behind after its reset."""

    code: int
    number: int
    """1003h.00h. It stops rising when the drive's list is full."""

    @classmethod
    def read(cls, session: DriveSession) -> "ErrorMarks":
        read = session.drive.read_if_present
        return cls(read(at.ERROR_CODE, range(1 << 16)) or 0, read(at.ERROR_COUNT, range(256)) or 0)


class Watch:
    """Make it first, since it takes the faults that the drive has by then for old ones."""

    def __init__(self, session: DriveSession, objects: Sequence[Address]) -> None:
        self.alarm: str | None = None
        """The first fault that came during the watch, or the error of which the script died."""
        self.lost = False
        """The link is down."""
        self._session, self._drive = session, session.drive
        self._objects = objects
        self._absent = {a for a in _SWEEP if self._drive.read_if_present(a) is None}
        self._absent -= {at.STATUSWORD, at.POSITION}
        for address in sorted(self._absent):
            session.warn(f"the drive does not report {at.label(address)}, so that is recorded as 0")
        self._marks = ErrorMarks.read(session)
        self._had_fault = self._sweep().has_fault
        self.old_fault = fault_with(self._marks.code) if self._had_fault else None
        self._unwatched: str | None = "before the first sample"
        self._chores_at = self._sampled_at = self._span = 0.0
        self._turn = 0
        self._has_stopped = False

    def step(self, log: Log, ear: "Ear", period: float) -> None:
        """One sample, or one attempt to get the link back."""
        began = time.monotonic()
        try:
            sample = self._take_sample(log, ear, period)
            chores = bool(self._unwatched) or began >= self._chores_at
            self._look_for_fault(log, sample, thoroughly=chores)
            if chores or log.setup.running is False:
                self._look_at_script(log, ear)
            if chores:
                self._chores_at = began + _CHORES_EVERY
                self._refresh_parameter(log)
            self._unwatched = None
        except (_NoSample, UnreachableError) as error:
            self._lose_link(log, str(error))
        until = began + (_RECONNECT_AFTER if self.lost else period)
        while (left := until - time.monotonic()) > 0:
            signals.check()
            time.sleep(min(left, _PATIENCE))

    def _take_sample(self, log: Log, ear: "Ear", period: float) -> Sample:
        if self.lost:
            self._drive.read_if_present(at.STATUSWORD)  # Connecting is no part of a sample.
        sample = self._sweep()
        now = time.monotonic()
        silence, self._sampled_at = now - (self._sampled_at or now), now
        # As when the PC has slept, or an answer came just within the timeout.
        if not self.lost and silence > period + max(_LONGEST_SILENCE, 4 * self._span):
            raise _NoSample(f"nothing was heard for {silence:.1f} s")
        self._span = sample.span / SECOND
        log.sample(sample)
        # A connection that ends is a gap, however soon there is another: the drive may restart.
        self._drive.pinned = True
        if self.lost:
            self.lost, self._unwatched = False, "during the gap"
            log.note("link", "back")
            ear.register()  # A drive that has restarted has forgotten who listens.
        return sample

    def _lose_link(self, log: Log, cause: str) -> None:
        self._drive.pinned = False
        if not self.lost:
            self.lost = True
            log.note("gap", cause.partition(". ")[0])

    def _sweep(self) -> Sample:
        began = time.monotonic()
        inputs, code, status, outputs, position, velocity, current = map(self._read, _SWEEP)
        objects = tuple(map(self._drive.read_if_present, self._objects))
        span = round((time.monotonic() - began) * SECOND)
        # A 16-bit object's bits may come with either sign.
        current = (current + 0x8000) % 0x10000 - 0x8000
        values = (position, velocity, current, status & 0xFFFF, inputs, outputs, code & 0xFFFF)
        return Sample(0, *values, span, objects)

    def _read(self, address: Address) -> int:
        value = 0 if address in self._absent else self._drive.read_if_present(address)
        if value is None:
            raise _NoSample(
                f"the drive gives no value for {at.label(address)}. "
                "A script may have taken over the RefGo port."
            )
        return value

    def _look_for_fault(self, log: Log, sample: Sample, *, thoroughly: bool) -> None:
        known, arose = self._marks, sample.has_fault and not self._had_fault
        if thoroughly or arose or sample.error != known.code:
            marks = ErrorMarks.read(self._session)
            is_marked = (marks.code and marks.code != known.code) or marks.number > known.number
            if is_marked and not sample.has_fault and self._sweep().has_fault:
                return  # It has come since this sample, and the next one shows it.
            self._marks = marks
            if arose or is_marked:
                remarks = [self._unwatched, None if sample.has_fault else "already reset"]
                text = ", ".join([str(fault_with(marks.code)), *filter(None, remarks)])
                self.alarm = self.alarm or f"fault {text}"
                log.note("fault", text)
        self._had_fault = sample.has_fault

    def _look_at_script(self, log: Log, ear: "Ear") -> None:
        if self._has_stopped and time.monotonic() >= self._chores_at:
            # Only now, since its traceback may have come after the news that it has stopped.
            self._has_stopped = False
            if error := ear.recent_error():
                self.alarm = self.alarm or f"script error {error}"
            log.note(*(("error", error) if error else ("script", "stopped")))
        was, running = log.setup.running, self._drive.script_running()
        if running is None or running == was:
            return
        log.setup = replace(log.setup, running=running)
        if running:
            ear.note_start()
            held = self._drive.fingerprint()
            log.setup = replace(log.setup, script=f"{held.crc:08X}" if held else None)
        else:
            self._has_stopped = was is not None

    def _refresh_parameter(self, log: Log) -> None:
        """One at a time, so that a wait of days does not end with the parameters of its start."""
        if addresses := list(parameters := log.setup.parameters):
            self._turn += 1
            address = addresses[self._turn % len(addresses)]
            if (value := self._drive.read_if_present(address)) is not None:
                parameters[address] = value


class _NoSample(MovingCapError):
    """The drive answers, but too late or not with what a sample needs."""


class Ear:
    """Puts the console's lines into the log as they arrive, on a thread of its own."""

    def __init__(self, console: Console, log: Log, source: Source | None) -> None:
        self._console, self._log, self._source = console, log, source
        self._registered_at = time.monotonic()
        self._awaits_backlog, self._was_known = True, False
        self._started_at = self._error_at = -_SAME_START
        self._error = ""
        self._in_traceback = False
        self._starting = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="console", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def register(self) -> None:
        self._was_known = self._console.heard
        self._registered_at, self._awaits_backlog = time.monotonic(), True
        self._console.register()

    def note_start(self) -> None:
        """The console and the drive's objects both tell of a start. The first one counts."""
        with self._starting:
            if time.monotonic() - self._started_at > _SAME_START:
                self._started_at = time.monotonic()
                self._log.note("script", "started")

    def recent_error(self) -> str | None:
        return self._error if time.monotonic() - self._error_at < _BACKLOG_BEGINS_WITHIN else None

    def _listen(self) -> None:
        while not self._closed.is_set():
            lines = self._console.read(_PATIENCE)
            waited = time.monotonic() - self._registered_at
            if lines and self._awaits_backlog:
                # A drive that still knew us goes on with new lines until a late backlog comes.
                is_early = waited < _BACKLOG_BEGINS_WITHIN
                self._awaits_backlog = is_early and self._was_known
                if is_early:
                    self._take_backlog(lines)
                    continue
            for line in lines:
                self._take(line)
            if not self._console.heard and waited > _REGISTER_AGAIN:
                self.register()

    def _take_backlog(self, first: list[str]) -> None:
        """Nothing tells when these lines were printed."""
        lines = deque(first, _BACKLOG_LINES)
        lines += self._console.read_until_quiet(_BACKLOG_PAUSE, _LONGEST_BACKLOG)
        for line in lines:
            self._log.note("backlog", line)

    def _take(self, line: str) -> None:
        if announces_upload(line):
            self._source = None
        self._log.note("print", relocate(line, self._source) if self._source else line)
        if start_step(line) == "execute":
            self.note_start()
        elif is_frame(line):
            self._in_traceback = True
        elif self._in_traceback and not line.startswith(" "):
            self._in_traceback, self._error, self._error_at = False, line, time.monotonic()
