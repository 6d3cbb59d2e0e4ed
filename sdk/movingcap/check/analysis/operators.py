"""Arithmetic."""

import ast

from movingcap.check.analysis import classes, containers, formats, magnitudes, templates
from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.operands import (
    SIGNS,
    SPECIAL_METHODS,
    ask,
    check_clocks,
    check_mixed_text,
    pairs,
    unsupported,
)
from movingcap.check.analysis.oracle import Fails
from movingcap.check.analysis.values import (
    BIG,
    FAILED,
    INT,
    MAX_ITEMS,
    NUMBERS,
    TEXTS,
    UNKNOWN,
    WRECK,
    Atom,
    Const,
    Instance,
    Native,
    Number,
    Seq,
    Some,
    Value,
    constant,
    describe,
    integer,
    is_a,
    is_big,
    is_vague,
    one,
    some,
    widen,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import differences, language

_DUE_TO_THE_RIGHT_SIDE = ("ZeroDivisionError", "ValueError")


def binary(m: Machine, op: ast.operator, left: Value, right: Value, node: Placed) -> Value:
    if isinstance(op, ast.Div):
        return _divide(m, left, right, node)
    if type(op) not in SIGNS:
        return FAILED
    if isinstance(op, ast.Add | ast.Sub):
        check_clocks(m, left, right, node, adding=isinstance(op, ast.Add))
        # Only bytes take a str. The other way round is an error, on the drive too.
        if isinstance(op, ast.Add) and any(atom.type == "bytes" for atom in left):
            check_mixed_text(m, left, right, node, "The drive joins them, and CPython does not.")
    elif isinstance(op, ast.Mod) and any(atom.type in TEXTS for atom in left):
        return m.each(node, left, lambda atom: _format(m, atom, right, node))
    elif isinstance(op, ast.BitAnd | ast.BitOr | ast.BitXor) and is_a(left | right, "bool"):
        parent = m.outline.parents.get(node)
        if not isinstance(parent, ast.If | ast.While | ast.UnaryOp | ast.BoolOp | ast.BinOp):
            message = "On the drive this gives 0 or 1, not a bool. Use and, or, or !=."
            m.warn(differences.BOOL, node, message)
    return m.each(node, pairs(left, right), lambda pair: _binary(m, SIGNS[type(op)], *pair, node))


def _divide(m: Machine, left: Value, right: Value, node: Placed) -> Value:
    sign = "/=" if isinstance(node, ast.AugAssign) else "/"
    remedy = f"Use /{sign}, which rounds down."
    if any(side and all(map(is_big, side)) for side in (left, right)):
        message = f"With a big integer, the drive's {sign} gives the tuple divmod(a, b). {remedy}"
        m.warn(language.DIVISION, node, message)
        parts = [binary(m, op, left, right, node) for op in (ast.FloorDiv(), ast.Mod())]
        return m.store.sequence("tuple", None, parts)
    m.fail(language.DIVISION, node, "TypeError", f"The drive has no {sign} operator. {remedy}")
    return INT


def _format(m: Machine, template: Atom, operand: Value, node: Placed) -> Value:
    if template.type not in TEXTS:
        return UNKNOWN
    if isinstance(node, ast.AugAssign):
        ask(m, "%", template, Some("int"), node)
    if isinstance(template, Const):
        if result := formats.percent(m, template, operand, node):
            return result
        if template.type == "str":
            pattern = templates.percent_pattern(template.value, only_numbers=is_a(operand, "int"))
            return templates.partly_known(m, pattern)
    return some(template.type)


def _binary(m: Machine, sign: str, left: Atom, right: Atom, node: Placed) -> Value:
    in_place = isinstance(node, ast.AugAssign)
    if left.type in NUMBERS and right.type in NUMBERS:
        return _arithmetic(m, sign, left, right, node)
    if isinstance(left, Instance):
        return _of_own_object(m, sign, left, right, node)
    if isinstance(left, Seq) and left.type == "list" and in_place and sign == "+":
        m.store.change(left, containers.consume(m, one(right), node))
        return one(left)
    if (
        isinstance(right, Instance)
        and left.type in NUMBERS
        and (classes.is_plain(m, right) or Native("type", "int") in classes.foreign_bases(m, right))
    ):
        message = f"The drive never asks {describe(right)} on the right of {sign}."
        raise unsupported(f"{message} Put it on the left, or convert it with int(...).")
    if WRECK in (left, right):
        return FAILED
    if left.type == "type":
        raise unsupported(f"On the drive, {describe(left)} has no {sign}. Use a tuple of types.")
    answer = None if is_vague(left) else ask(m, sign, left, right, node)
    if is_vague(left) or is_vague(right):
        return _with_unknown(m, sign, left, right, node)
    if sign == "*" and left.type in NUMBERS:
        left, right = right, left
    if isinstance(left, Seq):
        return _sequence(m, left, right, node)
    if answer and constant(answer):
        return answer
    if sign == "+" and left.type == "str":
        return templates.partly_known(m, templates.pattern_of(left) + templates.pattern_of(right))
    return widen(one(left))


def _of_own_object(m: Machine, sign: str, left: Instance, right: Atom, node: Placed) -> Value:
    special = SPECIAL_METHODS.get(sign)
    names = [f"__i{special}__"] * isinstance(node, ast.AugAssign) + [f"__{special}__"]
    for name in names if special else ():
        if (result := classes.call_special(m, left, name, node, one(right))) is not None:
            return result
    if classes.is_plain(m, left):
        hint = f"Define __{special}__." if special else "Write a plain method, and call it."
        raise unsupported(f"On the drive, {describe(left)} has no {sign} operator. {hint}")
    return UNKNOWN


def _with_unknown(m: Machine, sign: str, left: Atom, right: Atom, node: Placed) -> Value:
    m.unsure(node)
    m.store.escape(one(right))
    if isinstance(left, Seq):
        return m.store.sequence(left.type, node, element=m.store.element(left) | UNKNOWN)
    if left.type == "str" and sign == "+":
        return templates.partly_known(m, templates.pattern_of(left) + templates.TEXT_HOLE)
    if left.type in (*TEXTS, "array"):
        return widen(one(left))
    # Nobody repeats a text or a list by a large factor.
    factors = [integer(one(side)) or 0 for side in (left, right)]
    if sign == "*" and max(factors) < magnitudes.LARGE_FACTOR:
        return UNKNOWN
    if sign in "+-%" and left.type not in NUMBERS:
        return UNKNOWN
    return magnitudes.result_of(sign, left, right)


def _arithmetic(m: Machine, sign: str, left: Atom, right: Atom, node: Placed) -> Value:
    if isinstance(right, Const) and (isinstance(left, Const) or right.value <= 0):
        operands = [one(left), one(right)]
        try:
            answer = m.oracle.evaluate(f"a {sign} b", operands, node, _DUE_TO_THE_RIGHT_SIDE)
        except Fails as failure:
            raise _bad_right_side(sign, failure) from None
        if isinstance(left, Const):
            return answer or BIG
    return magnitudes.result_of(sign, left, right)


def _bad_right_side(sign: str, failure: Fails) -> Refused:
    if failure.exception == "ZeroDivisionError":
        return Refused(language.CERTAIN_EXCEPTION, failure.exception, "This divides by zero.")
    message = f"The drive refuses the right side of {sign} ({failure})."
    if sign == "**":
        message = "The drive has no negative exponents. Divide with // by the positive power."
    return Refused(language.VALUE, failure.exception, message)


def _sequence(m: Machine, left: Seq, right: Atom, node: Placed) -> Value:
    """A list or tuple that is joined or repeated. Its items need not be constants."""
    items, element = m.store.items(left), m.store.element(left)
    if isinstance(right, Seq):
        more = m.store.items(right)
        items = None if items is None or more is None else items + more
        element |= m.store.element(right)
    elif items is not None:
        count = integer(one(right))
        items = items * count if count is not None and abs(count) <= MAX_ITEMS else None
    return m.store.sequence(left.type, node, items, element)


def unary(m: Machine, node: ast.UnaryOp, value: Value) -> Value:
    sign = SIGNS[type(node.op)]

    def of(atom: Atom) -> Value:
        if isinstance(atom, Instance) and classes.is_plain(m, atom):
            raise unsupported(f"The drive has no unary {sign} for {describe(atom)}. Use a method.")
        if isinstance(atom, Number):
            return one(atom)
        try:
            return m.oracle.evaluate(f"{sign}a", [one(atom)], node) or INT
        except Fails as failure:
            message = f"Unary {sign} does not work on {describe(atom)}."
            raise Refused(language.CERTAIN_EXCEPTION, failure.exception, message) from None

    return m.each(node, value, of)
