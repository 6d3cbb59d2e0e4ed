"""Sorts the console's lines into the drive's messages, the script's output and its traceback."""

from collections import deque
from collections.abc import Iterable

from movingcap.deploy.tracebacks import HEADING, announces_upload, is_frame, start_step

MAX_LINES = 100_000


class Transcript:
    """Holds the lines of the latest start only: a late backlog may have earlier ones. No I/O."""

    def __init__(self) -> None:
        self.step: str | None = None
        """The last step of a start that the drive has announced."""
        self.output: deque[str] = deque(maxlen=MAX_LINES)
        self.traceback: list[str] = []
        """Held back, with all after it, until it is known whether the script died of it."""
        self.traceback_is_whole = False
        self._after_traceback: deque[str] = deque(maxlen=MAX_LINES)

    @property
    def went_on(self) -> bool:
        """The script has printed more since the traceback."""
        return bool(self._after_traceback)

    def add(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._sort(line)

    def take_traceback(self, *, as_output: bool) -> list[str]:
        traceback, rest = self.traceback, self._after_traceback
        self._forget_traceback()
        if as_output:
            self.output += traceback
        self.add(rest)
        return traceback

    def _sort(self, line: str) -> None:
        if (step := start_step(line)) or announces_upload(line):
            # What came before either of these was another script's, or another run's.
            self.step = step
            self.output.clear()
            self._forget_traceback()
        elif self.traceback_is_whole:
            self._after_traceback.append(line)
        elif self.traceback or is_frame(line):
            # The datagram with the heading may have been lost.
            self.traceback.append(line)
            self.traceback_is_whole = bool(line) and not line.startswith(" ")
        elif line.endswith(HEADING):
            if unfinished := line.removesuffix(HEADING):
                self.output.append(unfinished)
            self.traceback.append(HEADING)
        else:
            self.output.append(line)

    def _forget_traceback(self) -> None:
        self.traceback, self.traceback_is_whole = [], False
        self._after_traceback = deque(maxlen=MAX_LINES)
