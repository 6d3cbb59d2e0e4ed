"""Arithmetic and comparison."""

import ast
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from movingcap.check.analysis import classes, containers, formats, templates
from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.store import Opaque
from movingcap.check.analysis.values import (
    BOOL,
    FAILED,
    FALSE,
    INT,
    MAX_BITS,
    MAX_ITEMS,
    MAX_TEXT,
    NUMBERS,
    TEXTS,
    TRUE,
    UNKNOWN,
    WRECK,
    Atom,
    Const,
    Dict,
    Instance,
    Native,
    Seq,
    Some,
    Value,
    const,
    describe,
    integers,
    is_a,
    is_vague,
    one,
    some,
    text_of,
    widen,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import differences, language, logic

_Fold = Callable[[Any, Any], Any]
_BINARY: dict[type[ast.AST], tuple[str, _Fold, str]] = {
    ast.Add: ("+", operator.add, "add"),
    ast.Sub: ("-", operator.sub, "sub"),
    ast.Mult: ("*", operator.mul, ""),
    ast.FloorDiv: ("//", operator.floordiv, ""),
    ast.Mod: ("%", operator.mod, ""),
    ast.Pow: ("**", operator.pow, ""),
    ast.LShift: ("<<", operator.lshift, ""),
    ast.RShift: (">>", operator.rshift, ""),
    ast.BitOr: ("|", operator.or_, ""),
    ast.BitAnd: ("&", operator.and_, ""),
    ast.BitXor: ("^", operator.xor, ""),
}
"""The sign, the host's function, and the special method if the drive calls one."""
_ORDER: dict[type[ast.AST], tuple[str, _Fold, str]] = {
    ast.Lt: ("<", operator.lt, "__lt__"),
    ast.LtE: ("<=", operator.le, "__le__"),
    ast.Gt: (">", operator.gt, "__gt__"),
    ast.GtE: (">=", operator.ge, "__ge__"),
}
_UNARY: dict[type[ast.AST], tuple[str, Callable[[int], int]]] = {
    ast.USub: ("-", operator.neg),
    ast.UAdd: ("+", operator.pos),
    ast.Invert: ("~", operator.invert),
}
_MAX_PAIRS = 32


def _pairs(left: Value, right: Value) -> "product[tuple[Atom, Atom]]":
    if len(left) * len(right) > _MAX_PAIRS:
        left, right = widen(left), widen(right)
    return product(left, right)


def _unsupported(message: str, result: Value = FAILED) -> Refused:
    return Refused(language.OPERATOR, "TypeError", message, result=result)


def _mismatch(sign: str, left: Atom, right: Atom) -> Refused:
    kinds = {left.type, right.type}
    message = f"{sign} does not work on {describe(left)} and {describe(right)}."
    if kinds & {"dict_view", "type"} or kinds == {"dict"}:
        hints = {"dict": "Use update.", "type": "Use a tuple of types."}
        return _unsupported(f"On the drive, {message} {hints.get(left.type, 'Use a loop.')}")
    if kinds == {"str", "int"}:
        message += " Convert with str(...) or int(...)."
    elif kinds & {"function", "method"}:
        message += " Add () to call the function."
    return Refused(language.CERTAIN_EXCEPTION, "TypeError", message)


def binary(m: Machine, op: ast.operator, left: Value, right: Value, node: Placed) -> Value:
    in_place = isinstance(node, ast.AugAssign)
    if isinstance(op, ast.Div):
        sign = "/=" if in_place else "/"
        message = f"The drive has no {sign} operator. Use /{sign}, which rounds down."
        m.fail(language.DIVISION, node, "TypeError", message)
        return INT
    if type(op) not in _BINARY:
        return FAILED
    if isinstance(op, ast.Add | ast.Sub):
        _check_clocks(m, left, right, node, adding=isinstance(op, ast.Add))
        _check_mixed_text(m, left, right, node, "The drive joins them, and CPython does not.")
    elif isinstance(op, ast.Mod) and any(atom.type in TEXTS for atom in left):
        return m.each(node, left, lambda atom: _format(m, atom, right, node))
    elif isinstance(op, ast.Pow) and (exponents := integers(right)) and exponents[-1] < 0:
        message = "The drive has no negative exponents. Divide with // by the positive power."
        return m.fail(language.VALUE, node, "ValueError", message)
    elif isinstance(op, ast.BitAnd | ast.BitOr | ast.BitXor) and is_a(left | right, "bool"):
        parent = m.outline.parents.get(node)
        if not isinstance(parent, ast.If | ast.While | ast.UnaryOp | ast.BoolOp | ast.BinOp):
            message = "On the drive this gives 0 or 1, not a bool. Use and, or, or !=."
            m.warn(differences.BOOL, node, message)
    return m.each(node, _pairs(left, right), lambda pair: _binary(m, op, *pair, node))


def _format(m: Machine, template: Atom, operand: Value, node: Placed) -> Value:
    if template.type not in TEXTS:
        return UNKNOWN
    if isinstance(node, ast.AugAssign):
        message = "The drive has no %= for text. Write x = x % values."
        raise _unsupported(message, some(template.type))
    if isinstance(template, Const):
        formats.check_percent(m, text_of(template) or "", operand, node)
        if (result := formats.rendered(m, template.value, operator.mod, [operand])) is not None:
            return result
        if template.type == "str":
            pattern = templates.percent_pattern(template.value, only_numbers=is_a(operand, "int"))
            return templates.partly_known(m, pattern)
    return some(template.type)


def _binary(m: Machine, op: ast.operator, left: Atom, right: Atom, node: Placed) -> Value:
    sign, fold, special = _BINARY[type(op)]
    in_place = isinstance(node, ast.AugAssign)
    if left.type in NUMBERS and right.type in NUMBERS:
        return _arithmetic(sign, fold, left, right)
    if isinstance(left, Instance):
        names = [f"__i{special}__"] * in_place + [f"__{special}__"] if special else []
        for name in names:
            if (result := classes.call_special(m, left, name, node, one(right))) is not None:
                return result
        if classes.is_plain(m, left):
            hint = f"Define __{special}__." if special else "Write a plain method, and call it."
            raise _unsupported(f"On the drive, {describe(left)} has no {sign} operator. {hint}")
        return UNKNOWN
    if in_place and sign == "*" and left.type in ("list", *TEXTS):
        message = f"The drive has no *= for {describe(left)}. Write x = x * n."
        raise _unsupported(message, widen(one(left)))
    if isinstance(left, Seq) and left.type == "list" and in_place and sign == "+":
        m.store.change(left, containers.consume(m, one(right), node))
        return one(left)
    if (
        isinstance(right, Instance)
        and left.type in NUMBERS
        and (classes.is_plain(m, right) or Native("type", "int") in classes.foreign_bases(m, right))
    ):
        message = f"The drive never asks {describe(right)} on the right of {sign}."
        raise _unsupported(f"{message} Put it on the left, or convert it with int(...).")
    if is_vague(left) or is_vague(right):
        return _with_unknown(m, sign, left, right, node)
    if sign == "*" and left.type in NUMBERS:
        left, right = right, left
    if sign == "*" and right.type in NUMBERS and left.type in (*TEXTS, "list", "tuple"):
        return _repeated(m, left, right, node)
    if sign == "+" and left.type in TEXTS and right.type in TEXTS:
        if isinstance(left, Const) and isinstance(right, Const) and left.type == right.type:
            return const(left.value + right.value)
        if left.type == "str":
            return templates.partly_known(
                m, templates.pattern_of(left) + templates.pattern_of(right)
            )
        return some(left.type)
    if (
        sign == "+"
        and isinstance(left, Seq)
        and isinstance(right, Seq)
        and left.type == right.type
        and left.type in ("list", "tuple")
    ):
        first, second = m.store.items(left), m.store.items(right)
        items = None if first is None or second is None else first + second
        element = m.store.element(left) | m.store.element(right)
        return m.store.sequence(left.type, node, items, element)
    raise _mismatch(sign + "=" * in_place, left, right)


def _with_unknown(m: Machine, sign: str, left: Atom, right: Atom, node: Placed) -> Value:
    if WRECK in (left, right):
        return FAILED
    m.unsure(node)
    m.store.escape(one(right))
    if isinstance(left, Seq):
        return m.store.sequence(left.type, node, element=m.store.element(left) | UNKNOWN)
    if left.type == "str" and sign == "+":
        return templates.partly_known(m, templates.pattern_of(left) + templates.TEXT_HOLE)
    if left.type in TEXTS:
        return some(left.type)
    return INT if sign not in "+-*%" or (left.type in NUMBERS and sign != "*") else UNKNOWN


def _arithmetic(sign: str, fold: _Fold, left: Atom, right: Atom) -> Value:
    if not isinstance(right, Const):
        return INT
    if sign in ("//", "%") and not right.value:
        raise Refused(language.CERTAIN_EXCEPTION, "ZeroDivisionError", "This divides by zero.")
    if sign in ("<<", ">>", "**") and right.value < 0:
        raise Refused(language.VALUE, "ValueError", f"The right side of {sign} is negative.")
    if not isinstance(left, Const) or (sign in ("<<", "**") and right.value > MAX_BITS):
        return INT
    return const(int(fold(left.value, right.value)))


def _repeated(m: Machine, sequence: Atom, times: Atom, node: Placed) -> Value:
    count = times.value if isinstance(times, Const) and abs(times.value) <= MAX_TEXT else None
    if isinstance(sequence, Seq):
        items = m.store.items(sequence)
        if items is not None and count is not None and len(items) * count <= MAX_ITEMS:
            return m.store.sequence(sequence.type, node, items * count)
        return m.store.sequence(sequence.type, node, element=m.store.element(sequence))
    if isinstance(sequence, Const) and count is not None and len(sequence.value) * count < MAX_TEXT:
        return const(sequence.value * count)
    return some(sequence.type)


def unary(m: Machine, node: ast.UnaryOp, value: Value) -> Value:
    sign, fold = _UNARY[type(node.op)]

    def of(atom: Atom) -> Value:
        if atom.type in NUMBERS:
            return const(fold(int(atom.value))) if isinstance(atom, Const) else INT
        if isinstance(atom, Instance) and classes.is_plain(m, atom):
            raise _unsupported(f"The drive has no unary {sign} for {describe(atom)}. Use a method.")
        if is_vague(atom):
            return INT
        message = f"Unary {sign} does not work on {describe(atom)}."
        raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)

    return m.each(node, value, of)


def compare(m: Machine, op: ast.cmpop, left: Value, right: Value, node: Placed) -> Value:
    if type(op) in _ORDER:
        _check_clocks(m, left, right, node, adding=False)
        return m.each(node, _pairs(left, right), lambda pair: order(m, op, *pair, node))
    if isinstance(op, ast.In | ast.NotIn):
        _check_mixed_text(m, left, right, node, "The drive searches anyway, and CPython does not.")
        result = m.each(node, right, lambda atom: _contains(m, atom, left, node))
    elif isinstance(op, ast.Is | ast.IsNot):
        result = m.each(node, _pairs(left, right), lambda pair: _identical(*pair))
    else:
        _check_mixed_text(m, left, right, node, "They are never equal.")
        result = m.each(node, _pairs(left, right), lambda pair: _equal(m, *pair, node))
    if result not in (TRUE, FALSE):
        return BOOL
    return const((result == TRUE) != isinstance(op, ast.NotIn | ast.IsNot | ast.NotEq))


def order(m: Machine, op: ast.cmpop, left: Atom, right: Atom, node: Placed) -> Value:
    sign, fold, special = _ORDER[type(op)]
    if (result := classes.call_special(m, left, special, node, one(right))) is not None:
        return result
    if isinstance(left, Instance) and classes.is_plain(m, left):
        message = f"{sign} needs {special} in {left.node.name}: the drive derives it from no other."
        raise _unsupported(message)
    if is_vague(left) or is_vague(right):
        m.unsure(node)
        return BOOL
    kinds = {left.type, right.type}
    if kinds <= NUMBERS or kinds <= TEXTS or kinds <= {"list", "tuple"}:
        try:
            return const(fold(m.store.exact(one(left)), m.store.exact(one(right))))
        except (Opaque, TypeError):
            return BOOL
    raise _mismatch(sign, left, right)


def _identical(left: Atom, right: Atom) -> Value:
    if "?" in (left.type, right.type):
        return BOOL
    if "NoneType" in (left.type, right.type) or left.type == right.type == "type":
        return const(left == right)
    return BOOL if left.type == right.type else FALSE


def _equal(m: Machine, left: Atom, right: Atom, node: Placed) -> Value:
    if left.type == right.type and left.type in ("dict_view", "range"):
        message = f"On the drive, {describe(left)} never equals another. Compare sorted(...) lists."
        m.warn(differences.VIEWS, node, message)
        return BOOL
    if isinstance(left, Instance) and right.type == "str" and classes.method(m, left, "__eq__"):
        message = "The drive does not call __eq__ against a string: this is never equal."
        m.warn(differences.IGNORED_METHOD, node, f"{message} Compare an attribute.")
    if isinstance(left, Const) and isinstance(right, Const):
        return const(left.value == right.value)
    if is_vague(left) or is_vague(right):
        return BOOL
    if left.type == right.type == "type" or "NoneType" in (left.type, right.type):
        return const(left == right)
    return BOOL


def _contains(m: Machine, container: Atom, item: Value, node: Placed) -> Value:
    if not containers.is_iterable(container):
        message = f"`in` cannot search {describe(container)}."
        raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
    if container.type == "str" and is_a(item, "int", "NoneType"):
        message = "`in` can search a string only for text. Convert with str(...) or chr(...)."
        raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
    if isinstance(container, Instance):
        # A key that the script asks about is not one for which it counts on `__missing__`.
        m.store.write((container, containers.GIVEN_KEYS), item)
    if isinstance(container, Dict):
        found = containers.value_at(m, container, item)
        return BOOL if found is None else const(bool(found))
    try:
        return const(m.store.exact(item) in m.store.exact(one(container)))  # type: ignore[operator]
    except (Opaque, TypeError, ValueError):
        return BOOL


def _check_mixed_text(m: Machine, left: Value, right: Value, node: Placed, effect: str) -> None:
    kinds = [{atom.type for atom in side} - {"NoneType"} for side in (left, right)]
    if kinds in ([{"str"}, {"bytes"}], [{"bytes"}, {"str"}]):
        message = f'This mixes bytes and str. {effect} Convert with str(data, "utf-8").'
        m.warn(differences.MIXED_TEXT, node, message)


def _check_clocks(m: Machine, left: Value, right: Value, node: Placed, *, adding: bool) -> None:
    clocks = {a.tag for a in left | right if isinstance(a, Some) and a.tag and a.type == "int"}
    if not clocks:
        return
    parent = m.outline.parents.get(node)
    if (
        isinstance(parent, ast.BinOp)
        and isinstance(parent.op, ast.BitAnd | ast.Mod)
        and parent.left is node
    ):
        return
    clock = min(clocks)
    remedy = "time.ticks_add" if adding else "time.ticks_diff"
    if clock == "sys.time":
        remedy = f"time.ticks_ms with {remedy}"
    period = "537 seconds" if clock == "time.ticks_us" else "149 hours"
    message = f"{clock}() wraps after {period}, and this goes wrong then. Use {remedy}."
    m.warn(logic.TICKS, node, message)
