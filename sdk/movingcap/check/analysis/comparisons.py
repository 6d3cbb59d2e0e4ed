"""Comparing, and `in`."""

import ast

from movingcap.check.analysis import classes, containers
from movingcap.check.analysis.machine import Machine
from movingcap.check.analysis.operands import (
    SIGNS,
    SPECIAL_METHODS,
    ask,
    check_clocks,
    check_mixed_text,
    pairs,
    unsupported,
)
from movingcap.check.analysis.values import (
    BOOL,
    FALSE,
    TRUE,
    Atom,
    Const,
    Dict,
    Instance,
    Seq,
    Value,
    const,
    describe,
    is_vague,
    one,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import differences, language


def compare(m: Machine, op: ast.cmpop, left: Value, right: Value, node: Placed) -> Value:
    if type(op) in SIGNS:
        check_clocks(m, left, right, node, adding=False)
        return m.each(node, pairs(left, right), lambda pair: order(m, op, *pair, node))
    if isinstance(op, ast.In | ast.NotIn):
        check_mixed_text(m, left, right, node, "The drive searches anyway, and CPython does not.")
        result = m.each(node, pairs(right, left), lambda pair: _contains(m, *pair, node))
    elif isinstance(op, ast.Is | ast.IsNot):
        result = m.each(node, pairs(left, right), lambda pair: _identical(*pair))
    else:
        check_mixed_text(m, left, right, node, "They are never equal.")
        result = m.each(node, pairs(left, right), lambda pair: _equal(m, *pair, node))
    if result not in (TRUE, FALSE):
        return BOOL
    return const((result == TRUE) != isinstance(op, ast.NotIn | ast.IsNot | ast.NotEq))


def order(m: Machine, op: ast.cmpop, left: Atom, right: Atom, node: Placed) -> Value:
    sign = SIGNS[type(op)]
    special = f"__{SPECIAL_METHODS[sign]}__"
    if (result := classes.call_special(m, left, special, node, one(right))) is not None:
        return result
    if isinstance(left, Instance) and classes.is_plain(m, left):
        message = f"{sign} needs {special} in {left.node.name}: the drive derives it from no other."
        raise unsupported(message)
    if is_vague(left) or is_vague(right):
        m.unsure(node)
        return BOOL
    if left.type == right.type == "int" and not (
        isinstance(left, Const) and isinstance(right, Const)
    ):
        return BOOL
    warn_if_items_lack_order(m, one(left), node)
    return ask(m, sign, left, right, node) or BOOL


def warn_if_items_lack_order(m: Machine, rows: Value, node: Placed) -> None:
    """For lists or tuples that are compared. Their objects are asked only after a tie."""
    for item in (item for row in rows if isinstance(row, Seq) for item in m.store.element(row)):
        if (
            isinstance(item, Instance)
            and classes.method(m, item, "__lt__")
            and not classes.method(m, item, "__gt__")
        ):
            message = (
                "Inside a tuple or list, the drive orders objects by __gt__, so a tie before "
                f"{describe(item)} raises TypeError. Define __gt__ too."
            )
            m.warn(language.OPERATOR, node, message)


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


def _contains(m: Machine, container: Atom, item: Atom, node: Placed) -> Value:
    if isinstance(container, Dict):
        found = containers.value_at(m, container, one(item))
        return BOOL if found is None else const(bool(found))
    return BOOL if is_vague(container) else ask(m, "in", container, item, node) or BOOL
