"""Arithmetic in full. Translated code comes here unless the host's own gives the same result."""

import operator
from collections.abc import Callable
from typing import Any

from movingcap_shim.device.firmware import SMALL_INT_LIMIT
from movingcap_shim.runtime.language.big_integers import INTEGER_TYPES, Big, big, is_big
from movingcap_shim.runtime.language.formatting import percent
from movingcap_shim.runtime.language.heap import FEW_ITEMS, MAX_BITS, reserve, reserve_bits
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


def _bit_or(left: Any, right: Any) -> Any:
    if isinstance(left, type) or isinstance(right, type):  # The host would make a union.
        raise unsupported("", left, right)
    return left | right


def negate(value: Any) -> Any:
    """Tracked. The negative of 2**29 is the one that would fit a small integer."""
    return big(-value) if is_big(value) else -value


def _tracking(operation: Operator, on_integers: Operator | None = None) -> Operator:
    """`on_integers` is a quicker way for two integers, where the operation has one."""
    quick = on_integers or operation

    def tracked(left: Any, right: Any) -> Any:
        if type(left) in INTEGER_TYPES and type(right) in INTEGER_TYPES:
            result = quick(left, right)
        else:
            result = operation(left, right)
            if not (isinstance(left, int) and isinstance(result, int)):
                return result
            result = +result  # No bool.
        if not -SMALL_INT_LIMIT <= result < SMALL_INT_LIMIT:
            if result.bit_length() > MAX_BITS:
                reserve_bits(result.bit_length())
            return result
        return Big(result) if is_big(left) or is_big(right) else result

    return tracked


TRACKED: dict[str, Operator] = {
    "add": _tracking(add, operator.add),
    "add_in_place": _tracking(add_in_place, operator.add),
    "subtract": _tracking(operator.sub),
    "subtract_in_place": _tracking(operator.isub),
    "multiply": _tracking(multiply, operator.mul),
    "multiply_in_place": _tracking(multiply_in_place, operator.mul),
    "floor_divide": _tracking(operator.floordiv),
    "modulo": _tracking(modulo, operator.mod),
    "modulo_in_place": _tracking(modulo_in_place, operator.mod),
    "power": _tracking(power),
    "shift_left": _tracking(shift_left),
    "shift_right": _tracking(operator.rshift),
    "bit_and": _tracking(operator.and_),
    "bit_or": _tracking(_bit_or, operator.or_),
    "bit_xor": _tracking(operator.xor),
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
