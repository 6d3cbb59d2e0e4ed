"""Keeps two commands on this PC from changing one drive at the same time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from movingcap.deploy.archive import data_folder, folder_name
from movingcap.deploy.target import Target
from movingcap_shim.errors import MovingCapError


@contextmanager
def claiming(target: Target, warn: Callable[[str], None]) -> Iterator[None]:
    """The system drops the lock when the process ends. Against another PC, only the CRC helps."""
    from filelock import FileLock, Timeout

    folder = data_folder() / "locks"
    lock = FileLock(folder / f"{folder_name(target)}.lock", thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise MovingCapError(
            f"another command on this PC is working with {target}, so nothing was done. Wait for "
            "it, or end it. `movingcap stop` works at any time."
        ) from None
    except OSError as error:
        warn(
            f"other commands are not kept from {target}: cannot write in {folder}: {error.strerror}"
        )
    try:
        yield
    finally:
        lock.release()
