"""Where the drive's hash table puts each key, which is the order in which a dict gives them."""

from functools import lru_cache
from typing import Any

from movingcap_shim.device.firmware import LONGEST_INTERNED
from movingcap_shim.runtime.language.big_integers import wrap_small
from movingcap_shim.runtime.language.names import stored
from movingcap_shim.runtime.language.objects import Instance, unwrap

FREE: Any = object()
LARGEST_TABLE = 2161
"""A full table takes quadratic time to fill, so a larger dict keeps the host's order."""

_SIZES = (
    *(2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97, 127, 167, 223, 293, 389, 521, 691),
    *(919, 1223, 1627, LARGEST_TABLE),
)
_TEXT_HASH_MASK = 0xFFFF
_WORD = 0xFFFF_FFFF


def drive_hash(key: object) -> int:
    """Where the drive uses an address, which we cannot know, this uses 0."""
    if isinstance(key, int):
        return wrap_small(key)
    if isinstance(key, str | bytes):
        return _text_hash(key)
    if isinstance(key, tuple):
        return wrap_small(sum(map(drive_hash, key)))
    if isinstance(key, Instance):
        if hasattr(type(key), stored("__hash__")):
            return wrap_small(hash(key))
        if (wrapped := unwrap(key)) is not key:
            return drive_hash(wrapped)
    return 0


@lru_cache(maxsize=1024, typed=True)
def _text_hash(text: str | bytes) -> int:
    total = 5381
    for byte in text.encode("latin-1", "replace") if isinstance(text, str) else text:
        total = (total * 33 ^ byte) & _TEXT_HASH_MASK
    return total or 1


class Table:
    """A key goes to the slot `hash % size`, or to the next free one. Only a full table grows."""

    __slots__ = ("_taken", "count", "only_interned", "slots")

    def __init__(self, size: int) -> None:
        self.reset(size)

    def reset(self, size: int) -> None:
        self.slots = [FREE] * size
        self._taken = bytearray(size)
        """Searching this needs no comparison of keys, which could run a script's `__eq__`."""
        self.count = 0
        self.only_interned = True
        """The drive then knows without hashing that any key but a str is absent."""

    def keys(self) -> list[Any]:
        return [key for key in self.slots if key is not FREE]

    def add(self, key: object) -> None:
        if self.count == len(self.slots):
            old = self.slots
            self.reset(next(size for size in _SIZES if size > len(old)))
            for moved in old:
                self.add(moved)
        position = self._taken.find(0, self._home(key))
        if position < 0:
            position = self._taken.find(0)
        self.slots[position], self._taken[position] = key, 1
        self.count += 1
        self.only_interned &= type(key) is str and len(key) <= LONGEST_INTERNED

    def remove(self, key: object) -> None:
        """No other key moves."""
        home = self._home(key)
        for position in range(home - len(self.slots), home):
            held = self.slots[position]
            if held is key or (held is not FREE and held == key):
                self.slots[position], self._taken[position] = FREE, 0
                self.count -= 1
                return

    def copy(self) -> "Table":
        result = Table(0)
        result.slots, result._taken = self.slots.copy(), self._taken.copy()
        result.count, result.only_interned = self.count, self.only_interned
        return result

    def _home(self, key: object) -> int:
        return (drive_hash(key) & _WORD) % len(self.slots)
