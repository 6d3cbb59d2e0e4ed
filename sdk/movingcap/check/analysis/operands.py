"""What arithmetic and comparison share: putting a pair of operands to the runtime."""

import ast
from itertools import product

from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.oracle import Fails
from movingcap.check.analysis.values import (
    FAILED,
    TEXTS,
    Atom,
    Some,
    Value,
    describe,
    one,
    widen,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import differences, language, logic

SIGNS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitOr: "|",
    ast.BitAnd: "&",
    ast.BitXor: "^",
    ast.USub: "-",
    ast.UAdd: "+",
    ast.Invert: "~",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
SPECIAL_METHODS = {"+": "add", "-": "sub", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
"""The drive calls none for the other signs."""
_MAX_PAIRS = 32


def pairs(left: Value, right: Value) -> "product[tuple[Atom, Atom]]":
    if len(left) * len(right) > _MAX_PAIRS:
        left, right = widen(left), widen(right)
    return product(left, right)


def unsupported(message: str, result: Value = FAILED) -> Refused:
    return Refused(language.OPERATOR, "TypeError", message, result=result)


def ask(m: Machine, sign: str, left: Atom, right: Atom, node: Placed) -> Value | None:
    in_place = isinstance(node, ast.AugAssign)
    code = f"a {sign}= b; a" if in_place else f"a {sign} b"
    operands = [one(right), one(left)] if sign == "in" else [one(left), one(right)]
    try:
        return m.oracle.evaluate(code, operands, node)
    except Fails as failure:
        raise _mismatch(sign + "=" * in_place, left, right, failure) from None


def _mismatch(sign: str, left: Atom, right: Atom, failure: Fails) -> Refused:
    kinds = {left.type, right.type}
    if sign in ("*=", "%=") and left.type in ("list", *TEXTS):
        message = f"The drive has no {sign} for {describe(left)}. Write x = x {sign[0]} y."
        return unsupported(message, widen(one(left)))
    message = f"{sign} does not work on {describe(left)} and {describe(right)}."
    if sign == "in":
        message = f"`in` cannot search {describe(left)} for {describe(right)}."
    if kinds & {"dict_view", "array"} or kinds == {"dict"}:
        hint = "Use update." if left.type == "dict" else "Use a list, or a loop."
        message = f"On the drive, {message} {hint}"
        return Refused(language.OPERATOR, failure.exception, message)
    if kinds == {"str", "int"}:
        message += " Convert with str(...) or int(...)."
    elif kinds == {"str", "bytes"}:
        message += ' Convert with str(data, "utf-8").'
    elif kinds & {"function", "method"}:
        message += " Add () to call the function."
    return Refused(language.CERTAIN_EXCEPTION, failure.exception, message)


def check_mixed_text(m: Machine, left: Value, right: Value, node: Placed, effect: str) -> None:
    kinds = [{atom.type for atom in side} - {"NoneType"} for side in (left, right)]
    if kinds in ([{"str"}, {"bytes"}], [{"bytes"}, {"str"}]):
        message = f'This mixes bytes and str. {effect} Convert with str(data, "utf-8").'
        m.warn(differences.MIXED_TEXT, node, message)


def check_clocks(m: Machine, left: Value, right: Value, node: Placed, *, adding: bool) -> None:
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
