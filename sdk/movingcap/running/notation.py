"""Durations, numbers and object addresses as people type them."""

import re
from fractions import Fraction

from movingcap_shim.errors import InputError
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_UNITS = {
    "us": 1,
    "ms": MILLISECOND,
    "s": SECOND,
    "sec": SECOND,
    "m": 60 * SECOND,
    "min": 60 * SECOND,
    "h": 3600 * SECOND,
    "d": 86400 * SECOND,
}
_TERM = r"([0-9]{1,16}(?:[.,][0-9]{1,9})?|[.,][0-9]{1,9}) *([a-z]+) *"
_ESCAPES = {"\\n": b"\n", "\\r": b"\r", "\\t": b"\t", "\\\\": b"\\"}
_PLAIN = bytes(byte for byte in range(0x20, 0x7F) if byte not in b'"$`%!\\')
MAX_DURATION = 10 * 365 * _UNITS["d"]


def parse_duration(text: str) -> int:
    """Microseconds."""
    cleaned = text.strip().lower()
    if cleaned == "0":
        return 0
    terms = re.findall(_TERM, cleaned) if re.fullmatch(f"(?:{_TERM}){{1,5}}", cleaned) else []
    if not terms or any(unit not in _UNITS for _, unit in terms):
        raise InputError(
            f"{text!r} is not a duration. Write a number and a unit: 500ms, 2.5s, 10min, 1h30min."
        )
    for number, unit in terms:
        _refuse_thousands(text, number, unit)
    total = round(sum(Fraction(number.replace(",", ".")) * _UNITS[unit] for number, unit in terms))
    if total > MAX_DURATION:
        raise InputError(f"{text!r} is longer than the limit of ten years.")
    return total


def _refuse_thousands(text: str, number: str, unit: str) -> None:
    """60,000 is sixty in German, and 60.000 is sixty thousand.

    We print seconds with a point and three decimals ourselves, so only `60.000ms` is in doubt.
    """
    whole, mark, decimals = re.split("([.,]|$)", number)[:3]
    looks_grouped = re.fullmatch("[1-9][0-9]{0,2}", whole) and len(decimals) == 3
    if looks_grouped and (mark == "," or (_UNITS[unit] < SECOND and decimals.endswith("0"))):
        small = f"{whole}.{decimals}".rstrip("0").rstrip(".")
        raise InputError(
            f"{text!r} is ambiguous. Write {whole}{decimals}{unit} or {small}{unit}, "
            "whichever you mean."
        )


def format_duration(time: int) -> str:
    """The exact inverse of `parse_duration`."""
    if time and not time % _UNITS["h"]:
        return f"{time // _UNITS['h']}h"
    return f"{time // SECOND}.{time % SECOND:06d}".rstrip("0").rstrip(".") + "s"


def parse_integer(text: str) -> int:
    """Decimal, or hex as 0x1F or 1Fh."""
    cleaned = text.strip().lower()
    if re.fullmatch(r"[-+]?[0-9]{1,20}", cleaned):
        return int(cleaned)
    if re.fullmatch(r"[-+]?(0x[0-9a-f]{1,16}|[0-9a-f]{1,16}h)", cleaned):
        return int(cleaned.removesuffix("h"), 16)
    raise InputError(f"{text!r} is not a whole number. Write it as 360, -5, 0x1F or 1Fh.")


def parse_bytes(text: str) -> bytes:
    """Text as UTF-8, with the escapes \\n, \\r, \\t, \\xNN and a doubled backslash."""
    data = b""
    for index, piece in enumerate(re.split(r"(\\x[0-9a-fA-F]{2}|\\.?)", text, flags=re.DOTALL)):
        if index % 2 == 0:
            data += piece.encode("utf-8", "surrogateescape")
        elif piece in _ESCAPES:
            data += _ESCAPES[piece]
        elif len(piece) == len("\\x00"):
            data += bytes.fromhex(piece[2:])
        else:
            raise InputError(
                f'"{piece}" is no escape. There are \\n, \\r, \\t, \\xNN with two hex digits, '
                "and \\x5c for a backslash."
            )
    return data


def format_bytes(data: bytes) -> str:
    """The inverse of `parse_bytes`, with no character that a shell minds in double quotes."""
    # A binary frame is easier to count off when no byte of it looks like a letter.
    plain = _PLAIN if looks_like_text(data) else b""
    short = {10: "\\n", 13: "\\r", 9: "\\t"} if plain else {}
    return "".join(chr(b) if b in plain else short.get(b, f"\\x{b:02x}") for b in data)


def looks_like_text(data: bytes) -> bool:
    """Text may have a few control bytes, such as STX and ETX."""
    return 2 * sum(0x20 <= byte < 0x7F or byte in b"\n\r\t" for byte in data) >= len(data)
