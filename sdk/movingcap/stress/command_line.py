"""Writes a `movingcap run` command that cmd, PowerShell and sh all read the same way."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

_BARE = re.compile(r"(--[a-z-]+|[A-Za-z0-9_./][A-Za-z0-9_./:=@+-]*)")
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`%!\n\u201c-\u201e]|\\(\\|$)')
"""A lone backslash, as in `\\n`, is none of them."""


def run_arguments(
    script: Path,
    parameters: Iterable[click.Parameter],
    given: Mapping[str, Any],
    added: Iterable[tuple[str, str]],
) -> list[str]:
    """The options as the user has given them, and then the added flags and their texts."""
    arguments = ["run", _path(script)]
    for option in parameters:
        flag, value = option.opts[0], given.get(option.name or "")
        if value is True:
            arguments.append(flag)
        elif value is not None and value is not False:
            for each in value if option.multiple else [value]:
                arguments += [flag, _path(each) if isinstance(each, Path) else str(each)]
    return arguments + [part for option in added for part in option]


def _path(path: Path) -> str:
    """Windows takes forward slashes too, and no shell minds them."""
    text = path.as_posix()
    return f"./{text}" if text.startswith("-") else text


def quote(argument: str) -> str:
    if _BARE.fullmatch(argument):
        return argument
    if not _LIVE_IN_DOUBLE_QUOTES.search(argument):
        return f'"{argument}"'
    # No quoting suits all three shells, so serve the usual one here.
    if sys.platform == "win32":
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", argument) + "'"
    return shlex.quote(argument)


def command_text(arguments: Iterable[str]) -> str:
    return " ".join(["movingcap", *map(quote, arguments)])
