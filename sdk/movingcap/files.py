"""The one way in which the tools write a file: whole, or not at all.

The new content goes into a draft beside the file, and takes its place in one step. So a full disk,
Ctrl-C or a power cut leaves the file that was there. `project.outputs` says which files an output
must not replace.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from movingcap_shim.errors import InputError

_REPLACE_ATTEMPTS = 10
_BETWEEN_ATTEMPTS_S = 0.02


def check_writable(path: Path) -> None:
    """Refuse now what would fail after a long run."""
    with _explained(path):
        _require_replaceable(path)
        if not path.exists() and not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}. Create it.")
        draft = _draft(path)
        draft.touch()
        draft.unlink()


@contextmanager
def replacing(path: Path, encoding: str) -> Iterator[TextIO]:
    with (
        _drafting(path) as draft,
        draft.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        yield file


def write_file(path: Path, data: bytes) -> None:
    with _drafting(path) as draft:
        draft.write_bytes(data)


def make_folder_for(path: Path) -> None:
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)


def write_error(path: Path, error: OSError) -> InputError:
    cause, step = error.strerror, "Choose another path."
    if isinstance(error, PermissionError):
        step = "Close it if another program has it open, or choose another path."
    elif isinstance(error, FileExistsError):
        cause = "a file is in the way"
    elif error.errno == errno.ENOSPC:
        step = "Make room, or choose another path."
    return InputError(f"cannot write {path}: {cause}. {step}")


@contextmanager
def _drafting(path: Path) -> Iterator[Path]:
    draft = _draft(path)
    try:
        with _explained(path):
            _require_replaceable(path)
            yield draft
            if path.exists():
                # Else the new name may reach the disk before the content, and both files are lost.
                with draft.open("r+b") as file:
                    os.fsync(file.fileno())
                with suppress(OSError):  # A memory stick has no modes.
                    shutil.copymode(path, draft)
            _move(draft, path.resolve())  # A link stays a link.
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _require_replaceable(path: Path) -> None:
    """Renaming would also replace a device, or a file that is read-only."""
    if path.exists():
        if not path.is_file():
            cause = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"cannot write {path}: it is {cause}. Name a file.")
        path.open("ab").close()


def _move(draft: Path, path: Path) -> None:
    for attempts_left in reversed(range(_REPLACE_ATTEMPTS)):
        try:
            draft.replace(path)
            return
        except PermissionError:
            # On Windows, a virus scanner or an editor may hold either file for a moment.
            if not attempts_left:
                raise
            time.sleep(_BETWEEN_ATTEMPTS_S)


def _draft(path: Path) -> Path:
    return path.resolve().parent / f"{path.name[:100]}.{os.getpid()}.tmp"


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from None
