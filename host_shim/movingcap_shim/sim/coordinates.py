"""How the encoder's increments appear to the user."""

from math import floor
from typing import NamedTuple

INT32_RANGE = (-(1 << 31), 1 << 32)


class Coordinates(NamedTuple):
    zero: float
    """The increments at which the position is 0."""
    unit: float
    """Increments per position unit. Negative if the polarity is reversed."""
    velocity_unit: float
    acceleration_unit: float
    lowest: int
    span: int
    """Positions wrap within this range: a rotary axis's, or that of 32 bits."""

    @property
    def rotary(self) -> bool:
        return (self.lowest, self.span) != INT32_RANGE

    def unwrapped(self, increments: float) -> int:
        return floor((increments - self.zero) / self.unit + 0.5)

    def wrap(self, position: int) -> int:
        return (position - self.lowest) % self.span + self.lowest

    def position(self, increments: float) -> int:
        return self.wrap(self.unwrapped(increments))

    def increments(self, unwrapped: int) -> float:
        return self.zero + unwrapped * self.unit
