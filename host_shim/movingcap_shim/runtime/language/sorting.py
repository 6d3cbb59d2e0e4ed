"""The drive's quicksort. It is not stable, and asks for a key at each comparison."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

from movingcap_shim.runtime.language.comparisons import less
from movingcap_shim.runtime.language.objects import native

LONGEST_EXACT_SORT = 1000
"""Quicksort can take quadratic time, so the host sorts longer lists."""

_INTERCHANGEABLE = ({int}, {str}, {bytes})
_INTERCHANGEABLE_IN_TUPLES = (*_INTERCHANGEABLE, {int, str})
_TUPLES = {tuple}
_PURE = "_is_pure"


@native
def sort(items: list[Any], /, *extra: object, **options: Any) -> None:
    key, reverse = options.pop("key", None), bool(options.pop("reverse", False))
    if extra or options:
        raise TypeError(f"extra {'positional' if extra else 'keyword'} arguments given")
    if len(items) > LONGEST_EXACT_SORT or (key is None and ties_look_alike(items)):
        items.sort(key=key, reverse=reverse)
    elif len(items) > 1 and hasattr(key, _PURE) and _are_distinct(keys := [*map(key, items)]):
        # `next` takes each item for its default, and gives the key that is already there.
        items.sort(key=partial(next, iter(keys)), reverse=reverse)
    else:
        _quicksort(items, 0, len(items) - 1, _itself if key is None else key, not reverse)


def pure(key: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Marks a key function that has no effects."""
    setattr(key, _PURE, True)
    return key


def ties_look_alike(items: list[Any]) -> bool:
    kinds = set(map(type, items))
    if kinds == _TUPLES:
        return set(map(type, chain.from_iterable(items))) in _INTERCHANGEABLE_IN_TUPLES
    return kinds in _INTERCHANGEABLE


def _are_distinct(keys: list[Any]) -> bool:
    return ties_look_alike(keys) and len(set(keys)) == len(keys)


def _itself(item: Any) -> Any:
    return item


def _quicksort(
    items: list[Any], head: int, tail: int, key: Callable[[Any], Any], ascending: bool
) -> None:
    while head < tail:
        low, high, pivot = head - 1, tail, key(items[tail])
        while True:
            low += 1
            while low < high and less(key(items[low]), pivot) is ascending:
                low += 1
            high -= 1
            while low < high and less(pivot, key(items[high])) is ascending:
                high -= 1
            if low >= high:
                break
            items[low], items[high] = items[high], items[low]
        items[low], items[tail] = items[tail], items[low]
        if high - head < tail - low - 1:
            _quicksort(items, head, high, key, ascending)
            head = low + 1
        else:
            _quicksort(items, low + 1, tail, key, ascending)
            tail = high
