"""Writes generated files: ours are kept up to date, the user's are never replaced."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from movingcap.files import write_file
from movingcap_shim.errors import InputError


def mirror(folder: Path, files: Mapping[str, str]) -> None:
    """Bring a folder of ours up to date. Stubs that no longer belong in it go."""
    for path in set(folder.rglob("*.pyi")) - {folder / name for name in files}:
        path.unlink()
    update(folder, files)


def update(folder: Path, files: Mapping[str, str]) -> None:
    """Write those of our own files that are missing or differ."""
    for name, text in files.items():
        path, data = folder / name, text.encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.is_file() or path.read_bytes() != data:
            write_file(path, data)


def create(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all of these new files, or none."""
    made: list[Path] = []
    try:
        for name, data in files.items():
            path = folder / name
            for parent in reversed(path.parents):
                if not parent.is_dir():
                    parent.mkdir()
                    made.append(parent)
            with path.open("xb") as file:
                made.append(path)
                file.write(data)
    except BaseException:
        for path in reversed(made):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise


def quoted(path: Path | str) -> str:
    """For a command line that we show. Double quotes work in every shell."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'


def is_taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turns what the file system refuses into a message."""
    try:
        if is_taken(folder) and not folder.is_dir():
            raise InputError(f"{folder} exists and is not a folder. Name a folder.")
        yield
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write {error.filename or folder}: {cause}. Choose another folder."
        ) from None
