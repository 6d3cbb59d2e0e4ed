"""Converts between the user's units and the encoder's increments."""

from dataclasses import dataclass
from fractions import Fraction

from movingcap_shim.device.objects import Quantity

_DEFAULT_GEAR_AND_FEED = (1, 1, 65536, 1)
_ROTARY_ACCELERATION_COUNT = Fraction(1, 36)
"""Motor revolutions per second squared."""
_LINEAR_ACCELERATION_COUNT = 1000
"""Position units per second squared, and per second cubed for jerk."""


@dataclass(frozen=True, slots=True)
class Scaling:
    """Each field is how much one count of that quantity is, in increments and seconds."""

    position: float
    velocity: float
    acceleration: float
    rpm: float

    @classmethod
    def of(cls, values: tuple[int, ...], *, linear: bool) -> "Scaling":
        """`values` are those of the objects in `addresses.SCALING`."""
        increments, revolutions, gear_motor, gear_shaft, feed, feed_shaft = values
        per_revolution = Fraction(increments, revolutions)
        position = per_revolution * Fraction(gear_motor, gear_shaft) / Fraction(feed, feed_shaft)
        rpm = per_revolution / 60
        in_rpm = not linear and values[2:] == _DEFAULT_GEAR_AND_FEED
        acceleration = (
            position * _LINEAR_ACCELERATION_COUNT
            if linear
            else per_revolution * _ROTARY_ACCELERATION_COUNT
        )
        return cls(
            float(position), float(rpm if in_rpm else position), float(acceleration), float(rpm)
        )

    def factor(self, quantity: Quantity) -> float:
        return self.position if quantity is Quantity.POSITION else self.velocity
