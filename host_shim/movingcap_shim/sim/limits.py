"""The speeds, ramps and currents that the parameters allow, in increments and seconds."""

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.objects import signed32
from movingcap_shim.sim.course import CurrentLimits
from movingcap_shim.sim.events import Journal
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.profiles import Limits


class Limiter:
    """Assumption A6: the drive cuts a value down to its maximum, and does not refuse it."""

    def __init__(self, parameters: Parameters, journal: Journal) -> None:
        self._parameters = parameters
        self._journal = journal

    def velocity(self, address: Address) -> float:
        parameters = self._parameters
        wanted = parameters.physical[address]
        top, cause = parameters.physical[at.MAX_PROFILE_VELOCITY], at.MAX_PROFILE_VELOCITY
        if not parameters.model.linear:
            motor = parameters.values[at.MAX_MOTOR_SPEED] * parameters.scaling.rpm
            if motor < top:
                top, cause = motor, at.MAX_MOTOR_SPEED
        if abs(wanted) <= top * (1 + 1e-9):
            return wanted
        self._warn(address, cause, round(top / parameters.scaling.velocity))
        return top if wanted > 0 else -top

    def ramp(self, address: Address, maximum: Address = at.MAX_DECELERATION) -> float:
        values = self._parameters.values
        value = values[address]
        if value > values[maximum]:
            value = values[maximum]
            self._warn(address, maximum, value)
        return value * self._parameters.scaling.acceleration

    def profile(self) -> Limits:
        velocity = self.velocity(at.PROFILE_VELOCITY)
        acceleration = self.ramp(at.ACCELERATION, at.MAX_ACCELERATION)
        parameters = self._parameters
        if parameters.model.rabbit:
            jerk = parameters.values[at.JERK] * parameters.scaling.acceleration
            return Limits(velocity, acceleration, acceleration, jerk)
        return Limits(velocity, acceleration, self.ramp(at.DECELERATION))

    def currents(self) -> CurrentLimits:
        values, table = self._parameters.values, self._parameters.table
        top = values[at.MAX_CURRENT]
        accelerating, braking, holding = (
            min(top, values[address]) if table[address].simulated else top
            for address in (at.ACCELERATION_TORQUE, at.DECELERATION_TORQUE, at.STALL_TORQUE)
        )
        # The stepper's stall torque is its holding current, and does not count during travel.
        pressing = holding if table[at.ACCELERATION_TORQUE].simulated else top
        return CurrentLimits(top, accelerating, braking, holding, pressing)

    def _warn(self, address: Address, cause: Address, allowed: int) -> None:
        table, values = self._parameters.table, self._parameters.values
        value = values[address]
        origin = "" if value == signed32(value) else f" (it has no sign, and got {signed32(value)})"
        self._journal.warn(
            f"{table[address]} is {value}{origin}, but {table[cause]} limits it to {allowed}",
            topic=(address, cause),
        )
