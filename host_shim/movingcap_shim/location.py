"""A place in a user's source."""

from typing import NamedTuple


class Location(NamedTuple):
    path: str
    line: int
