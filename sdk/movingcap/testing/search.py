"""Finds text in what a script prints, without reading all of it again at each look."""

import re

from movingcap_shim.runtime.record import Record

_OVERLAP = 4096
"""How far back a match may begin, in characters."""


class OutputSearch:
    def __init__(self, record: Record, wanted: str | re.Pattern[str], start: int) -> None:
        self._record = record
        self._pattern = re.compile(re.escape(wanted)) if isinstance(wanted, str) else wanted
        self._start = self._searched = start
        self.end = start
        """Where the match ends, counted from the first character that was ever printed."""
        self._line_start = start

    def advance(self) -> bool:
        """True once there is a match."""
        length = self._record.output_length
        if length == self._searched:
            return False
        first = max(self._start, self._searched - _OVERLAP)
        self._searched = length
        text = self._record.last_output(length - first + _OVERLAP)
        offset = length - len(text)
        match = self._pattern.search(text, max(0, first - offset))
        if not match:
            return False
        self.end = offset + match.end()
        self._line_start = offset + text.rfind("\n", 0, match.start()) + 1
        return True

    def line(self) -> str:
        """The line of the match as far as it is printed, with its line feed."""
        text = self._record.last_output(self._record.output_length - self._line_start)
        end = text.find("\n", max(0, self.end - 1 - self._line_start))
        return text if end < 0 else text[: end + 1]
