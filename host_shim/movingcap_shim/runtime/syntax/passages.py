"""Parses a script passage by passage, so that after a keystroke only one is parsed again.

A passage is a run of whole top-level statements. Where the text looks as if one ended, we parse it
with a `pass` in the place of what follows. If that comes out as a statement of its own, and nothing
is refused there, then no bracket, string, block or decorator reaches across, and the passage parses
in the script just as it does alone. Otherwise we try a longer one.
"""

import ast
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.compiler import compile_errors, deepest_node
from movingcap_shim.runtime.syntax.cursor import LAYOUT
from movingcap_shim.runtime.syntax.lexer import Token, tokenize
from movingcap_shim.runtime.syntax.refusal import CompileError, Span
from movingcap_shim.runtime.syntax.statements import Parser

_LIKELY_END = re.compile(
    rb"\n(?:(?:#[^\n]*)?\n)++(?=[A-Za-z_@])(?!(?:elif|else|except|finally)\b)|\n(?=def |class )"
)
_STAND_IN = b"pass\n"
_STAND_IN_TOKENS = 3
"""With the NEWLINE and the END."""
_GROWTH = 4
_PASSAGES_KEPT = 1024
_BLOCKS = (ast.If, ast.For, ast.While, ast.Try, ast.ExceptHandler, ast.With)


class Passage(NamedTuple):
    statements: list[ast.stmt]
    tokens: list[Token]
    refusals: list[CompileError]
    """In the order in which the drive's parser would meet them."""
    late_refusals: list[CompileError]
    """Those of its compiler."""
    complete: bool
    too_deep_at: Span | None


def parse_whole(data: bytes, firmware: Firmware, first_line: int = 1) -> Passage:
    parser = Parser(tokenize(data, first_line), slices=firmware.slices)
    tree = ast.Module([], [])
    try:
        tree = parser.module()
        beyond = deepest_node(tree)
    except RecursionError:
        beyond = parser.token.span
    except CompileError as refusal:
        beyond = refusal.span
    refusals = [refusal for _, refusal in sorted(parser.refusals, key=lambda pair: pair[0])]
    if beyond:
        return Passage([], parser.tokens, refusals, [], False, beyond)
    late = parser.late_refusals + compile_errors(tree, firmware)
    return Passage(tree.body, parser.tokens, refusals, late, parser.complete, None)


def parse_passages(data: bytes, firmware: Firmware, owner: str) -> list[Passage]:
    """Calls with the same `owner` may share nodes."""
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    ends = [match.end() for match in _LIKELY_END.finditer(data)]
    passages: list[Passage] = []
    start, line, first, count = 0, 1, 0, 1
    while first + count <= len(ends):
        end = ends[first + count - 1]
        if passage := _followed(data[start:end], firmware, line, owner):
            passages.append(passage)
            line += data.count(b"\n", start, end)
            start, first, count = end, first + count, 1
        else:
            count *= _GROWTH
    passages.append(_remembered(data[start:], firmware, line, owner))
    if any(each.too_deep_at or _declares_a_global(each.statements) for each in passages):
        # Neither can be judged without the rest of the script.
        return [_remembered(data, firmware, 1, owner)]
    return passages


@lru_cache(maxsize=_PASSAGES_KEPT)
def _remembered(data: bytes, firmware: Firmware, first_line: int, owner: str) -> Passage:
    return parse_whole(data, firmware, first_line)


def _followed(data: bytes, firmware: Firmware, first_line: int, owner: str) -> Passage | None:
    """None if what follows may belong to it."""
    passage = _remembered(data + _STAND_IN, firmware, first_line, owner)
    place = (first_line + data.count(b"\n"), 0)
    statements, tokens = passage.statements, passage.tokens[:-_STAND_IN_TOKENS]
    if not statements or Span.of(statements[-1])[:2] != place or tokens[-1].kind not in LAYOUT:
        return None
    if any(refusal.span[2:] > place for refusal in passage.refusals):
        return None
    return passage._replace(statements=statements[:-1], tokens=tokens)


def _declares_a_global(block: Iterable[ast.AST]) -> bool:
    """Outside every function and class."""
    return any(
        isinstance(node, ast.Global)
        or (isinstance(node, _BLOCKS) and _declares_a_global(ast.iter_child_nodes(node)))
        for node in block
    )
