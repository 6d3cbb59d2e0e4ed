"""Small pieces of syntax tree."""

import ast
import operator
from collections.abc import Callable
from typing import TypeVar

from movingcap_shim.runtime.language.big_integers import fits_small
from movingcap_shim.runtime.language.names import helper

Node = TypeVar("Node", bound=ast.AST)

COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)

_FOLDED: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
}


def load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def store(name: str) -> ast.Name:
    return ast.Name(name, ast.Store())


def runtime(name: str) -> ast.Name:
    return load(helper(name))


def call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(runtime(name), list(arguments), [])


def have_type(name: str, *values: ast.expr) -> ast.Compare:
    """It evaluates both of two values, whatever the first one is."""
    first, *others = (call("type", value) for value in values)
    return ast.Compare(first, [ast.Is() for _ in values], [*others, runtime(name)])


def after(value: ast.expr, test: ast.expr) -> ast.expr:
    """The test, but `value` is evaluated first. No value is an object of the runtime's."""
    return ast.BoolOp(ast.And(), [ast.Compare(value, [ast.IsNot()], [runtime("type")]), test])


def verbatim(node: Node) -> Node:
    """Marks a node that is in the host's terms already, as a hook's is. Its arguments are not."""
    vars(node).update(verbatim=True)
    if isinstance(node, ast.Call):
        verbatim(node.func)
    return node


def is_sequence(node: ast.expr) -> bool:
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.List | ast.Tuple)


def is_singleton(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) not in (int, str)


def is_verbatim(node: ast.AST) -> bool:
    return getattr(node, "verbatim", False)


def has_call(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Call | ast.Yield | ast.YieldFrom) for each in ast.walk(node))


def constant_int(node: ast.AST) -> int | None:
    """The value of a literal, or of what the drive's compiler folds into a modest one."""
    match node:
        case ast.Constant(value=int(value)) if type(value) is int:
            return value
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            inner = constant_int(operand)
            return inner if inner is None or isinstance(sign, ast.UAdd) else -inner
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _FOLDED:
            b = constant_int(right)
            a = None if b is None else constant_int(left)
            if a is not None and b is not None and (b > 0 or isinstance(op, ast.Add | ast.Sub)):
                too_large = isinstance(op, ast.LShift) and b >= 64
                return None if too_large else _FOLDED[type(op)](a, b)
    return None


def is_small_constant(node: ast.expr) -> bool:
    """Whether it is a constant with no big integer anywhere on the way to its value."""
    value = constant_int(node)
    if value is None or not fits_small(value):
        return False
    if isinstance(node, ast.BinOp):
        shifts_zero = isinstance(node.op, ast.LShift) and not value
        return not shifts_zero and is_small_constant(node.left) and is_small_constant(node.right)
    return is_small_constant(node.operand) if isinstance(node, ast.UnaryOp) else True


def looped_over(iterable: ast.expr) -> tuple[ast.Call | None, ast.expr]:
    """The loop hook around a loop's iterable, if there is one, and the iterable itself."""
    if is_verbatim(iterable) and isinstance(iterable, ast.Call) and iterable.args:
        return iterable, iterable.args[0]
    return None, iterable


def range_call(node: ast.expr) -> ast.Call | None:
    match node:
        case ast.Call(func=ast.Name(id="range"), args=arguments, keywords=[]) if 1 <= len(
            arguments
        ) <= 3 and not any(isinstance(a, ast.Starred) for a in arguments):
            return node
    return None
