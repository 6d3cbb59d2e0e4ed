"""Writes what `movingcap build` has made, over an earlier result but never over the user's work.

A result is a script like any other, with no mark in it. So the PC keeps a checksum of what it has
written to each place, and a file that still matches holds nothing that cannot be built again.
"""

import re
from contextlib import suppress
from hashlib import sha256
from os import fsencode
from pathlib import Path

from movingcap.check.cache import cache_folder
from movingcap.files import make_folder_for, write_error, write_file
from movingcap.project.outputs import is_test_file, refuse_own_file
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES
from movingcap_shim.sim.memory import script_id

_OUTPUT_FOLDERS = ("build", "dist")
_JOINED = re.compile(rb"^# --- (module|package) \S+ ---\r?$", re.MULTILINE)
_PLACEHOLDER = re.compile(rb"\w*\s*")


def check_output(path: Path, data: bytes, sources: list[Path], *, is_usual: bool) -> None:
    """The usual place, below `build`, belongs to the command."""
    refuse_own_file(path, sources)
    try:
        if is_usual or not path.is_file() or _is_earlier_result(path, data, sources[0]):
            return
    except OSError as error:
        raise write_error(path, error) from None
    raise InputError(
        f"{path} exists, and is not known as the result of an earlier build, so it may be one of "
        "your own files. Give -o another name, or delete the file first."
    )


def write_output(path: Path, data: bytes) -> None:
    make_folder_for(path)
    write_file(path, data)
    # Without the note, the next build to this place is refused with its reason, and no more.
    with suppress(InputError, RuntimeError):
        make_folder_for(_note(path))
        write_file(_note(path), sha256(data).digest())


def _is_earlier_result(path: Path, data: bytes, script: Path) -> bool:
    with path.open("rb") as file:
        old = file.read(MAX_SCRIPT_BYTES + 1)
    with suppress(OSError, RuntimeError):
        if _note(path).read_bytes() == sha256(old).digest():
            return True
    if old == data or _PLACEHOLDER.fullmatch(old):
        return True
    # It may have been built on another PC.
    folder = path.resolve().parent
    if is_test_file(path) or path.suffix != ".py":
        return False
    if folder.name in _OUTPUT_FOLDERS and folder != script.resolve().parent:
        return True
    return bool(_JOINED.search(old)) and _name_in(old) == _name_in(data)


def _name_in(script: bytes) -> list[str]:
    """That of its `#id` line, without the version."""
    return (script_id(script) or "").split()[:1]


def _note(path: Path) -> Path:
    return cache_folder() / "built" / sha256(fsencode(path.resolve())).hexdigest()
