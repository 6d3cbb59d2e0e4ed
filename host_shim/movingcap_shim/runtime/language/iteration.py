"""Ranges, and how the drive's C functions run through an iterable."""

import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, compress, islice, repeat
from types import GeneratorType
from typing import Any, TypeVar

from movingcap_shim.device.firmware import SMALL_INT_LIMIT
from movingcap_shim.runtime.language.big_integers import big, fits_small, is_big, wrap_small
from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.heap import FEW_ITEMS, reserve
from movingcap_shim.runtime.language.names import stored
from movingcap_shim.runtime.language.objects import (
    MISSING,
    Value,
    machine_int,
    mismatch,
    native,
    type_name,
)

Result = TypeVar("Result")

_SIZED = frozenset({list, tuple, str, bytes, *map(type, ({}.keys(), {}.values(), {}.items()))})
_CHUNK = 8 * FEW_ITEMS
_ITEMS_PER_PASS = 256
"""Assumption A19: a builtin gets through so many items in the time of one pass of a loop."""


class _Pacing(threading.local):
    passes: Iterator[object] = repeat(True)


_pacing = _Pacing()


def pace_with(passes: Iterator[object]) -> None:
    """A builtin that runs through a long range on this thread takes some of these."""
    _pacing.passes = passes


def _paced(numbers: range) -> Iterator[int]:
    """Otherwise `sum(range(10**9))` would take no time, and nothing could stop it."""
    starts = compress(range(0, len(numbers), _ITEMS_PER_PASS), _pacing.passes)
    return chain.from_iterable(_values(numbers[at : at + _ITEMS_PER_PASS]) for at in starts)


class Range(Value):
    """Its bounds are machine words, but what it gives out is cut to a small integer."""

    __slots__ = ("_numbers",)
    __mc_name__ = "range"
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers

    start = property(lambda self: self._numbers.start)
    stop = property(lambda self: self._numbers.stop)
    step = property(lambda self: self._numbers.step)

    def __iter__(self) -> Iterator[int]:
        return (
            _paced(self._numbers) if len(self._numbers) > _CHUNK else iter(_values(self._numbers))
        )

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, item: object) -> bool:
        numbers = self._numbers
        if not isinstance(item, int):
            return False
        aliases = range(item - 4 * SMALL_INT_LIMIT, item + 5 * SMALL_INT_LIMIT, 2 * SMALL_INT_LIMIT)
        return fits_small(item) and (item in numbers or any(map(numbers.__contains__, aliases)))

    def __getitem__(self, index: Any) -> Any:
        found = self._numbers[index]
        return Range(found) if type(found) is range else wrap_small(found)

    def __mc_pieces__(self) -> Iterator[str]:
        yield repr(self._numbers)


def _values(numbers: range) -> Iterable[int]:
    fits = fits_small(numbers.start) and fits_small(numbers.stop)
    return numbers if fits else map(wrap_small, numbers)


def _numbers(first: object, stop: object, step: object) -> range:
    if stop is MISSING:
        return range(machine_int(first))
    bounds = machine_int(first), machine_int(stop), machine_int(step)
    if not bounds[2]:
        raise ValueError("zero step")
    return range(*bounds)


@native
def make_range(first: object, stop: object = MISSING, step: object = 1, /) -> Range:
    return Range(_numbers(first, stop, step))


@native
def range_values(first: object, stop: object = MISSING, step: object = 1, /) -> Iterable[int]:
    """For a range that is only looped over."""
    if stop is MISSING and type(first) is int and 0 <= first < SMALL_INT_LIMIT:
        return range(first)
    return _values(_numbers(first, stop, step))


def counted(first: Any, stop: Any = MISSING, step: int = 1, /) -> Iterable[int]:
    """For a `for` loop that the drive compiles to `i < stop` and `i += step`."""
    if stop is MISSING:
        first, stop = 0, first
    if not (isinstance(first, int) and isinstance(stop, int)):
        raise mismatch("__lt__" if step > 0 else "__gt__", first, stop)
    numbers = range(first, stop, step)
    return map(big, numbers) if is_big(first) else numbers


def range_to_list(*bounds: object) -> Iterable[int]:
    """For a range that gives a list one item for each of its own."""
    numbers = range_values(*bounds)
    if type(numbers) is not range or len(numbers) > FEW_ITEMS:
        reserve(len(make_range(*bounds)))
    return numbers


class _OverGenerator(Value):
    """Marks a `map`, `zip` or the like through which a generator's StopIteration can escape."""

    __slots__ = ("_items",)
    __mc_name__ = "iterator"

    def __init__(self, items: Iterator[Any]) -> None:
        self._items = items

    def __iter__(self) -> Iterator[Any]:
        return self._items

    def __next__(self) -> Any:
        return next(self._items)


_MAY_RETURN = frozenset({GeneratorType, _OverGenerator})


def _may_return(iterable: Any) -> bool:
    kind = type(iterable)
    return kind is _OverGenerator or (kind is GeneratorType and iterable.__name__ != "<genexpr>")


def _over(iterator: Iterator[Any], *sources: object) -> Iterator[Any]:
    for source in sources:
        if type(source) in _MAY_RETURN and _may_return(source):
            return _OverGenerator(iterator)
    return iterator


def consume(consumer: Callable[[Any], Result], iterable: Any) -> Result:
    """Only `for` expects a generator to return a value: elsewhere its StopIteration escapes."""
    if type(iterable) not in _MAY_RETURN or not _may_return(iterable):
        return consumer(iterable)
    endings: list[StopIteration] = []
    result = consumer(_noting_the_end(iterable, endings))
    if endings and endings[0].value is not None:
        raise endings[0]
    return result


def _noting_the_end(generator: Iterator[Any], endings: list[StopIteration]) -> Iterator[Any]:
    try:
        while True:
            yield next(generator)
    except StopIteration as ending:
        endings.append(ending)


def collect(iterable: Any) -> list[Any]:
    """A new list of the items, unless there are too many."""
    if type(iterable) in _SIZED or type(iterable) is Range:
        if len(iterable) > FEW_ITEMS:
            reserve(len(iterable))
            return _in_chunks(iterable)
        return list(iterable)
    return consume(_in_chunks, iterable)


def _in_chunks(iterable: Iterable[Any]) -> list[Any]:
    iterator = iter(iterable)
    items = list(islice(iterator, _CHUNK))
    expected = _CHUNK
    while len(items) == expected:
        reserve(expected)
        items += islice(iterator, _CHUNK)
        expected += _CHUNK
    return items


def unpacked(value: Any) -> Any:
    """For `*value` and `a, *b = value`."""
    return value if type(value) is tuple else collect(value)


def unpacked_exactly(value: Any, count: int) -> Any:
    """For `a, b = value`."""
    if not _may_return(value):
        return value
    return consume(lambda items: list(islice(items, count + 1)), value)


@native
def make_reversed(sequence: Any, /) -> Any:
    if type(sequence) in _SIZED:
        return reversed(sequence)
    if type(sequence) is Range:
        return iter(sequence[::-1])
    if own := getattr(type(sequence), stored("__reversed__"), None):
        return own(sequence)
    if not hasattr(type(sequence), "__len__"):
        raise TypeError(f"object of type '{type_name(sequence)}' has no len()")
    return map(lambda index: sequence[index], range(len(sequence) - 1, -1, -1))  # noqa: C417


@native
def make_enumerate(*arguments: Any, **keywords: Any) -> Any:
    """Without `cpython_compat`, it looks at its first two positional arguments and no others."""
    if len(arguments) == 1 and not keywords:
        return _over(enumerate(arguments[0]), arguments[0])
    given = dict(zip(("iterable", "start"), arguments, strict=False))
    if (keywords or len(arguments) > len(given)) and caller().firmware.cpython_compat:
        if len(arguments) > len(given):
            raise TypeError("extra positional arguments given")
        for name in ("iterable", "start"):
            if name in keywords and name not in given:
                given[name] = keywords.pop(name)
        if keywords and "iterable" in given:
            raise TypeError("extra keyword arguments given")
    elif keywords and not given:
        given["iterable"] = next(iter(keywords))  # The name stands where the argument would.
    if "iterable" not in given:
        raise TypeError("'iterable' argument required")
    iterable = given["iterable"]
    return _over(enumerate(iterable, wrap_small(machine_int(given.get("start", 0)))), iterable)


@native
def make_zip(*iterables: Any) -> Any:
    return _over(zip(*iterables), *iterables)  # noqa: B905


@native
def make_map(function: Any, iterable: Any, /, *more: Any) -> Any:
    return _over(map(function, iterable, *more), iterable, *more)


@native
def make_filter(function: Any, iterable: Any, /) -> Any:
    return _over(filter(function, iterable), iterable)
