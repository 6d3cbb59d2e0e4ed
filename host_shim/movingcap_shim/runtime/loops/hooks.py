"""The calls that instrumentation adds. Their names end in `__`, which no class mangles."""

import ast
from typing import TypeVar

WATCH = "__mc_watch__"
TOUCH = "__mc_touch__"
COMPUTE = "__mc_compute__"
PACED = "__mc_paced__"
PASS = "__mc_pass__"
PASSES = "__mc_passes__"
TICK = "__mc_tick__"
ENTER = "__mc_enter__"
HEAD = "__mc_head__"
LEFT = "__mc_left__"
RIGHT = "__mc_right__"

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


def mark(place: ast.AST) -> ast.stmt:
    """As `TOUCH`, but cheaper than a call."""
    watch = _added(ast.Name(WATCH, ast.Load()), place)
    target = _added(ast.Attribute(watch, "touched", ast.Store()), place)
    return _added(ast.Assign([target], ast.Constant(True)), place)


def is_mark(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Assign) and hasattr(statement, "verbatim")
