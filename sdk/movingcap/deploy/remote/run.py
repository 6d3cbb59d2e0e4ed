"""One run of a script on the PC, against the axis that a session has taken."""

import sys
from contextlib import suppress

from movingcap.deploy import signals
from movingcap.deploy.axis import AxisNotStopped, Rest
from movingcap.deploy.remote.hardware import RemoteHardware
from movingcap.deploy.remote.pace import WallClockPace
from movingcap.deploy.session import DriveSession
from movingcap.deploy.status import faults_in
from movingcap.running.result import Result
from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.diagnosis import Waiting
from movingcap_shim.runtime.modules.environment import Platform
from movingcap_shim.runtime.network import MemoryNetwork, Network
from movingcap_shim.runtime.record import Record
from movingcap_shim.runtime.scheduler import Halt
from movingcap_shim.runtime.script import Script
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.pins import pins_in


class RemoteRun:
    """Subscribe to `journal`, then call `run` once."""

    def __init__(
        self,
        session: DriveSession,
        source: Source,
        firmware: Firmware,
        model: Model,
        *,
        duration: int | None = None,
        network: Network | None = None,
    ) -> None:
        """`duration` is in microseconds."""
        self._session = session
        self.pace = WallClockPace(duration)
        self._hardware = hardware = RemoteHardware(session.drive, model, self.pace)
        self.journal = hardware.journal
        self.record = Record(self.journal)
        self.rest = Rest(was_moving=False)
        """How the end of the run found the axis."""
        platform = Platform(
            hardware, hardware.run_refgo, None, network or MemoryNetwork(), "127.0.0.1", 0
        )
        self.script = Script(source, firmware, platform, self.pace, jump=False)
        self.interrupted = False
        self._in_script = False
        self._waiting: Waiting | None = None
        self.pace.chores.append(hardware.keep_watch)
        self.pace.chores.append(self._heed_request_to_end)
        self.pace.on_limit = self._note_place

    def interrupt(self) -> None:
        """For a signal handler on the script's thread. It also ends a long computation."""
        self.interrupted = self.pace.halted = True
        # A command that is cut off could reach the drive after our stop.
        if self._in_script and not self._hardware.exchanging:
            self._in_script = False
            raise Halt

    def run(self) -> Result:
        """However the script ends, the axis is made neutral, or an error says that it was not."""
        self._session.take_axis()
        self._session.drive.pinned = True
        self.pace.restart()
        # A KeyboardInterrupt would be the script's to catch, so a signal halts it instead.
        with signals.guard(self.interrupt), signals.held():
            try:
                with suppress(Halt):
                    self._in_script = True
                    self.script.run()
                    self._in_script = False
            finally:
                self._in_script = False
                ended_at = self.pace.tick()
                statusword = self._stop_axis()
                unfinished = self.script.outcome == "running"
                self.script.end("stopped")
            if failure := self._hardware.failure:
                raise type(failure)(f"the run was ended, and the axis stands. {failure}")
            return self._result(ended_at, unfinished, statusword)

    def _heed_request_to_end(self) -> None:
        """One that did not come by a signal, or came before the run."""
        if signals.requested():
            self.interrupt()

    def _stop_axis(self) -> int | None:
        """Gives the statusword that the script left, if the axis stood by then."""
        hardware, statusword = self._hardware, None
        if not hardware.failure:
            # If this fails, so will the stop, which says so.
            with suppress(MovingCapError):
                statusword = self._session.drive.read(at.STATUSWORD)
                hardware.moves.observe(statusword)
        try:
            self.rest = self._session.make_neutral()
            # After a restart, the drive's own script may have started, and would move it again.
            if hardware.failure and self._session.drive.script_running():
                self.rest = self._session.stop()
        except AxisNotStopped:
            if hardware.failure:
                raise AxisNotStopped(f"The link was lost: {hardware.failure}") from None
            raise
        hardware.moves.end(completed=False)
        if self.rest.was_moving:
            self.journal.warn("the axis was still moving when the run ended: quick-stopped it")
        if self.rest.switched_off:
            self.journal.warn("after the run's quick stop the drive switched off, as 605Ah asks")
        return None if self.rest.was_moving else statusword

    def _note_place(self) -> None:
        if stack := self.script.stack(sys._getframe()):
            loops = filter(None, map(self.script.program.loop_around, stack))
            self._waiting = Waiting(next((loop.start for loop in loops), stack[0]))

    def _result(self, ended_at: int, unfinished: bool, statusword: int | None) -> Result:
        drive = self._session.drive
        faults = faults_in(drive.read_if_present(at.STATUS_REGISTER) or 0)
        return Result(
            source=self.script.source,
            running=unfinished,
            time=ended_at,
            script_ended_at=None if unfinished else ended_at,
            error=self.script.error,
            position=drive.read(at.POSITION),
            velocity=0,
            statusword=drive.read(at.STATUSWORD) if statusword is None else statusword,
            faults=tuple(map(str, faults)),
            outputs=tuple(pins_in(drive.read_if_present(at.DIGITAL_OUTPUTS) or 0)),
            record=self.record,
            waiting=self._waiting,
        )
