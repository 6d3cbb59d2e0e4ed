"""Integers of a fixed width, and the drive's only writable buffer. **Only on `v13` firmware.**"""

from collections.abc import Iterable, Iterator
from typing import Any, overload

from _typeshed import ReadableBuffer

class array:
    """Has indexing, `len`, slices without a step, `+` and `==`, and no more.

    `5 in a` raises `NotImplementedError`. `bytes(a)` stands in for `tobytes`, and `list(a)` for
    `tolist`.
    """

    def __init__(self, typecode: str | bytes, items: Iterable[Any] = ..., /) -> None:
        """`typecode` is `b B` (8 bits), `h H` (16), `i I l L` (32) or `q Q` (64).

        Capitals are unsigned. **Nothing is checked**: 260 in a `B` array is 4. A bytes value is
        copied byte by byte, not item by item.

        ```python
        frame = array.array("B", bytes(6))
        struct.pack_into(">Hi", frame, 0, 1, mc.GetActualPos())
        ```
        """

    def append(self, item: Any, /) -> None:
        """Add one item at the end."""

    def extend(self, data: ReadableBuffer | str, /) -> None:
        """Add the raw bytes of an array or a bytes value. A list raises `TypeError`."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    @overload
    def __getitem__(self, index: int, /) -> Any: ...
    @overload
    def __getitem__(self, part: slice, /) -> array: ...
    def __setitem__(self, index: int, item: Any, /) -> None: ...
    def __contains__(self, no_integer: str | bytes | None, /) -> bool: ...
    def __add__(self, data: ReadableBuffer | str, /) -> array: ...
    def __iadd__(self, data: ReadableBuffer | str, /) -> array: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
