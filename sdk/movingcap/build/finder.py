"""Finds the file that an import means: beside the script, else in the library."""

import re
from pathlib import Path

from movingcap.resources import data_folder
from movingcap_shim.device.firmware import Firmware

PACKAGE_FILE = "__init__.py"

_IMPORTED_WORDS = re.compile(r"(?:import|from)\b((?:\\\n|[^\n#;])*)")


class Finder:
    """Compares names with the folder's listing, so that case counts on every system."""

    def __init__(self, script: Path, firmware: Firmware, folder: Path | None = None) -> None:
        """`folder` takes the place of the script's own, for a script that is in no file."""
        self._folder = folder or script.parent
        self.script = script
        self.firmware = firmware
        self._listings: dict[Path, frozenset[str]] = {}

    def find(self, name: str) -> Path | None:
        """A module's file. For a package without `__init__.py`, its folder."""
        first, *rest = name.split(".")
        if first in self.firmware.modules:
            return None
        found = self._find_in(self._folder, first)
        found = found or self._find_in(data_folder("library"), first)
        for part in rest:
            folder = package_folder(found) if found else None
            found = self._find_in(folder, part) if folder else None
        return found

    def may_import_files(self, text: str) -> bool:
        """Errs towards yes, and is far quicker than parsing."""
        return any(self.find(word) for word in imported_words(text))

    def hidden_files(self) -> list[Path]:
        """Those beside the script that are named like a module of the firmware."""
        folder = self._folder
        names = self._list(folder) & {f"{name}.py" for name in self.firmware.modules}
        return [folder / name for name in sorted(names - {self.script.name})]

    def _find_in(self, folder: Path, name: str) -> Path | None:
        entries = self._list(folder)
        inner = self._list(folder / name) if name in entries else frozenset()
        if PACKAGE_FILE in inner:
            return folder / name / PACKAGE_FILE
        if f"{name}.py" in entries:
            return folder / f"{name}.py"
        return folder / name if name in entries and self._holds_modules(folder / name) else None

    def _holds_modules(self, folder: Path, depth: int = 3) -> bool:
        entries = self._list(folder)
        return any(entry.endswith(".py") for entry in entries) or (
            depth > 1
            and any(
                entry.isidentifier() and self._holds_modules(folder / entry, depth - 1)
                for entry in entries
            )
        )

    def _list(self, folder: Path) -> frozenset[str]:
        if folder not in self._listings:
            try:
                self._listings[folder] = frozenset(entry.name for entry in folder.iterdir())
            except (OSError, ValueError):
                self._listings[folder] = frozenset()
        return self._listings[folder]


def imported_words(text: str) -> set[str]:
    """All that follows an `import` or a `from`, also in strings and comments."""
    return set(re.findall(r"\w+", " ".join(_IMPORTED_WORDS.findall(text))))


def is_in_library(path: Path) -> bool:
    return path.is_relative_to(data_folder("library"))


def package_folder(found: Path) -> Path | None:
    if found.name == PACKAGE_FILE:
        return found.parent
    return None if found.suffix == ".py" else found


def find_module(name: str, script: Path, firmware: Firmware) -> Path | None:
    """The file for an absolute, dotted name in the program that starts with `script`.

    None for the firmware's own modules, and for unknown ones.
    """
    found = Finder(script, firmware).find(name)
    return None if found == script else found
