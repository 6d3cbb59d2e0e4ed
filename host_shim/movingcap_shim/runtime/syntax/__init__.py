"""The drive's parser: a script's bytes in, a tree for the host's `compile()` out.

The host's tokenizer and grammar play no part, so every Python version gives the same answer.
Strings and names hold the drive's bytes, one character each. Annotations are left out.
"""

import ast
from typing import NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.compiler import compile_errors, deepest_node
from movingcap_shim.runtime.syntax.lexer import Token, tokenize
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span, too_deep
from movingcap_shim.runtime.syntax.statements import Parser

__all__ = ["CompileError", "Construct", "Parsed", "Span", "parse", "parse_tolerantly"]


class Parsed(NamedTuple):
    tree: ast.Module
    """Fit for `compile()` only without refusals."""
    refusals: list[CompileError]
    """The first is the one that the drive reports."""
    complete: bool
    """Whether the tree has every statement."""
    tokens: list[Token]


def parse(data: bytes, firmware: Firmware) -> ast.Module:
    """Raises `CompileError` where the drive does."""
    parsed = parse_tolerantly(data, firmware)
    if parsed.refusals:
        raise parsed.refusals[0]
    return parsed.tree


def parse_tolerantly(data: bytes, firmware: Firmware) -> Parsed:
    parser = Parser(tokenize(data), slices=firmware.slices)
    try:
        tree = parser.module()
        beyond = deepest_node(tree)
    except RecursionError:
        beyond = parser.token.span
    except CompileError as refusal:
        beyond = refusal.span
    refusals = [refusal for _, refusal in sorted(parser.refusals, key=lambda pair: pair[0])]
    if beyond:
        return Parsed(
            ast.Module([], []), _distinct([*refusals, too_deep(beyond)]), False, parser.tokens
        )
    late = parser.late_refusals + compile_errors(tree, firmware)
    if not parser.complete:
        # A `return` seems misplaced when the `def` above it did not parse.
        late = [refusal for refusal in late if refusal.construct is not Construct.INVALID]
    late.sort(key=lambda refusal: refusal.span)
    return Parsed(tree, _distinct(refusals + late), parser.complete, parser.tokens)


def _distinct(refusals: list[CompileError]) -> list[CompileError]:
    """Drops repeats, and plain syntax errors that only follow from another on their line."""
    kept: dict[tuple[int, int], CompileError] = {}
    lines: set[int] = set()
    for refusal in refusals:
        if refusal.construct is not Construct.INVALID or refusal.span.line not in lines:
            kept.setdefault(refusal.span[:2], refusal)
            lines.add(refusal.span.line)
    return list(kept.values())
