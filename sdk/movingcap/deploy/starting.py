"""Starts the drive's script and follows it: what it prints, and whether it and the link live."""

import time
from collections.abc import Callable

from movingcap.deploy import signals
from movingcap.deploy.console import Console
from movingcap.deploy.drive import SETTLING_TIME, NetworkDrive
from movingcap.deploy.habits import Habits
from movingcap.deploy.tracebacks import last_traceback
from movingcap.deploy.transcript import Transcript
from movingcap_shim.device import addresses as at
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.source import Source

_LAG = 0.05
"""Assumption A26: seconds by which the console may lag behind RefGo."""
_LAST_GASP = 0.5
"""Assumption A26: seconds from a traceback until 3500h.02h shows that the script has stopped."""
_LONGEST_TRACEBACK = 2.0
_LONGEST_FLOOD = 0.25
_HEARTBEAT = 0.25
_PAGE_HEARTBEAT = 1.0


class Heartbeat:
    """Asks the drive from time to time, since a silent console may be just a quiet script."""

    def __init__(self, drive: NetworkDrive, *, taps_refgo: bool | None) -> None:
        self._drive = drive
        self._taps_refgo = taps_refgo
        self._last = time.monotonic()

    def check(self) -> None:
        """Raises if the link is lost. A script that taps RefGo must not see our questions."""
        if time.monotonic() - self._last < (_PAGE_HEARTBEAT if self._taps_refgo else _HEARTBEAT):
            return
        if self._taps_refgo:
            self._drive.show_page()
        elif not self.is_refgo_held():
            self._drive.read(at.STATUSWORD)
        self._last = time.monotonic()

    def is_refgo_held(self) -> bool:
        """By the script, which therefore still runs. Raises if it is the link that is silent."""
        if self._taps_refgo is False or self._drive.answers():
            return False
        self._drive.show_page()
        return True


class StartedScript:
    """`source` is what the drive holds, if that is known. The old script must have been stopped."""

    def __init__(self, drive: NetworkDrive, console: Console, source: Source | None) -> None:
        self.source = source or Source("<stdin>", b"")
        self.console = console
        self.habits = Habits.of(source)
        self.transcript = Transcript()
        self.death: ScriptError | None = None
        self.handled: ScriptError | None = None
        """The last traceback that the script printed, and survived."""
        self._drive = drive
        self._heartbeat = Heartbeat(drive, taps_refgo=self.habits.taps_refgo)

    @property
    def announced(self) -> bool:
        """The console has shown the start, and so would show a traceback."""
        return self.transcript.step is not None

    @property
    def executing(self) -> bool:
        return self.transcript.step == "execute"

    def await_execution(self) -> None:
        """After the request to start. Compiling takes a while, and is not the script's time."""
        began, transcript = time.monotonic(), self.transcript
        while not (self.executing or transcript.traceback or transcript.output):
            patience = self._drive.timeout if self.announced else SETTLING_TIME
            if time.monotonic() - began >= min(patience, self._drive.timeout):
                break
            self._listen(_LAG)
        self.catch_up()

    def executes_after_all(self) -> bool:
        """For a start that was stopped before the drive had announced its end."""
        deadline = time.monotonic() + SETTLING_TIME
        self.read_pending()
        while self.announced and not self.executing and time.monotonic() < deadline:
            self._listen(_LAG)
        return self.executing

    def poll(self, wait: float = 0) -> None:
        """Take what has arrived, or comes within `wait` seconds. Raises if the link is lost."""
        self._listen(wait)
        self.transcript.add(self.console.read_until_quiet(0, _LONGEST_FLOOD))
        self._judge_tracebacks()
        if not self.death:
            self._heartbeat.check()

    def catch_up(self) -> None:
        """Also take what is on its way."""
        self.read_pending()
        self._judge_tracebacks()

    def read_pending(self) -> None:
        """As `catch_up`, but it asks the drive nothing, and so leaves a traceback unjudged."""
        self.transcript.add(self.console.read_until_quiet(_LAG, _LONGEST_FLOOD))

    def follow(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        """It ends early when the script dies, since the axis then has nobody in charge."""
        deadline = time.monotonic() + seconds
        while not (self.death or until()) and (left := deadline - time.monotonic()) > 0:
            self.poll(min(left, _LAG))

    def running(self) -> bool | None:
        """None if the drive does not tell, or the script keeps it from answering."""
        return None if self.holds_refgo() else self._drive.script_running()

    def holds_refgo(self) -> bool:
        return self._heartbeat.is_refgo_held()

    def _listen(self, wait: float) -> None:
        signals.check()
        self.transcript.add(self.console.read(wait))

    def _judge_tracebacks(self) -> None:
        transcript = self.transcript
        while transcript.traceback and not self.death:
            died = self._has_died()
            # It is gone by now if it came with a late backlog, and our own start followed.
            if error := last_traceback(transcript.take_traceback(as_output=not died), self.source):
                self.death, self.handled = (error, self.handled) if died else (None, error)

    def _has_died(self) -> bool:
        """A script can also print a traceback and go on."""
        transcript, began = self.transcript, time.monotonic()
        may_print = self.habits.prints_tracebacks is not False
        while transcript.traceback and not (may_print and transcript.went_on):
            waited = time.monotonic() - began
            if not transcript.traceback_is_whole and waited < _LONGEST_TRACEBACK:
                self._listen(_LAG)
                continue
            running = self.holds_refgo() or self._drive.script_running()
            if running is False and not may_print:
                return True
            self._listen(_LAG)
            if running is False or waited >= _LAST_GASP:
                survived = may_print and (transcript.went_on or running)
                return bool(transcript.traceback) and not survived
        return False
