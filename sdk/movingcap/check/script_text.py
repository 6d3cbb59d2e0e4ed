"""A script's lines and tokens, for what the tree does not hold: comments and spelling."""

from bisect import bisect_left
from functools import cached_property

from movingcap_shim.runtime.syntax import Span
from movingcap_shim.runtime.syntax.cursor import LAYOUT
from movingcap_shim.runtime.syntax.lexer import Token, tokenize


class ScriptText:
    """One character for each byte, so that a span's columns are indexes."""

    def __init__(self, data: bytes, tokens: list[Token] | None = None) -> None:
        """`tokens` spares the work where the parser has done it."""
        self._tokens = tokens
        self.data = data
        self.lines = [line.decode("latin-1") for line in data.splitlines()] or [""]

    @cached_property
    def tokens(self) -> list[Token]:
        return [token for token in self._tokens or tokenize(self.data) if token.kind not in LAYOUT]

    def line(self, number: int) -> str:
        return self.lines[number - 1] if 0 < number <= len(self.lines) else ""

    def at(self, span: Span) -> str:
        lines = self.lines[span.line - 1 : span.end_line] or [""]
        lines[-1] = lines[-1][: span.end_column]
        lines[0] = lines[0][span.column :]
        return "\n".join(lines)

    def tokens_in(self, span: Span) -> list[Token]:
        first, last = (
            bisect_left(self.tokens, place, key=lambda token: token.span[:2])
            for place in (span[:2], span[2:])
        )
        return self.tokens[first:last]

    def comment_line(self, number: int) -> int:
        """The line whose comment speaks for this one.

        A line that ends inside a string or with a backslash can have no comment of its own.
        """
        while number < len(self.lines) and number in self._continued:
            number += 1
        return number

    @cached_property
    def _continued(self) -> set[int]:
        comments = self.comments()
        lines = enumerate(self.lines, 1)
        return {
            *(number for number, line in lines if line.endswith("\\") and number not in comments),
            *(n for token in self.tokens for n in range(token.span.line, token.span.end_line)),
        }

    def comments(self) -> dict[int, tuple[int, str]]:
        """The column and text of each line's comment."""
        code_ends: dict[int, int] = {}
        for token in self.tokens:
            for number in range(token.span.line, token.span.end_line):
                code_ends[number] = len(self.line(number))
            code_ends[token.span.end_line] = token.span.end_column
        return {
            number: (column, line[column:])
            for number, line in enumerate(self.lines, 1)
            if (column := line.find("#", code_ends.get(number, 0))) >= 0
        }
