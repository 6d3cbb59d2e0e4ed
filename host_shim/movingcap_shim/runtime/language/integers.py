"""Integers from text, and to and from bytes."""

import re
from typing import Any

from movingcap_shim.runtime.language.big_integers import (
    WORD_BYTES,
    Big,
    ByteOrder,
    big,
    fits_small,
    integer_bytes,
)
from movingcap_shim.runtime.language.heap import reserve, reserve_bits
from movingcap_shim.runtime.language.objects import (
    MISSING,
    buffer,
    characters,
    machine_int,
    native,
    to_int,
)
from movingcap_shim.runtime.language.text_methods import WHITESPACE

_PREFIXES = {"0x": 16, "0o": 8, "0b": 2}
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
_DIGITS_THE_HOST_PARSES = 600


@native
def make_int(value: Any = 0, base: object = MISSING, /) -> int:
    if base is not MISSING:
        return _parse(characters(value), machine_int(base))
    kind = type(value)
    if kind is int or kind is Big:
        return value  # type: ignore[no-any-return]
    if kind is not str and kind is not bytes:
        return to_int(value)
    if value.isdigit() and value.isascii() and len(value) < _DIGITS_THE_HOST_PARSES:
        return int(value)
    return _parse(characters(value), 0)


def _parse(text: str, base: int) -> int:
    if base and not 2 <= base <= len(_DIGITS):
        raise ValueError("int() arg 2 must be >= 2 and <= 36")
    body = text.lstrip(WHITESPACE)
    negative = body.startswith("-")
    if negative or body.startswith("+"):
        body = body[1:]
    if (announced := _PREFIXES.get(body[:2].lower())) and base in (0, announced):
        base, body = announced, body[2:]
    base = base or 10
    digits = body.rstrip(WHITESPACE).lower()
    if re.fullmatch(f"[_{_DIGITS[:base]}]+", digits):
        number = _from_digits(digits.replace("_", "") or "0", base)
        if fits_small(number):
            return -number if negative else number
        # The drive starts again with another routine for a long number, which knows no "_".
        if "_" not in digits:
            return big(-number if negative else number)
    quoted = repr(body.encode("latin-1")).removeprefix("b")
    raise ValueError(f"invalid syntax for integer with base {base}: {quoted}")


def _from_digits(digits: str, base: int) -> int:
    if len(digits) <= _DIGITS_THE_HOST_PARSES:
        return int(digits, base)
    reserve_bits(len(digits) * (base.bit_length() - 1))
    half = len(digits) // 2
    scale: int = base**half
    return _from_digits(digits[:-half], base) * scale + _from_digits(digits[-half:], base)


def _byte_order(name: object) -> ByteOrder:
    return "little" if name == "little" else "big"


@native
def to_bytes(number: int, length: object, order: object, _signed: object = None, /) -> bytes:
    size = machine_int(length)
    if size < 0:
        raise ValueError
    reserve(size)
    return integer_bytes(number, size, _byte_order(order), sign_bytes=WORD_BYTES)


@native
def from_bytes(_: object, data: object, order: object, _signed: object = None, /) -> int:
    raw = buffer(data)
    reserve_bits(8 * len(raw))
    return int.from_bytes(raw, _byte_order(order))
