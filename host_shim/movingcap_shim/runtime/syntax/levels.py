"""A quick walk through a whole tree."""

import ast
from collections.abc import Iterator


def levels(tree: ast.AST) -> Iterator[list[ast.AST]]:
    """The nodes of each depth, in the order of `ast.walk`, but without `Load` and its like."""
    level = [tree]
    while level:
        yield level
        values = [getattr(n, field, None) for n in level for field in n._fields if field != "ctx"]
        level = []
        for value in values:
            if isinstance(value, ast.AST):
                level.append(value)
            elif isinstance(value, list) and value:
                level += [item for item in value if isinstance(item, ast.AST)]
