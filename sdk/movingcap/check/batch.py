"""Checks what a command line names: files, folders, or the project's script."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from movingcap.check.checker import check_module, join_and_check
from movingcap.check.finding import Finding
from movingcap.check.fixing import fix_file, repairable
from movingcap.check.selection import Script, Selection, select_files
from movingcap.check.settings import ALL_STEPS, Settings, Steps
from movingcap.project.settings import FILE_NAME, load_project
from movingcap.resources import data_folder
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

MAX_FIX_ROUNDS = 10


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    """A message for each file that could not be checked."""
    skipped: list[str] = field(default_factory=list)
    """The files and folders that were taken for the PC's own."""
    files: int = 0
    repaired: int = 0


@dataclass(frozen=True)
class Batch:
    paths: Sequence[Path]
    firmware: str | None = None
    model: str | None = None
    ignore: Sequence[str] = ()
    force_exclude: bool = False
    profile: Path | None = None

    def scripts(self) -> list[Script]:
        found: dict[Path, Script] = {}
        for path in self._selection().scripts:
            project = load_project(path).with_profile(self.profile)
            project = replace(
                project,
                firmware=project.pick_firmware(self.firmware),
                model=project.pick_model(self.model),
                ignore=(*project.ignore, *self.ignore),
            )
            found.setdefault(path.resolve(), Script(path, project))
        return list(found.values())

    def _selection(self) -> Selection:
        return select_files(self.paths, force_exclude=self.force_exclude)

    def watched(self) -> set[Path]:
        scripts = self.scripts()
        roots = {script.project.root or script.files[0].parent for script in scripts}
        profiles = filter(None, (script.project.profile_path for script in scripts))
        files = (path for script in scripts for path in script.files)
        return {*files, *profiles, *(root / FILE_NAME for root in roots)}

    def check(self, *, fix: bool = False, unsafe: bool = False) -> Report:
        repaired = 0
        for remaining in reversed(range(MAX_FIX_ROUNDS)):
            scripts = self.scripts()
            report = check_scripts(scripts)
            count = _fix(scripts, report, unsafe=unsafe) if fix and remaining else 0
            if not count:
                break
            repaired += count
        report.repaired = repaired
        checked = {path for script in scripts for path in script.files}
        report.files = len(checked)
        left_out = [path for path in self._selection().skipped if path.resolve() not in checked]
        report.skipped = [_shown(str(path)) for path in left_out]
        report.findings = sorted({replace(f, path=_shown(f.path)) for f in report.findings})
        return report


def check_scripts(scripts: list[Script], steps: Steps = ALL_STEPS) -> Report:
    """A file that another imports is no script: only its lines that are not joined are its own."""
    report = Report()
    importers: dict[Path, Script] = {}
    for script in sorted(scripts, key=lambda each: -len(each.files)) if scripts[1:] else ():
        if script.files[0] not in importers:
            importers.update(dict.fromkeys(script.files[1:], script))
    programs: dict[Path, Source] = {}
    # The scripts go before the modules, which need to know what was joined.
    for script in sorted(scripts, key=lambda each: each.path.resolve() in importers):
        importer = importers.get(script.path.resolve())
        try:
            settings = Settings.of((importer or script).project, steps)
            if not importer:
                found, programs[script.path] = join_and_check(script.path, settings)
            else:
                joined = _joined_lines(programs.get(importer.path), script.files[0])
                found = check_module(script.path, importer.path, settings)
                found = [finding for finding in found if finding.line not in joined]
            report.findings += found
        except InputError as error:
            report.unreadable.append(str(error))
    return report


def _joined_lines(program: Source | None, module: Path) -> set[int]:
    origins = program.origins if program else ()
    names = {name for name in {each.path for each in origins} if Path(name).resolve() == module}
    return {line for name, line in origins if name in names}


def _fix(scripts: list[Script], report: Report, *, unsafe: bool) -> int:
    projects = {path: script.project for script in scripts for path in script.files}
    by_file: dict[Path, list[Finding]] = defaultdict(list)
    for finding in report.findings:
        by_file[Path(finding.path).resolve()].append(finding)
    count = 0
    for path, found in by_file.items():
        findings = repairable(found, unsafe=unsafe)
        if findings and path in projects and not path.is_relative_to(data_folder("library")):
            try:
                count += fix_file(path, findings, Settings.of(projects[path]))
            except InputError as error:
                report.unreadable.append(str(error))
    return count


def _shown(name: str) -> str:
    """Relative to the working directory where it lies inside it."""
    path, here = Path(name), Path.cwd()
    return str(path.relative_to(here)) if path.is_relative_to(here) else name
