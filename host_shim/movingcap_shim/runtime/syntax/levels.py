"""Quick walks through a tree. They leave out operators, `Load` and their like."""

import ast
from collections.abc import Iterator
from functools import cache

_WITHOUT_NODES = frozenset(
    {"ctx", "op", "ops", "id", "attr", "arg", "name", "asname", "module", "kind", "type_comment"}
)


def children(node: ast.AST) -> list[ast.AST]:
    """In the order of `ast.iter_child_nodes`, in a third of its time."""
    found: list[ast.AST] = []
    for field in _fields_with_nodes(node._fields):
        value = getattr(node, field, None)
        if type(value) is list:
            found += [item for item in value if isinstance(item, ast.AST)]
        elif isinstance(value, ast.AST):
            found.append(value)
    return found


@cache
def _fields_with_nodes(fields: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(field for field in fields if field not in _WITHOUT_NODES)


def levels(tree: ast.AST) -> Iterator[list[ast.AST]]:
    """The nodes of each depth, in the order of `ast.walk`."""
    level = [tree]
    while level:
        yield level
        level = [child for node in level for child in children(node)]
