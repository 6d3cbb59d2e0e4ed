"""`==`, `<`, `is` and `in` in full. The drive asks only the left side, and never mirrors."""

import operator
from collections.abc import Callable, Sequence
from types import GeneratorType, MethodType
from typing import Any

from movingcap_shim.device.firmware import LONGEST_INTERNED
from movingcap_shim.runtime.language.big_integers import is_small
from movingcap_shim.runtime.language.dicts import PLAIN_KEYS, searched
from movingcap_shim.runtime.language.iteration import consume
from movingcap_shim.runtime.language.objects import (
    Buffer,
    Instance,
    buffer,
    has_buffer,
    mismatch,
    unwrap,
)

Comparison = Callable[[Any, Any], Any]


def equal(left: Any, right: Any) -> Any:
    """A small integer on the left changes sides. Bound methods never match."""
    kind: Any = type(left)
    if left is right or kind is MethodType:
        return left is right
    if isinstance(right, Instance) and not is_small(left):
        if isinstance(left, Instance):
            return kind.__eq__(left, right) is True
        if not isinstance(left, bytes | tuple | Buffer):
            return False
        right = unwrap(right)
        if isinstance(right, Instance):
            return False
    if _are_sequences(left, right):
        return len(left) == len(right) and all(map(equal, left, right))
    return left == right


def not_equal(left: Any, right: Any) -> bool:
    return not equal(left, right)


def _are_sequences(left: object, right: object) -> bool:
    return type(left) is type(right) is list or (
        isinstance(left, tuple) and isinstance(right, tuple)
    )


def _ordering(name: str, of_sequences: Comparison) -> Comparison:
    compare = getattr(operator, name)

    def order(left: Any, right: Any) -> Any:
        kind = type(left)
        if kind is int and type(right) is int:
            return compare(left, right)
        if isinstance(left, Instance):
            return getattr(kind, name)(left, right)
        if _are_sequences(left, right):
            return of_sequences(left, right)
        if kind is bytes and has_buffer(right):
            right = buffer(right)
        elif isinstance(right, Instance):
            raise mismatch(name, left, right)
        return compare(left, right)

    return order


def _comes_after(left: Sequence[Any], right: Sequence[Any], *, or_ties: bool) -> bool:
    """The drive compares lists and tuples in this direction only, so items need `>` or `>=`."""
    for mine, other in zip(left, right, strict=False):
        if not equal(mine, other):
            return (at_least if or_ties else greater)(mine, other) is True
    return len(left) > len(right) or (or_ties and len(left) == len(right))


less = _ordering("__lt__", lambda left, right: _comes_after(right, left, or_ties=False))
greater = _ordering("__gt__", lambda left, right: _comes_after(left, right, or_ties=False))
at_most = _ordering("__le__", lambda left, right: _comes_after(right, left, or_ties=True))
at_least = _ordering("__ge__", lambda left, right: _comes_after(left, right, or_ties=True))


def identical(left: Any, right: Any) -> bool:
    """Small integers are no objects on the drive, and short strings are interned."""
    kind = type(left)
    if kind is type(right) and kind in (int, str) and left == right:
        return left is right or (is_small(left) if kind is int else len(left) <= LONGEST_INTERNED)
    return left is right


def is_in(item: Any, container: Any) -> Any:
    """The result is whatever a script's `__contains__` returns."""
    kind = type(container)
    if kind is bytes:
        return buffer(item) in container if has_buffer(item) else item in iter(container)
    if kind is GeneratorType:
        return consume(lambda items: any(equal(each, item) for each in items), container)
    if isinstance(container, Instance) and hasattr(kind, "__contains__"):
        return kind.__contains__(container, item)
    if isinstance(item, Instance) and (kind is list or kind is tuple):
        return any(equal(each, item) for each in container)
    return item in (container if type(item) in PLAIN_KEYS else searched(container, item))
