"""Writes the drive's syntax tree as ASCII text that every Python version reads alike.

The text has no annotations (the drive ignores them, so they may be wrong) and no comments (which
could steer mypy).
"""

import ast
import keyword
from typing import Any, NamedTuple

from movingcap_shim.runtime.syntax.levels import levels

Span = tuple[int, int | None, int | None, int | None]
"""Line, column, end line and end column, as `ast` counts them."""

_PLACED = (ast.expr, ast.stmt)
_NAME_FIELDS = frozenset({"id", "name", "names", "asname", "attr", "arg", "module"})


class PlainCopy(NamedTuple):
    text: str
    originals: dict[Span, ast.expr | ast.stmt]
    """The innermost node of the drive's tree for each span of the text."""


def plain_copy(tree: ast.Module) -> PlainCopy | None:
    """None for a tree that is not Python, as after some syntax errors."""
    try:
        text = ast.unparse(_copy(tree))
        pairs = list(zip(_placed(tree), _placed(ast.parse(text)), strict=True))
    except (SyntaxError, ValueError, MemoryError):
        return None
    if any(type(original) is not type(node) for original, node in pairs):
        return None
    return PlainCopy(
        text,
        {
            (node.lineno, node.col_offset, node.end_lineno, node.end_col_offset): original
            for original, node in pairs
        },
    )


def _placed(tree: ast.Module) -> list[ast.expr | ast.stmt]:
    return [node for level in levels(tree) for node in level if isinstance(node, _PLACED)]


def _copy(value: Any, field: str = "") -> Any:
    if isinstance(value, ast.Constant):
        return ast.Constant(_sample(value.value))
    if isinstance(value, ast.AST) and value._fields:
        twin = ast.AST.__new__(type(value))
        twin.__dict__.update(vars(value))
        for name, child in ast.iter_fields(value):
            setattr(twin, name, _copy(child, name))
        return twin
    if isinstance(value, list):
        return [_copy(item, field) for item in value]
    return _plain_name(value) if field in _NAME_FIELDS and isinstance(value, str) else value


def _sample(constant: Any) -> Any:
    """Only the type and the truth of a constant matter here."""
    match constant:
        case str():
            return "s" if constant else ""
        case bytes():
            return b"s" if constant else b""
        case int():
            return type(constant)(bool(constant))
    return constant


def _plain_name(name: str) -> str:
    # mypy takes a parameter named `__x` as positional-only.
    private = name.startswith("__") and not name.endswith("__")
    if name.isascii() and not keyword.iskeyword(name) and not private:
        return name
    return f"_x{name.encode().hex()}"
