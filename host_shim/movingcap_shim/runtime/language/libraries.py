"""Small modules of the interpreter itself: `gc`, `micropython`, `collections`, `array`."""

from collections.abc import Callable, Iterator, Mapping
from operator import itemgetter
from types import FunctionType, ModuleType
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language.arrays import Array
from movingcap_shim.runtime.language.builtin_types import STAND_IN, STAND_INS, stand_in
from movingcap_shim.runtime.language.call_errors import wrong_count_of
from movingcap_shim.runtime.language.cures import has_compat, needing
from movingcap_shim.runtime.language.names import shown, stored
from movingcap_shim.runtime.language.objects import (
    MISSING,
    Value,
    array,
    characters,
    machine_int,
    native,
    unwrap,
)

HEAP_USED, HEAP_FREE, STACK_USED = 16_384, 49_152, 512
"""Assumption A36: the drive's figures are unknown, so a script reads these by default."""


def make_module(name: str, members: Mapping[str, object]) -> object:
    """Its functions, and the methods of its classes and objects, count as the drive's own."""
    module = ModuleType(name)
    vars(module).clear()
    vars(module).update({stored(key): member for key, member in members.items()}, __name__=name)
    for member in members.values():
        kind = member if isinstance(member, type) else type(member)
        methods = vars(kind).values() if type(kind) is type else ()
        for function in (member, *methods):
            if type(function) is FunctionType:
                native(function)
    return module


def _setting(initial: int) -> Callable[..., int | None]:
    current = initial

    def access(value: object = MISSING, /) -> int | None:
        nonlocal current
        if value is MISSING:
            return current
        current = max(initial, machine_int(value))
        return None

    return access


def _used_and_free(heap_size: int | None) -> tuple[int, int]:
    total = heap_size or HEAP_USED + HEAP_FREE
    used = min(HEAP_USED, total // 4)
    return used, total - used


def make_gc(heap_size: int | None) -> object:
    used, free = _used_and_free(heap_size)
    state = {"enabled": True}
    return make_module(
        "gc",
        {
            "collect": lambda: None,
            "disable": lambda: state.update(enabled=False),
            "enable": lambda: state.update(enabled=True),
            "isenabled": lambda: state["enabled"],
            "mem_alloc": lambda: used,
            "mem_free": lambda: free,
            "threshold": _setting(-1),
        },
    )


def make_micropython(write: Callable[[str], None], heap_size: int | None) -> object:
    def mem_info(verbose: object = None, /) -> None:
        used, free = _used_and_free(heap_size)
        write(f"stack: {STACK_USED}\nGC: total: {used + free}, used: {used}, free: {free}\n")

    def qstr_info(verbose: object = None, /) -> None:
        write("qstr pool: n_pool=0, n_qstr=0, n_str_data_bytes=0, n_total_bytes=0\n")

    return make_module(
        "micropython",
        {
            "const": lambda value, /: value,
            "heap_lock": lambda: None,
            "heap_unlock": lambda: None,
            "mem_info": mem_info,
            "opt_level": _setting(0),
            "qstr_info": qstr_info,
            "stack_use": lambda: STACK_USED,
        },
    )


def make_array_module() -> object:
    return make_module("array", {"array": STAND_INS[Array]})


def make_collections(firmware: Firmware) -> object:
    def namedtuple(name: object, fields: object, /) -> type:
        if type(fields) is str:
            if not firmware.cpython_compat:
                raise needing(TypeError("object 'str' isn't a tuple or list"), has_compat)
            fields = fields.split()
        return _namedtuple(characters(name), [characters(field) for field in array(fields)])

    return make_module("ucollections", {"namedtuple": namedtuple})


def _namedtuple(title: str, names: list[str]) -> type:
    def pieces(items: tuple[Any, ...]) -> Iterator[str | tuple[object]]:
        yield f"{title}("
        for number, (field, item) in enumerate(zip(names, items, strict=True)):
            yield from (f"{', ' if number else ''}{field}=", (item,))
        yield ")"

    def make(*values: object, **named: object) -> object:
        if (given := len(values) + len(named)) != len(names):
            raise TypeError(wrong_count_of(title, len(names), given))
        items = [*values, *[MISSING] * len(named)]
        for key, value in named.items():
            field = shown(key)
            if field not in names:
                raise TypeError(f"unexpected keyword argument '{field}'")
            if items[names.index(field)] is not MISSING:
                raise TypeError(f"function got multiple values for argument '{field}'")
            items[names.index(field)] = value
        return host(items)

    def reaching_through(index: int) -> property:
        return property(lambda instance: unwrap(instance)[index])

    keys = list(enumerate(map(stored, names)))
    cls = stand_in(title, make, {key: reaching_through(i) for i, key in keys}, STAND_INS[tuple])
    members = {"__slots__": (), "__mc_name__": title, "__mc_pieces__": pieces, STAND_IN: cls}
    host = type(title, (Value, tuple), members | {key: property(itemgetter(i)) for i, key in keys})
    return cls
