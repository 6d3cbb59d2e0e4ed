"""One line of a parameter file, before it is held against a model."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from movingcap_shim.device.addresses import Address
from movingcap_shim.errors import InputError

_PROBLEMS_SHOWN = 10
_TYPE = re.compile(r"(unsigned|integer|real)[0-9]{1,2}|(visible|octet|unicode)_?string|boolean")


class Entry(NamedTuple):
    line: int
    address: Address
    text: str
    """The value as written."""
    type_name: str = ""
    comment: str = ""


class ParameterFile(NamedTuple):
    name: str
    entries: list[Entry]
    is_backup: bool = False
    """`movingcap params save` wrote it."""
    model_name: str | None = None


class LineError(ValueError):
    """What is wrong with one line."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def refusal(name: str, problems: Iterable[LineError]) -> InputError:
    first, *others = map(str, problems)
    if not others:
        return InputError(f"{name}, {first}")
    lines = [first, *others][:_PROBLEMS_SHOWN]
    if len(others) >= _PROBLEMS_SHOWN:
        lines.append(f"... and {len(others) + 1 - _PROBLEMS_SHOWN} more")
    return InputError("\n  ".join([f"{name} has {len(others) + 1} problems:", *lines]))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_type_name(text: str) -> bool:
    return bool(_TYPE.fullmatch(text.lower()))
