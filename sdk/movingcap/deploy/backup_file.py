"""The file that holds all that a machine needs of its drive.

It is JSON in plain ASCII, and the script's line ends are escapes inside its strings. So mail, git
and editors may change the file's encoding and line ends, and the script keeps every byte. The
checksum is of the content and not of the text, for the same reason.
"""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from types import NoneType
from typing import Any

from movingcap.deploy.archive import origins_of, runs_of
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.parameters.listing import format_listing
from movingcap.parameters.reading import DRIVE_BACKUP, parse_file
from movingcap.parameters.selection import Setting, select
from movingcap_shim.device.firmware import FIRMWARES, Firmware
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.errors import InputError, choose
from movingcap_shim.runtime.source import Source
from movingcap_shim.textfile import read_text

FORMAT = 1

_KEEPING_BYTES = "surrogateescape"
"""A script that came through the drive's web page need not be UTF-8."""


@dataclass(frozen=True)
class Nameplate:
    """What a drive tells of itself. The fields are keys of the file, and None if it does not."""

    address: str
    product_code: int | None
    device_name: str | None
    serial: int | None
    version: str | None
    virtual: bool


@dataclass(frozen=True)
class Backup:
    time: str
    nameplate: Nameplate
    models: tuple[Model, ...]
    """Those that the drive may be. The parameters are named as on the first."""
    firmware: Firmware | None
    autostart: bool | None
    held: Fingerprint | None
    """The script as the drive reported it, which may be with a CRLF more than `source` has."""
    source: Source | None
    revision: str | None
    flaw: str | None
    """Why the script is missing, or may not be the one that the machine needs."""
    settings: list[Setting]

    @property
    def has_script(self) -> bool:
        return bool(self.source and self.held and not self.held.empty)

    @property
    def script_name(self) -> str:
        if not self.held:
            return "a script that the drive does not report"
        if self.held.empty:
            return "the empty script"
        name = self.source and self.source.script_id
        return f"the script {name!r} ({self.held})" if name else f"the script of {self.held}"

    @property
    def local_time(self) -> str:
        return f"{datetime.fromisoformat(self.time).astimezone():%Y-%m-%d %H:%M}"

    def says_the_same_as(self, other: "Backup") -> bool:
        return _content(self) | {"time": None} == _content(other) | {"time": None}


def format_backup(backup: Backup) -> str:
    content = _content(backup)
    return json.dumps(content | {"checksum": _checksum(content)}, indent=1) + "\n"


def read_backup(path: Path) -> Backup:
    """Raises InputError unless it is whole."""
    text = read_text(path).text
    if DRIVE_BACKUP not in text:
        raise InputError(
            f"{path} is not a file of `movingcap backup`. For a parameter file use "
            "`movingcap params load`, and for a script `movingcap upload`."
        )
    try:
        # A mail program may have turned the indentation into no-break spaces.
        content = json.loads(text.replace("\xa0", " "))
        if (version := _take(content, "format", int)) > FORMAT:
            raise InputError(
                f"{path} has format {version}, and this release reads {FORMAT}. "
                "Upgrade movingcap-sdk."
            )
        if content.pop("checksum") == _checksum(content):
            return _decode(content, str(path))
        cause = "its checksum does not match"
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"it is cut short or broken in line {error.lineno}"
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        cause = "a part is missing or has the wrong form"
    raise InputError(f"{path} is damaged or has been edited: {cause}. Use another copy of it.")


def _content(backup: Backup) -> dict[str, Any]:
    values = ((each.spec, each.value) for each in backup.settings)
    source = backup.source
    return {
        "kind": DRIVE_BACKUP,
        "format": FORMAT,
        "warning": backup.flaw,
        "time": backup.time,
        "drive": vars(backup.nameplate),
        "models": [model.name for model in backup.models],
        "firmware": backup.firmware and backup.firmware.name,
        "autostart": backup.autostart,
        "held": backup.held and backup.held._asdict(),
        "parameters": format_listing(values, backup.models[0]).splitlines(),
        "script": source
        and {
            "file": source.filename,
            "revision": backup.revision,
            "lines": runs_of(source.origins),
            "text": [
                line.decode("utf-8", _KEEPING_BYTES)
                for line in source.data.splitlines(keepends=True)
            ],
        },
    }


def _checksum(content: dict[str, Any]) -> str:
    plain = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(plain.encode("ascii")).hexdigest()


def _decode(content: dict[str, Any], name: str) -> Backup:
    drive, script, reported = content["drive"], content["script"], content["held"]
    held = reported and Fingerprint(_take(reported, "length", int), _take(reported, "crc", int))
    source = _decode_script(script) if script else None
    if source and not (held and held.matches(source.data)):
        raise ValueError
    datetime.fromisoformat(content["time"])
    models = tuple(choose("model", each, MODELS) for each in content["models"])
    listing = parse_file("\n".join(content["parameters"]), f"the parameter list in {name}")
    return Backup(
        time=content["time"],
        nameplate=Nameplate(
            address=_take(drive, "address", str),
            product_code=_take(drive, "product_code", int, NoneType),
            device_name=_take(drive, "device_name", str, NoneType),
            serial=_take(drive, "serial", int, NoneType),
            version=_take(drive, "version", str, NoneType),
            virtual=_take(drive, "virtual", bool),
        ),
        models=models,
        firmware=FIRMWARES.get(content["firmware"]),
        autostart=_take(content, "autostart", bool, NoneType),
        held=held,
        source=source,
        revision=_take(script, "revision", str, NoneType) if script else None,
        flaw=_take(content, "warning", str, NoneType),
        # This leaves out address and calibration, whatever has put them into the list.
        settings=select(listing, models[0]).settings,
    )


def _decode_script(script: dict[str, Any]) -> Source:
    data = b"".join(line.encode("utf-8", _KEEPING_BYTES) for line in script["text"])
    runs = [(str(file), int(first), int(count)) for file, first, count in script["lines"]]
    return Source(_take(script, "file", str), data, origins_of(runs))


def _take(table: dict[str, Any], key: str, *kinds: type) -> Any:
    if type(table[key]) not in kinds:
        raise TypeError(key)
    return table[key]
