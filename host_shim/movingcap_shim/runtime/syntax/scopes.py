"""Which variable each name in a tree means. The parser, the runtime and the tools all ask here.

One walk lists every place where a name is written, in the order of execution. Only then are the
names looked up, because an assignment further down makes a name local in its whole function.
"""

import ast
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import get_args

from movingcap_shim.runtime.syntax.levels import children

Function = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp

STAR = "*"
"""The name of the occurrence that stands for `from module import *` as a whole."""


class Role(Enum):
    READ = auto()
    BIND = auto()
    """Any way of giving a name a value. Also `del`, which makes it local just the same."""
    DECLARE = auto()
    """`global`, `nonlocal`, and the star of an import."""


@dataclass(eq=False)
class Scope:
    node: ast.AST
    """A module, function, lambda, class or comprehension."""
    parent: "Scope | None"
    variables: dict[str, "Variable"] = field(default_factory=dict)
    declared: dict[str, type[ast.Global | ast.Nonlocal]] = field(default_factory=dict)
    occurrences: list["Occurrence"] = field(default_factory=list)
    """Without those of the scopes inside it."""
    function: ast.AST = field(init=False)
    """The function or module during whose run this scope's code runs."""

    def __post_init__(self) -> None:
        if self.parent and not isinstance(self.node, Function):
            self.function = self.parent.function
        else:
            self.function = self.node

    @property
    def is_class(self) -> bool:
        return isinstance(self.node, ast.ClassDef)

    def visible(self) -> Iterator["Scope"]:
        """The scopes below the module's in which a name is looked up, innermost first."""
        scope = self
        while scope.parent:
            if scope is self or not scope.is_class:
                yield scope
            scope = scope.parent


@dataclass(eq=False)
class Variable:
    name: str
    scope: Scope
    bindings: list["Occurrence"] = field(default_factory=list)
    captured: bool = False
    """Another function reads it."""
    shared: bool = False
    """Another function assigns it."""

    @property
    def is_global(self) -> bool:
        return self.scope.parent is None


@dataclass(eq=False, slots=True)
class Occurrence:
    """One place where a name is written."""

    name: str
    node: ast.AST
    """A name, parameter, alias, definition, handler or declaration."""
    scope: Scope
    role: Role
    variable: Variable | None = None
    """None if nothing in the tree binds it: a builtin, or a mistake."""


class Names:
    """The scopes and variables of a tree, as it is now. Ask about a node before rewriting it."""

    def __init__(
        self, tree: ast.Module, modules: Mapping[str, Iterable[str]] | None = None
    ) -> None:
        """`modules` tells which names `from module import *` binds."""
        self._modules = modules or {}
        self.module = Scope(tree, None)
        self.scopes: dict[ast.AST, Scope] = {tree: self.module}
        """By the node that opens each."""
        self.parents: dict[ast.AST, ast.AST] = {}
        """Of every node, in the order of execution. Parameters count as children of their
        function, and the parts of a `for` clause as children of their comprehension."""
        self.occurrences: list[Occurrence] = []
        self.variables: dict[tuple[ast.AST, str], Variable] = {}
        """By the node and the name of each occurrence that has one."""
        self._walk(tree)
        self._resolve()

    def variable(self, node: ast.Name) -> Variable | None:
        return self.variables.get((node, node.id))

    def find(self, name: str, start: Scope) -> Variable | None:
        """What the name would mean if it were written in a scope."""
        for scope in start.visible():
            if scope.declared.get(name) is ast.Global:
                break
            if name in scope.variables:
                return scope.variables[name]
        if start.declared.get(name) is ast.Nonlocal:
            return None
        return self.module.variables.get(name)

    def _walk(self, tree: ast.Module) -> None:
        # A stack, as a tree may be too deep for recursion. An occurrence on it waits for the
        # nodes that run before it, as the name of a function waits for the default values.
        pending: list[tuple[ast.AST, ast.AST, Scope] | Occurrence]
        pending = [(statement, tree, self.module) for statement in reversed(tree.body)]
        while pending:
            step = pending.pop()
            if isinstance(step, Occurrence):
                self._add(step)
                continue
            node, parent, scope = step
            self.parents[node] = parent
            if isinstance(node, ast.Name):
                role = Role.READ if isinstance(node.ctx, ast.Load) else Role.BIND
                self._add(Occurrence(node.id, node, scope, role))
            elif isinstance(node, ast.Constant):
                pass
            elif isinstance(node, ast.Attribute):
                pending.append((node.value, node, scope))
            elif type(node) not in _HAVE_RULES_OF_THEIR_OWN:
                pending += [(child, node, scope) for child in reversed(children(node))]
            elif isinstance(node, _OPENS_SCOPE):
                inner = self.scopes[node] = Scope(node, scope)
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    pending.append(Occurrence(node.name, node, scope, Role.BIND))
                outside, inside = _halves(node)
                pending += [(child, node, inner) for child in reversed(inside)]
                pending += [(child, node, scope) for child in reversed(outside)]
            elif isinstance(node, ast.ExceptHandler):
                pending += [(child, node, scope) for child in reversed(node.body)]
                if node.name:
                    pending.append(Occurrence(node.name, node, scope, Role.BIND))
                if node.type:
                    pending.append((node.type, node, scope))
            elif isinstance(node, _SPELLS_NAMES):
                self._add_spelt(node, parent, scope)
            else:
                pending += [(child, node, scope) for child in reversed(_children(node))]

    def _add(self, occurrence: Occurrence) -> None:
        self.occurrences.append(occurrence)
        occurrence.scope.occurrences.append(occurrence)

    def _add_spelt(self, node: ast.AST, parent: ast.AST, scope: Scope) -> None:
        """For a node that holds its names as plain text."""
        bound: Iterable[str] = ()
        if isinstance(node, ast.Global | ast.Nonlocal):
            for name in node.names:
                self._add(Occurrence(name, node, scope, Role.DECLARE))
                if scope.parent:
                    scope.declared.setdefault(name, type(node))
        elif isinstance(node, ast.arg):
            bound = [node.arg]
        elif isinstance(node, ast.alias) and node.name != STAR:
            bound = [node.asname or node.name.partition(".")[0]]
        elif isinstance(parent, ast.ImportFrom):
            self._add(Occurrence(STAR, node, scope, Role.DECLARE))
            bound = sorted(self._modules.get(parent.module or "", ()))
        for name in bound:
            self._add(Occurrence(name, node, scope, Role.BIND))

    def _resolve(self) -> None:
        # A class body reads the global until it has bound a name itself, as in `class A: x = x`.
        read_too_early: set[Occurrence] = set()
        for each in self.occurrences:
            scope, name = each.scope, each.name
            declared = scope.declared.get(name)
            if each.role is Role.BIND and declared is not ast.Nonlocal:
                home = self.module if declared else scope
                if name not in home.variables:
                    home.variables[name] = Variable(name, home)
            elif scope.is_class and name not in scope.variables:
                read_too_early.add(each)
        for each in self.occurrences:
            variable = self.find(each.name, each.scope)
            if variable and variable.scope is each.scope and each in read_too_early:
                variable = self.module.variables.get(each.name)
            if variable:
                self._tie(each, variable)

    def _tie(self, occurrence: Occurrence, variable: Variable) -> None:
        occurrence.variable = self.variables[occurrence.node, occurrence.name] = variable
        from_elsewhere = variable.scope.function is not occurrence.scope.function
        if occurrence.role is Role.BIND:
            variable.bindings.append(occurrence)
            variable.shared |= from_elsewhere
        elif occurrence.role is Role.READ:
            variable.captured |= from_elsewhere


_OPENS_SCOPE = Function | ast.ClassDef | Comprehension
_SPELLS_NAMES = ast.arg | ast.alias | ast.Global | ast.Nonlocal
_HAVE_RULES_OF_THEIR_OWN = frozenset(
    get_args(
        _OPENS_SCOPE | _SPELLS_NAMES | ast.ExceptHandler | ast.Assign | ast.For | ast.AnnAssign
    )
)
"""One look-up spares most nodes the other tests, and every tool waits for this walk."""


def parameters(node: Function) -> list[ast.arg]:
    spec = node.args
    every = (*spec.posonlyargs, *spec.args, spec.vararg, *spec.kwonlyargs, spec.kwarg)
    return [parameter for parameter in every if parameter]


def _halves(
    node: Function | ast.ClassDef | Comprehension,
) -> tuple[Sequence[ast.AST], Sequence[ast.AST]]:
    """The parts that belong to the scope around a node, and those that belong to its own."""
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords], node.body
    if isinstance(node, Function):
        defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        if isinstance(node, ast.Lambda):
            return defaults, [*parameters(node), node.body]
        return [*node.decorator_list, *defaults], [*parameters(node), *node.body]
    first_source, *inside = (
        part for clause in node.generators for part in (clause.iter, clause.target, *clause.ifs)
    )
    inside += [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
    return [first_source], inside


def _children(node: ast.AST) -> Sequence[ast.AST]:
    """In the order of execution."""
    if isinstance(node, ast.Assign):
        return [node.value, *node.targets]
    if isinstance(node, ast.For):
        return [node.iter, node.target, *node.body, *node.orelse]
    if isinstance(node, ast.AnnAssign):
        return [node.value, node.target] if node.value else [node.target]
    return children(node)
