"""Errors that reach the user as one plain message: the cause, then the next step."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


class MovingCapError(Exception):
    """Something that was asked for did not work."""


class InputError(MovingCapError, ValueError):
    """An argument, a setting or a file cannot be used."""


class UnreachableError(MovingCapError):
    """A drive does not answer."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt choice, with the closest match and all the choices."""
    from difflib import get_close_matches

    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def choose(kind: str, name: object, choices: Mapping[str, T]) -> T:
    """Look up what a user named, in any case."""
    key = str(name).strip().lower()
    if key not in choices:
        raise unknown_name(kind, name, choices)
    return choices[key]
