"""The drive's dict: the host's, but running through its keys in the order of the drive's table."""

from collections.abc import Iterator, MutableMapping
from typing import Any, NoReturn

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


class _Table:
    """Open addressing with linear probing. It catches up with its dict only when order matters."""

    __slots__ = ("keys", "order", "slots")

    def __init__(self, size: int) -> None:
        self.slots: list[Any] = [MISSING] * size
        self.keys: list[Any] = []
        self.order: list[Any] = []

    def follow(self, keys: list[Any]) -> None:
        # The host keeps keys in the order of insertion, so the survivors come first.
        kept = 0
        for key in self.keys:
            kept += kept < len(keys) and keys[kept] is key
        if kept < len(self.keys):
            survivors = set(map(id, keys[:kept]))
            self.slots = [key if id(key) in survivors else MISSING for key in self.slots]
        for used, key in enumerate(keys[kept:], kept):
            if used == len(self.slots):
                self._grow()
            self._insert(key)
        self.keys = keys
        self.order = [key for key in self.slots if key is not MISSING]

    def _grow(self) -> None:
        old = self.slots
        self.slots = [MISSING] * next(size for size in _TABLE_SIZES if size > len(old))
        for key in old:
            self._insert(key)

    def _insert(self, key: object) -> None:
        slots = self.slots
        position = (drive_hash(key) & _WORD) % len(slots)
        while slots[position] is not MISSING:
            position = (position + 1) % len(slots)
        slots[position] = key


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
        return dict_of(dict(self.items()))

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
    """Of the table at first."""
    _table: _Table

    def _order(self) -> list[Any]:
        keys = list(_host_keys(self))
        if len(keys) > LARGEST_ORDERED:
            return keys
        try:
            table = self._table
        except AttributeError:
            table = self._table = _Table(getattr(self, "_size", 0))
        if keys != table.keys:
            table.follow(keys)
        return table.order

    @native
    def clear(self, /) -> None:
        dict.clear(self)
        self._table = _Table(0)

    @native
    def copy(self, /) -> "Dict":
        reserve(len(self))
        result = Dict(dict.items(self))
        self._order()
        if table := getattr(self, "_table", None):
            result._table = twin = _Table(0)
            twin.slots, twin.keys, twin.order = table.slots.copy(), table.keys, table.order
        return result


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


def dict_of(display: dict[Any, Any]) -> Dict:
    """A display gets a table that just fits."""
    result = Dict(display)
    result._size = len(display)
    return result


def dict_of_swapped(pairs: list[tuple[Any, Any]], is_display: bool) -> Dict:
    """The drive evaluates each value before its key."""
    items = {key: value for value, key in pairs}
    return dict_of(items) if is_display else Dict(items)


def dict_of_keywords(keywords: dict[str, Any]) -> Dict:
    return dict_of({shown(name): value for name, value in keywords.items()})


@native
def make_dict(source: Any = MISSING, /, **keywords: object) -> Dict:
    result = Dict()
    result.update(source, **keywords)
    return result
