"""Everything that decides a simulated run, apart from the script."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, get_args

from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import Fault
from movingcap_shim.device.figures import ASSUMED_FIGURES, Figures
from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, Model
from movingcap_shim.device.quirks import NO_QUIRKS, Quirks
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.events import RefGoAnswered
from movingcap_shim.sim.mechanics import Mechanics, Workpiece


class SetInput(NamedTuple):
    time: int
    pin: int
    high: bool

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.set_input(self.pin, self.high)


class RaiseFault(NamedTuple):
    time: int
    fault: Fault
    lasting: bool = False

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.inject_fault(self.fault, lasting=self.lasting)


class RemoveCause(NamedTuple):
    time: int
    fault: Fault

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.remove_cause(self.fault)


class PlaceObstacle(NamedTuple):
    time: int
    position: int | None

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.set_mechanics(replace(drive.sim.axis.mechanics, obstacle=self.position))


class PlaceWorkpiece(NamedTuple):
    time: int
    workpiece: Workpiece | None

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.set_mechanics(replace(drive.sim.axis.mechanics, workpiece=self.workpiece))


class SetTemperature(NamedTuple):
    time: int
    celsius: int

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.set_temperature(self.celsius)


class SendRefGo(NamedTuple):
    time: int
    text: str

    def apply(self, drive: VirtualDrive) -> None:
        def reply(text: str) -> None:
            drive.sim.journal.publish(RefGoAnswered(drive.sim.clock.now, self.text, text))

        drive.refgo_port.receive(self.text, reply)


class SendBytes(NamedTuple):
    """Without `data`, the peer only connects."""

    time: int
    port: int
    data: bytes

    def apply(self, drive: VirtualDrive) -> None:
        drive.peer(self.port).send(self.data)


class Disconnect(NamedTuple):
    time: int
    port: int

    def apply(self, drive: VirtualDrive) -> None:
        drive.peer(self.port).disconnect()


STALE_TIME = 5 * MILLISECOND
"""The one to try. Assumption A24: half of the 10 ms that vendor scripts sleep after a command."""


class KeepReadyStale(NamedTuple):
    time: int
    duration: int

    def apply(self, drive: VirtualDrive) -> None:
        drive.sim.controller.stale_ready = self.duration


class CyclePower(NamedTuple):
    time: int

    def apply(self, drive: VirtualDrive) -> None:
        """The script of a run counts as stored, with autostart."""
        drive.power_cycle()
        if not drive.running:
            drive.start()


class Restore(NamedTuple):
    """Something that a recording shows, and that no option describes."""

    time: int
    act: Callable[[VirtualDrive], object]

    def apply(self, drive: VirtualDrive) -> None:
        self.act(drive)


Stimulus = (
    SetInput
    | RaiseFault
    | RemoveCause
    | PlaceObstacle
    | PlaceWorkpiece
    | SetTemperature
    | SendRefGo
    | SendBytes
    | Disconnect
    | CyclePower
    | KeepReadyStale
    | Restore
)
_RANKS = {kind: rank for rank, kind in enumerate(get_args(Stimulus))}
_RANKS[RemoveCause] = _RANKS[RaiseFault]


def in_order(stimuli: Iterable[Stimulus]) -> tuple[Stimulus, ...]:
    """By time, and at one instant by kind, so that the order of different options never matters."""
    return tuple(sorted(stimuli, key=lambda stimulus: (stimulus.time, _RANKS[type(stimulus)])))


@dataclass(frozen=True)
class Scenario:
    """Times are microseconds."""

    model: Model = DEFAULT_MODEL
    firmware: Firmware = DEFAULT_FIRMWARE
    duration: int = 60 * SECOND
    parameters: tuple[tuple[Address, int], ...] = ()
    """Written and stored before the script starts."""
    mechanics: Mechanics = field(default_factory=Mechanics)
    stimuli: tuple[Stimulus, ...] = ()
    uptime: int = 0
    stale_ready: int = 0
    jump: bool = True
    quirks: Quirks = NO_QUIRKS
    figures: Figures = ASSUMED_FIGURES
    position: int = 0
    inputs: int = 0
    """Where the axis stands, and the mask of the inputs that are high, when the power comes on."""
    lead_in: int = 0
    """The script starts this long before time 0. Stimuli may have such times too."""
    starts_script: bool = True
    """If not, that is left to a stimulus."""
