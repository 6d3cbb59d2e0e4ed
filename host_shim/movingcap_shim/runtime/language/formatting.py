"""`%` and `str.format`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from movingcap_shim.runtime.language import dicts
from movingcap_shim.runtime.language.big_integers import is_big
from movingcap_shim.runtime.language.heap import FEW_ITEMS, reserve
from movingcap_shim.runtime.language.names import variable
from movingcap_shim.runtime.language.objects import (
    MISSING,
    characters,
    machine_int,
    to_int,
    type_name,
)
from movingcap_shim.runtime.language.printing import decimal, to_repr, to_text

_PERCENT = r"%(?:(%)|(?:\(([^)]*)(\)?))?([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?(.?))"
_SPECIFIER = r"(?:(.)??([<>=^]))?([-+ ]?)(#?)(0?)(\d*)(,?)(?:\.(\d*))?([bcdeEfFgGnosxX%]?)"
_PLAIN_PERCENT = r"%%|%(?:-|0)?(?:[1-9]\d?)?([dxXs])"
_PLAIN_FIELD = r"\{(?::(?:[<>]?[1-9]\d?|(0?(?:[1-9]\d?)?[dxXb]))|)\}"


class _Layout(NamedTuple):
    fill: str = " "
    align: str = ">"
    width: int = 0
    sign: str = ""
    prefix: bool = False
    commas: bool = False
    digits: int = 0


def _padded(text: str, fill: str, align: str, width: int) -> str:
    reserve(width)
    room = max(0, width - len(text))
    before = {"<": 0, "^": room // 2}.get(align, room)
    return fill * before + text + fill * (room - before)


def _number(number: int, code: str, layout: _Layout) -> str:
    based = code in ("b", "o", "x", "X")
    digits = format(abs(number), code) if based else decimal(abs(number))
    if layout.commas:
        # A big integer gets a comma before each group of three, even before the first.
        first = len(digits) % 3 or (0 if is_big(number) else 3)
        digits = ",".join([digits[:first], *re.findall("...", digits[first:])])
    lead = ("-" if number < 0 else layout.sign) + (f"0{code}" if based and layout.prefix else "")
    digits = _padded(digits, "0", ">", layout.digits)
    if layout.align == "=":
        return lead + _padded(digits, layout.fill, ">", layout.width - len(lead))
    return _padded(lead + digits, layout.fill, layout.align, layout.width)


@lru_cache(maxsize=512)
def plain_percent_codes(template: str) -> tuple[str, ...] | None:
    """The template's codes, if the host formats integers and strings with it as the drive does."""
    if len(template) > FEW_ITEMS or "%" in re.sub(_PLAIN_PERCENT, "", template):
        return None
    return tuple(filter(None, re.findall(_PLAIN_PERCENT, template)))


@lru_cache(maxsize=512)
def plain_field_codes(template: str) -> tuple[str, ...] | None:
    """As `plain_percent_codes`, for `format`. A field that takes a str too has an empty code."""
    rest = re.sub(_PLAIN_FIELD, "", template)
    if len(template) > FEW_ITEMS or "{" in rest or "}" in rest:
        return None
    return tuple(re.findall(_PLAIN_FIELD, template))


class Field:
    """Lets the host's `format` write any value as the drive does."""

    __slots__ = ("_value",)

    def __init__(self, value: object) -> None:
        self._value = value

    def __format__(self, specifier: str) -> str:
        return _field(self._value, specifier) if specifier else to_text(self._value)


def _are_plain(values: Sequence[object]) -> bool:
    for value in values:
        if type(value) is not int and (type(value) is not str or len(value) > FEW_ITEMS):
            return False
    return True


def percent(template: Any, operand: Any) -> Any:
    values = operand if type(operand) is tuple else (operand,)
    if type(template) is bytes:
        return _percent(template.decode("latin-1"), operand, values, raw=True).encode("latin-1")
    if len(template) <= FEW_ITEMS and plain_percent_codes(template) and _are_plain(values):
        try:
            return template % values
        except (TypeError, ValueError):
            pass  # The long way has the drive's words for it.
    return _percent(template, operand, values, raw=False)


def _percent(template: str, operand: Any, values: Sequence[Any], *, raw: bool) -> str:
    used = length = 0

    def take() -> Any:
        nonlocal used
        if used >= len(values):
            raise TypeError("format string needs more arguments")
        used += 1
        return values[used - 1]

    def replace(match: re.Match[str]) -> str:
        nonlocal used, length
        escaped, key, closed, flags, width_text, precision_text, code = match.groups()
        if escaped:
            return "%"
        value = MISSING
        if key is not None:
            if not isinstance(operand, dicts.Mapping | dict):
                raise TypeError("format needs a dict")
            if not closed:
                raise ValueError("incomplete format key")
            used, value = 1, values[0][key]
        width = machine_int(take()) if width_text == "*" else int(width_text or 0)
        precision = -1
        if precision_text is not None:
            precision = machine_int(take()) if precision_text == "*" else int(precision_text or 0)
        if not code:
            raise ValueError("incomplete format")
        value = take() if value is MISSING else value
        if code not in "cdiuoxXsr":
            raise ValueError(
                f"unsupported format character '{code}' (0x{ord(code):x}) "
                f"at index {match.end() - 1}"
            )
        if raw and code == "s" and type(value) is bytes:
            value = characters(value)
        text = _percent_field(value, code, flags, width, precision)
        reserve(length := length + len(text))
        return text

    result = re.sub(_PERCENT, replace, template, flags=re.DOTALL)
    if used != len(values):
        raise TypeError("format string didn't convert all arguments")
    return result


def _percent_field(value: Any, code: str, flags: str, width: int, precision: int) -> str:
    align = "<" if "-" in flags else ">"
    if code == "c":
        return _padded(_character(value), " ", align, width)
    if code in "sr":
        text = to_text(value) if code == "s" else to_repr(value)
        return _padded(text if precision < 0 else text[:precision], " ", align, width)
    fill = "0" if "0" in flags else " "
    if fill == "0" and align == ">":
        align, width, precision = "=", max(width, precision), 0
    elif precision > 1:
        fill = " "
    sign = "+" if "+" in flags else " " if " " in flags else ""
    layout = _Layout(fill, align, width, sign, "#" in flags, digits=precision)
    return _number(to_int(value), code, layout)


def _character(value: object) -> str:
    if isinstance(value, int):
        return chr(machine_int(value) & 0xFF)
    if type(value) is not str:
        raise TypeError("integer needed")
    if len(value) != 1:
        raise TypeError("%c needs int or char")
    return value


def format_method(template: Any, /, *values: Any, **named: Any) -> Any:
    plain = type(template) is str and len(template) <= FEW_ITEMS and plain_field_codes(template)
    if plain and _are_plain(values):
        try:
            return template.format(*values)
        except (IndexError, ValueError):
            pass  # The long way has the drive's words for it.
    text = _Fields(values, named).fill(characters(template))
    return text if type(template) is str else text.encode("latin-1")


class _Fields:
    def __init__(self, values: Sequence[Any], named: Mapping[str, Any]) -> None:
        self._values = values
        self._named = named
        self._next = 0
        self._numbered = False

    def fill(self, template: str) -> str:
        pieces, length = [], 0
        for piece in self._pieces(template):
            reserve(length := length + len(piece))
            pieces.append(piece)
        return "".join(pieces)

    def _pieces(self, template: str) -> Iterator[str]:
        position, brace = 0, re.compile(r"\{\{|\}\}|\}|\{([^!:}]*)(?:!(.?))?", re.DOTALL)
        while match := brace.search(template, position):
            yield template[position : match.start()]
            position = match.end()
            name, conversion = match.groups()
            if match[0] == "}":
                raise ValueError("single '}' encountered in format string")
            if name is None:
                yield match[0][0]
                continue
            if conversion == "":
                raise ValueError("end of format while looking for conversion specifier")
            if conversion not in (None, "r", "s"):
                raise ValueError(f"unknown conversion specifier {conversion}")
            specifier, position = _specifier_at(template, position)
            value = self._value(name)
            if conversion or not specifier:
                value = to_repr(value) if conversion == "r" else to_text(value)
            yield _field(value, self.fill(specifier)) if specifier else value
        yield template[position:]

    def _value(self, name: str) -> Any:
        if not name:
            if self._numbered:
                raise ValueError(
                    "can't switch from manual field specification to automatic field numbering"
                )
            self._next += 1
            return self._values[self._next - 1]
        first = re.split(r"\D" if name[0] in "0123456789" else r"[.[]", name)[0]
        if name[0] in "0123456789":
            if self._next:
                raise ValueError(
                    "can't switch from automatic field numbering to manual field specification"
                )
            self._numbered = True
            value = self._values[int(first)]
        elif (value := self._named.get(variable(first), MISSING)) is MISSING:
            raise KeyError(first)
        if first != name:
            raise NotImplementedError("attributes not supported yet")
        return value


def _specifier_at(template: str, start: int) -> tuple[str, int]:
    """What follows a field's colon, and where the field ends."""
    if template.startswith("}", start):
        return "", start + 1
    if template.startswith(":", start):
        depth = 1
        for position in range(start, len(template)):
            depth += {"{": 1, "}": -1}.get(template[position], 0)
            if not depth:
                return template[start + 1 : position], position + 1
    elif start < len(template):
        raise ValueError("expected ':' after format specifier")
    raise ValueError("unmatched '{' in format")


def _field(value: Any, specifier: str) -> str:
    match = re.fullmatch(_SPECIFIER, specifier, re.DOTALL)
    if not match:
        raise ValueError("invalid format specifier")
    fill, align, sign, prefix, zero, width_text, commas, precision, code = match.groups("")
    is_number, width, sign = isinstance(value, int), int(width_text or 0), sign.strip("-")
    fill = fill or zero or " "
    align = align or ("=" if zero else ">" if is_number else "<")
    if sign and code == "s":
        raise ValueError("sign not allowed in string format specifier")
    if sign and code == "c":
        raise ValueError("sign not allowed with integer format specifier 'c'")
    if is_number and code == "c":
        return _padded(_character(value), fill, align, width)
    if is_number and code in ("", "d", "n", "b", "o", "x", "X"):
        layout = _Layout(fill, align, width, sign, bool(prefix), bool(commas))
        return _number(+value, code, layout)
    if not is_number and align == "=":
        raise ValueError("'=' alignment not allowed in string format specifier")
    if is_number or code not in ("", "s"):
        raise ValueError(f"unknown format code '{code}' for object of type '{type_name(value)}'")
    return _padded(characters(value)[: int(precision) if precision else None], fill, align, width)
