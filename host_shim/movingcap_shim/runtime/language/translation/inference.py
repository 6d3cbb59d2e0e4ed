"""Which expressions are integers, so that their operators need no check at run time.

It goes by each variable's assignments, and by how a parameter is used. A wrong guess takes an
unusual script, and only means that one operator works as on the host.
"""

import ast
from collections import defaultdict
from enum import IntEnum

from movingcap_shim.runtime.language.translation.nodes import (
    constant_int,
    is_verbatim,
    looped_over,
    range_call,
)
from movingcap_shim.runtime.syntax.scopes import Function, Names, Role, Variable


class Kind(IntEnum):
    BOUNDED = 0
    """An integer that gains at most a few bits in each step."""
    INTEGER = 1
    ANY = 2


NUMERIC_OPERATORS = (ast.Sub, ast.FloorDiv, ast.RShift, ast.LShift, ast.Pow)
BITWISE_OPERATORS = (ast.BitAnd, ast.BitOr, ast.BitXor)

_RESULTS = {"len": Kind.BOUNDED, "ord": Kind.BOUNDED, "int": Kind.INTEGER, "abs": Kind.INTEGER}
_BYTES_COME_FROM = frozenset(
    {"bytes", "to_bytes", "encode", "mcnet", "struct", "ustruct", "array", "binascii", "ubinascii"}
    | {"eval", "exec", "getattr", "__import__", "builtins"}
)
_COMPARISON_METHODS = frozenset({"__eq__", "__lt__", "__gt__", "__le__", "__ge__", "__contains__"})
_WRAPPED_TYPES = frozenset({"int", "str", "bytes", "list", "tuple", "dict", "namedtuple", "array"})
_MAX_ROUNDS = 12

_Holder = Variable | ast.AST | None
"""A variable, or a function for its result."""


class Inference:
    """Ask about a node before it is rewritten."""

    def __init__(self, names: Names, *, dynamic: bool) -> None:
        self._names = names
        self._dynamic = dynamic
        self._sources: dict[ast.AST, ast.expr | Kind] = {}
        """What each target is given."""
        self.results: dict[ast.AST, list[ast.expr]] = defaultdict(list)
        """What each function returns."""
        self.generators: set[ast.AST] = set()
        self._used_as_number: list[ast.Name] = []
        self._holds: dict[_Holder, Kind] = {}
        self._known: dict[ast.AST, Kind] = {}
        self.words = {each.name for each in names.occurrences}
        """Every name, attribute and module that the script mentions."""
        self.methods = {
            each.name
            for each in names.occurrences
            if each.scope.is_class and isinstance(each.node, ast.FunctionDef | ast.ClassDef)
        }
        self.compares_objects = dynamic
        """Whether the script's own classes may take part in a comparison."""
        for node in names.parents:
            self._note(node)
        self.generators_return = dynamic or bool(self.generators & self.results.keys())
        self.has_bytes = dynamic or bool(self.words & _BYTES_COME_FROM)
        self.compares_objects |= bool(self.words & _COMPARISON_METHODS)
        if not dynamic:
            self._solve()

    def is_builtin(self, node: ast.AST, *names: str) -> bool:
        if self._dynamic or not isinstance(node, ast.Name) or node.id not in names:
            return False
        return node in self._names.parents and not self._names.variable(node)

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
            case ast.Name():
                return self._holds.get(self._names.variable(node), Kind.ANY)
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
            case ast.Call(func=ast.Name() as func):
                return self._holds.get(self.function(func), Kind.ANY)
        return Kind.ANY

    def function(self, name: ast.Name) -> ast.FunctionDef | None:
        """The one that the name always stands for, if a call of it gives what it returns."""
        variable = self._names.variable(name)
        node = variable.bindings[0].node if variable and len(variable.bindings) == 1 else None
        if not isinstance(node, ast.FunctionDef) or node.decorator_list or node in self.generators:
            return None
        return node

    def _note(self, node: ast.AST) -> None:
        match node:
            case ast.Attribute(attr=name) | ast.ImportFrom(module=str(name)) | ast.alias(name=name):
                self.words.add(name)
            case ast.Return(value=ast.expr() as value):
                self.results[self._function_around(node)].append(value)
            case ast.Yield() | ast.YieldFrom():
                self.generators.add(self._function_around(node))
            case ast.Constant(value=bytes()):
                self.words.add("bytes")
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
            case ast.For():
                self._note_loop(node)
            case ast.ListComp() | ast.DictComp() | ast.GeneratorExp():
                for clause in node.generators:
                    self._note_loop(clause)
            case ast.ClassDef(bases=bases):
                self.compares_objects |= any(
                    isinstance(part, ast.Name) and part.id in _WRAPPED_TYPES
                    for base in bases
                    for part in ast.walk(base)
                )

    def _function_around(self, node: ast.AST) -> ast.AST:
        while node in self._names.parents and not isinstance(node, Function):
            node = self._names.parents[node]
        return node

    def _note_loop(self, loop: ast.For | ast.comprehension) -> None:
        if range_call(looped_over(loop.iter)[1]):
            self._sources[loop.target] = Kind.BOUNDED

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
        sources: dict[_Holder, list[ast.expr | Kind]] = defaultdict(list)
        for each in self._names.occurrences:
            if each.role is Role.BIND and each.variable:
                sources[each.variable].append(self._sources.get(each.node, Kind.ANY))
        sources.update({function: [*values] for function, values in self.results.items()})
        numbers = set()
        if not self.words & {"isinstance", "type"}:
            numbers = set(map(self._names.variable, self._used_as_number))
        self._holds = dict.fromkeys(sources, Kind.BOUNDED)
        for _ in range(_MAX_ROUNDS):
            before = self._holds.copy()
            self._known.clear()
            for holder, values in sources.items():
                kinds = [each if isinstance(each, Kind) else self.kind(each) for each in values]
                # With one unknown source, its use as a number speaks for that source.
                trusted = holder in numbers and kinds.count(Kind.ANY) == 1
                kind = Kind.INTEGER if trusted and _may_be_number(values) else max(kinds)
                self._holds[holder] = max(kind, before[holder])
            if self._holds == before:
                return
        self._holds.clear()
        self._known.clear()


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
        case ast.Div():
            return Kind.ANY  # It fails, or gives a tuple.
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
