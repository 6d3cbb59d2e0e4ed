"""The project file: `[tool.movingcap]` in the nearest pyproject.toml."""

import os
import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from movingcap.project.names import Names
from movingcap.project.profile import NO_PROFILE, Profile, read_profile
from movingcap.project.toml_file import KeyTypes, parse_toml, require_format, require_types
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, FIRMWARES, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS, Model
from movingcap_shim.errors import InputError, choose
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.textfile import read_text

FORMAT = 1
FILE_NAME = "pyproject.toml"

LANGUAGES = {"en": "English", "de": "German", "fr": "French", "it": "Italian", "es": "Spanish"}
DEFAULT_LANGUAGE = "en"

_SHARED_KEYS: KeyTypes = {
    "model": (str, "a name in quotes"),
    "firmware": (str, "a name in quotes"),
    "profile": (str, "the path of a profile, in quotes"),
    "parameters": (str, "the path of a parameter file, in quotes"),
    "ignore": (list, "a list of rule codes"),
    "mechanics": (dict, "a table"),
    "inputs": (dict, "a table of names and pins"),
    "outputs": (dict, "a table of names and pins"),
    "objects": (dict, "a table of names and objects"),
}
"""In a script's own table, each of these takes the place of the project's."""
_PROJECT_KEYS: KeyTypes = {
    "format": (int, "a number"),
    "script": (str, "a path in quotes"),
    **_SHARED_KEYS,
    "exclude": (list, "a list of file patterns"),
    "drives": (dict, "a table of names and addresses"),
    "language": (str, "a language's two letters, in quotes"),
    "scripts": (dict, "a table for each script"),
}
_SCRIPT_KEYS: KeyTypes = {
    **_SHARED_KEYS,
    "guessed_model": (str, "a name in quotes"),
    "guessed_firmware": (str, "a name in quotes"),
}
"""A guess counts only where the user has said nothing, for the script or for the project."""


@dataclass(frozen=True)
class Project:
    """The settings that hold for one script."""

    root: Path | None = None
    """None where there is no project file."""
    script: Path | None = None
    model: Model = DEFAULT_MODEL
    names_model: bool = False
    """False if `model` is only the default or a guess, and not the user's word."""
    guesses_model: bool = False
    firmware: Firmware = DEFAULT_FIRMWARE
    guesses_firmware: bool = False
    parameters: Path | None = None
    ignore: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    mechanics: Mapping[str, Any] = field(default_factory=dict)
    drives: Mapping[str, Any] = field(default_factory=dict)
    names: Names = field(default_factory=Names)
    language: str = DEFAULT_LANGUAGE
    """Of the hover texts: a key of LANGUAGES."""
    scripts: tuple[Path, ...] = ()
    """Those that have a table of their own."""
    profile_path: Path | None = None
    _profile: Profile | InputError = NO_PROFILE
    _settings: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """The keys that hold for this script."""
    _table: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def profile(self) -> Profile:
        return self.require_profile()

    def require_profile(self) -> Profile:
        """One that cannot be read fails only here: `stop` must work, and `probe` may write it."""
        if isinstance(self._profile, InputError):
            raise InputError(str(self._profile))
        return self._profile

    def with_profile(self, path: Path | None) -> "Project":
        """With this profile in place of the project's own. Its model and firmware come first."""
        if path is None:
            return self
        plain = self
        if self.root and self.profile_path:
            plain = _with_settings(self, self.root, self._settings)
        return _with_profile(plain, path, read_profile(path))

    def for_script(self, script: Path | None) -> "Project":
        """With that script's own settings. For any other file, and None, the shared ones."""
        if self.root is None:
            return self
        name = script and self.table_name(script)
        own = self._table["scripts"][name] if name else {}
        project = _with_settings(self, self.root, {**self._table, **own})
        # A script's own word is nearer to it than a profile that the whole project shares.
        return _with_named_profile(project, except_for=() if "profile" in own else own)

    def table_name(self, script: Path) -> str | None:
        """How the heading of the script's own table spells it, if it has one."""
        tables = zip(self.scripts, self._table.get("scripts", {}), strict=True)
        return next((name for path, name in tables if _same(path, script)), None)

    def is_script(self, path: Path) -> bool:
        """Whether the project file names it as one."""
        return bool(self.table_name(path) or (self.script and _same(self.script, path)))

    def shown(self, path: Path) -> str:
        """A file as the project file would name it."""
        if self.root and path.is_relative_to(self.root):
            path = path.relative_to(self.root)
        return name_as_text(path.as_posix())

    def named_scripts(self) -> list[Path]:
        """`script`, and those that have a table of their own."""
        return list(dict.fromkeys(filter(None, (self.script, *self.scripts))))

    def pick_script(self, given: Path | None) -> Path:
        if script := given or self.script:
            return script
        if self.scripts:
            listed = ", ".join(map(self.shown, self.scripts))
            raise InputError(f"no script given. Name one of the project's: {listed}.")
        raise InputError(
            f"no script given. Name one, or set `script` under [tool.movingcap] in {FILE_NAME}."
        )

    def pick_model(self, name: str | None) -> Model:
        self.require_profile()
        return self.model if name is None else choose("model", name, MODELS)

    def pick_firmware(self, name: str | None) -> Firmware:
        self.require_profile()
        return self.firmware if name is None else choose("firmware", name, FIRMWARES)


def load_project(start: Path | None = None) -> Project:
    """The project that a file or folder lies in; by default, the working directory's.

    For a file it has that file's own settings, and for a folder those of the project's `script`.
    """
    start = (start or Path.cwd()).resolve()
    for folder in (start, *start.parents):
        path = folder / FILE_NAME
        if path.is_file() and (project := parse_project(folder, read_text(path).text)).root:
            return project.for_script(project.script if start.is_dir() else start)
    return Project()


def parse_project(root: Path, text: str) -> Project:
    """With the shared settings. It has no `root` if the text has no [tool.movingcap]."""
    path = root / FILE_NAME
    tools = parse_toml(path, text).get("tool") if "movingcap" in text else None
    table = tools.get("movingcap") if isinstance(tools, dict) else None
    if table is None:
        return Project()
    if not isinstance(table, dict):
        raise InputError(f"{path}: tool.movingcap must be a table. Write it as [tool.movingcap].")
    try:
        return _project(root, table)
    except InputError as error:
        raise InputError(f"{path}, [tool.movingcap]: {error}") from None


def _project(root: Path, table: dict[str, Any]) -> Project:
    require_format(table, FORMAT)
    require_types(table, _PROJECT_KEYS)
    language = table.get("language", DEFAULT_LANGUAGE)
    choose("language", language, LANGUAGES)
    project = Project(
        root=root,
        script=_path(root, "script", table["script"]) if "script" in table else None,
        exclude=tuple(map(_name_on_disk, table.get("exclude", ()))),
        drives=table.get("drives", {}),
        language=language.strip().lower(),
        scripts=tuple(_path(root, "scripts", name) for name in table.get("scripts", {})),
        _table=table,
    )
    project = _with_settings(project, root, table)
    _require_valid_scripts(project, root, table)
    return _with_named_profile(project)


def _require_valid_scripts(project: Project, root: Path, table: dict[str, Any]) -> None:
    """A mistake in any script's table stops every command, as one in the shared settings does."""
    seen: dict[Path, str] = {}
    for path, (name, own) in zip(project.scripts, table.get("scripts", {}).items(), strict=True):
        try:
            if not isinstance(own, dict) or isinstance(own.get("py"), dict):
                raise InputError('head its table with [tool.movingcap.scripts."FILE.py"].')
            if (first := seen.setdefault(path, name)) != name:
                raise InputError(f"that is the same file as {first!r}. Join the two tables.")
            require_types(own, _SCRIPT_KEYS)
            _with_settings(project, root, {**table, **own})
        except InputError as error:
            raise InputError(f"script {name!r}: {error}") from None


def _with_settings(project: Project, root: Path, table: Mapping[str, Any]) -> Project:
    """With the settings that may differ from script to script."""
    Mechanics.parse(table.get("mechanics", {}))
    defaults = Project()
    parameters, profile = table.get("parameters"), table.get("profile")
    return replace(
        project,
        model=defaults.pick_model(table.get("model", table.get("guessed_model"))),
        names_model="model" in table,
        guesses_model="guessed_model" in table and "model" not in table,
        guesses_firmware="guessed_firmware" in table and "firmware" not in table,
        firmware=defaults.pick_firmware(table.get("firmware", table.get("guessed_firmware"))),
        parameters=None if parameters is None else _path(root, "parameters", parameters),
        ignore=tuple(table.get("ignore", ())),
        mechanics=table.get("mechanics", {}),
        names=Names.parse(table),
        profile_path=None if profile is None else _path(root, "profile", profile),
        _profile=NO_PROFILE,
        _settings=table,
    )


def _with_named_profile(project: Project, except_for: Container[str] = ()) -> Project:
    if not (path := project.profile_path):
        return project
    try:
        return _with_profile(project, path, read_profile(path), except_for)
    except InputError as error:
        return replace(project, _profile=error)


def _with_profile(
    project: Project, path: Path, profile: Profile, except_for: Container[str] = ()
) -> Project:
    if profile.model and "model" not in except_for:
        project = replace(project, model=profile.model, names_model=True, guesses_model=False)
    if profile.firmware and "firmware" not in except_for:
        project = replace(project, firmware=profile.firmware, guesses_firmware=False)
    return replace(project, profile_path=path, _profile=profile)


def _path(root: Path, key: str, text: str) -> Path:
    if not text.isprintable():
        raise InputError(f"`{key}` has {text!r}: in double quotes, write paths with /.")
    # A project that was set up on Windows must also open elsewhere.
    return root / _name_on_disk(text.strip().replace("\\", "/"))


def _name_on_disk(text: str) -> str:
    """Under an ASCII locale, Python knows a file with an umlaut only by its name's bytes."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8"))
    return text


def name_as_text(name: str) -> str:
    """The reverse: a file's name as the project file has to spell it."""
    return re.sub("[\udc80-\udcff]+", lambda raw: _decoded(raw[0]), name)


def _decoded(raw: str) -> str:
    return raw.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")


def _same(listed: Path, script: Path) -> bool:
    """Windows ignores case, and macOS may store an umlaut as two characters.

    So a name that was right there still finds its file here, unless it is another file's.
    """
    first, second = listed.resolve(), script.resolve()
    if first == second:
        return True
    alike = len({unicodedata.normalize("NFC", str(each)).lower() for each in (first, second)}) == 1
    return alike and (not (first.exists() and second.exists()) or first.samefile(second))
