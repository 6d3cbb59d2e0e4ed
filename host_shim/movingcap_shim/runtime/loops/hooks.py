"""The calls that instrumentation adds. Their names end in `__`, which no class mangles."""

import ast
from copy import copy
from typing import Any, TypeVar

WATCH = "__mc_watch__"
TOUCH = "__mc_touch__"
COMPUTE = "__mc_compute__"
PACED = "__mc_paced__"
PASS = "__mc_pass__"
PASSES = "__mc_passes__"
TICK = "__mc_tick__"
CLOCK = "__mc_clock__"
PASS_TIME = "__mc_pass_time__"
ENTER = "__mc_enter__"
COUNT = "__mc_count__"
HEAD = "__mc_head__"
BUSY_HEAD = "__mc_busy_head__"
FOR_HEAD = "__mc_for_head__"
LABEL = "__mc_label__"
ATTRIBUTE = "__mc_attribute__"
ITEM = "__mc_item__"
HAS_MOVED = "__mc_has_moved__"
CATCH_UP = "__mc_catch_up__"

Node = TypeVar("Node", bound=ast.AST)


def _added(node: Node, place: ast.AST) -> Node:
    """`verbatim` tells the language layer to leave the node itself as it is."""
    vars(node).update(verbatim=True)
    for key in ("lineno", "col_offset"):
        setattr(node, key, getattr(place, key))
        setattr(node, f"end_{key}", getattr(place, key))
    return node


def call(name: str, place: ast.AST, *arguments: ast.expr) -> ast.expr:
    return _added(ast.Call(_added(ast.Name(name, ast.Load()), place), list(arguments), []), place)


def statement(name: str, place: ast.AST, *arguments: ast.expr) -> ast.stmt:
    return _added(ast.Expr(call(name, place, *arguments)), place)


def entering(loop: ast.While, number: int) -> ast.stmt:
    return statement(ENTER, loop, ast.Constant(number), ast.Constant(loop.lineno))


def counting(loop: ast.For, number: int) -> ast.expr:
    """The loop's range, passed by a hook that keeps hold of its iterator."""
    return call(COUNT, loop.iter, loop.iter, ast.Constant(number))


def head(name: str, loop: ast.stmt, number: int, variables: tuple[str, ...]) -> ast.stmt:
    """Nothing outside a function can set its variables, so it fetches them after a jump.

    The hook is true then, and has not charged the pass.
    """
    if not variables:
        return statement(name, loop, ast.Constant(number))
    steps: list[ast.stmt] = []
    for index, variable in enumerate(variables):
        value = call(CATCH_UP, loop, ast.Constant(index))
        fetch = _added(ast.Assign([_added(ast.Name(variable, ast.Store()), loop)], value), loop)
        steps.append(_added(ast.If(call(HAS_MOVED, loop, ast.Constant(index)), [fetch], []), loop))
    jumped = call(name, loop, ast.Constant(number))
    return _added(ast.If(jumped, [*steps, statement(TICK, loop)], []), loop)


def tries_of(number: int) -> str:
    return f"__mc_tries_{number}__"


def busy_head(loop: ast.stmt, number: int, variables: tuple[str, ...]) -> list[ast.stmt]:
    """As `head`, but a call would cost a loop that is never jumped a sixth of its speed.

    CLOCK.now += PASS_TIME
    if CLOCK.now >= CLOCK.due or next(TRIES.free_passes, True):
        BUSY_HEAD(number)
    """

    def name(text: str) -> ast.expr:
        return _added(ast.Name(text, ast.Load()), loop)

    def part(owner: str, attribute: str, context: type[ast.expr_context] = ast.Load) -> Any:
        return _added(ast.Attribute(name(owner), attribute, context()), loop)

    charge = ast.AugAssign(part(CLOCK, "now", ast.Store), ast.Add(), name(PASS_TIME))
    is_due = _added(ast.Compare(part(CLOCK, "now"), [ast.GtE()], [part(CLOCK, "due")]), loop)
    has_rested = call(COMPUTE, loop, part(tries_of(number), "free_passes"), ast.Constant(True))
    test = _added(ast.BoolOp(ast.Or(), [is_due, has_rested]), loop)
    look = ast.If(test, [head(BUSY_HEAD, loop, number, variables)], [])
    return [_added(charge, loop), _added(look, loop)]


def docstring(function: ast.FunctionDef, label: str) -> ast.stmt:
    """The drive has no docstrings, so a function's is free for a label, and costs no time."""
    return _added(ast.Expr(_added(ast.Constant(label), function)), function)


def computing(place: ast.AST) -> ast.stmt:
    """Counts one pass of a loop that only computes."""
    return statement(COMPUTE, place, _added(ast.Name(PASSES, ast.Load()), place))


def paced(iterable: ast.expr) -> ast.expr:
    """Counts a pass for each item, which is cheaper still."""
    return call(PACED, iterable, iterable, _added(ast.Name(PASSES, ast.Load()), iterable))


def counted(loop: ast.While) -> ast.stmt:
    """A computing loop without `else`, as a `for` over the passes."""
    test = loop.test
    leave = ast.If(ast.UnaryOp(ast.Not(), test), [ast.Break()], [])
    if not (isinstance(test, ast.Constant) and test.value):
        loop.body.insert(0, ast.copy_location(leave, test))
    target, passes = ast.Name(PASS, ast.Store()), ast.Name(PASSES, ast.Load())
    return _added(ast.For(_added(target, loop), _added(passes, loop), loop.body, []), loop)


def storing(assignment: ast.Assign) -> ast.expr | None:
    """The value, passed by a hook that compares it with what the target holds.

    None unless the target's parts can be evaluated twice.
    """
    match assignment.targets:
        case [ast.Attribute(value=ast.Name() as owner, attr=name)] if not name.startswith("__"):
            return call(ATTRIBUTE, assignment, assignment.value, copy(owner), ast.Constant(name))
        case [ast.Subscript(value=ast.Name() as owner, slice=ast.Name() | ast.Constant() as key)]:
            return call(ITEM, assignment, assignment.value, copy(owner), copy(key))
    return None


def mark(place: ast.AST) -> ast.stmt:
    """As `TOUCH`, but cheaper than a call."""
    watch = _added(ast.Name(WATCH, ast.Load()), place)
    target = _added(ast.Attribute(watch, "touched", ast.Store()), place)
    return _added(ast.Assign([target], ast.Constant(True)), place)


def is_mark(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Attribute()]):
            return hasattr(statement, "verbatim")
    return False
