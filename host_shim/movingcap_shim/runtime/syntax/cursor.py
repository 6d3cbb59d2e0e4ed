"""The parser's place in the tokens, and the refusals that it has met."""

import ast
from typing import TypeVar

from movingcap_shim.runtime.syntax.lexer import CLOSING, KEYWORDS, OPENING, Token
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span, too_deep

MAX_NESTING = 64
LAYOUT = frozenset({"NEWLINE", "MISMATCH", "INDENT", "DEDENT", "END"})

Node = TypeVar(
    "Node", bound=ast.expr | ast.stmt | ast.arg | ast.keyword | ast.alias | ast.ExceptHandler
)


def place(node: Node, span: Span) -> Node:
    node.lineno, node.col_offset, node.end_lineno, node.end_col_offset = span
    return node


class Cursor:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.index = 0
        self.token = tokens[0]
        self.last = tokens[0].span
        """Of the last token taken that has any text."""
        self.refusals: list[tuple[int, CompileError]] = []
        """Each with the index of the token at which the drive stops."""
        self.late_refusals: list[CompileError] = []
        """Those that the drive finds only after it has parsed the whole script."""
        self._nesting = 0

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.token
        if token.refusal:
            self.refusals.append((self.index, token.refusal))
        if token.kind not in LAYOUT:
            self.last = token.span
        if token.kind != "END":
            self.index += 1
            self.token = self.tokens[self.index]
        return token

    def accept(self, kind: str) -> bool:
        if self.token.kind != kind:
            return False
        self.take()
        return True

    def expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected("a name" if kind == "NAME" else f"'{kind}'")
        return self.take()

    def name(self) -> str:
        return str(self.expect("NAME").value)

    def finish(self, node: Node, first: Span) -> Node:
        """Places a node from `first` to the last token taken."""
        node.lineno, node.col_offset, _, _ = first
        _, _, node.end_lineno, node.end_col_offset = self.last
        return node

    def refuse(
        self, construct: Construct, detail: str, span: Span | None = None, stop: int | None = None
    ) -> None:
        """Notes valid Python at which the drive's parser stops, by default at this token."""
        index = self.index if stop is None else stop
        here = self.tokens[index].span
        self.refusals.append((index, CompileError(construct, span or here, detail, line=here.line)))

    def refuse_late(
        self, construct: Construct, detail: str, span: Span, message: str, line: int
    ) -> None:
        self.late_refusals.append(CompileError(construct, span, detail, line=line, message=message))

    def nested(self) -> "Cursor":
        """For a `with` statement around what lies one level deeper."""
        if self._nesting >= MAX_NESTING:
            raise too_deep(self.token.span)
        return self

    def __enter__(self) -> None:
        self._nesting += 1

    def __exit__(self, *exception: object) -> None:
        self._nesting -= 1

    def unexpected(self, wanted: str) -> CompileError:
        token = self.token
        if token.kind in ("INDENT", "MISMATCH"):
            return self.bad_indentation()
        if token.refusal and token.kind != "NUMBER":
            return token.refusal
        span = token.span
        bracket = self._open_bracket()
        if bracket and bracket.span.line < span.line and self._never_closed():
            span, detail = bracket.span, f"this '{bracket.kind}' is never closed"
        elif token.kind in LAYOUT:
            line, column = self.last.end_line, self.last.end_column
            span, detail = Span(line, column, line, column + 1), f"expected {wanted} here"
        elif token.kind == "INVALID":
            detail = f"the character {token.value!r} cannot stand here"
        elif token.kind == "=" and wanted == "':'":
            detail = "expected ':' here; compare with '=='"
        elif token.kind in KEYWORDS and wanted == "a name":
            detail = f"'{token.kind}' is a keyword and cannot be a name"
        else:
            detail = f"expected {wanted} here"
        return CompileError(Construct.INVALID, span, detail, line=token.span.line)

    def bad_indentation(self) -> CompileError:
        span = self.token.span
        if self.token.kind == "INDENT":
            message, detail = "unexpected indent", "this line is indented, but opens no block"
        else:
            message = "unindent does not match any outer indentation level"
            detail = "this line's indentation matches no block above it"
        return CompileError(
            Construct.INDENTATION,
            span._replace(column=0),
            detail,
            line=span.line,
            message=message,
            kind="IndentationError",
        )

    def rest_of_line(self) -> list[Token]:
        end = self.index
        while self.tokens[end].kind not in LAYOUT:
            end += 1
        return self.tokens[self.index : end]

    def _never_closed(self) -> bool:
        kinds = [token.kind for token in self.rest_of_line()]
        return self.peek(len(kinds)).kind == "END"

    def _open_bracket(self) -> Token | None:
        closed = 0
        for index in range(self.index - 1, -1, -1):
            token = self.tokens[index]
            if token.kind in LAYOUT:
                break
            closed += (token.kind in CLOSING) - (token.kind in OPENING)
            if closed < 0:
                return token
        return None
