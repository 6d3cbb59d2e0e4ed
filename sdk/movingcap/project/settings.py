"""The project file: `[tool.movingcap]` in the nearest pyproject.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, FIRMWARES, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS, Model
from movingcap_shim.errors import InputError, choose, unknown_name
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.textfile import read_text

FORMAT = 1
FILE_NAME = "pyproject.toml"

_KEY_TYPES: dict[str, tuple[type, str]] = {
    "format": (int, "a number"),
    "script": (str, "a path in quotes"),
    "model": (str, "a name in quotes"),
    "firmware": (str, "a name in quotes"),
    "parameters": (str, "the path of a parameter file, in quotes"),
    "ignore": (list, "a list of rule codes"),
    "exclude": (list, "a list of file patterns"),
    "mechanics": (dict, "a table"),
    "drives": (dict, "a table of names and addresses"),
}


@dataclass(frozen=True)
class Project:
    root: Path | None = None
    """None where there is no project file."""
    script: Path | None = None
    model: Model = DEFAULT_MODEL
    names_model: bool = False
    """False if `model` is only the default, and so says nothing about the user's drive."""
    firmware: Firmware = DEFAULT_FIRMWARE
    parameters: Path | None = None
    ignore: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    mechanics: Mapping[str, Any] = field(default_factory=dict)
    drives: Mapping[str, Any] = field(default_factory=dict)

    def pick_script(self, given: Path | None) -> Path:
        if script := given or self.script:
            return script
        raise InputError(
            f"no script given. Name one, or set `script` under [tool.movingcap] in {FILE_NAME}."
        )

    def pick_model(self, name: str | None) -> Model:
        return self.model if name is None else choose("model", name, MODELS)

    def pick_firmware(self, name: str | None) -> Firmware:
        return self.firmware if name is None else choose("firmware", name, FIRMWARES)


def load_project(start: Path | None = None) -> Project:
    """The project that a file or folder lies in; by default, the working directory's."""
    start = (start or Path.cwd()).resolve()
    for folder in (start, *start.parents):
        path = folder / FILE_NAME
        if path.is_file() and (table := _read_table(path)) is not None:
            try:
                return _project(folder, table)
            except InputError as error:
                raise InputError(f"{path}, [tool.movingcap]: {error}") from None
    return Project()


def _read_table(path: Path) -> dict[str, Any] | None:
    text = read_text(path).text
    if "movingcap" not in text:
        return None
    try:
        tools = tomllib.loads(text).get("tool")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = "Put text in plain quotes, and write paths with /."
        if "\N{NO-BREAK SPACE}" in text:
            advice = "It has no-break spaces, as pasting leaves them: type the spaces again."
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None
    table = tools.get("movingcap") if isinstance(tools, dict) else None
    if table is not None and not isinstance(table, dict):
        raise InputError(f"{path}: tool.movingcap must be a table. Write it as [tool.movingcap].")
    return table


def _project(root: Path, table: dict[str, Any]) -> Project:
    if isinstance(table.get("format"), int) and table["format"] > FORMAT:
        raise InputError(
            f"it has format {table['format']}, and this release reads {FORMAT}. "
            "Upgrade movingcap-sdk."
        )
    for key, value in table.items():
        if key not in _KEY_TYPES:
            raise unknown_name("setting", key, _KEY_TYPES)
        kind, description = _KEY_TYPES[key]
        if not isinstance(value, kind) or (
            isinstance(value, list) and not all(isinstance(item, str) for item in value)
        ):
            raise InputError(f"`{key}` must be {description}, not {value!r}.")

    def path(key: str) -> Path | None:
        if not table.get(key, "").isprintable():
            raise InputError(f"`{key}` is {table[key]!r}: in double quotes, write paths with /.")
        # A project that was set up on Windows must also open elsewhere.
        return root / table[key].strip().replace("\\", "/") if key in table else None

    Mechanics.parse(table.get("mechanics", {}))
    defaults = Project()
    return Project(
        root=root,
        script=path("script"),
        model=defaults.pick_model(table.get("model")),
        names_model="model" in table,
        firmware=defaults.pick_firmware(table.get("firmware")),
        parameters=path("parameters"),
        ignore=tuple(table.get("ignore", ())),
        exclude=tuple(table.get("exclude", ())),
        mechanics=table.get("mechanics", {}),
        drives=table.get("drives", {}),
    )
