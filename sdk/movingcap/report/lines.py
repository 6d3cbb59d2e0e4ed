"""Joins the pieces that a script prints into whole lines."""

from collections.abc import Callable

from movingcap.terminal import printable
from movingcap_shim.location import Location
from movingcap_shim.sim.events import Printed

MAX_LINE = 1000
"""Characters. A longer line ends in an ellipsis."""


def shorten(text: str, limit: int = MAX_LINE) -> str:
    return printable(text if len(text) <= limit else f"{text[:limit]}\N{HORIZONTAL ELLIPSIS}")


class LineJoiner:
    def __init__(self, deliver: Callable[[int, str, Location | None], None]) -> None:
        """`deliver` gets each line with the time and the place of its last piece."""
        self._deliver = deliver
        self._pending = ""
        self._last: Printed | None = None

    def add(self, event: Printed) -> None:
        *lines, rest = (self._pending + event.text).split("\n")
        self._pending, self._last = rest[: MAX_LINE + 1], event
        for line in lines:
            self._deliver(event.time, shorten(line.strip("\r")), event.location)

    def flush(self) -> None:
        if self._pending and self._last:
            self.add(self._last._replace(text="\n"))
