"""What a script gets for `int`, `list` and the other built-in types.

Calling such a stand-in gives a plain host value. As on the drive, an instance of a script's
subclass is no such value: it wraps one, and the stand-in's methods reach through to it.
"""

import operator
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, NoReturn

from movingcap_shim.runtime.language import comparisons, iteration, operators
from movingcap_shim.runtime.language.arrays import Array, make_array
from movingcap_shim.runtime.language.big_integers import Big, is_small
from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.dicts import Dict, Namespace, delete_item, make_dict
from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.integers import make_int
from movingcap_shim.runtime.language.iteration import Range, collect
from movingcap_shim.runtime.language.methods import CLASS_METHODS, METHODS
from movingcap_shim.runtime.language.names import helper, stored
from movingcap_shim.runtime.language.objects import (
    BUILT_IN,
    MAKE,
    MISSING,
    NO_KEYWORDS,
    Constructed,
    Instance,
    ScriptClass,
    Value,
    buffer,
    characters,
    class_name,
    exception_class,
    has_buffer,
    is_native,
    machine_int,
    native,
    type_name,
    unwrap,
)
from movingcap_shim.runtime.language.printing import to_text

STAND_IN = helper("stand_in")
"""In a host class that is made while a script runs: its stand-in."""

Members = Mapping[str, Callable[..., Any]]


def _host_operators(names: str) -> Members:
    return {f"__{name}__": getattr(operator, f"__{name}__") for name in names.split()}


_COMPARED: Members = {
    "__eq__": lambda left, right: type(right) is not str and comparisons.equal(left, right),
    "__lt__": comparisons.less,
    "__gt__": comparisons.greater,
    "__le__": comparisons.at_most,
    "__ge__": comparisons.at_least,
    "__hash__": hash,
    "__bool__": bool,
}
_ARITHMETIC: Members = {
    "__add__": operators.add,
    "__iadd__": operators.add_in_place,
    "__mul__": operators.multiply,
    "__mod__": operators.modulo,
}
_CONTAINER: Members = {
    **_host_operators("getitem setitem"),
    "__delitem__": delete_item,
    "__contains__": lambda container, item: comparisons.is_in(item, container),
    "__len__": len,
    "__iter__": iter,
}
_SEQUENCE = {**_COMPARED, **_ARITHMETIC, **_CONTAINER}
_TRACKED_METHODS = {
    "add": "add",
    "iadd": "add_in_place",
    "sub": "subtract",
    "mul": "multiply",
    "floordiv": "floor_divide",
    "mod": "modulo",
    "pow": "power",
    "lshift": "shift_left",
    "rshift": "shift_right",
    "and": "bit_and",
    "or": "bit_or",
    "xor": "bit_xor",
}
_NUMBER: Members = {
    **_COMPARED,
    **{f"__{method}__": operators.TRACKED[name] for method, name in _TRACKED_METHODS.items()},
    **_host_operators("neg pos invert abs"),
    "__int__": int,
}
_NO_KEYWORDS_YET = "keyword argument(s) not yet implemented - use normal args instead"


def _reaching_through(method: Callable[..., Any], host: type) -> Callable[..., Any]:
    def call(value: object, /, *arguments: object, **keywords: object) -> Any:
        value = unwrap(value)
        if not isinstance(value, host) and not (host is str and type(value) is bytes):
            raise TypeError(f"argument should be a '{class_name(host)}' not a '{type_name(value)}'")
        return method(value, *arguments, **keywords)

    return native(call)


def stand_in(
    name: str, make: Callable[..., Any], members: Mapping[str, object], base: type = Instance
) -> type:
    return Constructed(name, (base,), {**members, MAKE: make, BUILT_IN: make})


def _wrapping(host: type, make: Callable[..., Any], operations: Members) -> type:
    members: dict[str, object] = {
        name: _reaching_through(operation, host) for name, operation in operations.items()
    }
    for name, method in METHODS.get(host, {}).items():
        shared = name in CLASS_METHODS
        members[stored(name)] = classmethod(method) if shared else _reaching_through(method, host)
    return stand_in(class_name(host), make, members)


@native
def _make_str(*arguments: object, **keywords: object) -> str:
    if keywords:
        if caller().firmware.cpython_compat:
            raise NotImplementedError(_NO_KEYWORDS_YET)
        raise TypeError(NO_KEYWORDS)
    return _text_of(*arguments)


@native
def _text_of(value: object = "", encoding: object = MISSING, _errors: object = None, /) -> str:
    return to_text(value) if encoding is MISSING else characters(buffer(value))


@native
def _make_bytes(source: Any = b"", /, *encoding: object, **keywords: object) -> bytes:
    if keywords and caller().firmware.cpython_compat:
        raise NotImplementedError(_NO_KEYWORDS_YET)
    if type(source) is str and 1 <= len(encoding) <= 2:
        return source.encode("latin-1")
    if type(source) is str or encoding:
        raise TypeError("wrong number of arguments")
    if is_small(source):
        if source < 0:
            raise ValueError
        reserve(source)
        return bytes(source)
    if has_buffer(source):
        return buffer(source)
    items = collect(source)
    try:
        return bytes(items)
    except (TypeError, ValueError):
        numbers = list(map(machine_int, items))
    if not all(0 <= number <= 0xFF for number in numbers):
        raise ValueError("bytes value out of range")
    return bytes(numbers)


@native
def _make_list(items: Any = (), /) -> list[Any]:
    return collect(items)


@native
def _make_tuple(items: Any = (), /) -> tuple[Any, ...]:
    return items if type(items) is tuple else tuple(collect(items))


class _Object(Value):
    __slots__ = ()
    __mc_name__ = "object"


@native
def _make_object(*ignored: object, **ignored_too: object) -> object:
    return _Object()


def _refuse_to_create(name: str, /, *arguments: object, **keywords: object) -> NoReturn:
    raise TypeError(f"cannot create '{name}' instances")


@cache
def opaque_type(name: str) -> type:
    """A type that a script can get from `type`, but not call."""
    return stand_in(name, partial(_refuse_to_create, name), {})


STAND_INS: dict[type, type] = {
    int: _wrapping(int, make_int, _NUMBER),
    str: _wrapping(str, _make_str, _SEQUENCE),
    bytes: _wrapping(bytes, _make_bytes, _SEQUENCE),
    list: _wrapping(list, _make_list, _SEQUENCE),
    tuple: _wrapping(tuple, _make_tuple, _SEQUENCE),
    Dict: _wrapping(Dict, make_dict, {**_COMPARED, **_CONTAINER}),
    Array: _wrapping(Array, make_array, _SEQUENCE),
    Range: _wrapping(Range, iteration.make_range, _CONTAINER),
    **{
        host: stand_in(class_name(host), make, {})
        for host, make in dict[type, Callable[..., Any]](
            {
                bool: bool,
                _Object: _make_object,
                enumerate: iteration.make_enumerate,
                reversed: iteration.make_reversed,
                zip: iteration.make_zip,
                map: iteration.make_map,
                filter: iteration.make_filter,
                staticmethod: staticmethod,
                classmethod: classmethod,
            }
        ).items()
    },
}
STAND_INS[Namespace] = STAND_INS[dict] = STAND_INS[Dict]
STAND_INS[Big] = STAND_INS[int]
OBJECT = STAND_INS[_Object]


def type_of(value: object) -> type:
    kind = type(value)
    if kind in STAND_INS:
        return STAND_INS[kind]
    if isinstance(kind, ScriptClass):
        return kind
    if isinstance(value, BaseException):
        return exception_class(kind)
    if isinstance(value, type):
        return STAND_INS[type]
    if is_from_module(kind):
        return kind
    return getattr(kind, STAND_IN, None) or opaque_type(type_name(value))


def is_from_module(kind: type) -> bool:
    """Whether it is a class such as `McNet`, whose constructor `make_module` has marked."""
    return is_native(vars(kind).get("__init__"))
