"""The builtins that compute or convert a number or a text."""

import ast

from movingcap.check.analysis import classes, containers, formats, operators
from movingcap.check.analysis.machine import Call, Refused
from movingcap.check.analysis.natives import models
from movingcap.check.analysis.values import (
    BOOL,
    FALSE,
    INT,
    Const,
    Instance,
    Value,
    const,
    integer,
    is_a,
    only,
    text,
    truth,
)
from movingcap.check.problem import readable
from movingcap.check.rules import differences, language


def _same_size(call: Call) -> Value | None:
    """For a function that leaves a big integer big, and any other as small as it was."""
    value = call.arg(0)
    unknown = is_a(value, "int") and not any(isinstance(atom, Const) for atom in value)
    return value if unknown else None


@models("abs round")
def _abs(call: Call) -> Value | None:
    atom = only(call.arg(0))
    if call.name == "abs" and isinstance(atom, Instance) and classes.is_plain(call.m, atom):
        raise Refused(language.OPERATOR, "TypeError", "The drive never calls __abs__.")
    return _same_size(call)


@models("pow")
def _pow(call: Call) -> Value:
    return operators.binary(call.m, ast.Pow(), call.arg(0), call.arg(1), call.node)


@models("divmod")
def _divmod(call: Call) -> Value:
    left, right = (value if is_a(value, "int") else INT for value in (call.arg(0), call.arg(1)))
    parts = [
        operators.binary(call.m, op, left, right, call.node) for op in (ast.FloorDiv(), ast.Mod())
    ]
    return call.m.store.sequence("tuple", None, parts)


@models("int")
def _int(call: Call) -> Value | None:
    digits, base = text(call.arg(0)), integer(call.arg(1, const(10)))
    if digits is None and not is_a(call.arg(0), "int", "bool"):
        call.m.may_raise("ValueError")
    elif digits is not None and base is not None and len(digits) < 500:
        try:
            int(digits, base)
        except ValueError:
            shown = repr(readable(digits)[:30])
            message = f"The drive's int accepts {shown}, and CPython's does not. Check it first."
            call.m.warn(differences.LENIENT_INT, call.node, message)
    return _same_size(call) or call.answer or INT


@models("str repr")
def _str(call: Call) -> None:
    formats.note_exception_text(call.m, call.arg(0), call.node, as_repr=call.name == "repr")


@models("bytes")
def _bytes(call: Call) -> None:
    if is_a(call.arg(0), "generator", "iterator"):
        containers.consume(call.m, call.arg(0), call.node)


@models("bool")
def _bool(call: Call) -> Value:
    answer = truth(call.arg(0, FALSE))
    return BOOL if answer is None else const(answer)
