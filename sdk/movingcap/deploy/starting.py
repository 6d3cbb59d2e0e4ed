"""Starts the drive's script, and watches whether it survives its first moments."""

import time
from collections import deque
from dataclasses import dataclass

from movingcap.deploy.console import QUIET, Console
from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.tracebacks import announces_start, last_traceback
from movingcap.running.display import format_error
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.source import Source

WATCH_TIME = 1.5
MAX_LINES = 2000

_STATUS_TIMEOUT = 1.0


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

    def __init__(self) -> None:
        self.lines: deque[str] = deque(maxlen=MAX_LINES)
        self.announced = False

    def add(self, line: str) -> None:
        if announces_start(line):
            self.announced = True
            self.lines.clear()
        else:
            self.lines.append(line)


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
    transcript = _Transcript()
    deadline = time.monotonic() + watch
    while (left := deadline - time.monotonic()) > 0:
        lines = console.read(min(left, QUIET))
        for line in lines:
            transcript.add(line)
        if until in lines:
            break
    running = _ask_if_running(drive)
    # A script that died just now has its traceback on the way.
    if not running:
        for line in console.read_until_quiet(QUIET, 1.0):
            transcript.add(line)
    output = list(transcript.lines)
    error = last_traceback(output, source or Source("<stdin>", b""))
    if error and not (running is not False and _prints_tracebacks(source, running)):
        raise ScriptDied(error, output, _stop_runaway_axis(drive))
    if running is False and not transcript.announced:
        raise MovingCapError(_not_running(drive, console))
    return Start(running, transcript.announced, output, error)


def _ask_if_running(drive: NetworkDrive) -> bool | None:
    """Only once and briefly, because the script may have taken over the RefGo port."""
    drive.refgo.timeout = min(drive.timeout, _STATUS_TIMEOUT)
    try:
        return drive.script_running()
    except MovingCapError:
        return None
    finally:
        drive.refgo.timeout = drive.timeout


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
