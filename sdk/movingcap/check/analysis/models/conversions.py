"""The builtins that compute or convert a number or a text."""

import ast
import builtins
import re

from movingcap.check.analysis import classes, containers, formats, operators
from movingcap.check.analysis.machine import Refused
from movingcap.check.analysis.natives import (
    Call,
    certain,
    fold,
    models,
    unsupported,
)
from movingcap.check.analysis.values import (
    FALSE,
    INT,
    TEXTS,
    Instance,
    Value,
    const,
    describe_value,
    integer,
    integers,
    is_a,
    is_vague,
    only,
    text,
    truth,
)
from movingcap.check.problem import readable
from movingcap.check.rules import differences, language


@models("abs bin hex oct divmod round pow chr ord")
def _number_function(call: Call) -> Value | None:
    name, first = call.name, call.arg(0)
    if (name, call.count) in (("round", 2), ("pow", 3)):
        hint = "Round with // and *." if name == "round" else "Use pow(a, b) % m, or a loop."
        message = f"On the drive, {name} takes no argument {call.count}. {hint}"
        raise unsupported("NotImplementedError", message)
    if name == "pow":
        return operators.binary(call.m, ast.Pow(), first, call.arg(1), call.node)
    if name == "chr" and (codes := integers(first)) and not any(0 <= n < 256 for n in codes):
        message = f"On the drive, chr takes 0 to 255, not {codes[0]}. Write the character itself."
        raise Refused(language.VALUE, "ValueError", message)
    if name == "ord" and (character := text(first)) is not None and len(character) != 1:
        message = f"ord takes one byte, and {readable(character)[:20]!r} has {len(character)}."
        raise Refused(language.VALUE, "TypeError", message)
    if (
        name == "abs"
        and isinstance(atom := only(first), Instance)
        and classes.is_plain(call.m, atom)
    ):
        raise Refused(language.OPERATOR, "TypeError", "The drive never calls __abs__.")
    if name == "divmod":
        if integer(call.arg(1)) == 0:
            raise certain("ZeroDivisionError", "This divides by zero.")
        return fold(call, divmod) or call.m.store.sequence("tuple", None, [INT, INT])
    return fold(call, getattr(builtins, name))


@models("int")
def _int(call: Call) -> Value | None:
    value, digits = call.arg(0), text(call.arg(0))
    if value and not any(is_vague(a) or a.type in ("int", "bool", *TEXTS) for a in value):
        raise certain("TypeError", f"int cannot convert {describe_value(value)}.")
    if digits is None:
        if not is_a(value, "int", "bool"):
            call.m.may_raise("ValueError")
        return fold(call, int) or (value if is_a(value, "int") else None)
    shown = repr(readable(digits)[:30])
    base = integer(call.arg(1, const(10)))
    if result := fold(call, int):
        if "_" in digits and abs(integer(result) or 0) >= 1 << 32:
            message = f"The drive takes no underscores in a number as large as {shown}."
            raise Refused(language.VALUE, "ValueError", message)
        return result
    if base is None or len(digits) > 500:
        return None
    if re.fullmatch(r"\s*[-+]?(0[xob][0-9a-f_]*|[0-9a-f]*_[0-9a-f_]*|0\d+)\s*", digits.lower()):
        message = f"The drive's int accepts {shown}, and CPython's does not. Check the text first."
        call.m.warn(differences.LENIENT_INT, call.node, message)
        return None
    raise certain("ValueError", f"int cannot convert {shown}.")


@models("str repr")
def _str(call: Call) -> Value | None:
    formats.note_exception_text(call.m, call.arg(0), call.node, as_repr=call.name == "repr")
    if call.count > 1:
        data = text(call.arg(0))
        return None if data is None else const(data)
    return fold(call, str) if call.name == "str" and is_a(call.arg(0), "int", "str") else None


@models("bytes")
def _bytes(call: Call) -> Value | None:
    source = call.arg(0)
    if is_a(source, "str"):
        if call.count == 1:
            raise unsupported("TypeError", 'bytes needs an encoding: bytes(text, "utf-8").')
        data = text(source)
        return None if data is None else const(data.encode("latin-1"))
    if not is_a(source, "list", "tuple", "generator"):
        return None
    containers.consume(call.m, source, call.node)
    return fold(call, bytes, "A byte takes 0 to 255. Mask the values with & 0xFF.")


@models("bool")
def _bool(call: Call) -> Value | None:
    answer = truth(call.arg(0, FALSE))
    return None if answer is None else const(answer)


@models("slice")
def _slice(call: Call) -> None:
    raise unsupported("TypeError", "The drive cannot make a slice object. Write the slice in [ ].")
