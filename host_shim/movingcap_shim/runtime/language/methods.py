"""The methods of each built-in type, as functions that take the value first."""

import operator
from collections.abc import Callable
from types import GeneratorType
from typing import Any

from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.language.arrays import Array
from movingcap_shim.runtime.language.big_integers import MISREAD, WHY_BIG, Big, is_big, is_small
from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.dicts import Dict, Namespace, delete_item
from movingcap_shim.runtime.language.integers import from_bytes, to_bytes
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.objects import native, type_name
from movingcap_shim.runtime.language.operators import extend
from movingcap_shim.runtime.language.sorting import sort
from movingcap_shim.runtime.language.text_methods import TEXT_METHODS
from movingcap_shim.runtime.language.unwinding import close, throw

Methods = dict[str, Callable[..., Any]]


def _own(kind: type, name: str) -> Methods:
    return {method: getattr(kind, method) for method in NEWEST_FIRMWARE.methods[name]}


@native
def _fromkeys(_: object, keys: Any, value: object = None, /) -> Any:
    return Dict.fromkeys(keys, value)


@native
def _copy(items: list[Any], /) -> list[Any]:
    return collect(items)


@native
def _insert(items: list[Any], index: object, item: object, /) -> None:
    if not is_small(index):
        reason = WHY_BIG if is_big(index) else f"It is a {type_name(index)}"
        caller().warn(
            f"insert puts the item in a meaningless place, as it misreads the index. {reason}"
        )
        index = MISREAD
    items.insert(index, item)


_INT_METHODS: Methods = {"to_bytes": to_bytes, "from_bytes": from_bytes}
_ITEM_METHODS: Methods = {
    "fromkeys": _fromkeys,
    "__getitem__": operator.getitem,
    "__setitem__": operator.setitem,
    "__delitem__": native(delete_item),
}

CLASS_METHODS = frozenset({"from_bytes", "fromkeys"})
METHODS: dict[type, Methods] = {
    str: TEXT_METHODS,
    bytes: TEXT_METHODS,
    int: _INT_METHODS,
    Big: _INT_METHODS,
    bool: {},
    list: {
        **_own(list, "list"),
        "extend": native(extend),
        "sort": sort,
        "copy": _copy,
        "insert": _insert,
    },
    Array: _own(Array, "array"),
    tuple: _own(tuple, "tuple"),
    Dict: _own(Dict, "dict") | _ITEM_METHODS,
    dict: _own(dict, "dict") | _ITEM_METHODS,  # A test can hand a script one of the host's.
    Namespace: _own(Namespace, "dict") | _ITEM_METHODS,
    GeneratorType: {
        "send": GeneratorType.send,
        "__next__": GeneratorType.__next__,
        "close": close,
        "throw": throw,
    },
}
