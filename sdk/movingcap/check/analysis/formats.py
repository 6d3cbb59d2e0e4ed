"""`%` and `str.format`. We pair each field with its value, and the runtime judges the pair."""

import ast
import re
import string
from collections.abc import Iterator, Sequence

from movingcap.check.analysis import advice, containers
from movingcap.check.analysis.machine import Arguments, Machine, Refused
from movingcap.check.analysis.oracle import DUE_TO_TYPES, Fails, Oracle
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import (
    NOTHING,
    STR,
    UNKNOWN,
    Dict,
    Seq,
    Some,
    Value,
    const,
    constant,
    describe_value,
    is_a,
    is_big,
    is_vague,
    only,
)
from movingcap.check.problem import Placed, readable
from movingcap.check.rules import differences, language
from movingcap_shim.device.firmware import Firmware

_PERCENT = re.compile(
    r"%(?:\((?P<key>[^)]*)\))?(?P<rest>[-+ #0]*(?P<width>\*|\d*)(?:\.(?:\*|\d*))?(?P<code>.?))",
    re.DOTALL | re.ASCII,
)
_DUE_TO_THE_FIELD = (*DUE_TO_TYPES, "ValueError")
_FLOAT_CODES = tuple("eEfFgG")
_SILENTLY_DIFFERENT = {
    r"(^|\D)0\d+,": "The drive puts no commas in the zeros of {}.",
    r"\.\d*[bcdnoxX]$|,[bcnoxX]$": "CPython refuses {}, and the drive does not.",
}


def _bad(exception: str, message: str) -> Refused:
    return Refused(language.FORMAT, exception, readable(message), result=STR)


def note_exception_text(m: Machine, value: Value, node: Placed, *, as_repr: bool) -> None:
    atom = only(value)
    if as_repr and isinstance(atom, Some) and atom.type == "exception":
        message = "The drive's repr of an exception reads ValueError('x',). Use str(...) or args."
        m.warn(differences.EXCEPTION_TEXT, node, message)
    elif atom == Some("exception", "KeyError"):
        message = "On the drive, the text of a KeyError has no quotes. Use args[0] for the key."
        m.warn(differences.EXCEPTION_TEXT, node, message)


def _check_field(m: Machine, field: str, value: Value, node: Placed) -> None:
    code = "a % (b,)" if field.startswith("%") else "a.format(b)"
    try:
        m.oracle.evaluate(code, [const(field), value], node, _DUE_TO_THE_FIELD)
    except Fails as failure:
        raise _bad(failure.exception, _explained(field, value, failure)) from None


def _explained(field: str, value: Value, failure: Fails) -> str:
    if field.rstrip("}").endswith(_FLOAT_CODES) or field.endswith("%}"):
        return f"The drive has no float format {field}. {advice.NO_FLOAT_FORMAT}"
    if failure.exception == "NotImplementedError":
        return "The drive cannot look up an item or attribute in a field. Pass that value itself."
    hint = "Use %d, %s or %x, and %% for a % sign." if field.startswith("%") else ""
    if re.fullmatch(r"\{:0\d+s?\}", field):
        hint = f"Pad text with {{:0>{field[3:]}."
    subject = "" if any(map(is_vague, value)) else f" for {describe_value(value)}"
    return advice.sentences(f"The drive has no format {field}{subject} ({failure}).", hint)


def check_percent(m: Machine, template: str, operand: Value, node: Placed) -> None:
    fields = [match for match in _PERCENT.finditer(template) if match[0] != "%%"]
    values = _percent_values(m, fields, operand)
    for field, value in zip(fields, values or [UNKNOWN] * len(fields), strict=True):
        _check_field(m, "%" + field["rest"].replace("*", "1"), value, node)
        if field["code"] == "r":
            note_exception_text(m, value, node, as_repr=True)
        elif field["width"]:
            containers.warn_if_not_ascii(m, only(value), node, "padding counts bytes")


def _percent_values(m: Machine, fields: list[re.Match[str]], operand: Value) -> list[Value] | None:
    """One for each field, if they can be told apart."""
    atom = only(operand)
    if keys := [field["key"] for field in fields if field["key"] is not None]:
        for key in keys:
            if isinstance(atom, Dict) and containers.value_at(m, atom, const(key)) == NOTHING:
                raise _bad("KeyError", f"The format needs {key!r}, which the dict lacks.")
        return None
    given: Sequence[Value] | None = [operand]
    if isinstance(atom, Seq) and atom.type == "tuple":
        given = None if atom.fields else atom.items
    elif not operand or any(is_vague(each) or each.type in ("tuple", "dict") for each in operand):
        given = None
    if given is None:
        return None
    slots = [slot for field in fields for slot in "*" * field["rest"].count("*") + "v"]
    if len(slots) == len(given):
        return [value for slot, value in zip(slots, given, strict=True) if slot == "v"]
    if any(field["code"] not in tuple("cdiuoxXrs") for field in fields):
        return None  # That is the better thing to say, as for "100% of %d".
    raise _bad("TypeError", f"The format takes {len(slots)} values, and gets {len(given)}.")


def check_format(m: Machine, template: str, arguments: Arguments, node: Placed) -> None:
    _check_fields(m, template, arguments, node, iter(range(len(template))))


def _check_fields(
    m: Machine, template: str, arguments: Arguments, node: Placed, automatic: Iterator[int]
) -> None:
    try:
        fields = list(string.Formatter().parse(template))
    except ValueError:
        message = "The braces of the format do not match. Write {{ and }} for plain braces."
        raise _bad("ValueError", message) from None
    for _, name, spec, conversion in fields:
        if name is None:
            continue
        if lookup := re.search(r"[.\[].*", name):
            _check_field(m, f"{{0{lookup[0]}}}", UNKNOWN, node)
            continue
        value, spec = _argument(name or str(next(automatic)), arguments), spec or ""
        if conversion == "r":
            note_exception_text(m, value, node, as_repr=True)
        if "{" in spec:
            _check_fields(m, spec, arguments, node, automatic)
        if spec or conversion:
            _check_field(m, _bare_field(conversion, spec), value, node)
            _warn_if_different(m, spec, value, node)


def _bare_field(conversion: str | None, spec: str) -> str:
    """A field for one value. Of a spec with fields of its own, only a float code is certain."""
    if "{" in spec:
        spec = spec[-1] if spec.endswith(_FLOAT_CODES) else ""
    return "{" + (f"!{conversion}" if conversion else "") + (f":{spec}" if spec else "") + "}"


def _argument(name: str, arguments: Arguments) -> Value:
    if arguments.open:
        return UNKNOWN
    if re.fullmatch(r"[0-9]{1,9}", name):
        if int(name) >= len(arguments.positional):
            count = len(arguments.positional)
            raise _bad("IndexError", f"The format needs more than the {count} values it gets.")
        return arguments.positional[int(name)]
    if name not in arguments.keywords:
        raise _bad("KeyError", f"The format needs {name}=..., which is not given.")
    return arguments.keywords[name]


def _warn_if_different(m: Machine, spec: str, value: Value, node: Placed) -> None:
    shown = f"{{:{spec}}}"
    if is_a(value, "str"):
        containers.warn_if_not_ascii(m, constant(value), node, "padding counts bytes")
        return
    for pattern, message in _SILENTLY_DIFFERENT.items():
        if re.search(pattern, spec):
            m.warn(differences.FORMAT, node, message.format(shown))
    if "," in spec[-2:] and any(map(is_big, value)):
        message = f"For a big integer, {shown} can begin with a comma, as in ,600,000,000."
        m.warn(differences.FORMAT, node, message)


def rendered(m: Machine, code: str, operands: list[Value], node: Placed) -> Value | None:
    """The text, where all is known. Its fields have been checked one by one."""
    try:
        result = m.oracle.evaluate(code, operands, node, decisive=())
    except Fails as failure:
        raise _bad(failure.exception, f"The drive cannot fill this format ({failure}).") from None
    return result if result and constant(result) else None


def never_works(template: str, firmware: Firmware) -> bool:
    """Whether the drive refuses a field of a format, whatever its value."""
    oracle, site = Oracle(firmware, Store()), ast.Pass()
    try:
        for _, name, spec, conversion in string.Formatter().parse(template):
            if name is not None:
                field = _bare_field(conversion, spec or "")
                oracle.evaluate("a.format(b)", [const(field), UNKNOWN], site, _DUE_TO_THE_FIELD)
    except (Fails, ValueError):
        return True
    return False
