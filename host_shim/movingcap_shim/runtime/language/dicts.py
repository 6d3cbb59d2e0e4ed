"""The drive's dict: the host's, but running through its keys in the order of the drive's table.

Storing and finding are the host's own, at its speed. The host keeps new keys at the end, so the
table can catch up with them later: when the order is asked for, and before a key is removed.
"""

from collections.abc import Callable, Iterator, MutableMapping
from itertools import islice
from typing import Any, NoReturn

from movingcap_shim.runtime.language.hash_table import FREE, LARGEST_TABLE, Table
from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.names import is_own, shown, variable
from movingcap_shim.runtime.language.objects import (
    MISSING,
    Value,
    native,
    no_attribute,
    unsupported,
)

PLAIN_KEYS = frozenset({int, str})
"""A search for one of these needs no `searched`."""

_host_keys = dict.keys


class DictView(Value):
    """It can be looped over and searched, and no more."""

    __slots__ = ("_owner", "_part")
    __mc_name__ = "dict_view"

    def __init__(self, owner: Any, part: str) -> None:
        self._owner = owner
        self._part = part

    def __iter__(self) -> Iterator[Any]:
        owner: Dict | Namespace = self._owner
        if self._part == "keys":
            return iter(owner)
        if self._part == "values":
            return map(owner.__getitem__, owner)
        return map(lambda key: (key, owner[key]), owner)  # noqa: C417

    def __contains__(self, item: object) -> bool:
        return item in (searched(self._owner, item) if self._part == "keys" else iter(self))

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield from (f"dict_{self._part}(", (list(self),), ")")


class Mapping(Value):
    """What dicts and the view of the globals share."""

    __slots__ = ()
    __mc_name__ = "dict"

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
        return grown_dict(self.items())

    @staticmethod
    @native
    def fromkeys(keys: Any, value: object = None, /) -> Any:
        size = len(keys) if hasattr(type(keys), "__len__") else 0
        return sized_dict(dict.fromkeys(collect(keys), value), size)

    def __or__(self, other: object) -> NoReturn:
        raise unsupported("", self, other)

    __ior__ = __ror__ = __or__

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield "{"
        for number, (key, value) in enumerate(self.items()):
            yield from (", " if number else "", (key,), ": ", (value,))
        yield "}"


class Dict(Mapping, dict[Any, Any]):
    """Remove a key with `pop` or `delete_item`. A `__delitem__` here would slow every store."""

    __slots__ = ("_ordered", "_size", "_table")
    _size: int
    """Of the table at first. Without it, the table just fits."""
    _table: Table
    _ordered: list[Any]
    """The host's keys when they were last put in the table's order."""

    def _caught_up(self) -> Table | None:
        """None for a dict that is too large. Should it shrink, it gets a new table."""
        table = getattr(self, "_table", None)
        if len(self) > LARGEST_TABLE:
            if table:
                del self._table
            self._size = LARGEST_TABLE
            return None
        if not table or table.count > len(self):
            table = self._table = Table(min(getattr(self, "_size", len(self)), LARGEST_TABLE))
        if new := len(self) - table.count:
            for key in reversed([*islice(reversed(_host_keys(self)), new)]):
                table.add(key)
        return table

    def _verified(self) -> Table | None:
        """As `_caught_up`, but also notices that a test has used the host's `del`."""
        table = self._caught_up()
        if table and not all(map(self.__contains__, table.keys())):
            del self._table
            return self._caught_up()
        return table

    def _put_in_order(self) -> None:
        """Sorts the host's entries, so that the host's views follow the table."""
        if not (table := self._verified()):
            return
        order = table.keys()
        if order != [*_host_keys(self)]:
            entries = {key: self[key] for key in order}
            dict.clear(self)
            dict.update(self, entries)
        self._ordered = order

    def __iter__(self) -> Iterator[Any]:
        return filter(self.__contains__, self._slot_by_slot())

    def _slot_by_slot(self) -> Iterator[Any]:
        """The drive only counts slots, so after a change it may skip keys or give them again."""
        table, position = self._verified(), 0
        if not table:
            yield from [*_host_keys(self)]
            return
        while position < len(table.slots):
            key = table.slots[position]
            position += 1
            if key is not FREE:
                yield key
                if len(self) != table.count:
                    table = self._caught_up() or table

    @native
    def pop(self, key: Any, default: Any = MISSING, /) -> Any:
        if key not in searched(self, key):
            if default is MISSING:
                raise KeyError(key)
            return default
        if table := self._caught_up():
            table.remove(key)
        self._ordered = []
        return dict.pop(self, key)

    @native
    def clear(self, /) -> None:
        dict.clear(self)
        self._size, self._ordered = 0, []
        if table := self._caught_up():
            table.reset(0)

    @native
    def copy(self, /) -> "Dict":
        reserve(len(self))
        result = Dict(dict.items(self))
        if table := self._caught_up():
            result._table = table.copy()
        return result


class _Nothing:
    """Takes the place of a dict in which the drive does not even look."""

    def __contains__(self, key: object) -> bool:
        return False

    def __getitem__(self, key: object) -> NoReturn:
        raise KeyError(key)

    @native
    def get(self, key: object, default: object = None, /) -> object:
        return default


def searched(owner: Any, key: object) -> Any:
    """Where to look for a key that may be unhashable. The drive does not always notice that."""
    if type(owner) is not Dict or type(key) in PLAIN_KEYS:
        return owner
    if type(next(iter(_host_keys(owner)), "")) is not str:
        return owner  # This spares a dict of tuples or objects its table.
    table = owner._caught_up()
    return _Nothing() if table and table.only_interned else owner


def delete_item(owner: Any, key: object) -> None:
    if type(owner) is Dict:
        owner.pop(key)
    else:
        del owner[key]


def _host_view(part: str, *, ordered: bool) -> Callable[[Any], Any]:
    of_the_host = getattr(dict, part)

    def view(owner: Any) -> Any:
        if type(owner) is not Dict:
            return getattr(owner, part)()
        if ordered and [*_host_keys(owner)] != getattr(owner, "_ordered", None):
            owner._put_in_order()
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

    def __iter__(self) -> Iterator[Any]:
        return filter(self.__contains__, self._order())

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


def sized_dict(items: Any, size: int) -> Dict:
    """One whose table began with so many slots."""
    result = Dict(items)
    result._size = size
    return result


def grown_dict(items: Any = ()) -> Dict:
    return sized_dict(items, 0)


def dict_of_swapped(pairs: list[tuple[Any, Any]], size: int) -> Dict:
    """The drive evaluates each value before its key."""
    return sized_dict({key: value for value, key in pairs}, size)


def as_keywords(source: Any) -> Any:
    """For `**source` in a call. The drive asks anything but a dict for its `keys`."""
    if not hasattr(source, "keys"):
        raise no_attribute(source, "keys")
    return {_variable_key(key): source[key] for key in source.keys()}  # noqa: SIM118


def dict_of_keywords(keywords: dict[str, Any]) -> Dict:
    return sized_dict({shown(name): value for name, value in keywords.items()}, len(keywords))


@native
def make_dict(source: Any = MISSING, /, **keywords: object) -> Dict:
    result = grown_dict()
    result.update(source, **keywords)
    return result
