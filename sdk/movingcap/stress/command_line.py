"""Writes a `movingcap run` command that cmd, PowerShell and sh all read the same way."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from movingcap.running.shell import quote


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


def command_text(arguments: Iterable[str]) -> str:
    return " ".join(["movingcap", *map(quote, arguments)])
