"""The steps of `new --adopt`, and what it tells the user. A second run adds what is new."""

import glob
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from movingcap.adoption.guessing import Guess, guess_firmware, guess_model
from movingcap.adoption.project_file import Entry, ProjectFile
from movingcap.adoption.survey import BUILD_FOLDER, File, Kind, survey
from movingcap.project import agents_page, editor, hovers
from movingcap.project.files import create, is_taken, writing_to
from movingcap.project.settings import FILE_NAME, Project, load_project, name_as_text
from movingcap.resources import data_folder
from movingcap_shim.errors import InputError

_KEYS = ("model", "firmware")
_HEADINGS = {
    Kind.HELPER: "Imported by a script:",
    Kind.PC: "For the PC, so not checked:",
    Kind.TEST: "Tests, which `movingcap upload` runs before it sends anything:",
    Kind.LEFT_OUT: "Left out:",
}
_VSCODE_FILES = {
    ".vscode/settings.json": "drive/.vscode/settings.json",
    ".vscode/extensions.json": ".vscode/extensions.json",
    ".vscode/movingcap.code-snippets": ".vscode/movingcap.code-snippets",
}
"""Each with its path in a new project. The settings keep formatters off the `#id` line."""


def adopt(folder: Path, given: Mapping[str, str], language: str | None) -> Iterator[str]:
    """Yields its report as it goes. `given` has the model and the firmware, if the user has."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name the folder that holds your scripts.")
    root = folder.resolve()
    before = load_project(root)
    if before.root not in (None, root):
        raise InputError(f"{folder} lies in the project {before.root}. Adopt that folder instead.")
    project_file = ProjectFile(root)
    files = survey(root, before)
    names = {each.path: name_as_text(each.path.relative_to(root).as_posix()) for each in files}
    scripts = [each for each in files if each.kind is Kind.SCRIPT]
    if not scripts:
        verdicts = "".join(f"\n  {names[each.path]}: {each.reason}" for each in files)
        raise InputError(
            f"{folder} has no script that imports a module of the drive or has an #id line. "
            f"Add such a line, or leave out --adopt to start a new project.{verdicts}"
        )

    if len(scripts) == 1 and not before.root:
        project_file.set("script", names[scripts[0].path])
    if language:
        project_file.set("language", language)
    on_the_pc = [names[each.path] for each in files if each.kind is Kind.PC]
    project_file.exclude([BUILD_FOLDER] * (not before.root) + list(map(glob.escape, on_the_pc)))
    yield "Drive scripts:"
    for script in scripts:
        yield f"  {names[script.path]}: {script.reason}"
        yield from _settle(script.path, names[script.path], given, project_file)
    no_tests = [names[each.path] for each in files if each.misleads_pytest]
    for_pytest = project_file.hide_from_pytest(no_tests)
    changed = project_file.save()

    project = load_project(root)
    yield from _other_files(files, names, project)
    yield f"\n{'Wrote' if changed else 'Nothing is new for'} {project_file.path}."
    yield from _equip(root, project, on_the_pc)
    yield "None of your Python files was changed."
    if for_pytest:
        yield (
            "`movingcap upload` runs pytest, which would run files that are only named like tests. "
            f"Add to `addopts` in pytest's settings: {' '.join(for_pytest)}"
        )
    elif no_tests:
        yield f"pytest ignores what is only named like a test: {', '.join(no_tests)}."
    owns = map(project.for_script, project.scripts)
    if any(own.guesses_model or own.guesses_firmware for own in owns):
        yield (
            f"Compare each GUESS with its drive, and take `guessed_` away in {FILE_NAME}. "
            "Until then, an upload to another model is not refused."
        )


def _settle(
    script: Path, name: str, given: Mapping[str, str], project_file: ProjectFile
) -> Iterator[str]:
    """Gives a script its table, and says what holds for it. The user's word is never replaced."""
    project, shared = project_file.project(), project_file.shared()
    if listed := project.table_name(script):
        for key in _KEYS:
            if key in given and key not in project_file.own(listed):
                project_file.confirm(listed, key, given[key])
            yield _standing(key, {**shared, **project_file.own(listed)})
        return
    if project.is_script(script) and "model" in shared:
        yield from (_standing(key, shared) for key in _KEYS)
        return
    entries = {}
    for key in _KEYS:
        if key in given:
            entries[key] = Entry(given[key])
            yield _row(key, given[key], f"as --{key} says")
            continue
        guess = guess_model(script, name) if key == "model" else guess_firmware(script)
        if key in shared:
            yield _standing(key, shared) + _doubt(guess, shared[key])
        else:
            entries[f"guessed_{key}"] = Entry(guess.name, guess.evidence)
            yield _row(key, guess.name, f"GUESS: {guess.evidence}")
    project_file.add_script(name, entries)


def _standing(key: str, table: Mapping[str, str]) -> str:
    if key in table:
        return _row(key, table[key], "as the project file says")
    if guess := table.get(f"guessed_{key}"):
        return _row(key, guess, "still a GUESS")
    return _row(key, getattr(Project(), key).name, "the default")


def _doubt(guess: Guess, named: str) -> str:
    agrees = guess.is_default or guess.name == named.strip().lower()
    return "" if agrees else f", BUT it looks like {guess.name}: {guess.evidence}"


def _row(key: str, value: str, why: str) -> str:
    return f"      {key:<9}{value:<10} {why}"


def _other_files(files: list[File], names: Mapping[Path, str], project: Project) -> Iterator[str]:
    for kind, heading in _HEADINGS.items():
        if rows := [f"  {names[each.path]}: {each.reason}" for each in files if each.kind is kind]:
            yield from (heading, *rows)
    found = {project.table_name(each.path) for each in files}
    if gone := [path for path in project.scripts if project.table_name(path) not in found]:
        yield f"In {FILE_NAME}, but not found. If you have moved one, move its settings too:"
        yield from (f"  {project.shown(path)}" for path in gone)


def _equip(root: Path, project: Project, on_the_pc: list[str]) -> list[str]:
    """The editor's support and AGENTS.md. Files that are there already stay."""
    usual = hovers.usual_folder(project)
    home = usual if usual and (usual / editor.OUR_FOLDER).is_dir() else root
    scripts = hovers.scripts_in(project, root)
    page = agents_page.agents_page({project.shown(path): own for path, own in scripts.items()})
    wanted = {agents_page.FILE_NAME: page}
    if home == root:
        shared = data_folder("templates") / "_project"
        wanted |= {name: (shared / path).read_bytes() for name, path in _VSCODE_FILES.items()}
        pyright = next(tool for tool in editor.TOOLS if tool.name == "pyright")
        if not pyright.find_settings(root):
            # Against the drive's typeshed, every line of the PC's own files would be marked.
            settings = {**pyright.settings, "ignore": [BUILD_FOLDER, "tests", *on_the_pc]}
            wanted[pyright.new_file()[0]] = (json.dumps(settings, indent=2) + "\n").encode()
    new = {name: data for name, data in wanted.items() if not is_taken(root / name)}
    with writing_to(root):
        create(root, new)
    report = hovers.set_up(home, project, hovers.firmware_for(project, home), project.language)
    report += [f"Wrote {root / name}." for name in new]
    if agents_page.FILE_NAME not in new:
        report.append(
            f"Kept your {agents_page.FILE_NAME}. For a new one, delete it and run this again."
        )
    return report
