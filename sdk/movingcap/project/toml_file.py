"""What the project file and a profile share: TOML with a version, and keys of known types."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from movingcap_shim.errors import InputError, unknown_name

KeyTypes = Mapping[str, tuple[type, str]]
"""For each key its type, and the words for that."""


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = "Put text in plain quotes, and write paths with /."
        if "\N{NO-BREAK SPACE}" in text:
            advice = "It has no-break spaces, as pasting leaves them: type the spaces again."
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None


def require_format(table: Mapping[str, Any], newest: int) -> None:
    if isinstance(table.get("format"), int) and table["format"] > newest:
        raise InputError(
            f"it has format {table['format']}, and this release reads {newest}. "
            "Upgrade movingcap-sdk."
        )


def require_types(table: Mapping[str, Any], keys: KeyTypes) -> None:
    for key, value in table.items():
        if key not in keys:
            raise unknown_name("setting", key, keys)
        kind, description = keys[key]
        if not isinstance(value, kind) or (
            isinstance(value, list) and not all(isinstance(item, str) for item in value)
        ):
            raise InputError(f"`{key}` must be {description}, not {value!r}.")
