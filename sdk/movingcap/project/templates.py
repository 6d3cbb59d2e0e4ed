"""Makes a project from `templates/_project` and one template."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import jinja2

from movingcap.project import agents_page, editor, hovers, settings
from movingcap.project.files import create, is_taken, writing_to
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, FIRMWARES, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS, Model
from movingcap_shim.errors import InputError

DEFAULT_TEMPLATE = "basic"

_MANIFEST = "template.toml"
_NOTES = "README.md"
_SCRIPT_FOLDER = "drive"
_MAY_EXIST = frozenset({"README.md", ".gitignore", agents_page.FILE_NAME})
"""A repository often starts with these, and the project works with the user's own."""
_RENDERED_SETTING = re.compile(r"^(model|firmware|script) *=.*\n", re.MULTILINE)


@dataclass(frozen=True)
class Template:
    folder: Path
    description: str
    model: Model
    firmware: Firmware
    more_settings: str
    """The rest of its `[tool.movingcap]`, as text, so that the comments reach the user."""

    @property
    def name(self) -> str:
        return self.folder.name


def load_templates() -> dict[str, Template]:
    templates = {}
    for path in sorted(data_folder("templates").glob(f"*/{_MANIFEST}")):
        text = path.read_text(encoding="utf-8")
        manifest = tomllib.loads(text)
        table = manifest["tool"]["movingcap"]
        templates[path.parent.name] = Template(
            path.parent,
            manifest["description"],
            MODELS[table.get("model", DEFAULT_MODEL.name)],
            FIRMWARES[table.get("firmware", DEFAULT_FIRMWARE.name)],
            _RENDERED_SETTING.sub("", text.partition("[tool.movingcap]\n")[2]).rstrip(),
        )
    return templates


def make_project(
    folder: Path,
    template: Template,
    model: Model,
    firmware: Firmware,
    language: str = settings.DEFAULT_LANGUAGE,
) -> list[str]:
    """Write the whole project, or nothing. Returns the user's files that were kept instead."""
    _require_fit(template, model, firmware)
    with writing_to(folder):
        files = _project_files(folder.resolve(), template, model, firmware, language)
        taken = [name for name in files if is_taken(folder / name)]
        if clashes := [name for name in taken if name not in _MAY_EXIST]:
            clashes.sort(key=lambda name: "/." in f"/{name}")
            more = f" and {len(clashes) - 3} more" if len(clashes) > 3 else ""
            raise InputError(
                f"{folder} already has {', '.join(clashes[:3])}{more}, so nothing was written. "
                "Choose a new folder, or make a project of the scripts in this one with --adopt."
            )
        create(folder, {name: data for name, data in files.items() if name not in taken})
    return taken


def _require_fit(template: Template, model: Model, firmware: Firmware) -> None:
    if model.linear != template.model.linear:
        # Its positions and speeds would mean something else.
        kind = "linear" if template.model.linear else "rotary"
        fitting = [
            name for name, other in load_templates().items() if other.model.linear == model.linear
        ]
        raise InputError(
            f"the template {template.name} is for {kind} drives, and {model.name} is not one. "
            f"For it, choose --template {' or '.join(fitting)}."
        )
    if not firmware.modules.keys() >= template.firmware.modules.keys():
        raise InputError(
            f"the template {template.name} needs {template.firmware.name} firmware. "
            "Leave out --firmware, or choose another template."
        )


def _project_files(
    root: Path, template: Template, model: Model, firmware: Firmware, language: str
) -> dict[str, bytes]:
    name = root.name or "project"
    own = dict(_files_in(template.folder))
    del own[_MANIFEST]
    values = {
        "name": name,
        "template": template,
        "notes": own.pop(_NOTES, b"").decode().strip(),
        "model": model,
        "models": MODELS,
        "firmware": firmware,
        "firmwares": FIRMWARES,
        "language": language,
        "languages": settings.LANGUAGES,
        "format": settings.FORMAT,
        "version": metadata.version("movingcap-sdk"),
    }
    files = {}
    jinja = jinja2.Environment(keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    for path, data in _files_in(data_folder("templates") / "_project"):
        if path.endswith(".jinja"):
            data = jinja.from_string(data.decode()).render(values).encode(errors="replace")
        files[path.removesuffix(".jinja").replace("NAME", name)] = data
    project = settings.parse_project(root, files[settings.FILE_NAME].decode())
    script = project.shown(project.pick_script(None))
    files[agents_page.FILE_NAME] = agents_page.agents_page({script: project})
    ours = (
        editor.support_files(firmware)
        | hovers.translated_stubs(firmware, language)
        | hovers.names_file({script: project.names})
    )
    support = {f"{editor.OUR_FOLDER}/{path}": text for path, text in ours.items()}
    support.update(tool.new_file() for tool in editor.TOOLS)
    files.update({f"{_SCRIPT_FOLDER}/{path}": text.encode() for path, text in support.items()})
    return own | files


def _files_in(folder: Path) -> Iterator[tuple[str, bytes]]:
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        # pip compiles the templates' scripts, and tools leave their caches in a checkout.
        if path.is_file() and not any(part.endswith(("cache__", "_cache")) for part in name.parts):
            yield name.as_posix(), path.read_bytes().replace(b"\r\n", b"\n")
