"""`global`, `nonlocal` and `import *`: what the drive refuses, and what only the drive takes."""

import ast
from collections.abc import Iterator

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.cursor import place
from movingcap_shim.runtime.syntax.refusal import CompileError, Span, invalid
from movingcap_shim.runtime.syntax.scopes import STAR, Names, Role, Scope


def check_declarations(tree: ast.Module, firmware: Firmware) -> list[CompileError]:
    """Also rewrites the tree where the host would refuse it."""
    names, refusals = Names(tree), list[CompileError]()
    for scope in names.scopes.values():
        refusals += _check_scope(scope)
        for each in scope.occurrences:
            if each.name == STAR and scope.parent:
                _spell_out(names.parents[each.node], scope, firmware)
    return refusals


def _check_scope(scope: Scope) -> Iterator[CompileError]:
    mentioned: set[str] = set()
    declared: dict[str, type] = {}
    for each in scope.occurrences:
        node, name = each.node, each.name
        if isinstance(node, ast.Nonlocal) and not scope.parent:
            yield invalid(node, "can't declare nonlocal in outer code")
        elif isinstance(node, ast.Global | ast.Nonlocal):
            word = type(node).__name__.lower()
            if declared.get(name) is type(node):
                _drop(name, node)
            elif name in mentioned:
                detail = f"'{word} {name}' must come before the first use of {name}"
                yield invalid(node, f"identifier redefined as {word}", detail)
            elif isinstance(node, ast.Nonlocal) and not each.variable:
                detail = f"no enclosing function has a variable {name}"
                yield invalid(node, "no binding for nonlocal found", detail)
            declared.setdefault(name, type(node))
        mentioned.add(name)


def _drop(name: str, declaration: ast.Global | ast.Nonlocal) -> None:
    """The drive lets a declaration be repeated after a use; the host does not."""
    declaration.names.remove(name)
    if not declaration.names:
        declaration.__class__ = ast.Pass  # type: ignore[assignment]


def _spell_out(statement: ast.AST, scope: Scope, firmware: Firmware) -> None:
    """In a function the drive stores the names as globals, where locals still hide them."""
    assert isinstance(statement, ast.ImportFrom)
    span = Span.of(statement)
    bound = {each.name for each in scope.occurrences if each.role is Role.BIND}
    known = firmware.modules.get(statement.module or "", frozenset())
    imported = sorted(known - bound) or ["__name__"]
    statement.names = [place(ast.alias(name), span) for name in imported]
    if isinstance(scope.node, ast.FunctionDef):
        scope.node.body.insert(0, place(ast.Global(imported), span))
