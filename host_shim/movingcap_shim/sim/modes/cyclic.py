"""Cyclic synchronous position mode (8): the master sends a target for every bus cycle."""

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Status
from movingcap_shim.device.faults import STROKE
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.modes.base import Operation
from movingcap_shim.sim.modes.position import clamp_target
from movingcap_shim.sim.trajectory import Trajectory


class CyclicPosition(Operation):
    cycle = MILLISECOND
    _limited = False

    def status(self) -> int:
        return Status.MODE_SPECIFIC | (Status.LIMIT_ACTIVE if self._limited else 0)

    def leave(self) -> None:
        self._limited = False

    def written(self, address: Address) -> None:
        if address != at.TARGET_POSITION:
            return
        wanted = self.values[at.TARGET_POSITION]
        allowed = clamp_target(self.context, wanted)
        self._limited = allowed != wanted
        here, target = self.axis.state()[0], self.axis.coordinates.increments(allowed)
        if self.axis.pressing and (target - here) * self.axis.pressing > 0:
            return
        seconds = self.cycle / SECOND
        velocity = (target - here) / seconds
        if abs(velocity) > self.context.parameters.physical[at.MAX_PROFILE_VELOCITY]:
            # Assumption A15: a step that no motor can follow ends in a following error.
            self.journal.warn(
                f"the cyclic target jumped from {self.axis.position()} to {allowed} in one cycle. "
                "Start from the actual position",
                topic="cyclic step",
            )
            self.context.raise_fault(STROKE)
            return
        phases = [(seconds, 0.0, 0.0)] if velocity else []
        self.axis.follow(Trajectory(self.clock.now, here, velocity, phases, final_position=target))
