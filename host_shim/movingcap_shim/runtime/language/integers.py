"""Integers from text, and to and from bytes."""

import re
from typing import Any, Literal

from movingcap_shim.runtime.language.heap import reserve, reserve_bits
from movingcap_shim.runtime.language.objects import (
    MISSING,
    buffer,
    characters,
    is_small,
    machine_int,
    native,
    to_int,
)
from movingcap_shim.runtime.language.text_methods import WHITESPACE

_PREFIXES = {"0x": 16, "0o": 8, "0b": 2}
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
_DIGITS_THE_HOST_PARSES = 600
_WORD_BYTES = 4
_LONG_DIGIT_BYTES = 2


@native
def make_int(value: Any = 0, base: object = MISSING, /) -> int:
    if base is not MISSING:
        return _parse(characters(value), machine_int(base))
    kind = type(value)
    if kind is int:
        return value  # type: ignore[no-any-return]
    if kind is not str and kind is not bytes:
        return to_int(value)
    if value.isdigit() and value.isascii() and len(value) < _DIGITS_THE_HOST_PARSES:
        return int(value)
    return _parse(characters(value), 0)


def _parse(text: str, base: int) -> int:
    if base and not 2 <= base <= len(_DIGITS):
        raise ValueError("int() arg 2 must be >= 2 and <= 36")
    body = text.strip(WHITESPACE).lower()
    negative = body.startswith("-")
    if negative or body.startswith("+"):
        body = body[1:]
    if (announced := _PREFIXES.get(body[:2])) and base in (0, announced):
        base, body = announced, body[2:]
    base = base or 10
    if re.fullmatch(f"[_{_DIGITS[:base]}]+", body):
        number = _from_digits(body.replace("_", "") or "0", base)
        # The drive starts again with another routine for a long number, which knows no "_".
        if "_" not in body or is_small(number):
            return -number if negative else number
    raise ValueError(f"invalid syntax for integer with base {base}")


def _from_digits(digits: str, base: int) -> int:
    if len(digits) <= _DIGITS_THE_HOST_PARSES:
        return int(digits, base)
    reserve_bits(len(digits) * (base.bit_length() - 1))
    half = len(digits) // 2
    scale: int = base**half
    return _from_digits(digits[:-half], base) * scale + _from_digits(digits[-half:], base)


def _byte_order(name: object) -> Literal["little", "big"]:
    return "little" if name == "little" else "big"


@native
def to_bytes(number: int, length: object, order: object, _signed: object = None, /) -> bytes:
    """Nothing is checked. A negative number's sign reaches only as far as the drive stores it."""
    size = machine_int(length)
    if size < 0:
        raise ValueError
    reserve(size)
    stored = _WORD_BYTES
    if not is_small(number):
        stored = -(-number.bit_length() // (8 * _LONG_DIGIT_BYTES)) * _LONG_DIGIT_BYTES
    return (number & (1 << 8 * min(size, stored)) - 1).to_bytes(size, _byte_order(order))


@native
def from_bytes(_: object, data: object, order: object, _signed: object = None, /) -> int:
    raw = buffer(data)
    reserve_bits(8 * len(raw))
    return int.from_bytes(raw, _byte_order(order))
