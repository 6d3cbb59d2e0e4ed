"""The operators in full. Translated code comes here unless the host's own give the same result."""

import operator
from collections.abc import Callable
from types import GeneratorType, MethodType
from typing import Any, NoReturn

from movingcap_shim.runtime.language.formatting import percent
from movingcap_shim.runtime.language.heap import FEW_ITEMS, reserve, reserve_bits
from movingcap_shim.runtime.language.iteration import collect, consume
from movingcap_shim.runtime.language.objects import (
    Instance,
    array,
    buffer,
    is_small,
    machine_int,
    not_convertible,
    unsupported,
    unwrap,
)

Operator = Callable[[Any, Any], Any]

_SEQUENCES = (str, bytes, list, tuple)
_LONGEST_INTERNED = 10


def add(left: Any, right: Any) -> Any:
    kind = type(left)
    if kind is bytes and type(right) is str:
        right = right.encode("latin-1")
    result = left + right
    if kind in _SEQUENCES and len(result) > FEW_ITEMS:
        reserve(len(result))
    return result


def add_in_place(left: Any, right: Any) -> Any:
    if type(left) is list:
        extend(left, right)
        return left
    if type(type(left)) is type:
        return add(left, right)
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
    kind = type(unwrap(left))
    if kind is str and type(right) is not str:
        raise not_convertible(right)
    if kind in (str, bytes, list):
        raise unsupported("", left, right)


def divide(left: Any, right: Any) -> NoReturn:
    raise unsupported("", left, right)


def power(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        if right < 0:
            raise ValueError("negative power with no float support")
        reserve_bits((left.bit_length() - 1) * right)
    return left**right


def shift_left(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int) and left:
        reserve_bits(left.bit_length() + machine_int(right))
    return left << right


def equal(left: Any, right: Any) -> Any:
    """Only the left side is asked, unless it is a small integer. Bound methods never match."""
    if isinstance(right, Instance) and not (type(left) is int and is_small(left)):
        method: Any = type(left).__eq__
        return left is right or (isinstance(left, Instance) and method(left, right) is True)
    return left is right if type(left) is MethodType else left == right


def not_equal(left: Any, right: Any) -> bool:
    return not equal(left, right)


def _ordering(name: str) -> Operator:
    compare = getattr(operator, name)

    def order(left: Any, right: Any) -> Any:
        if isinstance(right, Instance):
            if not isinstance(left, Instance):
                raise unsupported(name, left, right)
            return getattr(type(left), name)(left, right)
        return compare(left, buffer(right) if (type(left), type(right)) == (bytes, str) else right)

    return order


less, greater = _ordering("__lt__"), _ordering("__gt__")
at_most, at_least = _ordering("__le__"), _ordering("__ge__")


def identical(left: Any, right: Any) -> bool:
    """Small integers are no objects on the drive, and short strings are interned."""
    kind = type(left)
    if kind is type(right) and kind in (int, str) and left == right:
        return left is right or (is_small(left) if kind is int else len(left) <= _LONGEST_INTERNED)
    return left is right


def is_in(item: Any, container: Any) -> bool:
    kind = type(container)
    if kind is bytes:
        return buffer(item) in container if type(item) in (str, bytes) else item in iter(container)
    if kind is GeneratorType:
        return consume(lambda items: item in items, container)
    return item in container


class Sliced:
    """Stands between a slice and its sequence, where the drive can do less than the host."""

    __slots__ = ("_owner",)

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __getitem__(self, part: slice) -> Any:
        owner = self._owner
        if isinstance(owner, _SEQUENCES):
            if type(owner) is not list and part.step not in (None, 1):
                raise NotImplementedError("only slices with step=1 (aka None) are supported")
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
