"""Follows which integers are big.

The drive keeps an integer in a 30-bit word while it can, and otherwise in an object. Arithmetic
never turns the object back into a word, so `n * 1000000 // 2000000` is big from n = 537 on, when
it is only 268. For a number that we do not know, we follow that threshold: a division lowers it.
"""

from movingcap.check.analysis.values import (
    BIG,
    INT,
    NUMBERS,
    Atom,
    Const,
    Number,
    Value,
    is_big,
    one,
)
from movingcap_shim.device.firmware import SMALL_INT_LIMIT

LARGE_FACTOR = 10_000
"""It makes a big integer of values that scripts commonly have, such as a position of 54,000."""
BYTE = one(Number("int", most=0xFF))

_PLAIN = Number("int")
_FOLLOWED_SHIFTS = range(64)
_UPPER_HALF = SMALL_INT_LIMIT >> 16
"""What is left of the smallest big integer when `>> 16` takes an index out of a PDO entry."""


def _size(atom: Atom) -> Number:
    if isinstance(atom, Const) and atom.type in NUMBERS:
        return Number("int", most=abs(atom.value))
    if atom.type == "bool":
        return Number("int", most=1)
    return atom if isinstance(atom, Number) else _PLAIN


def _value(size: Number) -> Value:
    if size.most is not None and size.most < SMALL_INT_LIMIT and size.big_from == SMALL_INT_LIMIT:
        return one(Number("int", most=size.most))
    return INT if size == _PLAIN else one(size)


def result_of(sign: str, left: Atom, right: Atom) -> Value:
    """For two integers, of which at least one is not known."""
    if is_big(left) or is_big(right):
        return BIG
    if sign in ("*", "&", "+", "|", "^") and isinstance(left, Const):
        left, right = right, left
    first, second = _size(left), _size(right)
    known = second.most if isinstance(right, Const) else None
    if sign in ("<<", ">>") and known is not None and known in _FOLLOWED_SHIFTS:
        sign, known = "*" if sign == "<<" else "//", 1 << known
    if sign == "*" and known:
        return _value(_multiplied(first, known))
    if sign == "//" and known:
        return _value(_divided(first, known))
    if sign in ("//", "%", "&"):
        return _value(_cut(first, first.most if sign == "//" else second.most))
    if sign in ("+", "-", "|", "^"):
        return _value(_combined(first, second))
    return INT


def _multiplied(size: Number, factor: int) -> Number:
    most = None if size.most is None else size.most * factor
    big_from = min(size.big_from * factor, SMALL_INT_LIMIT)
    return Number("int", most, big_from, min(size.factor * factor, SMALL_INT_LIMIT))


def _may_be_big(size: Number) -> bool:
    return size.most is None or size.most >= size.big_from


def _divided(size: Number, divisor: int) -> Number:
    most = None if size.most is None else size.most // divisor
    big_from = size.big_from // divisor if _may_be_big(size) else SMALL_INT_LIMIT
    return Number("int", most, big_from, size.factor)


def _cut(size: Number, most: int | None) -> Number:
    """After a mask, a remainder or an unknown divisor, the value says nothing about its past."""
    if _may_be_big(size) and size.factor >= LARGE_FACTOR:
        return Number("int", most, 0, size.factor)
    kept = _may_be_big(size) and most is not None and size.big_from <= most
    return Number("int", most, size.big_from, size.factor) if kept else Number("int", most)


def _combined(first: Number, second: Number) -> Number:
    most = None if first.most is None or second.most is None else first.most + second.most
    return Number(
        "int", most, min(first.big_from, second.big_from), max(first.factor, second.factor)
    )


def at_most(value: Value, limit: int) -> Value:
    """For `min(value, limit)`, which hands its operand back as it is."""

    def limited(atom: Atom) -> Value:
        size = _size(atom)
        if atom.type != "int" or is_big(atom):
            return one(atom)
        return _value(Number("int", limit, size.big_from, size.factor))

    return frozenset().union(*map(limited, value))


def big_from(atom: Atom, usual_limit: int) -> int | None:
    """From which value on it is big, if an argument that goes up to `usual_limit` gets there."""
    if not isinstance(atom, Number) or not _may_be_big(atom) or atom.big_from > usual_limit:
        return None
    return atom.big_from if atom.factor > 1 or atom.big_from == _UPPER_HALF else None
