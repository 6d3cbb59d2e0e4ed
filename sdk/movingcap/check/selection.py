"""Tells drive scripts from the PC's own Python files, and says which it has left out."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from movingcap.build import program_files
from movingcap.project.settings import Project, load_project
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text

_TEST_FOLDER = "tests"
_FOREIGN_FOLDERS = frozenset({"__pycache__", "node_modules", "site-packages"})
_TEST_FILES = ("test_*.py", "*_test.py", "conftest.py")
_IMPORTS = r"^[ \t]*(?:from[ \t]+|import[ \t]+(?:[\w. \t]+,[ \t]*)*)(?:{})\b"
_FOR_THE_DRIVE = re.compile(
    _IMPORTS.format("mcdrive|drive(?![ \t]*\\.)|refgo|mcnet|mclib|micropython|utime")
    + r"|^#id[ \t]",
    re.MULTILINE,
)
_FOR_THE_PC = re.compile(_IMPORTS.format("pytest|unittest|movingcap"), re.MULTILINE)


@dataclass
class Selection:
    scripts: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)


def select_files(paths: Sequence[Path], *, force_exclude: bool) -> Selection:
    """Without any path, the project's script."""
    selection = Selection()
    for given in paths or [load_project().pick_script(None)]:
        if given.is_dir():
            _search(given, selection)
            continue
        project = load_project(given)
        if project.script and _is_in_program(given, project):
            # Its faults may show only in how the script uses it.
            selection.scripts += [given, project.script]
        elif force_exclude and not (_is_script(given, project) and _is_near_script(given, project)):
            selection.skipped.append(given)
        else:
            selection.scripts.append(given)
    return selection


def _search(top: Path, selection: Selection) -> None:
    scripts, skipped = [], []
    for folder, files in _folders(top):
        if folder.name == _TEST_FOLDER and folder != top:
            skipped.append(folder)
            continue
        project = load_project(folder) if files else Project()
        for path in files:
            if _is_script(path, project) or _is_the_script(path, project):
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
        python = [file for file in files if file.lower().endswith(".py") and file[0] != "."]
        yield folder, [folder / file for file in python]


def _is_the_script(path: Path, project: Project) -> bool:
    return project.script is not None and path.resolve() == project.script.resolve()


def _is_in_program(path: Path, project: Project) -> bool:
    files = program_files(project.script, project.firmware) if project.script else []
    return path.resolve() in [each.resolve() for each in files]


def _is_near_script(path: Path, project: Project) -> bool:
    """Where a project names its script, a file elsewhere has to show that it is for the drive."""
    beside = project.script is None or path.resolve().parent == project.script.resolve().parent
    return beside or _speaks_to_the_drive(path)


def _is_script(path: Path, project: Project) -> bool:
    if path.name.startswith(".") or _is_excluded(path, project):
        return False
    is_named_like_a_test = any(fnmatch(path.name, pattern) for pattern in _TEST_FILES)
    return not is_named_like_a_test or _speaks_to_the_drive(path)


def _speaks_to_the_drive(path: Path) -> bool:
    """By its text, as it may not parse."""
    try:
        text = read_text(path).text
    except InputError:
        return True  # The check then says why it cannot be read.
    return bool(_FOR_THE_DRIVE.search(text)) and not _FOR_THE_PC.search(text)


def _is_excluded(path: Path, project: Project) -> bool:
    path = path.absolute().parent.resolve() / path.name
    if not project.root or not path.is_relative_to(project.root):
        return False
    relative = path.relative_to(project.root)
    names = {*relative.parts, relative.as_posix(), *(p.as_posix() for p in relative.parents[:-1])}
    patterns = [each.replace("\\", "/").removeprefix("./").strip("/") for each in project.exclude]
    patterns += [each.removeprefix("**/") for each in patterns]
    return any(fnmatch(name, pattern) for name in names for pattern in patterns)
