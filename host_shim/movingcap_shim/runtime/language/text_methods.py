"""The methods of str and bytes. Both hold bytes, and only ASCII has case, digits and spaces."""

from collections.abc import Callable
from typing import Any

from movingcap_shim.runtime.language.formatting import format_method
from movingcap_shim.runtime.language.heap import FEW_ITEMS, reserve
from movingcap_shim.runtime.language.iteration import collect
from movingcap_shim.runtime.language.objects import (
    MISSING,
    buffer,
    characters,
    machine_int,
    native,
    not_convertible,
    type_name,
)

Method = Callable[..., Any]

WHITESPACE = " \t\n\r\v\f"

_FEW_PARTS = 8


def _like(text: Any, other: Any) -> Any:
    """The other text in the first one's type."""
    if type(other) is type(text):
        return other
    data = characters(other)
    return data if type(text) is str else data.encode("latin-1")


def _index(text: Any, index: Any, default: int) -> int:
    if index is None:
        return default
    if not isinstance(index, int):
        raise TypeError(f"{type_name(text)} indices must be integers, not {type_name(index)}")
    position = machine_int(index)
    return max(0, position + len(text)) if position < 0 else min(position, len(text))


def _searching(name: str) -> Method:
    def search(text: Any, part: Any, start: Any = None, end: Any = None, /) -> Any:
        if type(part) is not type(text):
            raise not_convertible(part)
        bounds = _index(text, start, 0), _index(text, end, len(text))
        if name.endswith("index") and text.find(part, *bounds) < 0:
            raise ValueError("substring not found")
        return getattr(text, name)(part, *bounds)

    return search


def _stripping(name: str) -> Method:
    of_str, of_bytes = getattr(str, name), getattr(bytes, name)

    def strip(text: Any, unwanted: Any = MISSING, /) -> Any:
        if unwanted is MISSING:
            return of_str(text, WHITESPACE) if type(text) is str else of_bytes(text)
        if type(unwanted) is not type(text):
            raise not_convertible(unwanted)
        return getattr(text, name)(unwanted)

    return strip


def _changing_case(name: str) -> Method:
    of_str, of_bytes = getattr(str, name), getattr(bytes, name)

    def change(text: Any, /) -> Any:
        if type(text) is str and text.isascii():
            return of_str(text)
        return _like(text, of_bytes(buffer(text)))

    return change


def _testing(name: str) -> Method:
    of_bytes = getattr(bytes, name)

    def test(text: Any, /) -> Any:
        return of_bytes(text.encode("latin-1") if type(text) is str else text)

    return test


def _partitioning(name: str) -> Method:
    def partition(text: Any, separator: Any, /) -> Any:
        if type(separator) is not type(text):
            raise not_convertible(separator)
        return getattr(text, name)(separator)

    return partition


def _startswith(text: Any, prefix: Any, start: Any = None, /) -> Any:
    return text.startswith(_like(text, prefix), _index(text, start, 0))


def _endswith(text: Any, suffix: Any, start: Any = MISSING, /) -> Any:
    suffix = _like(text, suffix)
    if start is not MISSING:
        raise NotImplementedError("start/end indices")
    return text.endswith(suffix)


def _split(text: Any, separator: Any = None, most: Any = -1, /) -> Any:
    if type(most) is not int:
        most = machine_int(most)
    if len(text) > FEW_ITEMS:
        reserve(len(text))
    if separator is None:
        if type(text) is bytes or (text.isascii() and text.isprintable()):
            return text.split(None, most)
        return [word.decode("latin-1") for word in text.encode("latin-1").split(None, most)]
    if type(separator) is not type(text):
        raise not_convertible(separator)
    return text.split(separator, most)


def _rsplit(text: Any, separator: Any = None, most: Any = -1, /) -> Any:
    if machine_int(most) < 0:
        return _split(text, separator)
    if separator is None:
        raise NotImplementedError("rsplit(None,n)")
    return text.rsplit(_like(text, separator), machine_int(most))


def _splitlines(text: Any, /, keepends: object = False) -> Any:
    reserve(len(text))
    return [_like(text, line) for line in buffer(text).splitlines(bool(keepends))]


def _join(text: Any, parts: Any, /) -> Any:
    if type(parts) is not list:
        parts = collect(parts)
    try:
        if len(parts) > _FEW_PARTS:
            reserve(sum(map(len, parts)) + len(text) * len(parts))
        joined = text.join(parts)
    except TypeError:
        raise TypeError(
            "join expects a list of str/bytes objects consistent with self object"
        ) from None
    if len(joined) > FEW_ITEMS:
        reserve(len(joined))
    return joined


def _replace(text: Any, old: Any, new: Any, most: Any = -1, /) -> Any:
    most = machine_int(most)
    for part in (old, new):
        if type(part) is not type(text):
            raise not_convertible(part)
    if (len(text) + 1) * (len(new) + 1) > FEW_ITEMS:
        count = text.count(old) if most < 0 else min(most, text.count(old))
        reserve(len(text) + count * (len(new) - len(old)))
    return text.replace(old, new, most)


def _encode(text: Any, _encoding: object = None, _errors: object = None, /) -> bytes:
    """Like `_decode`, it only copies the bytes."""
    if type(text) is not str:
        raise TypeError("wrong number of arguments")
    return text.encode("latin-1")


def _decode(text: Any, _encoding: object = None, _errors: object = None, /) -> str:
    return characters(text)


TEXT_METHODS: dict[str, Method] = {
    **{name: _searching(name) for name in ("find", "rfind", "index", "rindex", "count")},
    **{name: _stripping(name) for name in ("strip", "lstrip", "rstrip")},
    **{name: _changing_case(name) for name in ("upper", "lower")},
    **{name: _testing(name) for name in ("isalpha", "isdigit", "islower", "isupper", "isspace")},
    **{name: _partitioning(name) for name in ("partition", "rpartition")},
    "encode": _encode,
    "decode": _decode,
    "startswith": _startswith,
    "endswith": _endswith,
    "split": _split,
    "rsplit": _rsplit,
    "splitlines": _splitlines,
    "join": _join,
    "replace": _replace,
    "format": format_method,
}
for _method in TEXT_METHODS.values():
    native(_method)
