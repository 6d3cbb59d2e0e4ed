"""Where the typeshed and mypy's cache are kept between runs."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from movingcap.check.cache import cache_folder
from movingcap.project import typeshed, typeshed_patches
from movingcap.project.files import mirror
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import Firmware

FORMAT = 2


def typeshed_folders(firmware: Firmware) -> Iterator[Path]:
    """The shared folder if there can be one, then a temporary one. Ask on if the first fails."""
    shared = None
    with suppress(OSError, RuntimeError):  # No home, or a read-only one.
        shared = _shared(firmware)
    if shared:
        # Disk cleaners delete single files, and mypy would take a missing module for untyped.
        present = {path.name.removesuffix(".pyi") for path in shared.glob("stdlib/*")}
        if present >= firmware.modules.keys():
            yield shared
        shutil.rmtree(shared, ignore_errors=True)  # It is damaged: the next run makes it anew.
    with TemporaryDirectory(prefix="movingcap-", ignore_cleanup_errors=True) as name:
        mirror(Path(name), typeshed.typeshed_files(firmware))
        yield Path(name)


def _shared(firmware: Firmware) -> Path:
    folder = cache_folder() / f"types-{FORMAT}-{firmware.name}-{_fingerprint(firmware)}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`: on Windows it retries almost for ever in a read-only folder.
        draft = folder.with_name(f"draft-{os.urandom(8).hex()}")
        try:
            draft.mkdir()
            mirror(draft, typeshed.typeshed_files(firmware))
            # Other runs see the whole folder or none. If one of them was faster, we use its copy.
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder


def _fingerprint(firmware: Firmware) -> str:
    digest = hashlib.sha256(f"{typeshed.find_upstream().version}".encode())
    makers = (typeshed, typeshed_patches, sys.modules[type(firmware).__module__])
    sources = [Path(str(module.__file__)) for module in makers]
    for path in (*sources, *sorted(data_folder("stubs").glob("*.pyi"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
