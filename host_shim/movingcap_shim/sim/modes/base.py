"""What all modes share. On its own it is mode 0, which holds the axis."""

from collections.abc import Callable
from dataclasses import dataclass

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Control, Status
from movingcap_shim.device.faults import Fault
from movingcap_shim.sim.axis import Axis
from movingcap_shim.sim.clock import Clock
from movingcap_shim.sim.events import Journal
from movingcap_shim.sim.limits import Limiter
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.profiles import plan_stop


@dataclass(frozen=True)
class Context:
    clock: Clock
    parameters: Parameters
    journal: Journal
    axis: Axis
    limiter: Limiter
    inputs: Callable[[], int]
    raise_fault: Callable[[Fault], None]
    changed: Callable[[], None]
    """To be called after a mode's own alarm, so that statusword and outputs follow."""


class Operation:
    expects_contact = False
    """Running into something is no fault."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.clock = context.clock
        self.axis = context.axis
        self.values = context.parameters.values
        self.journal = context.journal
        self.limiter = context.limiter

    def status(self) -> int:
        """The mode's bits of the statusword."""
        return 0 if self.axis.moving else Status.TARGET_REACHED

    def enter(self) -> None:
        """The mode takes over, perhaps with the axis in motion."""
        if self.axis.moving or self.axis.pressing:
            self.brake()

    def leave(self) -> None:
        """Another mode, a quick stop or loss of power takes over."""

    def start(self, controlword: int) -> None:
        """Bit 4 of the controlword rose."""

    def repeated(self) -> None:
        """The controlword was written with bit 4 still high."""

    def release(self) -> None:
        """Bit 4 fell."""

    def halt_changed(self) -> None:
        """Bit 8 changed."""

    def written(self, address: Address) -> None:
        """A set-point object was written."""

    def inputs_changed(self) -> None:
        """A digital input changed."""

    def finished(self) -> None:
        """The last ramp of the demand is over."""

    def blocked(self) -> None:
        """The axis ran into something."""

    def freed(self) -> None:
        """What held the axis is gone."""
        self.axis.stand()

    @property
    def halted(self) -> bool:
        return bool(self.values[at.CONTROLWORD] & Control.HALT)

    def brake(self, deceleration: Address = at.DECELERATION) -> None:
        ramp = self.limiter.ramp(deceleration)
        self.axis.follow(plan_stop(self.clock.now, self.axis.state(), ramp))

    def refuse_zero(self, what: str, *addresses: Address) -> None:
        """Warn of the speed or ramp that makes a motion impossible."""
        ceilings = (at.MAX_PROFILE_VELOCITY, at.MAX_MOTOR_SPEED)
        suspects = (*addresses, *ceilings, at.MAX_ACCELERATION, at.MAX_DECELERATION)
        zero = next((each for each in suspects if not self.values[each]), addresses[0])
        self.journal.warn(f"{what} was ignored: {self.context.parameters.table[zero]} is 0")
