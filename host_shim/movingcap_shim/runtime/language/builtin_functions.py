"""The built-in names that need nothing of a particular script."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language import classes, operators
from movingcap_shim.runtime.language.attributes import attribute_getter, candidate_names, changeable
from movingcap_shim.runtime.language.builtin_types import STAND_INS, opaque_type
from movingcap_shim.runtime.language.dicts import Dict, drive_hash
from movingcap_shim.runtime.language.formatting import format_method
from movingcap_shim.runtime.language.heap import address
from movingcap_shim.runtime.language.iteration import collect, consume
from movingcap_shim.runtime.language.names import stored
from movingcap_shim.runtime.language.objects import (
    MISSING,
    characters,
    is_small,
    machine_int,
    native,
    to_int,
    unwrap,
)
from movingcap_shim.runtime.language.printing import to_repr
from movingcap_shim.runtime.language.sorting import sort, ties_look_alike


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(first: Any, second: Any = MISSING, /, *more: Any, **options: Any) -> Any:
        if options:
            key = options.get("key", MISSING)
            known = {} if key is MISSING else {"key": lambda item: key(item)}
            if second is not MISSING:
                return choose(first, second, *more, **known)
            if "default" in options:
                known["default"] = options["default"]
            return consume(partial(choose, **known), first)
        if second is MISSING:
            return consume(choose, first)
        return choose(first, second, *more)

    return extreme


def _sum(items: Any, start: Any = 0, /) -> Any:
    if type(start) is int:
        return consume(sum, items) + start
    return consume(lambda each: reduce(operators.add, each, start), items)


def _sorted(items: Any, /, *extra: object, **options: Any) -> list[Any]:
    if extra:
        raise TypeError("must use keyword argument for key function")
    if type(items) is Dict and not options and ties_look_alike(keys := [*dict.keys(items)]):
        return sorted(keys)  # This spares working out the dict's own order.
    result = collect(items)
    sort(result, **options)
    return result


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
    return operators.power(base, exponent)


def _round(number: object, digits: object = MISSING, /) -> int:
    if digits is not MISSING and type(number) is int:
        raise NotImplementedError
    return to_int(number)


def _hash(value: object, /) -> int:
    hash(value)  # For the error.
    value = value if hasattr(type(value), stored("__hash__")) else unwrap(value)
    return drive_hash(value) or (0 if isinstance(value, int | tuple) else address(value))


def _id(value: object, /) -> int:
    return value << 2 | 1 if type(value) is int and is_small(value) else address(value)


def _setattr(owner: object, name: object, value: object, /) -> None:
    text = characters(name)
    setattr(changeable(owner, text), stored(text), value)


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
        **{each.__name__: each for each in (abs, callable, divmod, len, ord)},
        **_reflection(attribute_getter(firmware)),
        "__build_class__": classes.build_class,
        "all": lambda items, /: consume(all, items),
        "any": lambda items, /: consume(any, items),
        "bin": _bin,
        "chr": _chr,
        "hex": lambda number, /: hex(number if type(number) is int else to_int(number)),
        "oct": lambda number, /: oct(to_int(number)),
        "hash": _hash,
        "id": _id,
        "isinstance": classes.is_instance,
        "issubclass": classes.is_subclass,
        "iter": lambda items, /: iter(items),
        "max": _extreme(max),
        "min": _extreme(min),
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
