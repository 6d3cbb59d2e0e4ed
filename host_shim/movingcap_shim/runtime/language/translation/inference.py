"""Which expressions are integers, so that their operators need no check at run time.

It goes by each variable's assignments, and by how a parameter is used. A wrong guess takes an
unusual script, and only means that one operator works as on the host.
"""

import ast
from collections import defaultdict
from dataclasses import dataclass, field
from enum import IntEnum

from movingcap_shim.runtime.language.translation.nodes import (
    COMPREHENSIONS,
    constant_int,
    is_verbatim,
    looped_over,
    range_call,
)


class Kind(IntEnum):
    BOUNDED = 0
    """An integer that gains at most a few bits in each step."""
    INTEGER = 1
    ANY = 2


NUMERIC_OPERATORS = (ast.Sub, ast.FloorDiv, ast.RShift, ast.LShift, ast.Pow)
BITWISE_OPERATORS = (ast.BitAnd, ast.BitOr, ast.BitXor)

_RESULTS = {"len": Kind.BOUNDED, "ord": Kind.BOUNDED, "int": Kind.INTEGER, "abs": Kind.INTEGER}
_BYTES_COME_FROM = frozenset(
    {"bytes", "to_bytes", "mcnet", "ustruct", "eval", "exec", "getattr", "__import__", "builtins"}
)
_COMPARISON_METHODS = frozenset({"__eq__", "__lt__", "__gt__", "__le__", "__ge__"})
_WRAPPED_TYPES = frozenset({"int", "str", "bytes", "list", "tuple", "dict", "namedtuple"})
_MAX_ROUNDS = 12
_RETURN = "return"
"""Stands for a function's result among its variables."""


@dataclass(eq=False)
class _Scope:
    parent: "_Scope | None"
    is_class: bool = False
    bound: set[str] = field(default_factory=set)
    declared: dict[str, type] = field(default_factory=dict)


_Variable = tuple[_Scope | None, str]
"""A builtin has no scope."""


class Inference:
    """Ask about a node before it is rewritten."""

    def __init__(self, tree: ast.Module, *, dynamic: bool) -> None:
        self._dynamic = dynamic
        self._module = _Scope(None)
        self._scope_of: dict[ast.AST, _Scope] = {}
        self._sources: dict[ast.AST, ast.expr | Kind] = {}
        self._bindings: list[tuple[_Scope, str, ast.AST]] = []
        self._used_as_number: list[ast.Name] = []
        self._words: set[str] = set()
        self._variables: dict[_Variable, Kind] = {}
        self._scope_inside: dict[ast.AST, _Scope] = {}
        self._bodies: dict[_Variable, _Scope] = {}
        self._known: dict[ast.AST, Kind] = {}
        self.compares_objects = dynamic
        """Whether the script's own classes may take part in a comparison."""
        self.generators_return = dynamic
        self.methods: set[str] = set()
        self._survey(tree)
        self.has_bytes = dynamic or bool(self._words & _BYTES_COME_FROM)
        self.compares_objects |= bool(self._words & _COMPARISON_METHODS)
        if not dynamic:
            self._solve()

    def is_builtin(self, node: ast.AST, *names: str) -> bool:
        if self._dynamic or not isinstance(node, ast.Name) or node.id not in names:
            return False
        return node in self._scope_of and self._variable(node)[0] is None

    def is_number(self, node: ast.expr) -> bool:
        return self.kind(node) < Kind.ANY

    def kind(self, node: ast.expr) -> Kind:
        if node not in self._known:
            self._known[node] = self._infer(node)
        return self._known[node]

    def _infer(self, node: ast.expr) -> Kind:
        match node:
            case ast.Constant(value=value) if type(value) is int:
                return Kind.BOUNDED
            case ast.Name() if node in self._scope_of:
                return self._variables.get(self._variable(node), Kind.ANY)
            case ast.UnaryOp(op=op, operand=operand) if not isinstance(op, ast.Not):
                return min(self.kind(operand), Kind.INTEGER)
            case ast.BinOp():
                return _result(node, self.kind(node.left), self.kind(node.right))
            case ast.IfExp(body=body, orelse=other):
                return max(self.kind(body), self.kind(other))
            case ast.Call(args=[value, *_]) if is_verbatim(node):
                return self.kind(value)
            case ast.Call(func=ast.Name(id=name) as func) if self.is_builtin(func, *_RESULTS):
                return _RESULTS[name]
            case ast.Call(func=func, args=[_, _, *_] as values, keywords=[]) if self.is_builtin(
                func, "min", "max"
            ):
                kinds = list(map(self.kind, values))
                return min(max(kinds), Kind.INTEGER) if min(kinds) < Kind.ANY else Kind.ANY
            case ast.Call(func=ast.Name() as func) if func in self._scope_of:
                inside = self._bodies.get(self._variable(func))
                return self._variables.get((inside, _RETURN), Kind.ANY)
        return Kind.ANY

    def _variable(self, node: ast.Name) -> _Variable:
        return self._resolve(self._scope_of[node], node.id)

    def _resolve(self, start: _Scope, name: str) -> _Variable:
        scope: _Scope | None = start
        while scope:
            if scope is start or not scope.is_class:
                if scope.declared.get(name) is ast.Global:
                    return self._module, name
                if name in scope.bound and name not in scope.declared:
                    return scope, name
            scope = scope.parent
        return None, name

    def _survey(self, tree: ast.Module) -> None:
        pending: list[tuple[ast.AST, _Scope]] = [(tree, self._module)]
        returning, yielding = set(), set()
        while pending:
            node, scope = pending.pop()
            inner, outside = scope, list[ast.AST]()
            if isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef | ast.arguments):
                inner = _Scope(scope, isinstance(node, ast.ClassDef))
                if isinstance(node, ast.FunctionDef) and not node.decorator_list:
                    self._scope_inside[node] = inner
                outside = [*getattr(node, "decorator_list", ()), *getattr(node, "bases", ())]
                if isinstance(node, ast.arguments):
                    inner = scope
                    pending += [(each, scope.parent or scope) for each in _defaults(node)]
            elif isinstance(node, COMPREHENSIONS):
                inner = _Scope(scope)
            elif isinstance(node, ast.Return) and node.value:
                returning.add(scope)
                self._sources[node] = node.value
                self._bind(scope, _RETURN, node)
            elif isinstance(node, ast.Yield | ast.YieldFrom):
                yielding.add(scope)
                self._bind(scope, _RETURN, node)
            self._note(node, scope)
            skipped = _defaults(node) if isinstance(node, ast.arguments) else ()
            for child in reversed(list(ast.iter_child_nodes(node))):
                if child not in skipped:
                    pending.append((child, scope if child in outside else inner))
        self.generators_return |= bool(returning & yielding)

    def _note(self, node: ast.AST, scope: _Scope) -> None:
        match node:
            case ast.Name(id=name, ctx=context):
                self._scope_of[node] = scope
                self._words.add(name)
                if isinstance(context, ast.Store):
                    self._bind(scope, name, node)
            case ast.Attribute(attr=name) | ast.ImportFrom(module=str(name)):
                self._words.add(name)
            case ast.Constant(value=bytes()):
                self._words.add("bytes")
            case ast.BinOp(left=left, op=op, right=right):
                self._note_operands(op, left, right)
            case ast.Compare(left=left, ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as op]):
                self._note_operands(op, left, node.comparators[0])
            case ast.Assign(targets=targets, value=value):
                for target in targets:
                    self._note_source(target, value)
            case ast.AugAssign(target=target, op=op, value=value):
                self._sources[target] = ast.BinOp(target, op, value)
                self._note_operands(op, target, value)
            case ast.For(target=target, iter=items) | ast.comprehension(target=target, iter=items):
                if range_call(looped_over(items)[1]):
                    self._sources[target] = Kind.BOUNDED
            case ast.arg(arg=name) | ast.ExceptHandler(name=str(name)):
                self._bind(scope, name, node)
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                self._words.add(name)
                self._bind(scope, name, node)
                if scope.is_class:
                    self.methods.add(name)
                for base in getattr(node, "bases", ()):
                    named = {each.id for each in ast.walk(base) if isinstance(each, ast.Name)}
                    self.compares_objects |= bool(named & _WRAPPED_TYPES)
            case ast.alias(name=name, asname=alias):
                self._words.add(name)
                self._bind(scope, alias or name, node)
            case ast.Global(names=names) | ast.Nonlocal(names=names) if scope.parent:
                scope.declared.update(dict.fromkeys(names, type(node)))
                if isinstance(node, ast.Global):
                    self._module.bound.update(names)

    def _bind(self, scope: _Scope, name: str, node: ast.AST) -> None:
        scope.bound.add(name)
        self._bindings.append((scope, name, node))

    def _note_source(self, target: ast.expr, value: ast.expr) -> None:
        self._sources[target] = value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            self._sources.update(zip(target.elts, value.elts, strict=False))

    def _note_operands(self, operator: ast.AST, left: ast.expr, right: ast.expr) -> None:
        for operand, other in ((left, right), (right, left)):
            beside_number = constant_int(other) is not None
            if isinstance(operand, ast.Name) and (
                isinstance(operator, NUMERIC_OPERATORS + BITWISE_OPERATORS)
                or (beside_number and isinstance(operator, ast.Add | ast.cmpop))
            ):
                self._used_as_number.append(operand)

    def _solve(self) -> None:
        sources: dict[_Variable, list[ast.expr | Kind]] = defaultdict(list)
        for scope, name, node in self._bindings:
            sources[self._resolve(scope, name)].append(self._sources.get(node, Kind.ANY))
        for scope, name, node in self._bindings:
            variable = self._resolve(scope, name)
            if node in self._scope_inside and len(sources[variable]) == 1:
                self._bodies[variable] = self._scope_inside[node]
        numbers = set()
        if not self._words & {"isinstance", "type"}:
            numbers = set(map(self._variable, self._used_as_number))
        self._variables = dict.fromkeys(sources, Kind.BOUNDED)
        for _ in range(_MAX_ROUNDS):
            before = self._variables.copy()
            self._known.clear()
            for variable, values in sources.items():
                kinds = [each if isinstance(each, Kind) else self.kind(each) for each in values]
                # With one unknown source, its use as a number speaks for that source.
                trusted = variable in numbers and kinds.count(Kind.ANY) == 1
                kind = Kind.INTEGER if trusted and _may_be_number(values) else max(kinds)
                self._variables[variable] = max(kind, before[variable])
            if self._variables == before:
                return
        self._variables.clear()
        self._known.clear()


def _defaults(arguments: ast.arguments) -> list[ast.expr]:
    return [*arguments.defaults, *filter(None, arguments.kw_defaults)]


def _may_be_number(sources: list[ast.expr | Kind]) -> bool:
    """Not if it is first a text, say, and then made into a number."""
    return not any(
        isinstance(source, ast.List | ast.Tuple)
        or (isinstance(source, ast.Constant) and type(source.value) is not int)
        or (isinstance(source, ast.Call) and len(sources) > 1)
        for source in sources
    )


def _is_item(node: ast.expr) -> bool:
    """A product of two items is nearly always a term of a sum, as in a filter or a matrix."""
    match node:
        case ast.Subscript(ctx=ast.Load(), slice=index):
            return not isinstance(index, ast.Slice)
    return False


def _result(node: ast.BinOp, left: Kind, right: Kind) -> Kind:
    either, both = min(left, right), max(left, right)
    match node.op:
        case ast.Add() | ast.BitOr() | ast.BitXor():
            return Kind.ANY if either is Kind.ANY else min(both, Kind.INTEGER)
        case ast.Sub():
            return min(both, Kind.INTEGER)
        case ast.BitAnd():
            return either
        case ast.FloorDiv() | ast.RShift():
            return min(left, Kind.INTEGER)
        case ast.Mod():
            return Kind.ANY if left is Kind.ANY else min(right, Kind.INTEGER)
        case ast.Mult() if all(map(_is_item, (node.left, node.right))):
            return Kind.INTEGER
        case ast.Mult():
            scaled = constant_int(node.left) is not None or constant_int(node.right) is not None
            return both if scaled else max(both, Kind.INTEGER)
        case ast.LShift() if constant_int(node.right) is not None:
            return min(left, Kind.INTEGER)
    return Kind.INTEGER
