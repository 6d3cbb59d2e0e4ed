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
        self.line = ""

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
        line_start = text.rfind("\n", 0, match.start()) + 1
        line_end = text.find("\n", max(match.start(), match.end() - 1))
        self.line = text[line_start : None if line_end < 0 else line_end].rstrip("\r")
        return True
