"""`array.array`: raw bytes, read and written in items of one width. It checks next to nothing."""

from collections.abc import Iterator
from struct import Struct
from typing import Any, NamedTuple, NoReturn

from movingcap_shim.runtime.language.big_integers import (
    INTEGER_TYPES,
    big,
    integer_bytes,
    is_big,
    word_of,
)
from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.objects import (
    MISSING,
    ONLY_STEP_ONE,
    Buffer,
    buffer,
    characters,
    has_buffer,
    item_index,
    machine_int,
    native,
)

_OBJECTS = "O"
_FLOATS = ("f", "d")
"""The drive has their sizes, but no way to read or write one."""
_ALWAYS_BIG = ("q", "Q")


class _Code(NamedTuple):
    letter: str
    item: Struct


_CODES = {
    letter: _Code(letter, Struct(f"<{host_letter}"))
    for letter, host_letter in zip("bBhHiIlLqQPOfd", "bBhHiIiIqQiiiq", strict=True)
}


class Array(Buffer):
    __slots__ = ("_code", "_objects")
    __mc_name__ = "array"
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, code: _Code, data: bytes | bytearray = b"") -> None:
        self._code = code
        self._data = bytearray(data)
        self._objects: dict[int, object] = {}
        """With the code `O`: what each word stands for."""

    def _with(self, data: bytearray) -> "Array":
        result = Array(self._code, data)
        result._objects.update(self._objects)
        return result

    def _read(self, start: int) -> Any:
        letter, item = self._code
        [number] = item.unpack_from(self._data, start)
        if letter == _OBJECTS:
            if number not in self._objects:
                raise TypeError("raw bytes in an array of objects crash the drive")
            return self._objects[number]
        if letter in _FLOATS:
            return 0
        return big(number) if letter in _ALWAYS_BIG else number

    def _encoded(self, value: Any) -> bytes:
        letter, size = self._code.letter, self._code.item.size
        if letter == _OBJECTS:
            number = word_of(value)
            self._objects[number] = value
        elif is_big(value):
            number = value
        else:
            number = machine_int(value)
            if letter in _FLOATS:
                return bytes(size)
        return integer_bytes(number, size, "little", sign_bytes=size)

    @native
    def append(self, value: object, /) -> None:
        reserve(len(self._data))
        self._data += self._encoded(value)

    @native
    def extend(self, source: object, /) -> None:
        """It copies bytes, whatever the source's items are, and drops an incomplete last item."""
        data = buffer(source)
        reserve(len(self._data) + len(data))
        self._data += data[: len(data) - len(data) % self._code.item.size]
        if type(source) is Array:
            self._objects.update(source._objects)

    def __len__(self) -> int:
        return len(self._data) // self._code.item.size

    def __iter__(self) -> Iterator[Any]:
        return map(self._read, self._starts())

    def _starts(self) -> Iterator[int]:
        """A loop meets the items that it appends."""
        start, size = 0, self._code.item.size
        while start < len(self._data):
            yield start
            start += size

    def __getitem__(self, index: Any) -> Any:
        size = self._code.item.size
        if type(index) is not slice:
            return self._read(item_index(self, index) * size)
        start, stop = self._bounds(index)
        return self._with(self._data[start * size : stop * size])

    def __setitem__(self, index: Any, value: object) -> None:
        if type(index) is slice:
            self._bounds(index)
            raise TypeError("'array' object doesn't support item assignment")
        size = self._code.item.size
        start = item_index(self, index) * size
        self._data[start : start + size] = self._encoded(value)

    def __delitem__(self, index: object) -> NoReturn:
        raise TypeError("'array' object doesn't support item deletion")

    def _bounds(self, part: slice) -> tuple[int, int]:
        if part.step not in (None, 1):
            raise NotImplementedError(ONLY_STEP_ONE)
        return part.indices(len(self))[:2]

    def __contains__(self, item: object) -> bool:
        if type(item) in INTEGER_TYPES:
            raise NotImplementedError
        return False

    def __eq__(self, other: object) -> bool:
        return type(other) is not str and has_buffer(other) and self._data == buffer(other)

    def __add__(self, other: object) -> "Array":
        return self._with(self._data).__iadd__(other)

    def __iadd__(self, other: object) -> "Array":
        self.extend(other)
        return self

    def __radd__(self, other: object) -> Any:
        return other + self._data if type(other) is bytes else NotImplemented

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield f"array('{self._code.letter}'"
        if self._data:
            yield from (", ", (list(self),))
        yield ")"


@native
def make_array(typecode: object, source: Any = MISSING, /) -> Array:
    letter = characters(typecode)[:1]
    if letter not in _CODES:
        raise ValueError("bad typecode")
    result = Array(_CODES[letter])
    if type(source) is bytes:
        result.extend(source)
    elif source is not MISSING:
        for item in collect(source):
            result.append(item)
    return result
