"""Tells a folder's drive scripts from their helpers, and from what runs on the PC."""

import ast
import re
import sys
import time
from dataclasses import dataclass
from enum import Enum, auto
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

from movingcap.build import find_module, program_files
from movingcap.build.markers import is_id
from movingcap.check.selection import select_files
from movingcap.project.names import MODULE
from movingcap.project.settings import Project, load_project, name_as_text
from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse_tolerantly

BUILD_FOLDER = "build"

_DRIVE_MODULES = {*NEWEST_FIRMWARE.modules, "mccom", "mclib", MODULE} - sys.stdlib_module_names
_DRIVE_FUNCTIONS = {
    f"{module.__name__}.{name}"
    for module in (sys, time)
    for name in NEWEST_FIRMWARE.modules[module.__name__]
    if not hasattr(module, name)
}
_TEST_TOOLS = {"pytest", "unittest", "movingcap"}
_COLLECTED_BY_PYTEST = ("test_*.py", "*_test.py")
_TEST_DEFINITION = re.compile(r"^(?:async )?def test|^class (?:Test|.*TestCase)", re.MULTILINE)


class Kind(Enum):
    SCRIPT = auto()
    HELPER = auto()
    PC = auto()
    TEST = auto()
    """The PC's, and one that pytest runs."""
    LEFT_OUT = auto()


@dataclass(frozen=True)
class File:
    path: Path
    kind: Kind
    reason: str

    @property
    def misleads_pytest(self) -> bool:
        """Whether pytest would import it, and so run it, although it is no test."""
        return self.kind is not Kind.TEST and _is_named_like_a_test(self.path)


@dataclass(frozen=True)
class _Signs:
    """What a file's own text shows."""

    has_id: bool
    for_the_drive: list[str]
    """The modules and functions in it that only a drive has."""
    foreign: list[str]
    """The modules that it imports, which neither a drive nor its folder has."""
    defines_tests: bool


def survey(root: Path, project: Project) -> list[File]:
    """Every Python file, in the order of their paths. `root` is resolved."""
    selection = select_files([root], force_exclude=False)
    skipped = [
        each
        for path in selection.skipped
        for each in (path.rglob("*.py") if path.is_dir() else [path])
    ]
    classifier = _Classifier(root, project)
    files = [classifier.file(path, is_skipped=False) for path in selection.scripts]
    files += [classifier.file(path, is_skipped=True) for path in skipped]
    built = root / BUILD_FOLDER if project.root else None
    files = [each for each in files if not (built and each.path.is_relative_to(built))]
    return sorted(_with_helpers(files, classifier), key=lambda each: each.path)


class _Classifier:
    def __init__(self, root: Path, project: Project) -> None:
        self._root = root
        self.project = project
        self.signs = cache(_read_signs)

    def file(self, path: Path, *, is_skipped: bool) -> File:
        """As if no other file imported it. `is_skipped` says that `check` leaves it out."""
        name = name_as_text(path.relative_to(self._root).as_posix())
        if (owner := load_project(path).root) not in (None, self._root):
            return File(path, Kind.LEFT_OUT, f"it belongs to the project in {owner}")
        if self.project.is_script(path):
            return File(path, Kind.SCRIPT, "the project file names it")
        if path.stem in NEWEST_FIRMWARE.modules:
            return File(path, Kind.PC, "the drive has its own module of that name")
        if not name.isprintable() or "\\" in name or name != name.strip():
            return File(path, Kind.LEFT_OUT, "its name has an odd character; rename it")
        try:
            kind, reason = self._by_its_text(path)
        except InputError as error:
            return File(path, Kind.LEFT_OUT, str(error))
        if is_skipped and kind in (Kind.SCRIPT, Kind.LEFT_OUT):
            return File(path, Kind.LEFT_OUT, "it is excluded, or stands among the tests")
        return File(path, kind, reason)

    def _by_its_text(self, path: Path) -> tuple[Kind, str]:
        signs = self.signs(path)
        tools = [name for name in signs.foreign if name in _TEST_TOOLS]
        ours = [name for name in signs.for_the_drive if not self._is_a_pc_library(name, path)]
        is_plain_test = signs.defines_tests and not (ours or signs.has_id)
        if _is_named_like_a_test(path) and (tools or is_plain_test):
            return Kind.TEST, "it holds tests"
        if tools:
            return Kind.PC, f"it imports {tools[0]}"
        if ours:
            return Kind.SCRIPT, f"it uses {ours[0]}"
        if signs.has_id:
            return Kind.SCRIPT, "it has an #id line"
        if signs.foreign:
            return Kind.PC, f"it imports {signs.foreign[0]}, which no drive has"
        for other in program_files(path, NEWEST_FIRMWARE)[1:]:
            if self.signs(other).for_the_drive:
                return Kind.SCRIPT, f"it imports {other.name}, which is for the drive"
        return Kind.LEFT_OUT, "nothing in it shows whether it is for a drive; an #id line would"

    def _is_a_pc_library(self, name: str, importer: Path) -> bool:
        """A `refgo.py` of the user's may be a TCP client. A stub of the vendor's is not."""
        namesake = importer.with_name(f"{name}.py")
        return namesake.is_file() and bool(set(self.signs(namesake).foreign) - {"typing"})


def _with_helpers(files: list[File], classifier: _Classifier) -> list[File]:
    """What a script imports is no script itself, unless it has an #id line or is named as one."""
    scripts = [each.path for each in files if each.kind is Kind.SCRIPT]
    imports = {script: program_files(script, NEWEST_FIRMWARE)[1:] for script in scripts}
    importers: dict[Path, Path] = {}
    # The largest program first, so that one file of an import cycle stays a script.
    for script in sorted(scripts, key=lambda each: -len(imports[each])):
        if script not in importers:
            importers = dict.fromkeys(imports[script], script) | importers

    def judged(file: File) -> File:
        path = file.path
        stands_alone = file.kind is Kind.SCRIPT and (
            classifier.project.is_script(path) or classifier.signs(path).has_id
        )
        if path not in importers or stands_alone:
            return file
        return File(path, Kind.HELPER, f"{importers[path].name} imports it")

    return list(map(judged, files))


def _read_signs(path: Path) -> _Signs:
    data = Source.load(path).data
    text = data.decode("utf-8")
    modules, used = [], []
    for node in ast.walk(parse_tolerantly(data, NEWEST_FIRMWARE).tree):
        match node:
            case ast.Import(names=clauses):
                modules += [clause.name for clause in clauses]
            case ast.ImportFrom(module=str(module), names=clauses, level=0):
                modules.append(module)
                used += [f"{module}.{clause.name}" for clause in clauses]
            case ast.Attribute(value=ast.Name(id=owner), attr=name):
                used.append(f"{owner}.{name}")
    ours = [name for name in (*modules, *used) if name in _DRIVE_MODULES | _DRIVE_FUNCTIONS]
    foreign = [
        name
        for name in (module.partition(".")[0] for module in modules)
        if name not in {*NEWEST_FIRMWARE.modules, *_DRIVE_MODULES}
        and not find_module(name, path, NEWEST_FIRMWARE)
    ]
    defines_tests = bool(_TEST_DEFINITION.search(text))
    return _Signs(any(map(is_id, text.split("\n"))), ours, foreign, defines_tests)


def _is_named_like_a_test(path: Path) -> bool:
    return any(fnmatch(path.name, pattern) for pattern in _COLLECTED_BY_PYTEST)
