"""Sets a folder of drive scripts up for pyright (so Pylance) and mypy."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from movingcap.project.files import create, is_taken, mirror, writing_to
from movingcap.project.typeshed import PYTHON_VERSION, typeshed_files
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text

OUR_FOLDER = ".movingcap"
FORMAT = 1

_TYPESHED = f"{OUR_FOLDER}/typeshed"
_LIBRARY = f"{OUR_FOLDER}/library"
_EMPTY = "empty"
_VERSION = ".".join(map(str, PYTHON_VERSION))
_TOML_TABLE = r"^[ \t\[]*tool\.{0}\b|^[ \t]*{0}[ \t]*(\.|=[ \t]*\{{)"
"""As a header, or as a key under `[tool]`."""

_PYRIGHT = {
    "typeshedPath": _TYPESHED,
    "extraPaths": [_LIBRARY],
    "pythonVersion": _VERSION,
    "typeCheckingMode": "standard",
    # An empty environment hides the PC's modules. Should it be ignored, they still lack stubs.
    "venvPath": OUR_FOLDER,
    "venv": _EMPTY,
    "reportMissingTypeStubs": "error",
    "reportMissingModuleSource": "none",
}
_MYPY = {
    "custom_typeshed_dir": f"$MYPY_CONFIG_FILE_DIR/{_TYPESHED}",
    "mypy_path": f"$MYPY_CONFIG_FILE_DIR/{_LIBRARY}",
    "python_version": _VERSION,
    "no_site_packages": True,
    "check_untyped_defs": True,
    # Only a variable annotation would answer these, and the drive refuses those.
    "disable_error_code": "var-annotated, assignment",
}


@dataclass(frozen=True)
class Tool:
    name: str
    settings: Mapping[str, object]
    files: tuple[tuple[str, str], ...]
    """Where it looks, in its order, and the pattern of its section there. We write the first."""

    def find_settings(self, folder: Path) -> tuple[Path, str] | None:
        """The user's file and its text. One of ours beside it would silently take its place."""
        for name, section in self.files:
            if is_taken(path := folder / name):
                try:
                    text = read_text(path).text
                except InputError:
                    return path, ""
                if re.search(section, text, re.MULTILINE):
                    return path, text
        return None

    def lines_for(self, file_name: str) -> Iterator[str]:
        for key, value in self.settings.items():
            if file_name.endswith(".json"):
                yield f'"{key}": {json.dumps(value)},'
            else:
                yield f"{key} = {json.dumps(value) if file_name.endswith('.toml') else value}"

    def new_file(self) -> tuple[str, str]:
        name = self.files[0][0]
        if name.endswith(".json"):
            return name, json.dumps(self.settings, indent=2) + "\n"
        return name, "\n".join((f"[{self.name}]", *self.lines_for(name), ""))


TOOLS = (
    Tool(
        "pyright",
        _PYRIGHT,
        (("pyrightconfig.json", ""), ("pyproject.toml", _TOML_TABLE.format("(based)?pyright"))),
    ),
    Tool(
        "mypy",
        _MYPY,
        (
            ("mypy.ini", ""),
            (".mypy.ini", ""),
            ("pyproject.toml", _TOML_TABLE.format("mypy")),
            ("setup.cfg", r"^\[mypy\b"),
        ),
    ),
)


def support_files(firmware: Firmware) -> dict[str, str]:
    """What goes into our folder, by its path there."""
    library = data_folder("library")
    files = {f"typeshed/{name}": text for name, text in typeshed_files(firmware).items()}
    for path in sorted(library.rglob("*.py")):
        name = path.relative_to(library).as_posix()
        files[f"library/{name}"] = path.read_text(encoding="utf-8")
    files[f"{_EMPTY}/lib/site-packages/README.md"] = "The drive has no packages.\n"
    files["README.md"] = (
        f"Editor support for MovingCap `{firmware.name}` firmware, format {FORMAT}.\n\n"
        "Keep it under version control, and do not edit it: `movingcap stubs` writes it anew.\n"
        "Nothing here goes to the drive.\n"
    )
    return files


def set_up(folder: Path, firmware: Firmware) -> list[str]:
    """Write the typeshed, and the settings that are missing. Returns what to tell the user."""
    files = support_files(firmware)
    report = [f"Wrote {folder / OUR_FOLDER} for {firmware.name} firmware."]
    with writing_to(folder):
        mirror(folder / OUR_FOLDER, files)
        for tool in TOOLS:
            found = tool.find_settings(folder)
            if not found:
                name, text = tool.new_file()
                create(folder, {name: text.encode()})
                report.append(f"Wrote {folder / name}.")
            elif _TYPESHED not in re.sub(r"\\+", "/", found[1]):
                path = found[0]
                report.append(f"Kept your {path}. Add these {tool.name} settings to it:")
                report += (f"    {line}" for line in tool.lines_for(path.name))
    return report
