"""Kickdrive's CSV table, also after a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from movingcap.parameters.entry import Entry, LineError, is_type_name, quoted

_SEPARATORS = ";,\t|"
_LINES_ABOVE_HEADER = 50
_COLUMNS = {
    "index": "index",
    "subindex": "sub",
    "actualvalue": "value",
    "value": "value",
    "istwert": "value",
    "wert": "value",
    "datatype": "type",
    "datentyp": "type",
}
_INDEX = re.compile(r"(?:0x)?([0-9a-f]{4})h?")
_SUBINDEX = re.compile(r"(?:0x)?([0-9a-f]{1,2})h?")


class Header(NamedTuple):
    line: int
    separator: str
    roles: list[str | None]
    """What each column holds, if we use it."""


def find_header(text: str) -> Header | None:
    for number, line in enumerate(text.split("\n")[:_LINES_ABOVE_HEADER], start=1):
        for separator in _SEPARATORS:
            roles = _roles(line.split(separator))
            if "index" in roles and "sub" in roles:
                return Header(number, separator, roles)
    return None


def parse_table(text: str, header: Header) -> list[Entry]:
    roles = header.roles
    if roles.count("value") != 1 or roles.count("index") > 1 or roles.count("sub") > 1:
        raise LineError(
            header.line, "the header needs one column each of index, subIndex and actualValue."
        )
    entries = []
    for line, cells in _rows(text, header):
        if not any(cells) or cells[0].startswith("#") or _roles(cells) == roles:
            continue
        row = dict(zip(roles, cells, strict=False))
        if not {"index", "sub", "value"} <= row.keys() or any(cells[len(roles) :]):
            raise LineError(
                line,
                f"{quoted(header.separator.join(cells))} has {len(cells)} columns, and the header "
                f"has {len(roles)}. Complete the row, or delete it.",
            )
        address = (_index(row["index"], line), _subindex(row["sub"], line))
        type_name = row.get("type", "").lower()
        if type_name and not is_type_name(type_name):
            raise LineError(
                line, f"{quoted(type_name)} is not a data type. Have the columns shifted?"
            )
        entries.append(Entry(line, address, row["value"], type_name))
    return entries


def _roles(cells: list[str]) -> list[str | None]:
    return [_COLUMNS.get(re.sub(r"[^a-z]", "", cell.lower())) for cell in cells]


def _rows(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    body = "".join(text.split("\n", header.line)[header.line :])
    reader = csv.reader(io.StringIO(body), delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    try:
        for cells in reader:
            if len(cells) == 1:
                # A spreadsheet with another separator keeps the whole row in its first column.
                cells = next(csv.reader([cells[0].replace("\n", " ")], reader.dialect), [])
            if any(cell.count(header.separator) > 2 and "\n" in cell for cell in cells):
                raise LineError(line, 'a quote (") is never closed. Remove it.')
            yield line, [_plain(cell) for cell in cells]
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"this is not a row of a table ({error}).") from None


def _plain(cell: str) -> str:
    """Without what spreadsheets add: padding, and the marks that keep a number as text."""
    return cell.strip().rstrip(",;").removeprefix("=").strip("\"'\ufeff").strip()


def _index(text: str, line: int) -> int:
    if match := _INDEX.fullmatch(text.lower()):
        return int(match[1], 16)
    raise LineError(line, f"{quoted(text)} is not an index. Write it in hex, as 6092h.")


def _subindex(text: str, line: int) -> int:
    match = _SUBINDEX.fullmatch(text.lower())
    if not match:
        raise LineError(line, f"{quoted(text)} is not a subindex. Write it in hex, as 01h.")
    if text.isdigit() and int(text) > 9:
        raise LineError(
            line, f"the subindex {text} could be hex or decimal. Write {text}h or {int(text):02X}h."
        )
    return int(match[1], 16)
