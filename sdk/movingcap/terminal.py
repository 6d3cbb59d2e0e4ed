"""Keeps other people's text from acting on the terminal."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import click

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out control characters, such as the start of an escape sequence."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode("ascii"), text)


def show(text: str) -> None:
    click.echo(printable(text))


def warn(message: str) -> None:
    click.secho(f"Warning: {printable(message)}", fg="yellow", err=True)


def silence_lost_output() -> None:
    """After a write has failed. What is still buffered would fail again, at the latest at exit."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
