"""What the extension asks about projects, so that it reads no project file itself.

Nothing here contacts a drive.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from movingcap.adoption.survey import Kind, survey
from movingcap.build import program_files
from movingcap.check.selection import select_files
from movingcap.deploy.target import pick_target
from movingcap.project.settings import Project, load_project
from movingcap.project.templates import DEFAULT_TEMPLATE, load_templates
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.errors import InputError


def choices(folder: Path) -> dict[str, Any]:
    """For a new project in that folder."""
    return {
        "adoptable": [path.name for path in _loose_scripts(folder.resolve())],
        "default": DEFAULT_TEMPLATE,
        "templates": [
            {
                "name": each.name,
                "description": each.description,
                "model": each.model.name,
                "linear": each.model.linear,
                "firmware": each.firmware.name,
            }
            for each in load_templates().values()
        ],
        "models": [
            {"name": each.name, "description": each.title, "linear": each.linear}
            for each in MODELS.values()
        ],
        "firmwares": [{"name": name} for name in FIRMWARES],
    }


def project(path: Path) -> dict[str, Any]:
    """`scripts` are those that a user may mean who has `path` open."""
    found = load_project(path)
    return {
        "root": found.root and str(found.root),
        "scripts": [str(script) for script in _scripts_meant(found, path)],
        "drives": [_named_drive(found, name) for name in found.drives],
    }


def address(text: str) -> dict[str, Any]:
    return _drive(Project(), text)


def _loose_scripts(folder: Path) -> list[Path]:
    found = load_project(folder)
    try:
        files = survey(folder, found)
    except InputError:
        return []  # It has no Python files.
    scripts = (each.path for each in files if each.kind is Kind.SCRIPT)
    return [path for path in scripts if not found.is_script(path)]


def _scripts_meant(found: Project, path: Path) -> list[Path]:
    listed = list(dict.fromkeys(script.resolve() for script in found.named_scripts()))
    path = path.resolve()
    if path in listed:
        return [path]
    if path.suffix.lower() != ".py" or not path.is_file():
        return listed
    if importers := [script for script in listed if path in _files_of(script, found)]:
        return importers
    is_for_the_drive = bool(select_files([path], force_exclude=True).scripts)
    return [*listed, path] if is_for_the_drive else listed


def _files_of(script: Path, found: Project) -> list[Path]:
    return [each.resolve() for each in program_files(script, found.for_script(script).firmware)]


def _named_drive(found: Project, name: str) -> dict[str, Any]:
    """One bad entry must not hide the others."""
    try:
        return _drive(found, name)
    except InputError as error:
        return {"name": name, "error": str(error)}


def _drive(found: Project, text: str) -> dict[str, Any]:
    target = pick_target(found, text)
    return asdict(target) | {"address": target.address}
