"""Whole numbers as spreadsheets write them. What could mean two things is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal

from movingcap.parameters.entry import quoted

_MAX_LENGTH = 40
_HEX = re.compile(r"[-+]?(0x[0-9a-f]+|[0-9a-f]+h)")
_SPACED = re.compile(r"[-+]?[0-9]{1,3}([\s'\u2019][0-9]{3})+([.,][0-9]+)?")
_SCIENTIFIC = re.compile(r"[-+]?[0-9]([.,][0-9]+)?e[-+]?[0-9]{1,2}")
_BY_DECIMAL_MARK = {
    point: re.compile(rf"[-+]?([0-9]+|[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+)(\{point}[0-9]+)?")
    for point, group in (".,", ",.")
}


def find_decimal_mark(texts: Iterable[str]) -> str | None:
    """The file's decimal mark, if some numbers show it and none contradicts them."""
    readings = [_readings(_tidy(text)) for text in texts if len(text) <= _MAX_LENGTH]
    marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, decimal_mark: str | None = None) -> int:
    """Raises ValueError, with a message for the user."""
    tidy = _tidy(text) if len(text) <= _MAX_LENGTH else ""
    if _HEX.fullmatch(tidy):
        return int(tidy.removesuffix("h"), 16)
    if _SCIENTIFIC.fullmatch(tidy):
        exact = Decimal(tidy.replace(",", "."))
        if exact.as_tuple().exponent in range(-_MAX_LENGTH, 1) and exact == int(exact):
            return int(exact)
        raise ValueError(
            f"{quoted(text)} may have been rounded by a spreadsheet. Write all its digits."
        )
    readings = _readings(tidy)
    values = {readings[decimal_mark]} if decimal_mark in readings else set(readings.values())
    if len(values) > 1:
        raise ValueError(
            f"in {quoted(text)}, the separator could mark thousands or decimals. "
            f"Write the number without it, as {max(values, key=abs)}."
        )
    if not values or (value := values.pop()) != int(value):
        raise ValueError(f"{quoted(text)} is not a whole number. Write it as 360, -5 or 0600h.")
    return int(value)


def _tidy(text: str) -> str:
    tidy = text.strip().lower().replace("\u2212", "-").replace("\u2013", "-")
    return re.sub(r"[\s'\u2019]", "", tidy) if _SPACED.fullmatch(tidy) else tidy


def _readings(text: str) -> dict[str | None, Decimal]:
    return {
        mark: Decimal(re.sub(rf"[^-0-9\{mark}]", "", text).replace(",", "."))
        for mark, pattern in _BY_DECIMAL_MARK.items()
        if pattern.fullmatch(text)
    }
