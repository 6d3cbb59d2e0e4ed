"""`binascii`: bytes as hex digits and as base64."""

import base64
import string

from movingcap_shim.runtime.language.heap import reserve
from movingcap_shim.runtime.language.libraries import make_module
from movingcap_shim.runtime.language.objects import MISSING, buffer, characters

_HEX_DIGITS = string.hexdigits.encode("ascii")
_BASE64_DIGITS = f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}+/"
_SEXTETS = {ord(digit): value for value, digit in enumerate(_BASE64_DIGITS)}
_PAD = ord("=")


def _hexlify(source: object, separator: object = MISSING, /) -> bytes:
    data = buffer(source)
    reserve(3 * len(data))
    between = ""
    if data and separator is not MISSING:
        between = characters(separator)[:1] or "\0"  # The first character of a C string.
    return between.join(f"{byte:02x}" for byte in data).encode("latin-1")


def _unhexlify(source: object, /) -> bytes:
    digits = buffer(source)
    if len(digits) % 2:
        raise ValueError("odd-length string")
    if digits.translate(None, _HEX_DIGITS):
        raise ValueError("non-hex digit found")
    return bytes.fromhex(digits.decode("ascii"))


def _to_base64(source: object, /) -> bytes:
    data = buffer(source)
    reserve(2 * len(data))
    return base64.b64encode(data) + b"\n"


def _from_base64(source: object, /) -> bytes:
    """Foreign characters are skipped, and so is padding that does not complete a group."""
    data = bytearray()
    pending = pending_bits = 0
    after_pad = False
    for byte in buffer(source):
        if byte == _PAD:
            if pending_bits == 2 or (pending_bits == 4 and after_pad):
                return bytes(data)
            after_pad = True
        elif byte in _SEXTETS:
            after_pad = False
            pending, pending_bits = pending << 6 | _SEXTETS[byte], pending_bits + 6
            if pending_bits >= 8:
                pending_bits -= 8
                whole, pending = divmod(pending, 1 << pending_bits)
                data.append(whole)
    if pending_bits:
        raise ValueError("incorrect padding")
    return bytes(data)


def make_ubinascii() -> object:
    return make_module(
        "ubinascii",
        {
            "a2b_base64": _from_base64,
            "b2a_base64": _to_base64,
            "hexlify": _hexlify,
            "unhexlify": _unhexlify,
        },
    )
