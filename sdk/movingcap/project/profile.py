"""A profile: what `movingcap probe` has measured on a drive, as a TOML file.

It has nothing that names one particular drive, so that users can share it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from movingcap.project.toml_file import KeyTypes, parse_toml, require_format, require_types
from movingcap_shim.device.figures import Figures
from movingcap_shim.device.firmware import FIRMWARES, Firmware
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.quirks import NO_QUIRKS, Quirks, choose_quirks
from movingcap_shim.errors import InputError, choose, unknown_name
from movingcap_shim.textfile import read_text

FORMAT = 1


class Measure(NamedTuple):
    table: str
    values: range
    figure: str | None
    """The field of `Figures` that it sets."""


_SIZES = range(1, 1 << 30)
MEASURES = {
    "call_us": Measure("timing", range(1, 100_001), "call_time"),
    "loop_pass_us": Measure("timing", range(1, 100_001), "pass_time"),
    "stale_ready_us": Measure("timing", range(1_000_001), None),
    "refgo_round_trip_us": Measure("timing", range(1_000_001), "round_trip"),
    "heap_bytes": Measure("limits", _SIZES, "heap"),
    "script_bytes": Measure("limits", _SIZES, "longest_script"),
    "refused_script_bytes": Measure("limits", _SIZES, "refused_script"),
}
_TABLES = ("timing", "limits")
_KEYS: KeyTypes = {
    "format": (int, "a number"),
    "model": (str, "a name in quotes"),
    "firmware": (str, "a name in quotes"),
    "quirks": (list, "a list of names"),
    **dict.fromkeys(_TABLES, (dict, "a table of whole numbers")),
    "unknown": (dict, "a table of names and reasons"),
}


@dataclass(frozen=True)
class Profile:
    """Where it says nothing, the simulator keeps its assumption."""

    model: Model | None = None
    firmware: Firmware | None = None
    quirks: Quirks = NO_QUIRKS
    measured: Mapping[str, int] = field(default_factory=dict)
    """By the keys of MEASURES."""
    unknown: Mapping[str, str] = field(default_factory=dict)
    """What could not be tested, and why."""

    @property
    def figures(self) -> Figures:
        fields = ((MEASURES[key].figure, value) for key, value in self.measured.items())
        return Figures(**{name: value for name, value in fields if name})

    @property
    def stale_ready(self) -> int:
        return self.measured.get("stale_ready_us", 0)

    def to_json(self) -> dict[str, Any]:
        """With the keys of the file."""
        names = {"model": self.model, "firmware": self.firmware}
        return {
            "format": FORMAT,
            **{key: named.name for key, named in names.items() if named},
            "quirks": sorted(quirk.name for quirk in self.quirks),
            **{table: self._table(table) for table in _TABLES},
            "unknown": dict(self.unknown),
        }

    def to_toml(self) -> str:
        """TOML spells numbers, plain texts and lists of them as JSON does."""
        lines = ["# A MovingCap drive, as `movingcap probe` has measured it."]
        for key, value in self.to_json().items():
            if isinstance(value, dict):
                lines += ["", f"[{key}]", *(f"{k} = {json.dumps(v)}" for k, v in value.items())]
            else:
                lines.append(f"{key} = {json.dumps(value)}")
        return "\n".join([*lines, ""])

    def _table(self, name: str) -> dict[str, int]:
        keys = (key for key, measure in MEASURES.items() if measure.table == name)
        return {key: self.measured[key] for key in keys if key in self.measured}


NO_PROFILE = Profile()


def read_profile(path: Path) -> Profile:
    try:
        text = read_text(path).text
    except InputError as error:
        raise InputError(f"the profile: {error} `movingcap probe --profile` writes one.") from None
    document = parse_toml(path, text)
    try:
        return _profile(document)
    except InputError as error:
        raise InputError(f"the profile {path}: {error}") from None


def _profile(document: dict[str, Any]) -> Profile:
    if not document:
        raise InputError("it is empty. `movingcap probe --profile` writes one.")
    require_format(document, FORMAT)
    require_types(document, _KEYS)
    model, firmware = document.get("model"), document.get("firmware")
    unknown = document.get("unknown", {})
    # In TOML, a line that is added at the end of the file belongs to the last table.
    for key, reason in unknown.items():
        if not isinstance(reason, str) or reason in (*MODELS, *FIRMWARES):
            place = f"under [{MEASURES[key].table}]" if key in MEASURES else "above the tables"
            raise InputError(f"`{key}` has no effect under [unknown]. Move it {place}.")
    measured = {
        key: _measured(table, key, value)
        for table in _TABLES
        for key, value in document.get(table, {}).items()
    }
    if measured.get("script_bytes", 0) >= measured.get("refused_script_bytes", _SIZES.stop):
        raise InputError("`script_bytes` must be less than `refused_script_bytes`.")
    return Profile(
        model=None if model is None else choose("model", model, MODELS),
        firmware=None if firmware is None else choose("firmware", firmware, FIRMWARES),
        quirks=choose_quirks(document.get("quirks", ())),
        measured=measured,
        unknown=unknown,
    )


def _measured(table: str, key: str, value: object) -> int:
    known = {name: each.values for name, each in MEASURES.items() if each.table == table}
    if key not in known:
        raise unknown_name(f"key of [{table}]", key, known)
    if type(value) is not int or value not in known[key]:
        raise InputError(
            f"`{key}` must be a whole number from {known[key][0]} to {known[key][-1]}, "
            f"not {value!r}."
        )
    return value
