"""Makes a source smaller without moving a line or changing a name, so tracebacks stay readable."""

import ast
import re
from collections.abc import Iterator
from dataclasses import replace

from movingcap.build.files import span_of
from movingcap.build.markers import is_id, is_private
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import Span, parse_tolerantly
from movingcap_shim.runtime.syntax.lexer import CLOSING, KEYWORDS, OPENING, Token

_NOQA = re.compile(r"#[^#]*\bnoqa\b.*", re.IGNORECASE)
_TEXTS = ("STRING", "BYTES")
_WORDS = frozenset({"NAME", "NUMBER", *KEYWORDS})


def minified(source: Source, firmware: Firmware) -> Source:
    """A source that does not compile is left as it is."""
    parsed = parse_tolerantly(source.data, firmware)
    if parsed.refusals:
        return source
    original = source.data.decode("latin-1").split("\n")
    lines = [text if is_id(text) or is_private(text) else "" for text in original]
    depth = brackets = 0
    before: Token | None = None
    tokens = parsed.tokens
    for token in _without_docstrings(tokens, parsed.tree):
        if token.kind in ("NEWLINE", "INDENT", "DEDENT", "END"):
            depth += (token.kind == "INDENT") - (token.kind == "DEDENT")
            before = None
            continue
        line, column, end_line, end_column = token.span
        pieces = original[line - 1 : end_line]
        pieces[-1] = pieces[-1][:end_column]
        pieces[0] = pieces[0][column:]
        if token.kind == "pass":
            pieces = ["pass"]
        if before is None:
            lines[line - 1] = " " * depth
        elif before.span.end_line < line and not brackets:
            for number in range(before.span.end_line, line):
                lines[number - 1] += " \\"
        elif before.span.end_line == line and _would_merge(before, token):
            lines[line - 1] += " "
        lines[line - 1] += pieces[0]
        lines[line : line + len(pieces) - 1] = pieces[1:]
        brackets += (token.kind in OPENING) - (token.kind in CLOSING)
        before = token
    for index, comment in _noqa_comments(tokens, original):
        if not lines[index].endswith("\\"):
            lines[index] += comment
    return replace(source, data="\n".join(lines).encode("latin-1"))


def _noqa_comments(tokens: list[Token], lines: list[str]) -> Iterator[tuple[int, str]]:
    """They stay, so that the result passes the check as the original does."""
    code_ends: dict[int, int] = {}
    for line, _, end_line, end_column in (token.span for token in tokens):
        code_ends |= {number: len(lines[number - 1]) for number in range(line, end_line)}
        code_ends[end_line] = end_column
    for index, text in enumerate(lines):
        if match := _NOQA.search(text, code_ends.get(index + 1, 0)):
            yield index, match[0]


def _would_merge(first: Token, second: Token) -> bool:
    if first.kind in _WORDS:
        return second.kind in (*_WORDS, *_TEXTS) or (first.kind, second.kind) == ("NUMBER", ".")
    if first.kind in _TEXTS:
        return second.kind in _TEXTS
    return first.kind[0] == second.kind[0] == "."


def _without_docstrings(tokens: list[Token], tree: ast.Module) -> list[Token]:
    """Takes out the statements that are only a string. Where one must stand, `pass` does."""
    texts: dict[tuple[int, int], tuple[Span, bool]] = {}
    for node in ast.walk(tree):
        for block in (getattr(node, name, None) for name in ("body", "orelse", "finalbody")):
            if isinstance(block, list):
                only_texts = node is not tree and all(map(_is_text, block))
                texts |= {
                    span_of(each)[:2]: (span_of(each), only_texts and each is block[0])
                    for each in block
                    if _is_text(each)
                }
    result: list[Token] = []
    index = 0
    while index < len(tokens):
        token = tokens[index]
        index += 1
        if token.span[:2] not in texts or token.span[:2] == token.span[2:]:
            result.append(token)
            continue
        span, needs_pass = texts[token.span[:2]]
        while tokens[index].span[:2] < span[2:]:
            index += 1
        if needs_pass or tokens[index].kind == ";" or result[-1].kind == ";":
            result.append(Token("pass", "pass", span._replace(end_line=span.line)))
    return result


def _is_text(node: ast.AST) -> bool:
    match node:
        case ast.Expr(value=ast.Constant(value=str())):
            return True
    return False
