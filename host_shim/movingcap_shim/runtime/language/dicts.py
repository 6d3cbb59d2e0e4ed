"""The drive's dict: the host's, but running through its keys in the order of the drive's table."""

from collections.abc import Callable, Iterator, MutableMapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.names import is_own, shown, stored, variable
from movingcap_shim.runtime.language.objects import (
    MISSING,
    Instance,
    Value,
    native,
    unsupported,
    wrap_small,
)

LARGEST_ORDERED = 2161
"""A larger dict keeps the host's order."""

_TABLE_SIZES = (
    *(2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97, 127, 167, 223, 293, 389, 521, 691),
    *(919, 1223, 1627, LARGEST_ORDERED),
)
_TEXT_HASH_MASK = 0xFFFF
"""Assumption: the port keeps MicroPython's default of two bytes for a string's hash."""
_LARGEST_RECORD = 32
_WORD = 0xFFFF_FFFF
_host_keys = dict.keys


def drive_hash(key: object) -> int:
    """Where the drive uses an address, which we cannot know, this uses 0."""
    if isinstance(key, int):
        return wrap_small(key)
    if isinstance(key, str | bytes):
        total = 5381
        for byte in key.encode("latin-1", "replace") if isinstance(key, str) else key:
            total = (total * 33 ^ byte) & _TEXT_HASH_MASK
        return total or 1
    if isinstance(key, tuple):
        return wrap_small(sum(map(drive_hash, key)))
    if isinstance(key, Instance) and hasattr(type(key), stored("__hash__")):
        return wrap_small(hash(key))
    return 0


class _Table(NamedTuple):
    """Open addressing with linear probing. It catches up with its dict only when order matters."""

    slots: list[Any]
    order: list[Any]


def _caught_up(table: _Table, keys: Sequence[Any]) -> _Table:
    # The host adds new keys at the end, so the survivors come first.
    kept = 0
    for key in table.order:
        kept += kept < len(keys) and keys[kept] is key
    survivors = set(map(id, keys[:kept]))
    slots = [key if id(key) in survivors else MISSING for key in table.slots]
    for used, key in enumerate(keys[kept:], kept):
        if used == len(slots):
            old, slots = slots, [MISSING] * next(size for size in _TABLE_SIZES if size > used)
            for moved in old:
                _insert(slots, moved)
        _insert(slots, key)
    return _Table(slots, [key for key in slots if key is not MISSING])


def _insert(slots: list[Any], key: object) -> None:
    position = (drive_hash(key) & _WORD) % len(slots)
    while slots[position] is not MISSING:
        position = (position + 1) % len(slots)
    slots[position] = key


@lru_cache(maxsize=256)
def _places(size: int, names: tuple[str, ...]) -> tuple[int | None, ...]:
    """Which name each slot holds. Scripts make many records with the same few keys."""
    slots = _caught_up(_Table([MISSING] * size, []), names).slots
    return tuple(None if name is MISSING else names.index(name) for name in slots)


def _first_table(size: int, keys: list[Any]) -> _Table:
    if len(keys) > _LARGEST_RECORD or set(map(type, keys)) != {str}:
        return _caught_up(_Table([MISSING] * size, []), keys)
    slots = [MISSING if place is None else keys[place] for place in _places(size, tuple(keys))]
    return _Table(slots, [key for key in slots if key is not MISSING])


class DictView(Value):
    """It can be looped over and searched, and no more."""

    __slots__ = ("_owner", "_part")
    __mc_name__ = "dict_view"

    def __init__(self, owner: Any, part: str) -> None:
        self._owner = owner
        self._part = part

    def __iter__(self) -> Iterator[Any]:
        owner = self._owner
        order, present = owner._order(), owner.__contains__
        if self._part == "keys":
            return filter(present, order)
        values = map(owner.__getitem__, filter(present, order))
        return values if self._part == "values" else zip(filter(present, order), values)  # noqa: B905

    def __contains__(self, item: object) -> bool:
        return item in (self._owner if self._part == "keys" else iter(self))

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield from (f"dict_{self._part}(", (list(self),), ")")


class Mapping(Value):
    """What dicts and the view of the globals share."""

    __slots__ = ()
    __mc_name__ = "dict"

    def _order(self) -> list[Any]:
        raise NotImplementedError

    def __iter__(self: Any) -> Iterator[Any]:
        """The drive does not mind keys being deleted on the way."""
        return filter(self.__contains__, self._order())

    @native
    def keys(self, /) -> Any:
        return DictView(self, "keys")

    @native
    def values(self, /) -> Any:
        return DictView(self, "values")

    @native
    def items(self, /) -> Any:
        return DictView(self, "items")

    @native
    def update(self: Any, source: Any = MISSING, /, **keywords: object) -> None:
        if isinstance(source, Mapping | dict):
            source = source.items()
        for pair in () if source is MISSING else collect(source):
            items = pair if type(pair) is tuple else collect(pair)
            if len(items) != 2:
                raise ValueError("dict update sequence has wrong length")
            self[items[0]] = items[1]
            reserve(len(self))
        for name, value in keywords.items():
            self[shown(name)] = value

    @native
    def popitem(self: Any, /) -> tuple[Any, Any]:
        for key in self:
            return key, self.pop(key)
        raise KeyError("popitem(): dictionary is empty")

    @native
    def copy(self: Any, /) -> "Dict":
        return Dict(self.items())

    @staticmethod
    @native
    def fromkeys(keys: Any, value: object = None, /) -> Any:
        result = Dict(dict.fromkeys(collect(keys), value))
        result._size = len(keys) if hasattr(type(keys), "__len__") else 0
        return result

    def __or__(self, other: object) -> NoReturn:
        raise unsupported("", self, other)

    __ior__ = __ror__ = __or__

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield "{"
        for number, (key, value) in enumerate(self.items()):
            yield from (", " if number else "", (key,), ": ", (value,))
        yield "}"


class Dict(Mapping, dict[Any, Any]):
    __slots__ = ("_size", "_table")
    _size: int
    """Of the table at first. A display saves the time to set it, and counts as just fitting."""
    _table: _Table

    def _order(self) -> list[Any]:
        """It also puts the host's entries in that order, so that the host's views follow it."""
        keys = [*_host_keys(self)]
        table = getattr(self, "_table", None)
        if (table and keys == table.order) or len(keys) > LARGEST_ORDERED:
            return keys
        size = getattr(self, "_size", len(keys))
        table = _caught_up(table, keys) if table else _first_table(size, keys)
        self._table = table
        if table.order != keys:
            entries = {key: self[key] for key in table.order}
            dict.clear(self)
            dict.update(self, entries)
        return table.order

    @native
    def clear(self, /) -> None:
        dict.clear(self)
        self._table = _Table([], [])

    @native
    def copy(self, /) -> "Dict":
        reserve(len(self))
        self._order()
        result = Dict(dict.items(self))
        if table := getattr(self, "_table", None):
            result._table = table
        return result


def _host_view(part: str, *, ordered: bool) -> Callable[[Any], Any]:
    of_the_host = getattr(dict, part)

    def view(owner: Any) -> Any:
        if type(owner) is not Dict:
            return getattr(owner, part)()
        try:
            if ordered and [*_host_keys(owner)] != owner._table.order:
                owner._order()
        except AttributeError:  # It has no table yet.
            owner._order()
        return of_the_host(owner)

    return view


HOST_VIEWS = {
    f"{prefix}_{part}": _host_view(part, ordered=prefix == "ordered")
    for prefix in ("ordered", "unordered")
    for part in ("keys", "values", "items")
}
"""Much faster than a `DictView`, for where a script cannot tell them apart."""


class Namespace(Mapping, MutableMapping[Any, Any]):
    """What `globals()` gives: a script's variables without the runtime's."""

    __slots__ = ("_variables",)

    def __init__(self, variables: dict[Any, Any]) -> None:
        self._variables = variables

    def _order(self) -> list[Any]:
        names = (key for key in self._variables if not is_own(key))
        return list(Dict.fromkeys(shown(key) if type(key) is str else key for key in names))

    def __len__(self) -> int:
        return len(self._order())

    def __getitem__(self, key: object) -> Any:
        return self._variables[_variable_key(key)]

    def __setitem__(self, key: object, value: object) -> None:
        self._variables[_variable_key(key)] = value

    def __delitem__(self, key: object) -> None:
        del self._variables[_variable_key(key)]


def _variable_key(key: object) -> object:
    return variable(key) if type(key) is str else key


def host_scope(scope: object) -> dict[str, Any]:
    """The dict in which `eval` and `exec` run."""
    if isinstance(scope, Namespace):
        return scope._variables
    if isinstance(scope, Dict):
        return scope
    raise TypeError


def grown_dict(items: Any = ()) -> Dict:
    """One that began empty."""
    result = Dict(items)
    result._size = 0
    return result


def dict_of_swapped(pairs: list[tuple[Any, Any]], is_display: bool) -> Dict:
    """The drive evaluates each value before its key."""
    items = {key: value for value, key in pairs}
    return Dict(items) if is_display else grown_dict(items)


def dict_of_keywords(keywords: dict[str, Any]) -> Dict:
    return Dict({shown(name): value for name, value in keywords.items()})


@native
def make_dict(source: Any = MISSING, /, **keywords: object) -> Dict:
    result = grown_dict()
    result.update(source, **keywords)
    return result
