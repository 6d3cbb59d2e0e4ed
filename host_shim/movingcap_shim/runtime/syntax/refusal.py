"""Why the drive does not compile a script."""

import ast
from enum import Enum, auto
from typing import NamedTuple


class Span(NamedTuple):
    """Lines count from 1; columns are byte offsets from 0, and the end is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int

    @classmethod
    def of(cls, node: ast.expr | ast.stmt | ast.arg | ast.keyword | ast.alias) -> "Span":
        return cls(node.lineno, node.col_offset, node.end_lineno or 0, node.end_col_offset or 0)

    def through(self, last: "Span") -> "Span":
        return Span(self.line, self.column, last.end_line, last.end_column)


class Construct(Enum):
    """What was refused."""

    INVALID = auto()
    INDENTATION = auto()
    FLOAT = auto()
    F_STRING = auto()
    SET = auto()
    SLICE = auto()
    ANNOTATION = auto()
    NEWER_SYNTAX = auto()
    STAR = auto()
    STRING_PREFIX = auto()
    ESCAPE = auto()
    NATIVE_CODE = auto()
    TOO_DEEP = auto()


class CompileError(Exception):
    """`kind`, `message` and `line` are what the drive reports; the rest is for people.

    The drive's line can lie after `span`: it notices a missing colon at the next line's start.
    """

    def __init__(
        self,
        construct: Construct,
        span: Span,
        detail: str,
        *,
        line: int | None,
        message: str = "invalid syntax",
        kind: str = "SyntaxError",
    ) -> None:
        super().__init__(f"{kind}: {message}")
        self.construct = construct
        self.span = span
        self.detail = detail
        self.line = line
        self.message = message
        self.kind = kind


def too_deep(span: Span) -> CompileError:
    """Our own limit: the drive's is unknown, and beyond it the drive crashes."""
    detail = "the code is nested too deeply; split it into smaller steps or functions"
    return CompileError(Construct.TOO_DEEP, span, detail, line=span.line, message=detail)


def invalid(node: ast.expr | ast.stmt, message: str, detail: str = "") -> CompileError:
    """For what parses, but does not compile."""
    span = Span.of(node)
    return CompileError(Construct.INVALID, span, detail or message, line=span.line, message=message)
