"""Writes an argument so that cmd, PowerShell and sh all read it the same way."""

import re
import shlex
import sys

_BARE = re.compile(r"(--[a-z-]+|[A-Za-z0-9_./][A-Za-z0-9_./:=@+-]*)")
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`%!\n\u201c-\u201e]|\\(\\|$)')
"""A lone backslash, as in `\\n`, is none of them."""


def quote(argument: str) -> str:
    if _BARE.fullmatch(argument):
        return argument
    if not _LIVE_IN_DOUBLE_QUOTES.search(argument):
        return f'"{argument}"'
    # No quoting suits all three shells, so serve the usual one here.
    if sys.platform == "win32":
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", argument) + "'"
    return shlex.quote(argument)
