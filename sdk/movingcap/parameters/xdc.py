"""Kickdrive's device configuration: CANopen XML, in which a set object has an `actualValue`."""

import re
from xml.parsers import expat

from movingcap.parameters.entry import Entry, LineError, quoted

_STRING_TYPES = ("0009", "000A", "000B")


def parse_xdc(text: str) -> list[Entry]:
    parser = expat.ParserCreate()
    body = text.lstrip()
    lines_above = text.count("\n", 0, len(text) - len(body))
    entries = []
    index = ""

    def line() -> int:
        return lines_above + parser.CurrentLineNumber

    def number(digits: str, most: int) -> int:
        if not re.fullmatch(rf"(0[xX])?[0-9A-Fa-f]{{1,{most}}}", digits.strip()):
            raise LineError(line(), f"{quoted(digits)} is not an index or subindex in hex.")
        return int(digits, 16)

    def read_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal index
        name = tag.rpartition(":")[2]
        if name == "CANopenObject":
            index = attributes.get("index", "")
        if name in ("CANopenObject", "CANopenSubObject") and "actualValue" in attributes:
            sub = "0" if name == "CANopenObject" else attributes.get("subIndex", "")
            type_name = "visible_string" if attributes.get("dataType") in _STRING_TYPES else ""
            value = attributes["actualValue"].strip()
            entries.append(Entry(line(), (number(index, 4), number(sub, 2)), value, type_name))

    def refuse_doctype(*_: object) -> None:
        # Entities could expand without bound.
        raise LineError(line(), "an .xdc file has no DOCTYPE. Export it from Kickdrive again.")

    parser.StartElementHandler = read_element
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise LineError(
            lines_above + error.lineno,
            f"the XML is damaged ({expat.ErrorString(error.code)}). Export the file again.",
        ) from None
    return entries
