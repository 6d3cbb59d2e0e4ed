"""Tells drive scripts from the PC's own Python files, and says which it has left out."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from movingcap.build import program_files
from movingcap.build.files import MAIN, parse_file
from movingcap.build.finder import Finder, imported_words, is_in_library
from movingcap.project.outputs import is_test_file
from movingcap.project.settings import Project, load_project
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text

_TEST_FOLDER = "tests"
_PACKAGE_DEPTH = 3
"""Without a project, how many folders above a module we look for its script."""
_FOREIGN_FOLDERS = frozenset({"__pycache__", "node_modules", "site-packages"})
_IMPORTS = r"^[ \t]*(?:from[ \t]+|import[ \t]+(?:[\w. \t]+,[ \t]*)*)(?:{})\b"
_FOR_THE_DRIVE = re.compile(
    _IMPORTS.format("mcdrive|drive(?![ \t]*\\.)|refgo|mcnet|mclib|micropython|utime")
    + r"|^#id[ \t]",
    re.MULTILINE,
)
_FOR_THE_PC = re.compile(_IMPORTS.format("pytest|unittest|movingcap"), re.MULTILINE)


class _Side(Enum):
    DRIVE = auto()
    PC = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class Script:
    path: Path
    project: Project

    @cached_property
    def files(self) -> list[Path]:
        """Itself and what it imports, resolved. Finding them takes a third of a check's time."""
        firmware = self.project.firmware
        files = [self.path, *program_files(self.path, firmware)]
        if len(set(files)) == 1:
            files += _modules_of_a_broken_script(self.path, firmware)
        return list(dict.fromkeys(each.resolve() for each in files))


@dataclass
class Selection:
    scripts: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)


def _modules_of_a_broken_script(script: Path, firmware: Firmware) -> list[Path]:
    """A syntax error in a script does not make scripts of the files that it imports."""
    try:
        text = read_text(script).text
    except InputError:
        return []  # Its check says why.
    found = map(Finder(script, firmware).find, imported_words(text))
    modules = sorted(p for p in found if p and p.suffix == ".py" and not is_in_library(p))
    if not modules or not parse_file(MAIN, script, text.encode(), firmware).unreadable:
        return []
    return [file for module in modules for file in program_files(module, firmware)]


def select_files(paths: Sequence[Path], *, force_exclude: bool) -> Selection:
    """Without any path, every script that the project names."""
    selection = Selection()
    for given in paths or _scripts_of(load_project()):
        if given.is_dir():
            _search(given, selection)
            continue
        project = load_project(given)
        importers = _importers(given, project.named_scripts(), project)
        if importers or _is_named(given, project):
            # Its faults may show only in how the scripts use it.
            selection.scripts += [given, *(script.path for script in importers)]
        elif force_exclude and not _is_for_the_drive(given, project):
            selection.skipped.append(given)
        else:
            selection.scripts.append(given)
    return selection


def select_for_editor(path: Path, project: Project) -> list[Script]:
    """What decides an open file's findings: itself, and every script that imports it.

    Empty for a file that is not for the drive.
    """
    if not _FOREIGN_FOLDERS.isdisjoint(path.parts):
        return []
    folders = _folders_above(path, project)
    nearby = [each for folder in folders for each in _possible_importers(path, folder)]
    named = project.named_scripts()
    scripts = [each for each in nearby if each in named or _is_script(each, project)]
    importers = _importers(path, scripts, project)
    if importers or _is_named(path, project):
        # The outermost come first: those between them and the file are only modules.
        return [Script(path, project), *sorted(importers, key=lambda each: -len(each.files))]
    inner = [folder.name for folder in (folders[:-1] if project.root else folders[:1])]
    is_hidden = project.root and any(name.startswith(".") for name in inner)
    if is_hidden or _TEST_FOLDER in inner or not _is_for_the_drive(path, project):
        return []
    return [Script(path, project)]


def _folders_above(path: Path, project: Project) -> list[Path]:
    """Where a script that imports this file may be: up to the project's folder."""
    folders = list(path.parents)
    if project.root in folders:
        return folders[: folders.index(project.root) + 1]
    return folders[:_PACKAGE_DEPTH]


def _possible_importers(path: Path, folder: Path) -> list[Path]:
    """The folder's other files, unless none of them imports this one, or a package that could.

    That is far quicker to rule out than to follow the imports of each.
    """
    try:
        entries = sorted(each for each in folder.iterdir() if each != path)
    except OSError:
        return []  # No script could be checked there either.
    files = [each for each in entries if _is_python(each.name)]
    names = {path.stem, *(each.name for each in entries if each.name.isidentifier())}
    for file in files:
        with suppress(InputError):  # What cannot be read imports nothing.
            if not names.isdisjoint(imported_words(read_text(file).text)):
                return files
    return []


def _search(top: Path, selection: Selection) -> None:
    scripts, skipped = [], []
    for folder, files in _folders(top):
        if folder.name == _TEST_FOLDER and folder != top:
            skipped.append(folder)
            continue
        project = load_project(folder) if files else Project()
        for path in files:
            if _is_script(path, project) or _is_named(path, project):
                scripts.append(path)
            else:
                skipped.append(path)
    if not scripts:
        left_out = f" {len(skipped)} are tests or excluded." if skipped else ""
        raise InputError(
            f"{top} has no drive scripts (*.py).{left_out} Name a script, or another folder."
        )
    selection.scripts += sorted(scripts)
    selection.skipped += sorted(skipped)


def _folders(top: Path) -> Iterator[tuple[Path, list[Path]]]:
    """Each with its Python files. Hidden ones and those of other tools hold none of the user's."""
    for name, inner, files in os.walk(top):
        folder = Path(name)
        inner[:] = [
            each
            for each in inner
            if not each.startswith(".")
            and each not in _FOREIGN_FOLDERS
            and not (folder / each / "pyvenv.cfg").exists()
            and (folder.name != _TEST_FOLDER or folder == top)
        ]
        yield folder, [folder / file for file in files if _is_python(file)]


def _is_python(name: str) -> bool:
    return name.lower().endswith(".py") and not name.startswith(".")


def _scripts_of(project: Project) -> list[Path]:
    return project.named_scripts() or [project.pick_script(None)]


def _is_named(path: Path, project: Project) -> bool:
    return path.resolve() in [each.resolve() for each in project.named_scripts()]


def _importers(path: Path, candidates: list[Path], project: Project) -> list[Script]:
    """A script can import only what lies in its own folder, or below."""
    wanted = path.resolve()
    scripts = [
        Script(each, project.for_script(each))
        for each in candidates
        if wanted != each.resolve() and wanted.is_relative_to(each.resolve().parent)
    ]
    return [script for script in scripts if wanted in script.files]


def _is_for_the_drive(path: Path, project: Project) -> bool:
    """Where a project names its scripts, a file elsewhere has to show that it is for the drive."""
    homes = [script.resolve().parent for script in project.named_scripts()]
    is_near = not homes or path.resolve().parent in homes
    return _is_script(path, project) and (is_near or _side(path) is _Side.DRIVE)


def _is_script(path: Path, project: Project) -> bool:
    if path.name.startswith(".") or _is_excluded(path, project):
        return False
    if is_test_file(path):
        return _side(path) is _Side.DRIVE
    return _side(path) is not _Side.PC


def _side(path: Path) -> _Side:
    """By its text, as it may not parse."""
    try:
        text = read_text(path).text
    except InputError:
        return _Side.DRIVE  # The check then says why it cannot be read.
    for_the_drive, for_the_pc = _FOR_THE_DRIVE.search(text), _FOR_THE_PC.search(text)
    if bool(for_the_drive) == bool(for_the_pc):
        return _Side.UNCLEAR
    return _Side.DRIVE if for_the_drive else _Side.PC


def _is_excluded(path: Path, project: Project) -> bool:
    path = path.absolute().parent.resolve() / path.name
    if not project.root or not path.is_relative_to(project.root):
        return False
    relative = path.relative_to(project.root)
    names = {*relative.parts, relative.as_posix(), *(p.as_posix() for p in relative.parents[:-1])}
    patterns = [each.replace("\\", "/").removeprefix("./").strip("/") for each in project.exclude]
    patterns += [each.removeprefix("**/") for each in patterns]
    return any(fnmatch(name, pattern) for name in names for pattern in patterns)
