"""An open document, and the way between the editor's positions and the checker's.

pygls keeps documents too, but it also ends a line at a form feed or U+2028, which no editor does.
"""

import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types
from pygls.uris import to_fs_path
from pygls.workspace import PositionCodec

from movingcap.check.problem import readable
from movingcap.check.script_text import ScriptText
from movingcap.lsp.drafts import BYTE_ORDER_MARK
from movingcap_shim.runtime.syntax import Span

_LINE_END = re.compile(r"(\r\n|\r|\n)")


class Place(NamedTuple):
    """As in the parser's spans: lines count from 1, and columns count bytes from 0."""

    line: int
    column: int


@dataclass(frozen=True)
class Text:
    raw: str
    """As the editor has it. Some leave the byte-order mark in, which the checker does not count."""
    codec: PositionCodec

    @cached_property
    def _parts(self) -> list[str]:
        """Lines and line ends in turn."""
        return _LINE_END.split(self.raw)

    @cached_property
    def lines(self) -> list[str]:
        return _LINE_END.split(self.raw.lstrip(BYTE_ORDER_MARK))[::2]

    @cached_property
    def script(self) -> ScriptText:
        return ScriptText("\n".join(self.lines).encode("utf-8", "replace"))

    @cached_property
    def _marks(self) -> int:
        return len(self.raw) - len(self.raw.lstrip(BYTE_ORDER_MARK))

    @property
    def line_end(self) -> str:
        return self._parts[1] if len(self._parts) > 1 else "\n"

    def changed(self, change: types.TextDocumentContentChangeEvent) -> "Text":
        if not isinstance(change, types.TextDocumentContentChangePartial):
            return replace(self, raw=change.text)
        start, end = self._offset(change.range.start), self._offset(change.range.end)
        return replace(self, raw=self.raw[:start] + change.text + self.raw[end:])

    def position(self, line: int, characters: int) -> types.Position:
        """Of the point after so many characters of a line, which counts from 1."""
        row = max(0, min(line, len(self.lines)) - 1)
        before = self._parts[2 * row][: characters + (0 if row else self._marks)]
        return types.Position(row, self.codec.client_num_units(before))

    def range_of(self, span: Span) -> types.Range:
        start, end = (
            self.position(line, len(readable(self.script.line(line)[:column])))
            for line, column in (span[:2], span[2:])
        )
        return types.Range(start, end)

    def place(self, position: types.Position) -> Place:
        row = min(position.line, len(self.lines) - 1)
        before = self._before(position)[0 if row else self._marks :]
        return Place(row + 1, len(before.encode("utf-8", "replace")))

    def edits_to(self, raw: str) -> list[types.TextEdit]:
        """To a repaired text, which has as many lines. Only what differs, so the cursor stays."""
        raw = self.raw[: self._marks] + raw
        edits = []
        pairs = zip(self._parts[::2], _LINE_END.split(raw)[::2], strict=True)
        for row, (old, new) in enumerate(pairs):
            if old == new:
                continue
            head = len(os.path.commonprefix([old, new]))  # noqa: RUF071
            tail = len(os.path.commonprefix([old[head:][::-1], new[head:][::-1]]))  # noqa: RUF071
            start, end = (
                types.Position(row, self.codec.client_num_units(old[:column]))
                for column in (head, len(old) - tail)
            )
            edits.append(types.TextEdit(types.Range(start, end), new[head : len(new) - tail]))
        return edits

    def _before(self, position: types.Position) -> str:
        """The part of its line. A position beyond the line or the text means the end of that."""
        if position.line >= len(self.lines):
            return self._parts[-1]
        line, units = self._parts[2 * position.line], 0
        for index, character in enumerate(line):
            if units >= position.character:
                return line[:index]
            units += self.codec.client_num_units(character)
        return line

    def _offset(self, position: types.Position) -> int:
        row = min(position.line, len(self.lines) - 1)
        return sum(map(len, self._parts[: 2 * row])) + len(self._before(position))


@dataclass(frozen=True)
class Document:
    uri: str
    path: Path
    """Resolved. For a document without a file, one that stands in for it."""
    version: int
    text: Text


def is_untitled(uri: str) -> bool:
    return uri.startswith("untitled:")


def path_of(uri: str) -> Path | None:
    """None for what is no file, such as the old side of a comparison."""
    name = to_fs_path(uri)
    if not name or "\0" in name:
        return None
    # Away from Windows, `c:/...` would count from the working directory.
    return Path(os.path.realpath(Path(os.sep, name)))
