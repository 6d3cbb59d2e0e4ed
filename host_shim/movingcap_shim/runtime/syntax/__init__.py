"""The drive's parser: a script's bytes in, a tree for the host's `compile()` out.

The host's tokenizer and grammar play no part, so every Python version gives the same answer.
Strings and names hold the drive's bytes, one character each. Annotations are left out.
"""

import ast
from itertools import chain
from typing import NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.lexer import Token
from movingcap_shim.runtime.syntax.passages import Passage, parse_passages, parse_whole
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span, too_deep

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
    """A new tree, which the caller may change. Raises `CompileError` where the drive does."""
    parsed = _joined([parse_whole(data, firmware)])
    if parsed.refusals:
        raise parsed.refusals[0]
    return parsed.tree


def parse_tolerantly(data: bytes, firmware: Firmware, owner: str = "") -> Parsed:
    """Never change this tree: it shares the statements that an earlier text had too.

    Trees that must have no node in common need different owners.
    """
    return _joined(parse_passages(data, firmware, owner))


def _joined(passages: list[Passage]) -> Parsed:
    first, *others = passages
    # Each begins with a NEWLINE, which the one before has too.
    tokens = [*first.tokens, *chain.from_iterable(each.tokens[1:] for each in others)]
    tree = ast.Module([statement for each in passages for statement in each.statements], [])
    refusals = [refusal for each in passages for refusal in each.refusals]
    if first.too_deep_at:
        return Parsed(tree, _distinct([*refusals, too_deep(first.too_deep_at)]), False, tokens)
    complete = all(each.complete for each in passages)
    late = [refusal for each in passages for refusal in each.late_refusals]
    if not complete:
        # A `return` seems misplaced when the `def` above it did not parse.
        late = [refusal for refusal in late if refusal.construct is not Construct.INVALID]
    late.sort(key=lambda refusal: refusal.span)
    return Parsed(tree, _distinct(refusals + late), complete, tokens)


def _distinct(refusals: list[CompileError]) -> list[CompileError]:
    """Drops repeats, and plain syntax errors that only follow from another on their line."""
    kept: dict[tuple[int, int], CompileError] = {}
    lines: set[int] = set()
    for refusal in refusals:
        if refusal.construct is not Construct.INVALID or refusal.span.line not in lines:
            kept.setdefault(refusal.span[:2], refusal)
            lines.add(refusal.span.line)
    return list(kept.values())
