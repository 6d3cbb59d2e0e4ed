"""The line that the drive names for an error, which is not always that of the failing code.

Its compiler notes a line when it begins a statement or a compound expression, but not for a name or
a short literal. And its table of lines can only count upwards. So an operation gets the highest
line that was noted before it was compiled, and the compiler does not always follow the text: the
condition of a `while` comes after the body.
"""

import ast
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from movingcap_shim.device.firmware import LONGEST_INTERNED, SMALL_INT_LIMIT
from movingcap_shim.runtime.syntax.refusal import Span

_COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)


class _Operation(NamedTuple):
    """The point at which a node's own work is done, after that of its parts."""

    node: ast.expr | ast.stmt


class _Scope(NamedTuple):
    """Code with a table of its own."""

    line: int
    steps: "Sequence[_Step]"


_Step = ast.AST | int | _Operation | _Scope | None
"""A node to compile, or a line to note."""


def drive_lines(tree: ast.Module) -> dict[Span, int]:
    """The drive's line for each expression and statement."""
    lines: dict[Span, int] = {}
    scopes = [_Scope(1, tree.body)]
    while scopes:
        line, steps = scopes.pop()
        pending = list(reversed(steps))
        while pending:
            step = pending.pop()
            if isinstance(step, int):
                line = max(line, step)
            elif isinstance(step, _Operation):
                lines.setdefault(Span.of(step.node), line)
            elif isinstance(step, _Scope):
                scopes.append(step)
            elif step:
                pending += reversed(_steps(step))
    return lines


def _steps(node: ast.AST) -> Sequence[_Step]:
    if isinstance(node, ast.stmt):
        first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
        return [first, *_statement(node)]
    if isinstance(node, ast.expr):
        return [None if _is_leaf(node) else node.lineno, *_expression(node), _Operation(node)]
    return list(ast.iter_child_nodes(node))


def _is_leaf(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=str(text) | bytes(text)):
            return len(text) <= LONGEST_INTERNED
        case ast.Constant(value=int(number)):
            return number < SMALL_INT_LIMIT
    return isinstance(node, ast.Name | ast.Constant) or _is_folded(node)


def _is_folded(node: ast.expr) -> bool:
    """Whether the parser makes one number of it. We take that number to be small."""
    match node:
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() | ast.Invert()):
            return _is_folded(node.operand)
        case ast.BinOp() if not isinstance(node.op, ast.Pow | ast.Div):
            return _is_folded(node.left) and _is_folded(node.right)
    return isinstance(node, ast.Constant) and type(node.value) is int and _is_leaf(node)


def _statement(node: ast.stmt) -> Sequence[_Step]:
    own = _Operation(node)
    match node:
        case ast.If():
            rest: Sequence[_Step] = node.orelse
            match rest:
                case [ast.If() as inner] if inner.col_offset == node.col_offset:
                    rest = _statement(inner)  # An `elif` notes no line.
            return [*_condition(node.test), own, *node.body, *rest]
        case ast.While():
            return [*node.body, *_condition(node.test), own, *node.orelse]
        case ast.For(target=ast.Name(), iter=ast.Call(func=ast.Name(id="range")) as numbers) if (
            not numbers.keywords and all(map(_is_folded, numbers.args[2:]))
        ):
            # A counting loop compares at its end.
            return [*numbers.args, *node.body, _Operation(numbers), own, *node.orelse]
        case ast.For():
            return [node.iter, own, node.target, *node.body, *node.orelse]
        case ast.With():
            return [*node.items, own, *node.body]
        case ast.Try():
            return [*node.body, *_handlers(node), *node.orelse, *node.finalbody]
        case ast.Assign():
            return [node.value, *node.targets, own]
        case ast.FunctionDef():
            return [*node.decorator_list, node.args, own, _Scope(node.lineno, node.body)]
        case ast.ClassDef():
            return [*node.decorator_list, *node.bases, own, _Scope(node.lineno, node.body)]
    return [*ast.iter_child_nodes(node), own]


def _handlers(node: ast.Try) -> Iterator[_Step]:
    """An `except` clause notes no line."""
    for handler in node.handlers:
        yield from (handler.type, *handler.body)


def _condition(test: ast.expr) -> Iterator[_Step]:
    """`and`, `or` and `not` become jumps, and note no line."""
    if isinstance(test, ast.BoolOp):
        for value in test.values:
            yield from _condition(value)
    elif isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        yield from _condition(test.operand)
    else:
        yield test


def _expression(node: ast.expr) -> Sequence[_Step]:
    match node:
        case ast.Call(func=ast.Attribute() as method):
            return [method.value, _Operation(method), *node.args, *node.keywords]
        case ast.Attribute():
            return [node.value, node.end_lineno]
        case ast.IfExp():
            return [*_condition(node.test), node.body, node.orelse]
        case ast.Dict():
            pairs = zip(node.keys, node.values, strict=True)
            return [step for key, value in pairs if key for step in (key.lineno, value, key)]
        case ast.Lambda():
            return [node.args, _Scope(node.lineno, [node.body])]
    if isinstance(node, _COMPREHENSIONS):
        first, *inside = (
            part for each in node.generators for part in (each.iter, each.target, *each.ifs)
        )
        inside += [node.value, node.key] if isinstance(node, ast.DictComp) else [node.elt]
        return [first, _Scope(node.lineno, inside)]
    return list(ast.iter_child_nodes(node))
