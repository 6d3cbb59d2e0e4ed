"""What the editor's folder holds because of the project file: its language, and its names."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from movingcap.project import editor
from movingcap.project.files import update, writing_to
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import DEFAULT_LANGUAGE, FILE_NAME, Project
from movingcap.project.translation import load_translation
from movingcap.project.typeshed import own_stubs
from movingcap_shim.device.addresses import label
from movingcap_shim.device.firmware import FIRMWARES, Firmware

_NAMES_FILE = f"library/{MODULE}.py"
_NAMES_HEAD = f'''\
"""The pins and objects that {FILE_NAME} names. The drive gets each as a plain number.

This file is only for the editor. After a change to the names, `movingcap stubs` writes it anew.
"""
'''


def usual_folder(project: Project) -> Path | None:
    """Where the project's scripts have their editor support."""
    if project.root and project.scripts and (project.root / editor.OUR_FOLDER).is_dir():
        return project.root
    return project.script.parent if project.script else None


def scripts_in(project: Project, folder: Path) -> dict[Path, Project]:
    """The project's scripts at or below a folder, each with its own settings."""
    named = filter(None, (project.script, *project.scripts))
    inside = (script for script in named if script.resolve().is_relative_to(folder.resolve()))
    return {script: project.for_script(script) for script in inside}


def firmware_for(project: Project, folder: Path) -> Firmware:
    """A type checker takes one for a whole folder. The newest marks nothing that is right."""
    used = {own.firmware for own in scripts_in(project, folder).values()}
    return max(used, key=list(FIRMWARES.values()).index, default=project.firmware)


def set_up(folder: Path, project: Project, firmware: Firmware, language: str) -> list[str]:
    """All of the editor's support. Returns what to tell the user."""
    report = editor.set_up(folder, firmware)
    files = translated_stubs(firmware, language)
    if project.root:
        scripts = scripts_in(project, folder)
        names = {project.shown(script): own.names for script, own in scripts.items()}
        files |= names_file(names or {"": project.names})
    with writing_to(folder):
        update(folder / editor.OUR_FOLDER, files)
    return report


def translated_stubs(firmware: Firmware, language: str) -> dict[str, str]:
    """To take the place of the English ones, by their paths in the editor's folder."""
    if language == DEFAULT_LANGUAGE:
        return {}
    translation = load_translation(language)
    return {
        f"typeshed/{stub.path}": translation.of_stub(stub.module, stub.text)
        for stub in own_stubs(firmware)
    }


def names_file(names_by_script: Mapping[str, Names]) -> dict[str, str]:
    """One module for all of a folder's scripts. Where they differ, the hover tells each's pin."""
    types: dict[str, set[str]] = defaultdict(set)
    places: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for script, names in names_by_script.items():
        meanings = [
            *((name, "int", f"IN{pin}") for name, pin in names.inputs.items()),
            *((name, "int", f"OUT{pin}") for name, pin in names.outputs.items()),
            *((name, "tuple[int, int]", label(at)) for name, at in names.objects.items()),
        ]
        for name, kind, place in meanings:
            types[name].add(kind)
            places[name][place].append(script)

    # The types come through `builtins`, as a pin may be called `int`.
    lines = [_NAMES_HEAD, "import builtins as _b", "import typing as _t"]
    for name, users in places.items():
        kind = types[name].pop() if len(types[name]) == 1 else "_t.Any"
        kind = kind.replace("int", "_b.int").replace("tuple", "_b.tuple")
        told = [
            place if len(scripts) == len(names_by_script) else f"{place}: {', '.join(scripts)}"
            for place, scripts in users.items()
        ]
        lines += ["", f"{name}: {kind}", repr("; ".join(told))]
    return {_NAMES_FILE: "\n".join(lines) + "\n"}
