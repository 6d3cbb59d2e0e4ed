"""Which operations must keep track of big integers. See `big_integers.py`.

The search starts at each expression whose smallness something could notice, and follows its value
backwards: through operators, variables, and the parameters and results of functions. Whatever is
kept in a container or an attribute counts as one place, the heap. In doubt an operation is tracked,
which only costs time. So every argument of a call is noticed, unless the callee is known.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator

from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.language.translation.inference import Inference
from movingcap_shim.runtime.language.translation.nodes import (
    is_singleton,
    is_verbatim,
    looped_over,
    range_call,
)
from movingcap_shim.runtime.syntax.scopes import Names, Variable

_HEAP = object()

_REFLECTION = frozenset({"eval", "exec", "globals", "locals", "builtins", "__import__"})
_NOTICE_ITEMS = frozenset({"array", "map", "filter"})
"""They take the items of a container, and not the container itself, to what may notice."""
_GIVE_FRESH_VALUES = frozenset(
    {"bin", "bool", "chr", "hash", "hex", "isinstance", "len", "oct", "ord", "print", "range"}
    | {"repr", "str", "type"}
)
_GIVE_THEIR_ARGUMENT = frozenset({"abs", "int", "pow", "round"})
_GIVE_ITEMS = frozenset(
    {"all", "any", "dict", "divmod", "enumerate", "iter", "list", "max", "min", "next"}
    | {"reversed", "sorted", "sum", "tuple", "zip"}
)
_BLIND_BUILTINS = _GIVE_FRESH_VALUES | _GIVE_THEIR_ARGUMENT | _GIVE_ITEMS
_BLIND_METHODS = frozenset().union(
    *(NEWEST_FIRMWARE.methods[kind] for kind in ("str", "list", "dict"))
) - {"format", "insert"}
_OPERATOR_METHODS = frozenset(
    f"__{name}__"
    for name in (
        *("getitem", "setitem", "delitem", "contains", "add", "iadd", "sub", "isub", "int"),
        *("eq", "lt", "gt", "le", "ge"),
    )
)
_COMMA_IN_FIELD = r":[^}]*[,{]"


class BigFlow:
    """Ask about a node before it is rewritten."""

    def __init__(self, names: Names, facts: Inference, *, dynamic: bool) -> None:
        self._names, self._parents, self._facts = names, names.parents, facts
        self._reached: set[object] = set()
        words = facts.words
        # An operator or a subscript can be a call of a special method, with arguments of its own.
        self._everything = bool(dynamic or words & (_REFLECTION | _OPERATOR_METHODS))
        if self._everything:
            return
        self._calls = self._calls_of_plain_functions()
        self._callee = {call: node for node, calls in self._calls.items() for call in calls}
        pending = [part for node in self._parents for part in self._noticed_by(node)]
        if words & _NOTICE_ITEMS:
            pending.append(_HEAP)
        while pending:
            place = pending.pop()
            if place not in self._reached:
                self._reached.add(place)
                pending += self._sources(place)

    def is_tracked(self, node: ast.AST) -> bool:
        return self._everything or node in self._reached

    def _calls_of_plain_functions(self) -> dict[ast.FunctionDef, list[ast.Call]]:
        """A plain function is only ever called by its name, so all its calls are known."""
        found: dict[ast.FunctionDef, list[ast.Call]] = defaultdict(list)
        handed_on = set()
        for node, parent in self._parents.items():
            if isinstance(node, ast.Name) and (function := self._facts.function(node)):
                if call := _positional_call(node, parent):
                    found[function].append(call)
                else:
                    handed_on.add(function)
        return {
            function: calls
            for function, calls in found.items()
            if not (function in handed_on or function.args.vararg)
            and not isinstance(self._parents[function], ast.ClassDef)
        }

    def _builtin(self, call: ast.Call) -> str:
        func = call.func
        return func.id if isinstance(func, ast.Name) and not self._names.variable(func) else ""

    def _noticed_by(self, node: ast.AST) -> list[object]:
        match node:
            case ast.BinOp(op=ast.Div()):
                return [node.left, node.right]
            case ast.AugAssign(op=ast.Div()):
                return [node.target, node.value]
            case ast.Attribute(attr="to_bytes"):
                return [node.value]
            case ast.Compare() if any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
                operands = [node.left, *node.comparators]
                return [] if any(map(is_singleton, operands)) else [*operands]
            case ast.Call() if not self._is_blind(node):
                return [*node.args, *node.keywords]
            case ast.keyword(arg="key", value=function) if not isinstance(function, ast.Lambda):
                return [_HEAP]
        return []

    def _is_blind(self, call: ast.Call) -> bool:
        """Whether the call itself cannot tell. What it keeps or hands on is followed apart."""
        match call.func:
            case ast.Attribute(value=ast.Constant(value=str(template)), attr="format"):
                return not re.search(_COMMA_IN_FIELD, template)
            case ast.Attribute(attr=name):
                return name in _BLIND_METHODS
        return is_verbatim(call) or call in self._callee or self._builtin(call) in _BLIND_BUILTINS

    def _sources(self, place: object) -> list[object]:
        """The places from which a big integer can get to this one in one step."""
        match place:
            case Variable():
                return [each for one in place.bindings for each in self._bound_to(one.node)]
            case ast.Name():
                variable = self._names.variable(place)
                if variable and variable.scope.is_class:
                    return [variable, _HEAP]
                return [variable] if variable else []
            case ast.BinOp():
                return [place.left, place.right]
            case ast.AugAssign():
                return [place.target, place.value]
            case ast.UnaryOp():
                return [place.operand]
            case ast.BoolOp():
                return [*place.values]
            case ast.IfExp():
                return [place.body, place.orelse]
            case ast.keyword():
                return [place.value if place.arg else _HEAP]
            case ast.Call():
                return self._result_of(place)
            case ast.Attribute() | ast.Subscript() | ast.Starred() | ast.Yield() | ast.YieldFrom():
                return [_HEAP]
        return list(self._kept_on_the_heap()) if place is _HEAP else []

    def _result_of(self, call: ast.Call) -> list[object]:
        builtin = self._builtin(call)
        if call in self._callee:
            return [*self._facts.results.get(self._callee[call], ())]
        if is_verbatim(call) or builtin in _GIVE_THEIR_ARGUMENT:
            return [*call.args]
        if builtin in _GIVE_FRESH_VALUES or self._is_imported(call.func):
            return []
        return [_HEAP]

    def _is_imported(self, func: ast.expr) -> bool:
        """Only `const` hands a value back, and its argument is tracked as any unknown call's."""
        name = func.value if isinstance(func, ast.Attribute) else func
        variable = self._names.variable(name) if isinstance(name, ast.Name) else None
        return bool(variable and all(isinstance(one.node, ast.alias) for one in variable.bindings))

    def _bound_to(self, target: ast.AST) -> list[object]:
        owner = self._parents[target]
        if isinstance(target, ast.arg) and isinstance(owner, ast.FunctionDef | ast.Lambda):
            return self._given_to(target, owner)
        if not isinstance(target, ast.Name):
            return []
        if isinstance(owner, ast.Assign):
            return [owner.value]
        if isinstance(owner, ast.AugAssign):
            return [owner]
        if isinstance(owner, ast.For) and (numbers := range_call(looped_over(owner.iter)[1])):
            return [*numbers.args[:1]] if self._builtin(numbers) else [*numbers.args[:1], _HEAP]
        return [_HEAP]

    def _given_to(self, parameter: ast.arg, function: ast.FunctionDef | ast.Lambda) -> list[object]:
        spec = function.args
        defaults: list[object] = [*spec.defaults, *spec.kw_defaults]
        if not isinstance(function, ast.FunctionDef) or function not in self._calls:
            return [*defaults, _HEAP]
        if parameter not in spec.args:
            return defaults
        index = spec.args.index(parameter)
        return defaults + [call.args[index] for call in self._calls[function] if call.args[index:]]

    def _kept_on_the_heap(self) -> Iterator[object]:
        """Also what a function gives that anything may call."""
        for function, values in self._facts.results.items():
            if function not in self._calls:
                yield from values
        for scope in self._names.scopes.values():
            if scope.is_class:
                yield from scope.variables.values()
        for node in self._parents:
            match node:
                case ast.List(ctx=ast.Load()) | ast.Tuple(ctx=ast.Load()):
                    yield from node.elts
                case ast.Dict():
                    yield from (*node.keys, *node.values)
                case ast.DictComp():
                    yield from (node.key, node.value)
                case ast.ListComp(elt=value) | ast.GeneratorExp(elt=value):
                    yield value
                case ast.Lambda(body=value) | ast.Yield(value=ast.expr() as value):
                    yield value
                case ast.Subscript(ctx=ast.Store(), slice=value):
                    yield value
                case ast.Assign() if not all(isinstance(one, ast.Name) for one in node.targets):
                    yield node.value
                case ast.AugAssign(target=ast.Attribute() | ast.Subscript()):
                    yield node
                case ast.Call(func=ast.Attribute()):
                    yield from (*node.args, *node.keywords)
                case ast.Call() if self._builtin(node) in _GIVE_ITEMS:
                    yield from (*node.args, *node.keywords)


def _positional_call(name: ast.AST, parent: ast.AST) -> ast.Call | None:
    if not isinstance(parent, ast.Call) or parent.func is not name or parent.keywords:
        return None
    return None if any(isinstance(each, ast.Starred) for each in parent.args) else parent
