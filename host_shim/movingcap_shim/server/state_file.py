"""The virtual drive's non-volatile memory, as a JSON file."""

import base64
import json
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.objects import ObjectError, object_table
from movingcap_shim.errors import InputError
from movingcap_shim.sim.memory import Memory
from movingcap_shim.sim.validation import checked_value
from movingcap_shim.textfile import read_text

FORMAT = 1
_KIND = "movingcap virtual drive"
_NEXT_STEP = "It was left as it is. Restore it, delete it to start afresh, or name another file."
_REPLACE_ATTEMPTS = 10


class State(NamedTuple):
    model: Model
    memory: Memory


def read_state(path: Path) -> State | None:
    """None if there is no such file yet."""
    if not os.path.lexists(path):
        return None
    try:
        text = read_text(path).text
    except InputError as error:
        if path.is_file() and os.access(path, os.R_OK):
            raise InputError(f"{path} is damaged, or is no state file. {_NEXT_STEP}") from None
        raise error from None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        cause = "it is cut short, or is no state file" if text.strip() else "it is empty"
        raise InputError(f"{path} is damaged: {cause}. {_NEXT_STEP}") from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{path} is not the state file of a virtual drive. {_NEXT_STEP}")
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise InputError(
            f"{path} has format {document['format']}, and this release reads {FORMAT}. "
            "Upgrade movingcap-sdk, or name another file."
        )
    if document.pop("checksum", None) != _checksum(document):
        raise InputError(f"{path} is damaged: its checksum does not match. {_NEXT_STEP}")
    try:
        return _decode(document)
    except (AttributeError, LookupError, ObjectError, TypeError, ValueError):
        raise InputError(f"{path} holds what no drive would store. {_NEXT_STEP}") from None


@contextmanager
def owning(path: Path) -> Iterator[None]:
    """Keep other virtual drives from the file: each would overwrite what the other has stored.

    It also finds out now, and not when something has to be stored, that the folder is writable.
    The system drops the lock when the process ends, however it ends.
    """
    real = path.resolve()
    lock = FileLock(real.with_name(f"{real.name}.lock"))
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
        _draft(real).write_bytes(b"")
        _draft(real).unlink()
    except Timeout:
        raise InputError(
            f"{path} is the memory of a virtual drive that is running. End that one, or give "
            "each drive a --state file of its own."
        ) from None
    except OSError as error:
        lock.release()
        raise InputError(f"cannot write {path}: {error.strerror}. Name another file.") from None
    try:
        yield
    finally:
        lock.release()


def write_state(path: Path, state: State) -> None:
    """At any instant the file holds the old state or the new one. Raises OSError."""
    path = path.resolve()  # A link stays a link.
    document = {
        "kind": _KIND,
        "format": FORMAT,
        "model": state.model.name,
        "script_base64": base64.b64encode(state.memory.script).decode("ascii"),
        "parameters": {
            f"{index:04X}.{sub:02X}": value
            for (index, sub), value in sorted(state.memory.parameters.items())
        },
    }
    text = json.dumps(document | {"checksum": _checksum(document)}, indent=1)
    with _draft(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    for attempts_left in reversed(range(_REPLACE_ATTEMPTS)):
        try:
            _draft(path).replace(path)
            return
        except PermissionError:
            # On Windows, a virus scanner or an editor may hold the file for a moment.
            if not attempts_left:
                raise
            time.sleep(0.02)


def _draft(path: Path) -> Path:
    return path.with_name(f"{path.name}.writing")


def _checksum(document: dict[str, Any]) -> str:
    """Of the content, so that it survives other line ends and encodings."""
    return f"{zlib.crc32(json.dumps(document, sort_keys=True).encode('ascii')):08x}"


def _decode(document: dict[str, Any]) -> State:
    model = MODELS[document["model"]]
    table = object_table(model)
    parameters: dict[Address, int] = {}
    for key, value in document["parameters"].items():
        index, sub = (int(part, 16) for part in key.split("."))
        if type(value) is not int:
            raise TypeError(key)
        # Another release may know other objects.
        if (spec := table.get((index, sub))) and spec.stored:
            unchanged = value == spec.default
            parameters[index, sub] = value if unchanged else checked_value(model, spec, value)
    script = base64.b64decode(document["script_base64"], validate=True)
    return State(model, Memory(parameters, script))
