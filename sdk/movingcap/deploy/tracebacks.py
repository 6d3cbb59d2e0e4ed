"""Reads the console's lines: the drive's own messages, and tracebacks."""

import re

from movingcap_shim.runtime.failure import Frame, ScriptError, as_bytes
from movingcap_shim.runtime.source import Source

HEADING = "Traceback (most recent call last):"

_FRAME = re.compile(r'File "<stdin>", line ([0-9]{1,9})(?:, in (.*))?')
_START = re.compile(r"code: (starting|compile|execute), script id:")
_UPLOAD = re.compile(r"code: (starting upload|upload complete)")


def is_frame(line: str) -> bool:
    return bool(_FRAME.fullmatch(line.strip()))


def start_step(line: str) -> str | None:
    """`starting`, `compile` or `execute`, if the line announces that."""
    match = _START.search(line)
    return match[1] if match else None


def announces_upload(line: str) -> bool:
    return bool(_UPLOAD.search(line))


def relocate(line: str, source: Source) -> str:
    """Put the user's own file and line in place of the drive's."""

    def place(match: re.Match[str]) -> str:
        path, number = source.locate(int(match[1]))
        return f'File "{path}", line {number}' + (f", in {match[2]}" if match[2] else "")

    return _FRAME.sub(place, line)


def last_traceback(lines: list[str], source: Source) -> ScriptError | None:
    """Also what there is of one that is incomplete, since datagrams get lost."""
    frames: list[Frame] = []
    error, within = None, False
    for line in lines:
        match = _FRAME.fullmatch(line.strip())
        if line.endswith(HEADING) or (match and not within):
            frames, within = [], True
        if match:
            frames.append(Frame(source.locate(int(match[1])), match[2]))
        if not within:
            continue
        if match or line.endswith(HEADING) or line.startswith(" ") or not line:
            error = ScriptError("Exception", "(its text did not arrive)", tuple(frames))
        else:
            kind, _, message = line.partition(":")
            # A ScriptError holds the script's string, in which each character is a byte.
            raw = as_bytes(message.strip())
            error, within = ScriptError(kind, raw, tuple(frames)), False
    return error
