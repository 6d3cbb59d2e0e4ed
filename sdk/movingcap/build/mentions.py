"""Finds where each name of a top-level statement stands in the text."""

import ast

from movingcap.build.files import span_of
from movingcap.build.model import Mention, Part
from movingcap_shim.runtime.syntax import Span
from movingcap_shim.runtime.syntax.scopes import STAR, Occurrence, Role


def find_mentions(part: Part) -> None:
    """Fills `part.mentions`, in the order of execution."""
    module = part.module
    for occurrence in module.file.occurrences[part.node]:
        home = occurrence.variable.scope if occurrence.variable else module.scope
        for mention in _mentions(occurrence, part):
            module.variable(mention.name, home).add(mention)
            part.mentions.append(mention)


def _mentions(occurrence: Occurrence, part: Part) -> list[Mention]:
    name, node, scope = occurrence.name, occurrence.node, occurrence.scope
    parents = part.module.file.names.parents
    if isinstance(node, ast.Nonlocal):
        return []  # Only globals are renamed.
    if isinstance(node, ast.alias):
        statement = parents[node]
        assert isinstance(statement, ast.stmt)
        return [
            Mention(each.name, statement, span_of(statement), scope, part, True, each)
            for each in part.imports[statement]
            if each.alias is node or name == STAR
        ]
    attributes: list[ast.Attribute] = []
    outer = parents[node]
    while isinstance(node, ast.Name) and isinstance(outer, ast.Attribute):
        attributes.append(outer)
        outer = parents[outer]
    binds = occurrence.role is Role.BIND
    return [
        Mention(name, node, span, scope, part, binds, attributes=tuple(attributes))
        for span in _spans(occurrence, part)
    ]


def _spans(occurrence: Occurrence, part: Part) -> list[Span]:
    """Of the name itself. The tree has only that of the statement for some."""
    node = occurrence.node
    if isinstance(node, ast.Name | ast.arg):
        return [Span.of(node)]
    tokens = part.module.file.tokens_in(span_of(node))
    if isinstance(node, ast.Global):
        return [token.span for token in tokens if token.value == occurrence.name]
    if isinstance(node, ast.ExceptHandler):
        return [tokens[[token.kind for token in tokens].index("as") + 1].span]
    return [tokens[1].span]
