"""Adds to a pyproject.toml, and keeps all that is in it: comments, order, encoding, line ends."""

import json
import shlex
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from movingcap.files import check_writable, replacing
from movingcap.project.settings import FILE_NAME, FORMAT, Project, parse_project
from movingcap.project.toml_file import parse_toml
from movingcap.terminal import printable
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import TextFile, read_text

_HEAD = f"""
# Where a script has `guessed_model` or `guessed_firmware`, compare it with the drive, and then take
# `guessed_` away. Only with `model` does an upload refuse a drive of another model.
[tool.movingcap]
format = {FORMAT}
"""
_OTHER_PYTEST_FILES = {
    **dict.fromkeys(("pytest.ini", ".pytest.ini", "pytest.toml", ".pytest.toml"), ""),
    "tox.ini": "[pytest]",
    "setup.cfg": "[tool:pytest]",
}
"""Each with the heading that makes it pytest's. Settings of ours would hide them, or be hidden."""


class Entry(NamedTuple):
    value: str
    comment: str = ""


class ProjectFile:
    """Collects the changes. Nothing is written before `save`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.path = root / FILE_NAME
        self._before = read_text(self.path) if self.path.exists() else TextFile("", "utf-8", b"")
        self._text = self._before.text
        tools = parse_toml(self.path, self._text).get("tool")
        if not (isinstance(tools, dict) and "movingcap" in tools):
            self._append(_HEAD)

    def shared(self) -> Mapping[str, Any]:
        return self._table("movingcap")

    def own(self, script: str) -> Mapping[str, Any]:
        return self._table("movingcap", "scripts", script)

    def set(self, key: str, value: str) -> None:
        if self.shared().get(key) != value:
            self._put(("movingcap",), key, value)

    def exclude(self, patterns: Sequence[str]) -> None:
        self._extend(("movingcap",), "exclude", patterns)

    def add_script(self, script: str, entries: Mapping[str, Entry]) -> None:
        lines = ["", f"[tool.movingcap.scripts.{_toml(script)}]"]
        for key, (value, comment) in entries.items():
            remark = f"  # {' '.join(printable(comment).split())}" if comment else ""
            lines.append(f"{key} = {_toml(value)}{remark}")
        self._append("\n".join(lines) + "\n")

    def confirm(self, script: str, key: str, value: str) -> None:
        """Puts the user's word in the place of a guess."""
        keys = ("movingcap", "scripts", script)
        self._put(keys, key, value)
        with self._editing(keys) as table:
            table.pop(f"guessed_{key}", None)

    def hide_from_pytest(self, names: Sequence[str]) -> list[str]:
        """Returns the options that the user has to add, as pytest's settings are elsewhere."""
        options = [f"--ignore={name}" for name in names]
        for name, heading in _OTHER_PYTEST_FILES.items():
            if (path := self._root / name).is_file() and heading in (text := read_text(path).text):
                return [option for option in options if option not in text]
        if not options:
            return []
        if not self._table().get("pytest"):
            self._append(
                "\n[tool.pytest.ini_options]\n"
                "# These files are only named like tests. pytest would import, and so run, them.\n"
                "addopts = []\n"
            )
        table = ("pytest", "ini_options") if "ini_options" in self._table("pytest") else ("pytest",)
        if isinstance(present := self._table(*table).get("addopts"), str):
            missing = [word for word in map(shlex.quote, options) if word not in present]
            if missing:
                self._put(table, "addopts", " ".join([present, *missing]))
        else:
            self._extend(table, "addopts", options)
        return []

    def project(self) -> Project:
        return parse_project(self._root, self._text)

    def save(self) -> bool:
        """Whether anything had changed."""
        before = self._before
        if self._text == before.text:
            return False
        self.project()
        text = self._text.replace("\n", "\r\n") if "\r\n" in before.raw_text else self._text
        text = "\N{BYTE ORDER MARK}" * bool(before.byte_order_mark) + text
        fits = text.encode(before.encoding, "replace").decode(before.encoding) == text
        check_writable(self.path)
        with replacing(self.path, before.encoding if fits else "utf-8") as file:
            file.write(text)
        return True

    def _table(self, *keys: str) -> Mapping[str, Any]:
        """Below `tool`. Empty if there is none."""
        table = parse_toml(self.path, self._text)
        for key in ("tool", *keys):
            table = table[key] if isinstance(table.get(key), dict) else {}
        return table

    def _append(self, text: str) -> None:
        old = self._text
        self._accept(old + "\n" * (not old.endswith("\n")) + text if old else text.lstrip("\n"))

    def _extend(self, keys: tuple[str, ...], key: str, items: Sequence[str]) -> None:
        present = self._table(*keys).get(key)
        missing = [item for item in items if item not in (present or ())]
        if missing and present is None:
            self._put(keys, key, missing)
        elif missing:
            with self._editing(keys) as table:
                # In place, as a list may have comments between its items.
                table[key].extend(missing)

    def _put(self, keys: tuple[str, ...], key: str, value: str | list[str]) -> None:
        # tomlkit adds a key at a table's very end, which parts the next table from its comment.
        lines = self._text.split("\n")
        headings = [place for place, line in enumerate(lines) if _is_heading(line, keys)]
        if len(headings) == 1 and key not in self._table(*keys):
            lines.insert(headings[0] + 1, f"{key} = {_toml(value)}")
            self._accept("\n".join(lines))
            return
        with self._editing(keys) as table:
            table[key] = value

    @contextmanager
    def _editing(self, keys: tuple[str, ...]) -> Iterator[Any]:
        document = tomlkit.parse(self._text)
        table: Any = document
        for key in ("tool", *keys):
            table = table[key]
        yield table
        self._accept(tomlkit.dumps(document))

    def _accept(self, text: str) -> None:
        """TOML forbids adding to a table that was written with braces."""
        try:
            parse_toml(self.path, text)
            tomlkit.parse(text)
        except (InputError, TOMLKitError) as error:
            raise InputError(
                f"nothing can be added to {self.path} as it is written, so it is unchanged. "
                "Give its tables headings such as [tool.movingcap], in place of { braces }."
            ) from error
        self._text = text


def _is_heading(line: str, keys: tuple[str, ...]) -> bool:
    """However it is spaced and quoted."""
    heading = ".".join(map(_toml, ("tool", *keys)))
    with suppress(tomllib.TOMLDecodeError):
        return line.lstrip().startswith("[") and tomllib.loads(line) == tomllib.loads(
            f"[{heading}]"
        )
    return False


def _toml(value: str | list[str]) -> str:
    """For these, JSON is TOML."""
    return json.dumps(value, ensure_ascii=False)
