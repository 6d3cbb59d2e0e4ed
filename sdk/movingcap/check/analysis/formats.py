"""`%` and `str.format`, by the drive's rules."""

import re
import string
from collections.abc import Callable, Iterator, Sequence

from movingcap.check.analysis import containers
from movingcap.check.analysis.machine import Arguments, Machine, Refused
from movingcap.check.analysis.store import Opaque
from movingcap.check.analysis.values import (
    NOTHING,
    NUMBERS,
    STR,
    UNKNOWN,
    Dict,
    Seq,
    Some,
    Value,
    const,
    describe_value,
    is_a,
    is_vague,
    only,
)
from movingcap.check.problem import Placed, readable
from movingcap.check.rules import differences, language

_PERCENT = re.compile(
    r"%(?:\((?P<key>[^)]*)\))?[-+ #0]*(?P<width>\*|\d*)(?:\.(?P<precision>\*|\d*))?(?P<code>.?)",
    re.DOTALL | re.ASCII,
)
_SPEC = re.compile(
    r"(?:.?(?P<align>[<>=^]))?(?P<sign>[-+ ])?#?(?P<zero>0)?(?P<width>\d*)(?P<comma>,)?"
    r"(?P<precision>\.\d*)?(?P<code>.?)",
    re.DOTALL | re.ASCII,
)
_FLOAT_CODES = frozenset("eEfFgG")
_NO_FLOATS = 'Print whole numbers, as in "%d.%03d" % divmod(value, 1000).'


def _bad(exception: str, message: str) -> Refused:
    return Refused(language.FORMAT, exception, readable(message), result=STR)


def _is_no_number(value: Value) -> bool:
    return bool(value) and not any(is_vague(atom) or atom.type in NUMBERS for atom in value)


def note_exception_text(m: Machine, value: Value, node: Placed, *, as_repr: bool) -> None:
    atom = only(value)
    if as_repr and isinstance(atom, Some) and atom.type == "exception":
        message = "The drive's repr of an exception reads ValueError('x',). Use str(...) or args."
        m.warn(differences.EXCEPTION_TEXT, node, message)
    elif atom == Some("exception", "KeyError"):
        message = "On the drive, the text of a KeyError has no quotes. Use args[0] for the key."
        m.warn(differences.EXCEPTION_TEXT, node, message)


def check_percent(m: Machine, template: str, operand: Value, node: Placed) -> None:
    fields = [match for match in _PERCENT.finditer(template) if match[0] != "%%"]
    for field in fields:
        code = field["code"]
        if code in _FLOAT_CODES:
            raise _bad("ValueError", f"The drive has no float format {field[0]}. {_NO_FLOATS}")
        if not code or code not in "cdiuoxXrs":
            message = (
                f"The drive has no format {field[0]!r}. Use %d, %s or %x, and %% for a % sign."
            )
            raise _bad("ValueError", message)
    atom = only(operand)
    if any(field["key"] is not None for field in fields):
        for field in fields:
            if (
                isinstance(atom, Dict)
                and containers.value_at(m, atom, const(field["key"])) == NOTHING
            ):
                raise _bad("KeyError", f"The format needs {field['key']!r}, which the dict lacks.")
        return
    if isinstance(atom, Seq) and atom.type == "tuple":
        values = None if atom.fields else atom.items
    else:
        unsure = not operand or any(is_vague(a) or a.type in ("tuple", "dict") for a in operand)
        values = None if unsure else (operand,)
    if values is None:
        return
    needed = [1 + (field["width"] == "*") + (field["precision"] == "*") for field in fields]
    if sum(needed) != len(values):
        raise _bad("TypeError", f"The format takes {sum(needed)} values, and gets {len(values)}.")
    taken = 0
    for field, count in zip(fields, needed, strict=True):
        taken += count
        value = values[taken - 1]
        if field["code"] in "diuoxX" and _is_no_number(value):
            raise _bad("TypeError", f"{field[0]} needs a number, not {describe_value(value)}.")
        if field["code"] == "r":
            note_exception_text(m, value, node, as_repr=True)
        elif field["width"]:
            containers.warn_if_not_ascii(m, only(value), node, "padding counts bytes")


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
        if conversion not in (None, "r", "s"):
            raise _bad("ValueError", f"The drive has no conversion !{conversion}. Use !r or !s.")
        if "." in name or "[" in name:
            message = f"The drive cannot look up {{{name}}}. Pass that value as an argument."
            raise _bad("NotImplementedError", message)
        value = _argument(name or str(next(automatic)), arguments)
        if conversion == "r":
            note_exception_text(m, value, node, as_repr=True)
        if spec and "{" in spec:
            _check_fields(m, spec, arguments, node, automatic)
            if spec[-1] in _FLOAT_CODES:
                _check_spec(m, spec[-1], value, node)
        elif spec:
            _check_spec(m, spec, STR if conversion else value, node)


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


def _check_spec(m: Machine, spec: str, value: Value, node: Placed) -> None:
    shown = f"{{:{spec}}}"
    parts = _SPEC.fullmatch(spec)
    code = parts["code"] if parts else "?"
    if code in _FLOAT_CODES or code == "%":
        raise _bad("ValueError", f"The drive has no float format {shown}. {_NO_FLOATS}")
    if not parts or code not in "bcdnoxXs":
        raise _bad(
            "ValueError", f"The drive has no format {shown}. It groups digits only with ','."
        )
    if _is_no_number(value):
        if code not in ("", "s") or (code and parts["sign"]):
            raise _bad("ValueError", f"{shown} needs a number, not {describe_value(value)}.")
        if parts["align"] == "=" or (parts["zero"] and not parts["align"]):
            message = f"The drive cannot pad text with {shown}. Use {{:0>{parts['width']}}}."
            raise _bad("ValueError", message)
        if parts["width"]:
            containers.warn_if_not_ascii(m, only(value), node, "padding counts bytes")
    elif code == "s" and is_a(value, "int"):
        raise _bad("ValueError", f"{shown} needs text, not an int. Use d.")
    elif parts["comma"] and parts["zero"]:
        m.warn(differences.FORMAT, node, f"The drive puts no commas in the zeros of {shown}.")
    elif code not in ("", "s") and (parts["precision"] or (parts["comma"] and code != "d")):
        m.warn(differences.FORMAT, node, f"CPython refuses {shown}, and the drive does not.")


def rendered(
    m: Machine, template: str | bytes, apply: Callable[..., object], values: Sequence[Value]
) -> Value | None:
    """The text, where all is known and the host certainly writes it as the drive does."""
    if isinstance(template, bytes) or re.search(r"[%:][^%{}a-zA-Z]*(\d{3}|[*,{])|%r|!r", template):
        return None
    try:
        exact = [m.store.exact(value) for value in values]
        parts = [part for each in exact for part in (each if isinstance(each, tuple) else [each])]
        plain = all(type(part) in (int, str) for part in parts)
        return const(apply(template, *exact)) if plain else None
    except (Opaque, TypeError, ValueError, LookupError, OverflowError):
        return None
