"""One remote run, from the check that the drive is free to the stop of its axis."""

import sys
from contextlib import suppress

from movingcap.deploy.drive import AxisNotStopped, NetworkDrive
from movingcap.deploy.remote.hardware import RemoteHardware
from movingcap.deploy.remote.pace import WallClockPace
from movingcap.deploy.status import faults_in
from movingcap.running.result import Result
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Status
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


def refuse_if_busy(drive: NetworkDrive) -> bool:
    """Two programs must not command one axis. False if the drive cannot tell."""
    running = drive.script_running()
    if running:
        raise MovingCapError(
            f"{drive.target} is running its own script. Stop it first, with `movingcap stop`."
        )
    drive.read(at.STATUSWORD)
    return running is not None


class RemoteRun:
    """Subscribe to `journal`, then call `run` once."""

    def __init__(
        self,
        drive: NetworkDrive,
        source: Source,
        firmware: Firmware,
        model: Model,
        *,
        duration: int | None = None,
        network: Network | None = None,
    ) -> None:
        """`duration` is in microseconds."""
        self._drive = drive
        self.pace = WallClockPace(duration)
        self._hardware = hardware = RemoteHardware(drive, model, self.pace)
        self.journal = hardware.journal
        self.record = Record(self.journal)
        self.axis_was_moving = False
        """Whether the end of the run had to stop it."""
        platform = Platform(
            hardware, hardware.run_refgo, None, network or MemoryNetwork(), "127.0.0.1", 0
        )
        self.script = Script(source, firmware, platform, self.pace, jump=False)
        self.interrupted = False
        self._in_script = False
        self._waiting: Waiting | None = None
        self.pace.chores.append(hardware.keep_watch)
        self.pace.on_limit = self._note_place

    def interrupt(self) -> None:
        """For a signal handler on the script's thread. It also ends a long computation."""
        self.interrupted = self.pace.halted = True
        # A command that is cut off could reach the drive after our stop.
        if self._in_script and not self._hardware.exchanging:
            self._in_script = False
            raise Halt

    def run(self) -> Result:
        """However the script ends, the axis is stopped, or AxisNotStopped is raised."""
        if not refuse_if_busy(self._drive):
            self.journal.warn("the drive does not report whether its own script runs (3500h.02h)")
        self.pace.restart()
        try:
            with suppress(Halt):
                self._in_script = True
                self.script.run()
                self._in_script = False
        finally:
            self._in_script = False
            ended_at = self.pace.tick()
            self._stop_axis()
            unfinished = self.script.outcome == "running"
            self.script.end("stopped")
        if failure := self._hardware.failure:
            raise type(failure)(f"the run was ended, and the axis stands. {failure}")
        return self._result(ended_at, unfinished)

    def _stop_axis(self) -> None:
        hardware = self._hardware
        if hardware.moves.move and not hardware.failure:
            with suppress(MovingCapError):
                hardware.moves.observe(self._drive.read(at.STATUSWORD))
        try:
            self.axis_was_moving = self._drive.stop_axis(
                even_at_rest=hardware.may_start_moving or hardware.failure is not None
            )
        except AxisNotStopped:
            if hardware.failure:
                raise AxisNotStopped(f"The link was lost: {hardware.failure}") from None
            raise
        hardware.moves.end(completed=False)
        if self.axis_was_moving:
            self.journal.warn("the axis was still moving when the run ended: quick-stopped it")

    def _note_place(self) -> None:
        if stack := self.script.stack(sys._getframe()):
            loops = filter(None, map(self.script.program.loop_around, stack))
            self._waiting = Waiting(next((loop.start for loop in loops), stack[0]))

    def _result(self, ended_at: int, unfinished: bool) -> Result:
        drive = self._drive
        statusword = drive.read(at.STATUSWORD)
        faults = faults_in(drive.read_if_present(at.STATUS_REGISTER) or 0)
        return Result(
            source=self.script.source,
            running=unfinished,
            time=ended_at,
            script_ended_at=None if unfinished else ended_at,
            error=self.script.error,
            position=drive.read(at.POSITION),
            # At standstill, a real drive's measured velocity is noise.
            velocity=drive.read(at.VELOCITY) if statusword & Status.MOVING else 0,
            statusword=statusword,
            faults=tuple(map(str, faults)),
            outputs=tuple(pins_in(drive.read_if_present(at.DIGITAL_OUTPUTS) or 0)),
            record=self.record,
            waiting=self._waiting,
        )
