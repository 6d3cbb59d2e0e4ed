"""Keeps two commands on this PC from changing one drive at the same time.

Only `stop` may come in between. It asks the command that has the claim to end, since that would
otherwise move the axis again. Against another PC, only the CRC helps.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from movingcap.deploy.archive import data_folder, folder_name
from movingcap.deploy.target import Target
from movingcap_shim.errors import MovingCapError


class Claim:
    """A file lock, which the system drops when the process ends."""

    def __init__(self, target: Target) -> None:
        from filelock import FileLock

        self._target = target
        self._folder = data_folder() / "locks"
        self._lock = FileLock(self._folder / f"{folder_name(target)}.lock", thread_local=False)
        self._plea = self._folder / f"{folder_name(target)}.stop"

    @contextmanager
    def taken(self, warn: Callable[[str], None]) -> Iterator[None]:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not self._acquire(0):
                raise MovingCapError(
                    f"another command on this PC is working with {self._target}, so nothing was "
                    "done. Wait for it, or end it with `movingcap stop`."
                )
            self._plea.unlink(missing_ok=True)
        except OSError as error:
            warn(
                f"other commands are not kept from {self._target}: cannot write in "
                f"{self._folder}: {error.strerror}"
            )
        try:
            yield
        finally:
            self._lock.release()

    @property
    def is_asked_to_end(self) -> bool:
        return self._lock.is_locked and self._plea.exists()

    def ask_holder_to_end(self) -> bool:
        """False if no command has the claim."""
        # Without a folder to write in, no command can have taken the claim either.
        with suppress(OSError):
            if self._folder.is_dir() and not self.await_release(0):
                self._plea.touch()
                return True
        return False

    def await_release(self, seconds: float) -> bool:
        free = self._acquire(seconds)
        self._lock.release()
        return free

    def _acquire(self, seconds: float) -> bool:
        from filelock import Timeout

        try:
            self._lock.acquire(timeout=seconds)
        except Timeout:
            return False
        return True
