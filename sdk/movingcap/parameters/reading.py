"""Tells the three formats apart by their content, whatever the file is called."""

from pathlib import Path

from movingcap.parameters.entry import LineError, ParameterFile, refusal
from movingcap.parameters.listing import parse_listing
from movingcap.parameters.table import find_header, parse_table
from movingcap.parameters.xdc import parse_xdc
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text

MAX_ENTRIES = 10_000
MAX_LINES = 200_000
MAX_LINE_LENGTH = 10_000
DRIVE_BACKUP = "movingcap drive backup"
"""What a file of `movingcap backup` calls itself."""

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_file(path: Path) -> ParameterFile:
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path} is a workbook. Save its sheet as CSV, and use that file.")
    return parse_file(read_text(path).text, str(path))


def parse_file(text: str, name: str) -> ParameterFile:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name} has more than {MAX_LINES:,} lines. Is it the right file?")
    if f'"{DRIVE_BACKUP}"' in text:
        raise InputError(f"{name} is the backup of a whole drive. Use `movingcap restore`.")
    try:
        if text.lstrip().startswith("<"):
            file = ParameterFile(name, parse_xdc(text))
        elif any(len(line) > MAX_LINE_LENGTH for line in text.split("\n")):
            raise InputError(
                f"{name} has a line of over {MAX_LINE_LENGTH:,} characters. Is it the right file?"
            )
        elif header := find_header(text):
            file = ParameterFile(name, parse_table(text, header))
        else:
            file = parse_listing(text, name)
    except LineError as error:
        raise refusal(name, [error]) from None
    if len(file.entries) > MAX_ENTRIES:
        raise InputError(f"{name} has more than {MAX_ENTRIES:,} parameters. Is it the right file?")
    if not any(entry.text for entry in file.entries):
        raise InputError(
            f"{name} holds no parameter values. Export it from Kickdrive as .txt, .csv or .xdc, "
            "or write one with `movingcap params save`."
        )
    return file
