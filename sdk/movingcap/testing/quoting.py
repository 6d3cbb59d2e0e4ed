"""Quotes a test's condition in the message of a failure."""

import ast
import linecache
from collections.abc import Callable
from types import CodeType, FunctionType


def describe_condition(condition: Callable[[], object]) -> str:
    """A lambda's text or a function's name."""
    name = getattr(condition, "__name__", None)
    if isinstance(condition, FunctionType) and name == "<lambda>":
        text = _lambda_text(condition.__code__)
    else:
        text = name and f"{name}()"
    return f"`{text}`" if text else "the condition"


def _lambda_text(code: CodeType) -> str | None:
    source = "".join(linecache.getlines(code.co_filename))
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return None
    # Several lambdas can share a line, so go by where this one's instructions come from.
    starts = [(line, column or 0) for line, _, column, end in code.co_positions() if line and end]
    texts = [
        ast.get_source_segment(source, node.body) or ""
        for node in ast.walk(tree)
        if isinstance(node, ast.Lambda)
        and node.lineno == code.co_firstlineno
        and all(_is_within(start, node) for start in starts)
    ]
    return " ".join(min(texts, key=len, default="").split())


def _is_within(place: tuple[int, int], node: ast.expr) -> bool:
    end = (node.end_lineno or 0, node.end_col_offset or 0)
    return (node.lineno, node.col_offset) <= place < end
