"""Writes a parameter list without losing the file that was there."""

from pathlib import Path

from movingcap.files import check_writable, replacing, write_error, write_file
from movingcap_shim.errors import InputError


def check_destination(path: Path) -> None:
    if path.suffix.lower() != ".txt":
        raise InputError(
            f"cannot save to {path}: parameters are saved as Kickdrive's text list. "
            "Name a file that ends in .txt."
        )
    check_writable(path)


def save_listing(path: Path, text: str) -> Path | None:
    """Gives the copy of the earlier file, if that was different."""
    backup = None
    try:
        if path.exists() and (earlier := path.read_bytes()) not in (b"", text.encode("utf-8")):
            backup = path.with_name(f"{path.name}.bak")
            write_file(backup, earlier)
    except OSError as error:
        raise write_error(path, error) from None
    with replacing(path, "utf-8") as file:
        file.write(text)
    return backup
