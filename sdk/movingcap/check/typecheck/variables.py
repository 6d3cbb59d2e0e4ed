"""Which variable each name stands for, and every statement that gives it a value."""

import ast
from dataclasses import dataclass, field

_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)


@dataclass(eq=False)
class Variable:
    name: str
    is_global: bool
    bindings: list[ast.AST | None] = field(default_factory=list)
    """None where any value may arrive, as in a parameter. A built-in has no bindings."""


@dataclass(eq=False)
class _Scope:
    parent: "_Scope | None" = None
    is_class: bool = False
    bound: set[str] = field(default_factory=set)
    declared: dict[str, ast.Global | ast.Nonlocal] = field(default_factory=dict)

    def owner(self, name: str) -> "_Scope":
        scope, to_top = self, False
        while scope.parent:
            if scope is self or not scope.is_class:
                to_top = to_top or isinstance(scope.declared.get(name), ast.Global)
                if name in scope.bound and name not in scope.declared and not to_top:
                    break
            scope = scope.parent
        return scope


def resolve(tree: ast.Module) -> dict[ast.AST, Variable]:
    """The variable of every `ast.Name`."""
    uses: list[tuple[_Scope, ast.Name]] = []
    bindings: list[tuple[_Scope, str, ast.AST | None]] = []
    pending: list[tuple[ast.AST, ast.AST, _Scope]] = [(tree, tree, _Scope())]
    while pending:
        node, parent, scope = pending.pop()
        if isinstance(node, ast.Name):
            uses.append((scope, node))
        elif isinstance(node, ast.Global | ast.Nonlocal):
            scope.declared.update(dict.fromkeys(node.names, node))
        if binding := _binding(node, parent):
            scope.bound.add(binding[0])
            bindings.append((scope, *binding))
        pending += _children(node, scope)

    variables: dict[tuple[_Scope, str], Variable] = {}

    def variable(scope: _Scope, name: str) -> Variable:
        owner = scope.owner(name)
        # In a class body, a name is the global one until it is assigned.
        fresh = Variable(name, owner.parent is None, [None] if owner.is_class else [])
        return variables.setdefault((owner, name), fresh)

    for scope, name, source in bindings:
        variable(scope, name).bindings.append(source)
    return {node: variable(scope, node.id) for scope, node in uses}


def _binding(node: ast.AST, parent: ast.AST) -> tuple[str, ast.AST | None] | None:
    match node:
        case ast.Name(name, ast.Store() | ast.Del()):
            return name, parent
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return name, node
        case ast.alias(name, asname):
            return asname or name.partition(".")[0], parent
        case ast.arg(name) | ast.ExceptHandler(name=str(name)):
            return name, None
    return None


def _children(node: ast.AST, scope: _Scope) -> list[tuple[ast.AST, ast.AST, _Scope]]:
    """Each child, with its parent and the scope in which it is evaluated."""
    children = list(ast.iter_child_nodes(node))
    if not isinstance(node, (*_FUNCTIONS, *_COMPREHENSIONS, ast.ClassDef)):
        return [(child, node, scope) for child in children]
    inner = _Scope(scope, isinstance(node, ast.ClassDef))
    if isinstance(node, _COMPREHENSIONS):
        first = node.generators[0]
        return [
            *((child, node, inner) for child in children if child is not first),
            *((child, first, inner) for child in (first.target, *first.ifs)),
            (first.iter, first, scope),
        ]
    inside: set[ast.AST] = {node.body} if isinstance(node, ast.Lambda) else set(node.body)
    if isinstance(node, _FUNCTIONS):
        children.remove(node.args)
        children += ast.iter_child_nodes(node.args)
    return [
        (child, node, inner if child in inside or isinstance(child, ast.arg) else scope)
        for child in children
    ]
