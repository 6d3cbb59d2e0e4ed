"""Bytes as hex digits or base64, and back. **Only on `v13` firmware.**

Bad input raises `ValueError`. There is no `crc32` and no `Error` class.
"""

from _typeshed import ReadableBuffer

def hexlify(data: ReadableBuffer | str, separator: str | bytes = ..., /) -> bytes:
    """Two lower-case hex digits for each byte, with the first character of `separator` between.

    ```python
    print(binascii.hexlify(b"\\x01\\xff", " "))
    ```
    """

def unhexlify(digits: ReadableBuffer | str, /) -> bytes:
    """The bytes that pairs of hex digits stand for. Spaces are not allowed."""

def b2a_base64(data: ReadableBuffer | str, /) -> bytes:
    """`data` in base64. The result always ends in a line feed."""

def a2b_base64(digits: ReadableBuffer | str, /) -> bytes:
    """The bytes that base64 stands for. Foreign characters are skipped."""
