"""Which variable each name means, and what else one walk of the tree can tell."""

import ast
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeVar, cast

from movingcap.check.analysis.values import FunctionNode
from movingcap_shim.device.firmware import Firmware

Node = TypeVar("Node", bound=ast.AST)

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(eq=False)
class Variable:
    name: str
    scope: "Scope"
    captured: bool = False
    """Another function reads it."""
    shared: bool = False
    """Another function assigns it, so its value cannot be followed from line to line."""


@dataclass(eq=False)
class Scope:
    node: ast.AST
    parent: "Scope | None"
    variables: dict[str, Variable] = field(default_factory=dict)
    declared: dict[str, type[ast.stmt]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        inline = self.parent and not isinstance(self.node, FunctionNode)
        self.function: ast.AST = self.parent.function if self.parent and inline else self.node
        """The function or module whose frame holds the variables."""


class Scopes:
    def __init__(self, tree: ast.Module, firmware: Firmware) -> None:
        self._firmware = firmware
        self.module = Scope(tree, None)
        self.of: dict[ast.AST, Scope] = {tree: self.module}
        self.parents: dict[ast.AST, ast.AST] = {}
        self._nodes: dict[type[ast.AST], list[ast.AST]] = defaultdict(list)
        self.variables: dict[tuple[ast.AST, str], Variable] = {}
        """For each node that binds or reads a name that the script binds."""
        self.assigned_in: dict[ast.AST, list[Variable]] = defaultdict(list)
        """For each loop."""
        self.generators: set[ast.AST] = set()
        self.attributes: set[str] = set()
        """Every name that the script defines on a class or assigns on an object."""
        self.mentioned: set[str] = set()
        self.has_hidden_names = False
        """Whether it can define globals that we do not see."""
        self._bindings: list[tuple[ast.AST, str, Scope, tuple[ast.AST, ...]]] = []
        self._reads: list[tuple[ast.Name, Scope]] = []
        self._visit(tree, self.module, ())
        self._resolve()

    def all(self, kind: type[Node]) -> list[Node]:
        return cast(list[Node], self._nodes[kind])

    def enclosing(self, node: ast.AST, kind: type[ast.AST]) -> ast.AST | None:
        parent = self.parents.get(node)
        while parent and not isinstance(parent, kind):
            parent = self.parents.get(parent)
        return parent

    def _visit(self, node: ast.AST, scope: Scope, loops: tuple[ast.AST, ...]) -> None:
        self._nodes[type(node)].append(node)
        if isinstance(node, ast.Name):
            if isinstance(node.ctx, ast.Load):
                self._reads.append((node, scope))
                self.mentioned.add(node.id)
            else:
                self._bindings.append((node, node.id, scope, loops))
            return
        for name in self._names_bound_by(node, scope):
            self._bindings.append((node, name, scope, loops))
        inner, outside = scope, []
        if isinstance(node, (ast.FunctionDef, ast.Lambda, ast.ClassDef, *_COMPREHENSIONS)):
            inner = self.of[node] = Scope(node, scope)
            outside = _evaluated_outside(node)
            for child in outside:
                self.parents[child] = node
                self._visit(child, scope, loops)
            loops = ()
        elif isinstance(node, ast.For | ast.While):
            loops = (*loops, node)
        for child in _children(node):
            if child not in outside:
                self.parents[child] = node
                self._visit(child, inner, loops)

    def _names_bound_by(self, node: ast.AST, scope: Scope) -> list[str]:
        match node:
            case ast.Attribute():
                loaded = isinstance(node.ctx, ast.Load)
                (self.mentioned if loaded else self.attributes).add(node.attr)
            case ast.FunctionDef() | ast.ClassDef() | ast.ExceptHandler() if node.name:
                return [node.name]
            case ast.arg():
                return [node.arg]
            case ast.alias() if node.name != "*":
                return [node.asname or node.name.partition(".")[0]]
            case ast.ImportFrom(names=[ast.alias(name="*")]):
                names = self._firmware.modules.get(node.module or "")
                self.has_hidden_names |= names is None
                return sorted(names or ())
            case ast.Global() | ast.Nonlocal():
                scope.declared.update(dict.fromkeys(node.names, type(node)))
            case ast.Yield() | ast.YieldFrom():
                self.generators.add(scope.function)
        return []

    def _resolve(self) -> None:
        for _, name, scope, _ in self._bindings:
            if scope.declared.get(name) is not ast.Nonlocal:
                home = self.module if name in scope.declared else scope
                home.variables.setdefault(name, Variable(name, home))
                if isinstance(home.node, ast.ClassDef):
                    self.attributes.add(name)
        for node, name, scope, loops in self._bindings:
            if variable := self._find(name, scope):
                self.variables[node, name] = variable
                variable.shared |= variable.scope.function is not scope.function
                for loop in loops:
                    self.assigned_in[loop].append(variable)
        for node, scope in self._reads:
            if variable := self._find(node.id, scope):
                self.variables[node, node.id] = variable
                variable.captured |= variable.scope.function is not scope.function
            elif node.id in ("exec", "globals"):
                self.has_hidden_names = True

    def _find(self, name: str, start: Scope) -> Variable | None:
        scope: Scope | None = start
        while scope:
            if scope.declared.get(name) is ast.Global:
                return self.module.variables.get(name)
            visible = scope is start or not isinstance(scope.node, ast.ClassDef)
            if visible and name in scope.variables:
                return scope.variables[name]
            scope = scope.parent
        return None


def parameters(node: FunctionNode) -> list[ast.arg]:
    spec = node.args
    every = (*spec.posonlyargs, *spec.args, spec.vararg, *spec.kwonlyargs, spec.kwarg)
    return [parameter for parameter in every if parameter]


def _evaluated_outside(node: ast.AST) -> list[ast.AST]:
    """The parts of a definition that belong to the scope around it."""
    parts: list[ast.AST] = list(getattr(node, "decorator_list", ()))
    if isinstance(node, FunctionNode):
        parts += filter(None, (*node.args.defaults, *node.args.kw_defaults))
    elif isinstance(node, ast.ClassDef):
        parts += (*node.bases, *node.keywords)
    elif isinstance(node, _COMPREHENSIONS):
        parts.append(node.generators[0].iter)
    return parts


def _children(node: ast.AST) -> list[ast.AST]:
    if isinstance(node, FunctionNode):
        return [*parameters(node), *(node.body if isinstance(node.body, list) else [node.body])]
    if isinstance(node, ast.AnnAssign):
        return [node.target, *filter(None, [node.value])]
    children: list[ast.AST] = []
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.comprehension):
            children += (child.target, child.iter, *child.ifs)
        elif child._fields or isinstance(child, ast.stmt):
            children.append(child)
    return children
