"""`ustruct`. It checks next to nothing."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from movingcap_shim.runtime.language.big_integers import (
    WORD_BYTES,
    ByteOrder,
    integer_bytes,
    is_big,
)
from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.libraries import make_module
from movingcap_shim.runtime.language.objects import buffer, characters, machine_int, writable

_SIZES = {
    code: size
    for size, codes in {1: "bB", 2: "hH", 4: "iIlLPf", 8: "qQd"}.items()
    for code in codes
}
"""Assumption A20: the drive's MIPS compiler aligns each to its size. A PC aligns `q` to 4."""


class _Run(NamedTuple):
    code: str
    size: int
    repeats: int
    alignment: int


class _Field(NamedTuple):
    code: str
    start: int
    size: int


class _Format(NamedTuple):
    order: ByteOrder
    runs: tuple[_Run, ...]
    size: int

    def fields(self, position: int) -> Iterator[_Field]:
        """Items align to the start of the buffer, and not to `position`."""
        for code, size, repeats, alignment in self.runs:
            for _ in range(repeats):
                position += -position % alignment
                yield _Field(code, position, size)
                position += size


@lru_cache(maxsize=128)
def _parse(text: str) -> _Format:
    prefix = text[:1] if text[:1] in ("@", "=", "<", ">", "!") else ""
    runs, end = [], 0
    for digits, code in re.findall(r"(?=.)([0-9]{0,9})(.?)", text[len(prefix) :], re.DOTALL):
        count = int(digits or 1)
        if code == "s":
            run = _Run(code, count, 1, 1)
        elif code not in _SIZES or prefix == "=":
            raise ValueError("bad typecode")
        else:
            run = _Run(code, _SIZES[code], count, _SIZES[code] if prefix in ("", "@") else 1)
        if run.repeats:
            runs.append(run)
            end += -end % run.alignment + run.size * run.repeats
    return _Format("big" if prefix in (">", "!") else "little", tuple(runs), end)


def _start(offset: object, room: int, needed: int) -> int:
    first = machine_int(offset)
    first += room if first < 0 else 0
    if first < 0 or first + needed > room:
        raise ValueError("buffer too small")
    return first


def _write(layout: _Format, data: bytearray, first: int, values: tuple[Any, ...]) -> None:
    """A field without a value keeps its bytes."""
    for (code, start, size), value in zip(layout.fields(first), values, strict=False):
        if code == "s":
            field = buffer(value)[:size].ljust(size, b"\0")
        else:
            number = value if is_big(value) else machine_int(value)
            sign_bytes = size if code.islower() else WORD_BYTES
            field = integer_bytes(number, size, layout.order, sign_bytes=sign_bytes)
        # Alignment can push the last field over the end, where the drive writes to other memory.
        data[start : start + size] = field[: max(0, len(data) - start)]


def _calcsize(text: object, /) -> int:
    return _parse(characters(text)).size


def _pack(text: object, /, *values: object) -> bytes:
    layout = _parse(characters(text))
    reserve(layout.size)
    data = bytearray(layout.size)
    _write(layout, data, 0, values)
    return bytes(data)


def _pack_into(text: object, target: object, offset: object, /, *values: object) -> None:
    data, layout = writable(target), _parse(characters(text))
    _write(layout, data, _start(offset, len(data), layout.size), values)


def _unpack(text: object, source: object, offset: object = 0, /) -> tuple[Any, ...]:
    layout, data = _parse(characters(text)), buffer(source)
    values: list[int | bytes] = []
    for code, start, size in layout.fields(_start(offset, len(data), layout.size)):
        field = data[start : start + size].ljust(size, b"\0")
        if code == "s":
            values.append(field)
        else:
            values.append(int.from_bytes(field, layout.order, signed=code.islower()))
    return tuple(values)


def make_ustruct() -> object:
    return make_module(
        "ustruct",
        {
            "calcsize": _calcsize,
            "pack": _pack,
            "pack_into": _pack_into,
            "unpack": _unpack,
            "unpack_from": _unpack,
        },
    )
