"""Keeps the state file in step with the drive's memory."""

from pathlib import Path

from movingcap_shim.device.objects import AbortCode, ObjectError
from movingcap_shim.server.log import Log
from movingcap_shim.server.state_file import State, write_state
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, MemoryChanged
from movingcap_shim.sim.memory import Memory


class Storage:
    """A client's store is on the disk before it is confirmed.

    A script's waits for `catch_up`, because a script can store thousands of times a second.
    """

    def __init__(self, path: Path | None, drive: SimulatedDrive, log: Log) -> None:
        self.path = path
        self.deferring = False
        self._drive = drive
        self._log = log
        self._saved: Memory | None = None
        self._is_behind = False
        drive.journal.subscribe(self._follow)

    def catch_up(self) -> None:
        self.deferring = False
        if self._is_behind:
            self._save()

    def _follow(self, event: Event) -> None:
        if type(event) is MemoryChanged:
            self._is_behind = True
            if not self.deferring and not self._save():
                raise ObjectError(AbortCode.NOT_STORED, f"cannot write {self.path}")

    def _save(self) -> bool:
        memory, self._is_behind = self._drive.memory, False
        if self.path and (memory != self._saved or not self.path.exists()):
            try:
                write_state(self.path, State(self._drive.model, memory))
            except OSError as error:
                self._log.warn_once(
                    f"cannot write {self.path}: {error.strerror}. "
                    "What was just stored will be gone after a restart."
                )
                return False
            self._saved = memory
        return True
