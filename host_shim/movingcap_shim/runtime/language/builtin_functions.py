"""The built-in names that need nothing of a particular script."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from movingcap_shim.device.firmware import SMALL_INT_LIMIT, Firmware
from movingcap_shim.runtime.language import classes, comparisons, operators
from movingcap_shim.runtime.language.attributes import attribute_getter, candidate_names, changeable
from movingcap_shim.runtime.language.big_integers import Big, word_of
from movingcap_shim.runtime.language.builtin_types import STAND_INS, opaque_type
from movingcap_shim.runtime.language.dicts import Dict
from movingcap_shim.runtime.language.formatting import format_method
from movingcap_shim.runtime.language.hash_table import drive_hash
from movingcap_shim.runtime.language.heap import address
from movingcap_shim.runtime.language.iteration import collect, consume
from movingcap_shim.runtime.language.names import stored
from movingcap_shim.runtime.language.objects import (
    MISSING,
    characters,
    machine_int,
    native,
    to_int,
    unwrap,
)
from movingcap_shim.runtime.language.printing import to_repr
from movingcap_shim.runtime.language.sorting import sort

_ONLY_INT, _ONLY_STR = frozenset({int}), frozenset({str})
_PLAIN = _ONLY_INT | _ONLY_STR
_tracked_add = operators.TRACKED["add"]


def _extreme(of_the_host: Callable[..., Any], beats: comparisons.Comparison) -> Callable[..., Any]:
    def choose(key: Any, items: Iterable[Any]) -> Any:
        best = best_rank = MISSING
        for item in items:
            rank = item if key is MISSING else key(item)
            if best is MISSING or beats(rank, best_rank) is True:
                best, best_rank = item, rank
        return best

    def extreme(first: Any, /, *more: Any, **options: Any) -> Any:
        items = (first, *more) if more else first
        if not options and type(items) in (list, tuple) and _PLAIN.issuperset(map(type, items)):
            return of_the_host(items)
        best = consume(partial(choose, options.get("key", MISSING)), items)
        if best is MISSING and "default" not in options:
            raise ValueError("arg is an empty sequence")
        return options["default"] if best is MISSING else best

    return extreme


def _sum(items: Any, start: Any = 0, /) -> Any:
    return consume(partial(_add_up, start), items)


def _add_up(total: Any, items: Iterable[Any]) -> Any:
    low, high = -SMALL_INT_LIMIT, SMALL_INT_LIMIT
    for item in items:
        if type(total) is type(item) is int and low <= total < high and low <= item < high:
            total += item
        else:
            total = _tracked_add(total, item)
    return total


def untracked_sum(items: Any) -> Any:
    """For where it cannot matter whether the sum is a small or a big integer."""
    return consume(sum, items)


def _sorted(items: Any, /, *extra: object, **options: Any) -> list[Any]:
    if extra:
        raise TypeError("must use keyword argument for key function")
    result = collect(items)
    sort(result, **options)
    return result


def plain_sorted(items: Any) -> list[Any]:
    """Without a key. Items of one plain type sort alike whatever their order, even in a dict."""
    values = dict.keys(items) if type(items) is Dict else items
    if (values is not items or type(items) is list) and (
        _ONLY_INT.issuperset(map(type, values)) or _ONLY_STR.issuperset(map(type, values))
    ):
        return sorted(values)
    return _sorted(items)


def _bin(number: object, /) -> Any:
    return bin(number) if type(number) is int else format_method("{:#b}", number)


def _chr(code: Any, /) -> str:
    if type(code) is not int:
        code = machine_int(code)
    if 0 <= code <= 0xFF:
        return chr(code)
    raise ValueError("chr() arg not in range(256)")


def _pow(base: Any, exponent: Any, modulus: object = MISSING, /) -> Any:
    if modulus is not MISSING:
        raise NotImplementedError("3-arg pow() not supported")
    return operators.TRACKED["power"](base, exponent)


def _round(number: object, digits: object = MISSING, /) -> int:
    if type(number) is not int and type(number) is not Big:
        return to_int(number)
    if digits is not MISSING:
        raise NotImplementedError
    return number


def _hash(value: object, /) -> int:
    hash(value)  # For the error.
    value = value if hasattr(type(value), stored("__hash__")) else unwrap(value)
    return drive_hash(value) or (0 if isinstance(value, int | tuple) else address(value))


def _setattr(owner: object, name: object, value: object, /) -> None:
    text = characters(name)
    setattr(changeable(owner, text), stored(text), value)


def _delattr(owner: object, name: object, /) -> None:
    text = characters(name)
    delattr(changeable(owner, text), stored(text))


def _reflection(attribute: Callable[[Any, str], Any]) -> dict[str, Callable[..., Any]]:
    def get(owner: object, name: object, default: object = MISSING, /) -> Any:
        try:
            return attribute(owner, characters(name))
        except AttributeError:
            if default is MISSING:
                raise
            return default

    def has(owner: object, name: object, /) -> bool:
        absent = object()
        return get(owner, name, absent) is not absent

    def names(owner: object, /) -> list[str]:
        return [name for name in candidate_names(owner) if has(owner, name)]

    return {"getattr": get, "hasattr": has, "dir": names}


def shared_builtins(firmware: Firmware) -> dict[str, Any]:
    functions: dict[str, Callable[..., Any]] = {
        **{each.__name__: each for each in (abs, callable, len, ord)},
        **_reflection(attribute_getter(firmware)),
        "__build_class__": classes.build_class,
        "all": lambda items, /: consume(all, items),
        "any": lambda items, /: consume(any, items),
        "bin": _bin,
        "chr": _chr,
        "delattr": _delattr,
        "divmod": lambda left, right, /: operators.divide_with_rest(left, right),
        "hex": lambda number, /: hex(number if type(number) is int else to_int(number)),
        "oct": lambda number, /: oct(to_int(number)),
        "hash": _hash,
        "id": lambda value, /: word_of(value),
        "isinstance": classes.is_instance,
        "issubclass": classes.is_subclass,
        "iter": lambda items, /: iter(items),
        "max": _extreme(max, comparisons.greater),
        "min": _extreme(min, comparisons.less),
        "next": lambda iterator, /: next(iterator),
        "open": lambda *arguments, **keywords: None,
        "pow": _pow,
        "repr": lambda value, /: to_repr(value),
        "round": _round,
        "setattr": _setattr,
        "sorted": _sorted,
        "sum": _sum,
    }
    everything = {
        **{name: native(function) for name, function in functions.items()},
        **{kind.__name__: kind for kind in STAND_INS.values()},
        **classes.EXCEPTIONS,
        "slice": opaque_type("slice"),
        "Ellipsis": ...,
    }
    return {name: value for name, value in everything.items() if name in firmware.builtins}
