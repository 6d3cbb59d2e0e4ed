"""`ustruct`. It checks next to nothing."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal, NamedTuple, NoReturn

from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.libraries import make_module
from movingcap_shim.runtime.language.objects import buffer, characters, machine_int, to_int

_SIZES = {
    code: size
    for size, codes in {1: "bB", 2: "hH", 4: "iIlLPf", 8: "qQd"}.items()
    for code in codes
}


class _Run(NamedTuple):
    code: str
    start: int
    size: int
    repeats: int


class _Format(NamedTuple):
    order: Literal["little", "big"]
    runs: tuple[_Run, ...]
    size: int

    def fields(self) -> Iterator[tuple[str, int, int]]:
        for code, start, size, repeats in self.runs:
            for number in range(repeats):
                yield code, start + number * size, size


@lru_cache(maxsize=128)
def _parse(text: str) -> _Format:
    prefix = text[:1] if text[:1] in ("@", "=", "<", ">", "!") else ""
    runs, end = [], 0
    for digits, code in re.findall(r"(?=.)([0-9]{0,9})(.?)", text[len(prefix) :], re.DOTALL):
        count = int(digits or 1)
        if code == "s":
            run = _Run(code, end, count, 1)
        elif code not in _SIZES or prefix == "=":
            raise ValueError("bad typecode")
        else:
            size = _SIZES[code]
            run = _Run(code, end + (-end % size if prefix in ("", "@") else 0), size, count)
        runs.append(run)
        end = run.start + run.size * run.repeats
    return _Format("big" if prefix in (">", "!") else "little", tuple(runs), end)


def _calcsize(text: object, /) -> int:
    return _parse(characters(text)).size


def _pack(text: object, /, *values: object) -> bytes:
    layout = _parse(characters(text))
    reserve(layout.size)
    data = bytearray(layout.size)
    for (code, start, size), value in zip(layout.fields(), values, strict=False):
        if code == "s":
            field = buffer(value)[:size].ljust(size, b"\0")
        else:
            field = (to_int(value) & (1 << 8 * size) - 1).to_bytes(size, layout.order)
        data[start : start + size] = field
    return bytes(data)


def _pack_into(text: object, target: object, offset: object, /, *values: object) -> NoReturn:
    """No value of the drive's is a writable buffer."""
    raise TypeError("object with buffer protocol required")


def _unpack(text: object, source: object, offset: object = 0, /) -> tuple[Any, ...]:
    layout, data, first = _parse(characters(text)), buffer(source), machine_int(offset)
    first += len(data) if first < 0 else 0
    if first < 0 or first + layout.size > len(data):
        raise ValueError("buffer too small")
    fields = ((code, data[first + at : first + at + size]) for code, at, size in layout.fields())
    return tuple(
        field if code == "s" else int.from_bytes(field, layout.order, signed=code.islower())
        for code, field in fields
    )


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
