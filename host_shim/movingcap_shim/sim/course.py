"""What the axis does from one instant on, as the user would measure it."""

from math import copysign
from typing import NamedTuple

from movingcap_shim.sim.coordinates import Coordinates
from movingcap_shim.sim.mechanics import LOAD_REFERENCE, Mechanics
from movingcap_shim.sim.trajectory import Trajectory


class CurrentLimits(NamedTuple):
    cruising: int = 0
    accelerating: int = 0
    braking: int = 0
    holding: int = 0
    pressing: int = 0


class Spring(NamedTuple):
    """A workpiece in the encoder's increments."""

    surface: float
    direction: int
    """In which the axis compresses it."""
    stiffness: float

    def force_at(self, position: float) -> float:
        return self.stiffness * max(0.0, (position - self.surface) * self.direction)

    def position_at(self, force: float) -> float:
        return self.surface + self.direction * max(0.0, force) / self.stiffness


class Course(NamedTuple):
    trajectory: Trajectory
    coordinates: Coordinates
    mechanics: Mechanics
    limits: CurrentLimits
    """All zero without power."""
    pressing: int
    """The direction, in increments, in which something holds the axis back; else 0."""
    spring: Spring | None = None

    def position(self, time: int) -> int:
        return self.coordinates.position(self.trajectory.at(time)[0])

    def velocity(self, time: int) -> int:
        return round(self.trajectory.at(time)[1] / self.coordinates.velocity_unit)

    def current(self, time: int) -> int:
        if self.pressing:
            return round(copysign(self.limits.pressing, self.pressing * self.coordinates.unit))
        needed, limit = self.effort(time)
        if spring := self.spring:
            force = spring.force_at(self.trajectory.at(time)[0])
            needed += copysign(force, spring.direction * self.coordinates.unit)
        return round(max(-limit, min(limit, needed)))

    def effort(self, time: int) -> tuple[float, int]:
        """The current that the trajectory takes without a workpiece, and that which is allowed."""
        _, velocity, acceleration = self.trajectory.at(time)
        mechanics, limits = self.mechanics, self.limits
        if not velocity and not acceleration:
            return mechanics.gravity, limits.holding
        direction = copysign(1, (velocity or acceleration) * self.coordinates.unit)
        counts = acceleration / self.coordinates.acceleration_unit
        needed = mechanics.gravity + direction * mechanics.friction
        needed += mechanics.load * counts / LOAD_REFERENCE
        if not acceleration:
            return needed, limits.cruising
        return needed, limits.braking if velocity * acceleration < 0 else limits.accelerating
