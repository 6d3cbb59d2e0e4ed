"""Arithmetic in full. Translated code comes here unless the host's own gives the same result."""

import operator
from collections.abc import Callable
from typing import Any

from movingcap_shim.runtime.language.big_integers import Big, big, fits_small, is_big
from movingcap_shim.runtime.language.formatting import percent
from movingcap_shim.runtime.language.heap import FEW_ITEMS, reserve, reserve_bits
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.objects import (
    ONLY_STEP_ONE,
    array,
    buffer,
    has_buffer,
    machine_int,
    mismatch,
    unsupported,
    unwrap,
)

Operator = Callable[[Any, Any], Any]

WORD_BITS = 32

_SEQUENCES = (str, bytes, list, tuple)


def add(left: Any, right: Any) -> Any:
    kind = type(left)
    if kind is bytes and type(right) is not bytes and has_buffer(right):
        right = buffer(right)
    result = left + right
    if kind in _SEQUENCES and len(result) > FEW_ITEMS:
        reserve(len(result))
    return result


def add_in_place(left: Any, right: Any) -> Any:
    kind = type(left)
    if kind is list:
        extend(left, right)
        return left
    if kind in _SEQUENCES:
        if type(right) is kind or (kind is bytes and has_buffer(right)):
            return add(left, right)
        if not (kind is tuple and isinstance(right, tuple)):
            raise mismatch("__iadd__", left, right)
    left += right
    return left


def extend(items: list[Any], more: Any, /) -> None:
    if type(more) is not list:
        more = collect(more)
    if len(more) > 1 and len(items) + len(more) > FEW_ITEMS:
        reserve(len(items) + len(more))
    items += more


def multiply(left: Any, right: Any) -> Any:
    if isinstance(left, int):
        if isinstance(right, int):
            reserve_bits(left.bit_length() + right.bit_length())
            return left * right
        if type(right) in _SEQUENCES:
            left, right = right, left
    if isinstance(left, _SEQUENCES):
        if not isinstance(right, int):
            raise unsupported("", left, right)
        reserve(len(left) * machine_int(right))
    return left * right


def multiply_in_place(left: Any, right: Any) -> Any:
    _refuse_in_place(left, right)
    if isinstance(left, int) and not isinstance(right, int):
        raise unsupported("", left, right)
    return multiply(left, right)


def checked_size(value: Any) -> Any:
    if type(value) is int:
        reserve_bits(value.bit_length())
    elif type(value) in _SEQUENCES:
        reserve(len(value))
    return value


def modulo(left: Any, right: Any) -> Any:
    return percent(left, right) if type(left) is str or type(left) is bytes else left % right


def modulo_in_place(left: Any, right: Any) -> Any:
    _refuse_in_place(left, right)
    return left % right


def _refuse_in_place(left: Any, right: Any) -> None:
    if type(unwrap(left)) in (str, bytes, list):
        raise mismatch("", unwrap(left), right)


def divide(left: Any, right: Any) -> tuple[int, int]:
    """Without floats, the drive's code for big integers falls through to that of `divmod`."""
    if isinstance(left, int) and isinstance(right, int) and (is_big(left) or is_big(right)):
        return divide_with_rest(left, right)
    raise mismatch("", left, right)


def divide_with_rest(left: Any, right: Any) -> tuple[int, int]:
    number = unwrap(left)
    if not (isinstance(number, int) and isinstance(right, int)):
        raise mismatch("", left, right)
    quotient, rest = divmod(number, right)
    return (big(quotient), big(rest)) if is_big(number) or is_big(right) else (quotient, rest)


def power(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        if right < 0:
            raise ValueError("negative power with no float support")
        reserve_bits((left.bit_length() - 1) * right)
    return left**right


def shift_left(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        if not left and machine_int(right) >= WORD_BITS:
            return Big(0)
        reserve_bits(left.bit_length() + machine_int(right))
    return left << right


def negate(value: Any) -> Any:
    """Tracked. The negative of 2**29 is the one that would fit a small integer."""
    return big(-value) if is_big(value) else -value


def _tracking(operation: Operator) -> Operator:
    def tracked(left: Any, right: Any) -> Any:
        result = operation(left, right)
        if not isinstance(left, int):
            return result
        if type(result) is int and fits_small(result) and (is_big(left) or is_big(right)):
            return Big(result)
        return int(result) if type(result) is bool else result

    return tracked


TRACKED: dict[str, Operator] = {
    name: _tracking(operation)
    for name, operation in dict[str, Operator](
        add=add,
        add_in_place=add_in_place,
        subtract=operator.sub,
        subtract_in_place=operator.isub,
        multiply=multiply,
        multiply_in_place=multiply_in_place,
        floor_divide=operator.floordiv,
        modulo=modulo,
        modulo_in_place=modulo_in_place,
        power=power,
        shift_left=shift_left,
        shift_right=operator.rshift,
        bit_and=operator.and_,
        bit_or=operator.or_,
        bit_xor=operator.xor,
    ).items()
}
"""The operators that keep a result big if an operand is. See `big_integers.py`."""


class Sliced:
    """Stands between a slice and its sequence, where the drive can do less than the host."""

    __slots__ = ("_owner",)

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __getitem__(self, part: slice) -> Any:
        owner = self._owner
        if isinstance(owner, _SEQUENCES):
            if type(owner) is not list and part.step not in (None, 1):
                raise NotImplementedError(ONLY_STEP_ONE)
            reserve(len(owner))
        return owner[part]

    def __setitem__(self, part: slice, items: Any) -> None:
        if type(self._owner) is list:
            reserve(len(self._owner) + len(array(items)))
        self._owner[self._without_step(part)] = items

    def __delitem__(self, part: slice) -> None:
        del self._owner[self._without_step(part)]

    def _without_step(self, part: slice) -> slice:
        if type(self._owner) is list and part.step not in (None, 1):
            raise NotImplementedError
        return part
