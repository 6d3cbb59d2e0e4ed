"""Packs integers into bytes and back. **Not on `base` firmware.**

A format starts with `<` (little-endian) or `>` (big-endian). Then come `b B` (8 bits), `h H` (16),
`i I l L` (32), `q Q` (64) and `s` (bytes), each with an optional count; capitals are unsigned.
`x`, `?`, `c` and spaces raise `ValueError`. There is no `Struct` class.
"""

from typing import Any

from _typeshed import ReadableBuffer

def calcsize(format: str | bytes, /) -> int:
    """The number of bytes that `format` describes."""

def pack(format: str | bytes, /, *values: int | bytes | str) -> bytes:
    """Pack `values`. **Nothing is checked**: a large value is cut, and a missing one becomes 0.

    ```python
    frame = ustruct.pack(">Hi", 1, mc.GetActualPos())
    ```
    """

def pack_into(format: str | bytes, buffer: Any, offset: int, /, *values: int | bytes | str) -> None:
    """Pack into an `array` from byte `offset` on. Before `v13` there is none: use `pack`."""

def unpack(format: str | bytes, data: ReadableBuffer | str, offset: int = 0, /) -> tuple[Any, ...]:
    """The values in `data`, always as a tuple. Surplus bytes are ignored; too few raise an error.

    ```python
    command, target = ustruct.unpack(">Bh", b"\\x01\\x00\\xb4")
    ```
    """

def unpack_from(
    format: str | bytes, data: ReadableBuffer | str, offset: int = 0, /
) -> tuple[Any, ...]:
    """The values in `data` from byte `offset` on, as a tuple."""
