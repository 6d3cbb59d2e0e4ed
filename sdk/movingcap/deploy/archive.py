"""What this PC has sent to drives. No known request reads a script back, so the PC remembers.

Each script is kept once, byte for byte, under its CRC. Each upload is a small file of its own in
its drive's folder, so that a damaged one costs no other.
"""

import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.target import Target
from movingcap.files import replacing
from movingcap.parameters.listing import format_listing
from movingcap.parameters.selection import Setting
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, FIRMWARES, Firmware
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.errors import InputError
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.textfile import read_text

FORMAT = 1
DATA_VARIABLE = "MOVINGCAP_DATA_DIR"

_NUMBERED = re.compile(r"[0-9]{1,9}")
_MAX_LINES = 1 << 21
_SHOWN = (
    *("number", "time", "drive", "purpose", "id", "length", "crc", "file", "revision"),
    *("outcome", "stored", "autostart"),
)


class Purpose(StrEnum):
    UPLOAD = "upload"
    ROLLBACK = "rollback"
    RESTORE = "restore"
    TEST = "test"
    PROBE = "probe"
    BLANK = "blank"
    """An empty script: in place of one that died, or from the backup of an empty drive."""

    @property
    def is_version(self) -> bool:
        """Of the machine's own script, and so one to go back to."""
        return self in (Purpose.UPLOAD, Purpose.ROLLBACK, Purpose.RESTORE)


class Outcome(StrEnum):
    UNCONFIRMED = "unconfirmed"
    """The upload began, and is not known to have arrived."""
    SENT = "sent"
    RAN = "ran"
    DIED = "died"
    """At its first start. One that has run once stays RAN."""


@dataclass(frozen=True)
class Upload:
    """One entry of a drive's history. The fields are the keys of its file."""

    number: int
    time: str
    drive: str
    serial: int | None
    purpose: Purpose
    id: str | None
    length: int
    crc: int
    file: str
    lines: list[tuple[str, int, int]]
    """The line map, in runs: a file, its first line, and how many follow one another."""
    revision: str | None
    model: str | None
    firmware: str
    replaced: tuple[int, int] | None
    """Length and CRC of what the drive held before."""
    previous: int | None
    """The number of the version before this one."""
    fallback: int | None
    fallback_autostart: bool
    """What to store again, and how, should this one be stored and then die."""
    outcome: Outcome = Outcome.UNCONFIRMED
    stored: bool = False
    autostart: bool | None = None

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint(self.length, self.crc)

    @property
    def built_for(self) -> Firmware:
        return FIRMWARES.get(self.firmware, DEFAULT_FIRMWARE)

    @property
    def meant_for(self) -> Model | None:
        return MODELS.get(self.model or "")

    @property
    def name(self) -> str:
        return self.id or re.split(r"[\\/]", self.file)[-1]

    @property
    def local_time(self) -> str:
        return f"{datetime.fromisoformat(self.time).astimezone():%Y-%m-%d %H:%M}"

    def to_json(self) -> dict[str, Any]:
        """What `history` and `status` show."""
        return {key: getattr(self, key) for key in _SHOWN}

    def __str__(self) -> str:
        revision = f", git {self.revision}" if self.revision else ""
        return f"{self.name!r} (upload {self.number} of {self.local_time}{revision})"


def data_folder() -> Path:
    from platformdirs import user_data_dir

    given = os.environ.get(DATA_VARIABLE, "").strip()
    return Path(given or user_data_dir("movingcap", appauthor=False)).expanduser().absolute()


def folder_name(target: Target) -> str:
    host = "127.0.0.1" if target.host == "localhost" else target.host
    return f"{re.sub(r'[^a-z0-9.-]', '_', host.lower())[:150]}_{target.http_port}"


class Archive:
    """One drive's part of it. Only the session that has claimed the drive may write.

    Trouble with the archive is told to `warn`, and keeps no drive from being served.
    """

    def __init__(self, target: Target, warn: Callable[[str], None]) -> None:
        self._root = data_folder() / "archive"
        self._folder = self._root / "drives" / folder_name(target)
        self._warn = warn
        self._warned: set[str] = set()

    def uploads(self, serial: int | None = None) -> list[Upload]:
        """Oldest first. With `serial`, not those to another drive that had the same address."""
        found = self._read_folder(self._folder)
        return [each for each in found if serial is None or each.serial in (None, serial)]

    def find(self, held: Fingerprint | None) -> Upload | None:
        """The last upload of this script: to this drive, or else to any."""
        for folder in self._folders() if held else ():
            for upload in reversed(self._read_folder(folder)):
                if held and held.stands_for(upload.fingerprint):
                    return upload
        return None

    def script_path(self, upload: Upload) -> Path:
        return self._root / "scripts" / f"{upload.crc:08X}-{upload.length}.py"

    def parameters_path(self, upload: Upload) -> Path:
        """A parameter list as `params save` writes it. Only a rehearsed upload has one."""
        return self._folder / f"{upload.number:06}.txt"

    def backup_path(self) -> Path:
        """For what the drive holds before a restore. Its folder may not exist yet."""
        return self._folder / f"before-restore-{datetime.now(UTC):%Y%m%d-%H%M%S}.json"

    def keep_parameters(self, upload: Upload, model: Model, settings: list[Setting]) -> None:
        text = format_listing(((each.spec, each.value) for each in settings), model)
        self._write(self.parameters_path(upload), text, "utf-8")

    def source(self, upload: Upload) -> Source:
        """Raises InputError unless it is whole."""
        path = self.script_path(upload)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {upload} from {path}: {error.strerror}.") from None
        if Fingerprint.of(data) != upload.fingerprint:
            raise InputError(f"{path} is no longer {upload}: it has been changed or damaged.")
        return Source(upload.file, data, origins_of(upload.lines))

    def add(self, source: Source, **facts: Any) -> Upload:
        """`facts` are the fields that neither the script nor the archive knows."""
        # From the names, so that the number of a damaged entry is not given out again.
        number = 1 + max((int(path.stem) for path in _entries(self._folder)), default=0)
        upload = Upload(
            number=number,
            time=datetime.now(UTC).isoformat(timespec="seconds"),
            id=source.script_id,
            file=_absolute(source.filename),
            lines=runs_of(source.origins),
            **Fingerprint.of(source.data)._asdict(),
            **facts,
        )
        # Latin-1 gives each byte back as it is.
        if self._write(self.script_path(upload), source.data.decode("latin-1"), "latin-1"):
            self.update(upload)
        return upload

    def update(self, upload: Upload, **changes: Any) -> Upload:
        upload = replace(upload, **changes)
        text = json.dumps({"format": FORMAT, **asdict(upload)})
        self._write(self._folder / f"{upload.number:06}.json", text + "\n", "utf-8")
        return upload

    def _write(self, path: Path, text: str, encoding: str) -> bool:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, encoding) as file:
                file.write(text)
        except (OSError, InputError) as error:
            cause = error.strerror if isinstance(error, OSError) else str(error).split(": ", 1)[-1]
            self.warn_once(
                f"this upload is NOT archived, so `rollback` cannot bring it back: cannot write in "
                f"{self._root} ({str(cause).partition('.')[0]}). {DATA_VARIABLE} can name another "
                "folder."
            )
            return False
        return True

    def _folders(self) -> Iterator[Path]:
        yield self._folder
        yield from (each for each in sorted(self._root.glob("drives/*")) if each != self._folder)

    def _read_folder(self, folder: Path) -> list[Upload]:
        uploads = []
        for path in _entries(folder):
            try:
                uploads.append(_decode(json.loads(read_text(path).text)))
            except InputError as error:
                self.warn_once(f"the archive's {path} is left out: {error}")
            except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
                self.warn_once(f"the archive's {path} is left out: it is damaged.")
        return uploads

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)


def _entries(folder: Path) -> list[Path]:
    paths = (path for path in folder.glob("*.json") if _NUMBERED.fullmatch(path.stem))
    return sorted(paths, key=lambda path: int(path.stem))


def _decode(document: dict[str, Any]) -> Upload:
    if (version := document.pop("format")) > FORMAT:
        raise InputError(
            f"it has format {version}, and this release reads {FORMAT}. Upgrade movingcap-sdk."
        )
    upload = Upload(**document)
    datetime.fromisoformat(upload.time)
    lines = [(str(file), int(first), int(count)) for file, first, count in upload.lines]
    numbers = (upload.number, upload.length, upload.crc, upload.previous or 0, upload.fallback or 0)
    if any(type(each) is not int for each in numbers) or sum(n for *_, n in lines) > _MAX_LINES:
        raise ValueError
    return replace(
        upload,
        file=str(upload.file),
        lines=lines,
        replaced=Fingerprint(*map(int, upload.replaced)) if upload.replaced else None,
        purpose=Purpose(upload.purpose),
        outcome=Outcome(upload.outcome),
    )


def origins_of(runs: list[tuple[str, int, int]]) -> tuple[Location, ...]:
    if sum(abs(count) for *_, count in runs) > _MAX_LINES:
        raise InputError("the script's line map is damaged.")
    return tuple(Location(file, first + n) for file, first, count in runs for n in range(count))


def runs_of(origins: tuple[Location, ...]) -> list[tuple[str, int, int]]:
    runs: list[tuple[str, int, int]] = []
    for path, line in origins:
        if runs and (path, line) == (runs[-1][0], runs[-1][1] + runs[-1][2]):
            runs[-1] = (path, runs[-1][1], runs[-1][2] + 1)
        else:
            runs.append((path, line, 1))
    return [(_absolute(path), first, count) for path, first, count in runs]


def _absolute(filename: str) -> str:
    """So that it leads to the file from any folder. A name such as `<script>` is no file's."""
    return filename if filename.startswith("<") else str(Path(filename).absolute())
