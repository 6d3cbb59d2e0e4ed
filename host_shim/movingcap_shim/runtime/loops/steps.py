"""Turns a script's loops and functions into closures that a rehearsal can play.

It works on the tree as it was parsed. Syntax that it does not know becomes a step that ends the
rehearsal, so that matters only to a pass which gets there.
"""

import ast
from collections.abc import Callable, Collection, Iterator, Mapping
from enum import Enum, auto
from types import CellType
from typing import Any, NoReturn

from movingcap_shim.runtime.loops.arithmetic import OPERATORS
from movingcap_shim.runtime.loops.rehearsal import (
    BUILTINS,
    CONSUMERS,
    Activation,
    Rehearsal,
    Routine,
)
from movingcap_shim.runtime.syntax.scopes import Function, Names, Variable
from movingcap_shim.sim.clock import DryRunEnded


class Exit(Enum):
    BREAK = auto()
    CONTINUE = auto()
    RETURN = auto()


Step = Callable[[Activation], Exit | None]
Value = Callable[[Activation], Any]
Store = Callable[[Activation, Any], None]
Pass = Callable[[Activation, object], bool]
"""Plays from the head of a loop's body to the same place, and is false if the loop ends on the way.
It takes the item that a `for` loop gets next."""

_GO_ON = (None, Exit.CONTINUE)
_COMPARISONS: Mapping[type, Callable[[Rehearsal, Any, Any], bool]] = {
    ast.Lt: Rehearsal.less,
    ast.Gt: lambda rehearsal, left, right: rehearsal.less(right, left),
    ast.LtE: lambda rehearsal, left, right: not rehearsal.less(right, left),
    ast.GtE: lambda rehearsal, left, right: not rehearsal.less(left, right),
    ast.Eq: Rehearsal.equal,
    ast.NotEq: lambda rehearsal, left, right: not rehearsal.equal(left, right),
    ast.Is: Rehearsal.identical,
    ast.IsNot: lambda rehearsal, left, right: not rehearsal.identical(left, right),
    ast.In: lambda rehearsal, left, right: rehearsal.contains(right, left),
    ast.NotIn: lambda rehearsal, left, right: not rehearsal.contains(right, left),
}
_UNARY: Mapping[type, Callable[[Rehearsal, Any], Any]] = {
    ast.Not: lambda rehearsal, value: not rehearsal.truth(value),
    ast.USub: Rehearsal.negated,
    ast.Invert: Rehearsal.inverted,
}
_NO_KEYWORDS: Mapping[str, Any] = {}


def _give_up(*_: object) -> NoReturn:
    raise DryRunEnded


class Steps:
    """For the code of one function, or that of the top level."""

    def __init__(self, names: Names, function: ast.AST, timed: Collection[int]) -> None:
        """`timed` has the `id` of each loop whose passes are charged one by one.

        The others are charged in batches, so a pass around them has no steady period.
        """
        self._names = names
        self._function = function
        self._timed = timed
        self._blocks: dict[int, Step] = {}

    def routine(self, node: Function, *, is_a_pass: bool) -> Routine | None:
        spec = node.args
        parameters = tuple(each.arg for each in spec.args)
        if spec.vararg or spec.kwarg or spec.kwonlyargs or any(map(_is_special, parameters)):
            return None
        if any(isinstance(each, ast.Yield | ast.YieldFrom) for each in ast.walk(node)):
            return None
        run = self._return(node.body) if isinstance(node, ast.Lambda) else self._block(node.body)
        return Routine(parameters, run, is_a_pass)

    def one_pass(self, loop: ast.While | ast.For) -> Pass:
        body = self._block(loop.body)
        if isinstance(loop, ast.While):
            test = self._value(loop.test)
            return lambda run, _: body(run) in _GO_ON and run.rehearsal.truth(test(run))
        store = self._store(loop.target)

        def counted(run: Activation, next_item: object) -> bool:
            if body(run) not in _GO_ON:
                return False
            store(run, next_item)
            return True

        return counted

    def _block(self, body: list[ast.stmt]) -> Step:
        # The body of a loop is asked for again by each loop around it.
        if id(body) in self._blocks:
            return self._blocks[id(body)]
        steps = [self._statement(statement) for statement in body]

        def block(run: Activation) -> Exit | None:
            for step in steps:
                if leaving := step(run):
                    return leaving
            return None

        self._blocks[id(body)] = step = steps[0] if len(steps) == 1 else block
        return step

    def _statement(self, node: ast.stmt) -> Step:
        match node:
            case ast.Pass() | ast.Global() | ast.Nonlocal() | ast.Expr(value=ast.Constant()):
                return lambda run: None
            case ast.Break():
                return lambda run: Exit.BREAK
            case ast.Continue():
                return lambda run: Exit.CONTINUE
            case ast.Return():
                return self._return(node.value or ast.Constant(None))
            case ast.Expr():
                return self._assignment([], node.value)
            case ast.Assign():
                return self._assignment(node.targets, node.value)
            case ast.AugAssign() if type(node.op) in OPERATORS:
                return self._update(node)
            case ast.If():
                return self._choice(node.test, self._block(node.body), self._block(node.orelse))
            case ast.While() | ast.For() if id(node) in self._timed:
                return self._loop(node)
            case ast.Try():
                return self._try(node)
        return _give_up

    def _return(self, node: ast.expr) -> Step:
        value = self._value(node)

        def leave(run: Activation) -> Exit:
            run.result = value(run)
            return Exit.RETURN

        return leave

    def _assignment(self, targets: list[ast.expr], node: ast.expr) -> Step:
        value, stores = self._value(node), list(map(self._store, targets))

        def assign(run: Activation) -> None:
            result = value(run)
            for store in stores:
                store(run, result)

        return assign

    def _update(self, node: ast.AugAssign) -> Step:
        if not isinstance(node.target, ast.Name):
            return self._update_in_object(node)
        op, current, value = type(node.op), self._value(node.target), self._value(node.value)
        store = self._store(node.target)
        return lambda run: store(run, _updated(run, op, current(run), value(run)))

    def _update_in_object(self, node: ast.AugAssign) -> Step:
        """The object and the key count as they were before the right side ran."""
        op, value, target = type(node.op), self._value(node.value), node.target
        assert isinstance(target, ast.Attribute | ast.Subscript)
        owner = self._value(target.value)
        get: Callable[..., Any]
        put: Callable[..., None]
        if isinstance(target, ast.Subscript):
            key, get, put = self._value(target.slice), Rehearsal.item, Rehearsal.set_item
        else:
            key, get, put = self._name_of(target), Rehearsal.attribute, Rehearsal.set_attribute

        def update(run: Activation) -> None:
            place = run.rehearsal, owner(run), key(run)
            put(*place, _updated(run, op, get(*place), value(run)))

        return update

    def _choice(self, node: ast.expr, body: Value, other: Value) -> Value:
        test = self._value(node)
        return lambda run: body(run) if run.rehearsal.truth(test(run)) else other(run)

    def _loop(self, node: ast.While | ast.For) -> Step:
        body, other = self._block(node.body), self._block(node.orelse)
        passes = self._while(node) if isinstance(node, ast.While) else self._for(node)

        def loop(run: Activation) -> Exit | None:
            for _ in passes(run):
                run.rehearsal.begin_pass()
                leaving = body(run)
                if leaving is Exit.BREAK:
                    return None
                if leaving is Exit.RETURN:
                    return leaving
            return other(run)

        return loop

    def _while(self, node: ast.While) -> Callable[[Activation], Iterator[None]]:
        test = self._value(node.test)

        def passes(run: Activation) -> Iterator[None]:
            while run.rehearsal.truth(test(run)):
                yield

        return passes

    def _for(self, node: ast.For | ast.comprehension) -> Callable[[Activation], Iterator[None]]:
        source, store = self._iterable(node.iter), self._store(node.target)

        def passes(run: Activation) -> Iterator[None]:
            for item in source(run):
                store(run, item)
                yield

        return passes

    def _iterable(self, node: ast.expr) -> Value:
        if self._builtin(node) == "range":
            assert isinstance(node, ast.Call)
            bounds = self._values(node.args)
            return lambda run: run.rehearsal.items(run.rehearsal.numbers(bounds(run)))
        if self._builtin(node) == "enumerate":
            assert isinstance(node, ast.Call)
            inner = self._iterable(node.args[0]) if len(node.args) == 1 else _give_up
            return lambda run: enumerate(inner(run))
        value = self._value(node)
        return lambda run: run.rehearsal.items(value(run))

    def _try(self, node: ast.Try) -> Step:
        """No handler ever runs, since an error ends the rehearsal."""
        body, other, final = map(self._block, (node.body, node.orelse, node.finalbody))

        def attempt(run: Activation) -> Exit | None:
            leaving = body(run) or other(run)
            if final(run):  # The drive has its own ways of leaving a `finally` clause.
                raise DryRunEnded
            return leaving

        return attempt

    def _store(self, node: ast.expr) -> Store:
        match node:
            case ast.Name() if not _is_special(node.id):
                return self._store_variable(node)
            case ast.Attribute():
                owner, name = self._value(node.value), self._name_of(node)
                return lambda run, value: run.rehearsal.set_attribute(owner(run), name(run), value)
            case ast.Subscript():
                owner, key = self._value(node.value), self._value(node.slice)
                return lambda run, value: run.rehearsal.set_item(owner(run), key(run), value)
            case ast.Tuple() | ast.List():
                return _unpacking(list(map(self._store, node.elts)))
        return _give_up

    def _store_variable(self, node: ast.Name) -> Store:
        name, variable = node.id, self._names.variable(node)
        if not variable or variable.is_global:
            return lambda run, value: run.rehearsal.write(run.rehearsal.globals, name, value)
        if _is_of_comprehension(variable):
            return lambda run, value: run.variables.__setitem__(variable, value)
        is_own = variable.scope.node is self._function
        is_in_a_cell = variable.captured or variable.shared

        def store(run: Activation, value: object) -> None:
            # The real frame's variables are a copy, and its cells cannot be had. So one that may
            # be in both must not change, or it would have two slots.
            rehearsal = run.rehearsal
            if is_own and run.function:
                run.variables[name] = value
            elif is_own and not is_in_a_cell:
                rehearsal.write(rehearsal.variables, name, value)
            elif run.function and name not in _cell_names(rehearsal):
                rehearsal.write(_cell(run, name), None, value)
            else:
                raise DryRunEnded

        return store

    def _variable(self, node: ast.Name) -> Value:
        name, variable = node.id, self._names.variable(node)
        if not variable or variable.is_global:
            return lambda run: run.rehearsal.read(run.rehearsal.globals, name)
        if _is_of_comprehension(variable) and variable.scope.function is self._function:
            return lambda run: _bound(run, variable)
        is_own = variable.scope.node is self._function

        def load(run: Activation) -> Any:
            if not run.function:
                return run.rehearsal.read(run.rehearsal.variables, name)
            return _bound(run, name) if is_own else run.rehearsal.read(_cell(run, name), None)

        return load

    def _name_of(self, node: ast.Attribute) -> Value:
        name = node.attr
        if _is_special(name):
            return _give_up
        return lambda run: name

    def _values(self, nodes: list[ast.expr]) -> Callable[[Activation], list[Any]]:
        values = list(map(self._value, nodes))
        return lambda run: [value(run) for value in values]

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value=constant):
                return lambda run: constant
            case ast.Name() if not _is_special(node.id):
                return self._variable(node)
            case ast.Attribute(attr=name) if not _is_special(name):
                owner = self._value(node.value)
                return lambda run: run.rehearsal.attribute(owner(run), name)
            case ast.Subscript():
                owner, key = self._value(node.value), self._value(node.slice)
                return lambda run: run.rehearsal.item(owner(run), key(run))
            case ast.Call():
                return self._call(node)
            case ast.BinOp() if (op := type(node.op)) in OPERATORS:
                left, right = self._value(node.left), self._value(node.right)
                return lambda run: run.rehearsal.operate(op, left(run), right(run))
            case ast.UnaryOp() if unary := _UNARY.get(type(node.op)):
                operand = self._value(node.operand)
                return lambda run: unary(run.rehearsal, operand(run))
            case ast.BoolOp():
                return self._short_circuit(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp():
                return self._choice(node.test, self._value(node.body), self._value(node.orelse))
            case ast.Tuple():
                items = self._values(node.elts)
                return lambda run: tuple(items(run))
            case ast.List() | ast.ListComp():
                listed = self._values(node.elts) if type(node) is ast.List else self._produce(node)
                return lambda run: [run.rehearsal.scalar(item) for item in listed(run)]
        return _give_up

    def _short_circuit(self, node: ast.BoolOp) -> Value:
        *firsts, last = map(self._value, node.values)
        decisive = isinstance(node.op, ast.Or)

        def choose(run: Activation) -> Any:
            for operand in firsts:
                if run.rehearsal.truth(value := operand(run)) is decisive:
                    return value
            return last(run)

        return choose

    def _comparison(self, node: ast.Compare) -> Value:
        first = self._value(node.left)
        links = [
            (_COMPARISONS[type(op)], self._value(operand))
            for op, operand in zip(node.ops, node.comparators, strict=True)
        ]

        def compare(run: Activation) -> bool:
            left = first(run)
            for holds, operand in links:
                if not holds(run.rehearsal, left, right := operand(run)):
                    return False
                left = right
            return True

        return compare

    def _produce(self, node: ast.expr) -> Value:
        """The items of a comprehension."""
        assert isinstance(node, ast.ListComp | ast.GeneratorExp)
        if id(node) not in self._timed or len(node.generators) > 1:
            return _give_up
        [clause] = node.generators
        passes, tests = self._for(clause), list(map(self._value, clause.ifs))
        item = self._value(node.elt)

        def produce(run: Activation) -> Iterator[Any]:
            for _ in passes(run):
                run.rehearsal.begin_pass()
                if all(run.rehearsal.truth(test(run)) for test in tests):
                    yield item(run)

        return produce

    def _builtin(self, node: ast.expr) -> str | None:
        """The name that a call without keywords calls, if the script does not bind it."""
        match node:
            case ast.Call(func=ast.Name() as name, keywords=[]) if not self._names.variable(name):
                return name.id
        return None

    def _call(self, node: ast.Call) -> Value:
        name = self._builtin(node) or ""
        if name in CONSUMERS and [type(each) for each in node.args] == [ast.GeneratorExp]:
            items = self._produce(node.args[0])
            return lambda run: run.rehearsal.consume(name, items(run))
        arguments = self._values(node.args)
        if name in BUILTINS:
            return lambda run: run.rehearsal.builtin(name, arguments(run))
        function = self._callee(node.func)
        if not node.keywords:
            return lambda run: run.rehearsal.call(function(run), arguments(run), _NO_KEYWORDS)
        keywords = {each.arg or "**": self._value(each.value) for each in node.keywords}
        return lambda run: run.rehearsal.call(
            function(run), arguments(run), {key: value(run) for key, value in keywords.items()}
        )

    def _callee(self, node: ast.expr) -> Value:
        if not isinstance(node, ast.Attribute) or _is_special(node.attr):
            return self._value(node)
        owner, name = self._value(node.value), node.attr
        return lambda run: run.rehearsal.method(owner(run), name)


def _is_special(name: str) -> bool:
    """The runtime keeps such a name in another spelling, or gives it a meaning."""
    return name.startswith("__")


def _is_of_comprehension(variable: Variable) -> bool:
    return variable.scope.node is not variable.scope.function


def _updated(run: Activation, op: type, current: Any, operand: Any) -> Any:
    if type(current) in (str, bytes):  # The drive's rules for `+=` on these are not those for `+`.
        raise DryRunEnded
    return run.rehearsal.operate(op, current, operand)


def _unpacking(stores: list[Store]) -> Store:
    def unpack(run: Activation, value: Any) -> None:
        items = list(run.rehearsal.items(value))
        if len(items) != len(stores):
            raise DryRunEnded
        for store, item in zip(stores, items, strict=True):
            store(run, item)

    return unpack


def _bound(run: Activation, key: object) -> Any:
    if key not in run.variables:
        raise DryRunEnded
    return run.variables[key]


def _cell(run: Activation, name: str) -> CellType:
    function = run.function
    if not (function and function.__closure__ and name in function.__code__.co_freevars):
        raise DryRunEnded
    return function.__closure__[function.__code__.co_freevars.index(name)]


def _cell_names(rehearsal: Rehearsal) -> tuple[str, ...]:
    code = rehearsal.frame.f_code
    return code.co_cellvars + code.co_freevars
