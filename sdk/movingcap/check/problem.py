"""A finding before it is tied to the user's file: placed in the bytes that the drive gets."""

import ast
from typing import NamedTuple

from movingcap.check.finding import Severity
from movingcap.check.rules.rule import Rule
from movingcap_shim.runtime.syntax import Span

Placed = ast.expr | ast.stmt | ast.keyword | ast.alias
WHOLE_FILE = Span(1, 0, 1, 0)
"""The place of a problem that belongs to no line."""


class Problem(NamedTuple):
    rule: Rule
    span: Span
    message: str
    severity: Severity
    node: Placed | None = None
    """What a repair has to change."""
    doubt: str = ""
    """Why a line that would fail is only a warning. It follows the message."""

    def softened(self, doubt: str) -> "Problem":
        return self._replace(severity=Severity.WARNING, doubt=doubt)


def problem(rule: Rule, node: Placed, message: str) -> Problem:
    return Problem(rule, focus(node), message, rule.severity, node)


def focus(node: Placed) -> Span:
    """The part of a node that deserves the caret."""
    span = Span.of(node)
    if isinstance(node, ast.Attribute):
        return Span(span.end_line, span.end_column - len(node.attr), *span[2:])
    return span


def readable(text: str) -> str:
    """Text from the drive's parser, which holds one character for each byte of UTF-8."""
    return text.encode("latin-1", "replace").decode("utf-8", "replace")
