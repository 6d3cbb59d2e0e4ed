"""One parsed file of a program. As in the parser, text holds one character for each byte."""

import ast
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from movingcap.build.errors import BuildError
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax import CompileError, Construct, Span, parse_tolerantly
from movingcap_shim.runtime.syntax.cursor import LAYOUT
from movingcap_shim.runtime.syntax.lexer import Token
from movingcap_shim.runtime.syntax.scopes import Names, Occurrence

MAIN = "__main__"


def decoded(text: str) -> str:
    return text.encode("latin-1").decode("utf-8", "replace")


def span_of(node: ast.AST) -> Span:
    assert isinstance(node, ast.expr | ast.stmt | ast.alias | ast.ExceptHandler)
    return Span(node.lineno, node.col_offset, node.end_lineno or 0, node.end_col_offset or 0)


@dataclass(frozen=True)
class Statement:
    node: ast.stmt
    span: Span
    """With the decorators."""


class File:
    def __init__(self, name: str, path: Path, data: bytes, firmware: Firmware) -> None:
        self.name = name
        self.path = path
        self.lines = data.decode("latin-1").split("\n")
        parsed = parse_tolerantly(data, firmware, owner="" if self.is_main else name)
        self.tokens = [token for token in parsed.tokens if token.kind not in LAYOUT]
        self._spans = [token.span for token in self.tokens]
        self._tree = parsed.tree
        self.statements = [self._statement(node) for node in parsed.tree.body]
        self.unreadable = next(
            (each for each in parsed.refusals if not parsed.complete or not self._can_carry(each)),
            None,
        )
        """A refusal that leaves the file's structure in doubt."""

    @cached_property
    def names(self) -> Names:
        return Names(self._tree)

    @cached_property
    def occurrences(self) -> dict[ast.AST, list[Occurrence]]:
        """Those in each top-level statement."""
        found: dict[ast.AST, list[Occurrence]] = {node: [] for node in self._tree.body}
        for occurrence in self.names.occurrences:
            node = occurrence.node
            while node not in found:
                node = self.names.parents[node]
            found[node].append(occurrence)
        return found

    @property
    def is_main(self) -> bool:
        return self.name == MAIN

    def error(self, span: Span, detail: str) -> BuildError:
        line = self.lines[span.line - 1] if span.line <= len(self.lines) else ""
        return BuildError.at(str(self.path), line, span, detail)

    def text_of(self, span: Span) -> str:
        lines = self.lines[span.line - 1 : span.end_line]
        lines[-1] = lines[-1][: span.end_column]
        return "\n".join(lines)[span.column :]

    def tokens_in(self, span: Span) -> list[Token]:
        return self.tokens[self._index(*span[:2]) : self._index(*span[2:])]

    def start_of(self, node: ast.stmt) -> Span:
        """Of a statement's first token."""
        decorators = getattr(node, "decorator_list", None)
        index = self._index(*span_of(decorators[0] if decorators else node)[:2])
        return self.tokens[index - bool(decorators)].span

    def _index(self, line: int, column: int) -> int:
        return bisect_left(self._spans, (line, column))

    def _statement(self, node: ast.stmt) -> Statement:
        return Statement(node, self.start_of(node).through(span_of(node)))

    def _can_carry(self, refusal: CompileError) -> bool:
        """A float, say, goes along with its statement: into the program, or out of it."""
        return refusal.construct not in (Construct.INVALID, Construct.INDENTATION) and any(
            each.span[:2] <= refusal.span[:2] < each.span[2:] for each in self.statements
        )


@lru_cache(maxsize=64)
def parse_file(name: str, path: Path, data: bytes, firmware: Firmware) -> File:
    """Every test of a project loads the same files, and joining changes nothing in them."""
    return File(name, path, data, firmware)
