"""Sorts the console's lines into the drive's messages, the script's output and its traceback."""

from collections.abc import Callable

from movingcap.deploy.console import Console
from movingcap.deploy.tracebacks import HEADING, announces_start, announces_upload

_QUIET = 0.05
"""Assumption: seconds by which the console may lag behind RefGo."""
_LONGEST_FLOOD = 0.25


class Transcript:
    def __init__(self, console: Console, show: Callable[[str], None]) -> None:
        """`show` gets each line of the script's output."""
        self._console = console
        self._show = show
        self.started = False
        """The drive has announced the start. What came before it belongs to an earlier script."""
        self.compiled = False
        self.traceback: list[str] = []
        """Held back until it is known whether the script died of it, or printed it."""
        self._after_traceback: list[str] = []
        self.traceback_is_whole = False

    def read(self) -> None:
        """Take what has arrived."""
        for line in self._console.read_until_quiet(0, _LONGEST_FLOOD):
            self._sort(line)

    def catch_up(self) -> None:
        """Also take what is on its way."""
        for line in self._console.read_until_quiet(_QUIET, _LONGEST_FLOOD):
            self._sort(line)

    def take_traceback(self, *, printed: bool) -> list[str]:
        traceback, rest = self.traceback, self._after_traceback
        self.traceback, self._after_traceback, self.traceback_is_whole = [], [], False
        for line in traceback if printed else ():
            self._show(line)
        for line in rest:
            self._sort(line)
        return traceback

    @property
    def went_on(self) -> bool:
        """The script has printed more since the traceback, so it survived."""
        return bool(self._after_traceback)

    def _sort(self, line: str) -> None:
        if announces_start(line):
            self.started, self.compiled = True, "code: execute" in line
        elif not self.started or announces_upload(line):
            return
        elif self.traceback_is_whole:
            self._after_traceback.append(line)
        elif self.traceback:
            self.traceback.append(line)
            self.traceback_is_whole = bool(line) and not line.startswith(" ")
        elif line.endswith(HEADING):
            if unfinished := line.removesuffix(HEADING):
                self._show(unfinished)
            self.traceback.append(HEADING)
            self.compiled = True
        else:
            self._show(line)
