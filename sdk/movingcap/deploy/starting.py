"""Starts the drive's script, and watches whether it survives its first moments."""

import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from movingcap.deploy.console import QUIET, Console
from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.tracebacks import HEADING, announces_start, last_traceback
from movingcap.running.display import format_error
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.source import Source

WATCH_TIME = 1.5
MAX_LINES = 2000

_LONGEST_TRACEBACK = 1.0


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
            return "start requested, but NOT confirmed: neither console nor RefGo answers"
        return "started and running" if self.running else "started"


class _Transcript:
    """Keeps the lines of the latest start only: a late backlog may hold earlier ones."""

    def __init__(self, source: Source) -> None:
        self.lines: deque[str] = deque(maxlen=MAX_LINES)
        self.announced = False
        self._source = source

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
            if announces_start(line):
                self.announced = True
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
    """Watch for `watch` seconds, or `until` that line. Raises ScriptDied.

    `source` is what the drive holds, if that is known.
    """
    console.backlog()
    drive.code_page.start()
    transcript = _Transcript(source or Source("<stdin>", b""))
    deadline = time.monotonic() + watch
    while True:
        finished = transcript.listen(console, deadline, until)
        running = _ask_if_running(drive)
        # The rest of a traceback may be on the way, or the start that follows a late backlog.
        if not (running and finished):
            transcript.add(console.read_until_quiet(QUIET, _LONGEST_TRACEBACK))
        error = transcript.error()
        if error and (running is False or not _prints_tracebacks(source, running)):
            raise ScriptDied(error, list(transcript.lines), _stop_runaway_axis(drive))
        if finished or time.monotonic() >= deadline:
            break
    if running is False and not transcript.announced:
        raise MovingCapError(_not_running(drive, console))
    return Start(running, transcript.announced, list(transcript.lines), error)


def _ask_if_running(drive: NetworkDrive) -> bool | None:
    try:
        with drive.briefly():
            return drive.script_running()
    except MovingCapError:
        return None


def _prints_tracebacks(source: Source | None, running: bool | None) -> bool:
    if source is None:
        return bool(running)
    return b"print_exception" in source.data or b"Traceback" in source.data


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
