"""Starts the drive's script, and watches whether it survives its first moments."""

import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from movingcap.deploy.console import QUIET, Console
from movingcap.deploy.drive import SETTLING_TIME, NetworkDrive
from movingcap.deploy.tracebacks import HEADING, last_traceback, start_step
from movingcap.running.display import format_error
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.source import Source

WATCH_TIME = 1.5
MAX_LINES = 2000

_LONGEST_TRACEBACK = 2.0


class ScriptDied(MovingCapError):
    def __init__(self, error: ScriptError, output: list[str], axis: str) -> None:
        super().__init__(f"the script failed on the drive.{axis}\n{format_error(error)}")
        self.error = error
        self.output = output


@dataclass(frozen=True)
class Start:
    running: bool | None
    """None if the drive could not be asked."""
    announced: bool
    """The console showed the start, and so would have shown a traceback."""
    output: list[str]
    """The console's lines since the start."""
    handled: ScriptError | None = None
    """A traceback that the script printed itself."""

    def __str__(self) -> str:
        if self.running is False:
            return "started; it has already finished"
        if not self.announced:
            if self.running:
                return "started and running; the console is silent"
            return (
                "start requested, but NOT confirmed: the console is silent, and RefGo cannot tell"
            )
        return "started and running" if self.running else "started"


class _Transcript:
    """Keeps the lines of the latest start only: a late backlog may hold earlier ones."""

    def __init__(self, source: Source) -> None:
        self.lines: deque[str] = deque(maxlen=MAX_LINES)
        self.step: str | None = None
        """The last that the drive announced."""
        self.since = time.monotonic()
        self._source = source

    @property
    def compiling(self) -> bool:
        return self.step == "compile" and not self.lines

    def listen(self, console: Console, deadline: float, until: str | None) -> bool:
        """False if a traceback cut it short: the axis may be running with nobody in charge."""
        while (left := deadline - time.monotonic()) > 0:
            self.add(lines := console.read(min(left, QUIET)))
            if until in lines:
                break
            if any(line.endswith(HEADING) for line in lines):
                return False
        return True

    def add(self, lines: Iterable[str]) -> None:
        for line in lines:
            if step := start_step(line):
                self.step, self.since = step, time.monotonic()
                self.lines.clear()
            elif line.startswith("code: upload complete"):
                # A start before an upload was another script's, and came with a late backlog.
                self.step = None
                self.lines.clear()
            else:
                self.lines.append(line)

    def error(self) -> ScriptError | None:
        return last_traceback(list(self.lines), self._source)


def start_script(
    drive: NetworkDrive,
    console: Console,
    source: Source | None,
    watch: float = WATCH_TIME,
    *,
    until: str | None = None,
) -> Start:
    """Watch for `watch` seconds after it is compiled, or `until` that line. Raises ScriptDied.

    `source` is what the drive holds, if that is known. The old script must have been stopped.
    """
    console.backlog(drive.timeout)
    drive.code_page.start()
    transcript = _Transcript(source or Source("<stdin>", b""))
    deadline = transcript.since + watch
    latest = deadline + drive.timeout
    settled = transcript.since + SETTLING_TIME
    axis = ""
    while True:
        undisturbed = transcript.listen(console, deadline, until)
        running = _ask_if_running(drive)
        if running is False and not undisturbed:
            axis = _stop_runaway_axis(drive) or axis
        if not (running and undisturbed):
            # The rest of a traceback may be on the way, or the start that follows a late backlog.
            transcript.add(console.read_until_quiet(QUIET, _LONGEST_TRACEBACK))
            running = None if running is None else _ask_if_running(drive)
        error = transcript.error()
        if error and not (_may_print_tracebacks(source) and _goes_on(drive, running)):
            raise ScriptDied(error, list(transcript.lines), _stop_runaway_axis(drive) or axis)
        begins = time.monotonic() + QUIET if transcript.compiling else transcript.since
        awaited = settled if running is False and not transcript.step else 0
        deadline = min(max(begins + watch, awaited), latest)
        if until in transcript.lines or time.monotonic() >= deadline:
            break
    if not running and transcript.compiling:
        raise MovingCapError(
            "the drive began to compile the script, and has not started it. It may still do so: "
            "see `movingcap logs` and `movingcap status`."
        )
    if running is False and not transcript.step:
        raise MovingCapError(_not_running(drive, console))
    return Start(running, transcript.step is not None, list(transcript.lines), error)


def _ask_if_running(drive: NetworkDrive) -> bool | None:
    try:
        with drive.briefly():
            return drive.script_running()
    except MovingCapError:
        return None


def _goes_on(drive: NetworkDrive, running: bool | None) -> bool:
    """Only a script that still runs can keep the drive from answering RefGo."""
    return not drive.answers() if running is None else running


def _may_print_tracebacks(source: Source | None) -> bool:
    return source is None or b"print_exception" in source.data or b"Traceback" in source.data


def _stop_runaway_axis(drive: NetworkDrive) -> str:
    try:
        return " It left the axis moving: quick-stopped it." if drive.stop_axis() else ""
    except MovingCapError as error:
        return f" {error}"


def _not_running(drive: NetworkDrive, console: Console) -> str:
    if console.heard:
        return (
            "the script does not run, and the console shows no start. "
            f"Try again, or press Restart on {drive.target.code_page}."
        )
    return (
        "the script does not run. Whether it finished or failed is unknown, because the console "
        f"(UDP port {drive.target.console_port}) is silent. Check --console-port and the firewall."
    )
