"""RefGo's RR: back and forth until something else takes the axis."""

from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.objects import signed32
from movingcap_shim.sim import commands
from movingcap_shim.sim.clock import Alarm
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, MoveStarted, StateChanged, StatusChanged


class RepeatReverse:
    def __init__(self, drive: SimulatedDrive) -> None:
        self._drive = drive
        self.way = 0
        self.pause = 0
        self._ends = (0, 0)
        self._turn = Alarm(drive.clock, self._go)

    def start(self, way: int | None) -> None:
        self.way = self.way if way is None else way
        drive = self._drive
        origin = drive.axis.coordinates.position(drive.controller.positioning.target)
        if drive.controller.positioning.target_missed:
            drive.journal.warn(
                f"RR swings from {origin}, the target of the move that was stopped, and not from "
                f"{drive.position}, where the axis stopped",
                topic="relative after a stop",
            )
        self._ends = (signed32(origin + self.way), origin)
        if drive.controller.state is State.OPERATION_ENABLED:
            self._go()

    def stop(self) -> None:
        self._turn.set(None)
        self._drive.journal.unsubscribe(self._follow)

    def _go(self) -> None:
        self.stop()
        commands.go_to(self._drive, self._ends[0])
        self._ends = self._ends[::-1]
        self._drive.journal.subscribe(self._follow)

    def _follow(self, event: Event) -> None:
        controller = self._drive.controller
        if isinstance(event, MoveStarted | StateChanged):
            self.stop()
        elif isinstance(event, StatusChanged) and event.statusword & Status.TARGET_REACHED:
            if controller.operation is controller.positioning:
                self._turn.set(event.time + self.pause)
            else:
                self.stop()
