"""Writes a file so that a failure never costs the one that was there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from movingcap_shim.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse now what would fail after a long run."""
    with _explained(path):
        if path.exists():
            if not path.is_file():
                cause = "a folder" if path.is_dir() else "not an ordinary file"
                raise InputError(f"cannot write {path}: it is {cause}. Name a file.")
            path.open("ab").close()
        elif not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}. Create it.")
        draft = _draft(path)
        draft.touch()
        draft.unlink()


@contextmanager
def replacing(path: Path, encoding: str) -> Iterator[TextIO]:
    draft = _draft(path)
    try:
        with _explained(path):
            with draft.open("w", encoding=encoding, errors="replace", newline="") as file:
                yield file
            draft.replace(path.resolve())
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f"{path.name[:100]}.{os.getpid()}.tmp")


def write_error(path: Path, error: OSError) -> InputError:
    step = "Choose another path."
    if isinstance(error, PermissionError):
        step = "Close it if another program has it open, or choose another path."
    return InputError(f"cannot write {path}: {error.strerror}. {step}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from None
