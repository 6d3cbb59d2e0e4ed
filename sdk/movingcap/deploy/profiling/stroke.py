"""How far and how fast the probe moves, in the user's own units. It only reads."""

from math import ceil
from typing import NamedTuple

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.profiling.unknown import Unknown
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import object_table
from movingcap_shim.device.units import Scaling
from movingcap_shim.sim.axis import ROTARY_OPTIONS

USUAL_DEGREES, USUAL_MILLIMETRES = 20, 2
"""Of the motor's shaft, or the slide. The probe takes a second for that, if the drive's units
allow so low a speed."""
FEWEST_UNITS = 16
"""On a shorter way, a stop in mid-move cannot be told from its two ends."""

_RAMP_TIME = 0.05
_POSITIONS = (-(1 << 31), (1 << 31) - 1)


def read_scaling(drive: NetworkDrive, model: Model) -> Scaling:
    values = tuple(drive.read_if_present(address) or 0 for address in at.SCALING)
    if min(values) <= 0:
        raise Unknown("the drive's gear and feed cannot be read")
    return Scaling.of(values, linear=model.linear)


class Stroke(NamedTuple):
    distance: int
    directions: tuple[int, ...]
    """The signs that are allowed, the preferred one first."""
    speed: int
    ramp: int
    scaling: Scaling
    linear: bool
    measure: float
    """Increments in a millimetre, or in a degree."""

    @classmethod
    def of(cls, drive: NetworkDrive, model: Model, wish: int | None) -> "Stroke":
        """`wish` is the most that the user allows, with its direction."""
        scaling = read_scaling(drive, model)
        if model.linear:
            # With the default gear and feed, a linear drive counts micrometres.
            table = object_table(model)
            plain = (
                drive.read(each) if each[0] == at.ENCODER_INCREMENTS[0] else table[each].default
                for each in at.SCALING
            )
            measure = 1000 * Scaling.of(tuple(map(int, plain)), linear=True).position
        else:
            measure = scaling.rpm * 60 / 360
        usual = measure * (USUAL_MILLIMETRES if model.linear else USUAL_DEGREES)
        distance = round(usual / scaling.position)
        if wish is not None:
            # No more of it than the experiments need: a move must also leave the position window.
            window = drive.read_if_present(at.POSITION_WINDOW) or 0
            distance = min(abs(wish), max(distance, FEWEST_UNITS, 2 * window + 1))
        if distance < FEWEST_UNITS:
            raise Unknown(f"in this drive's units it needs a --distance of at least {FEWEST_UNITS}")
        per_second = min(usual, distance * scaling.position)
        # A drive may round a speed to whole rpm, and must not get 0 by that.
        least = 1 if model.linear else ceil(scaling.rpm / scaling.velocity)
        speed = max(least, int(per_second / scaling.velocity))
        ramp = ceil(speed * scaling.velocity / _RAMP_TIME / scaling.acceleration)
        directions = (1, -1) if wish is None else (1 if wish > 0 else -1,)
        return cls(distance, directions, speed, ramp, scaling, model.linear, measure)

    @property
    def seconds(self) -> float:
        return self.distance * self.scaling.position / (self.speed * self.scaling.velocity)

    def end_from(self, drive: NetworkDrive, start: int) -> int:
        """Never beyond a soft limit, and so never across the wrap of a rotary axis."""
        low, high = drive.read(at.MIN_POSITION), drive.read(at.MAX_POSITION)
        rotary = drive.read(at.POSITION_OPTIONS) & ROTARY_OPTIONS
        if rotary not in (0, ROTARY_OPTIONS):
            raise Unknown("the axis may turn only one way (60F2h), so it could not come back")
        if not (low or high):
            low, high = _POSITIONS
        elif rotary:
            # The upper limit is the lower one again. And the shortest way must be ours.
            high = high - 1 if self.distance < (high - low) // 2 else low
        for sign in self.directions:
            if low <= start <= high and low <= (end := start + sign * self.distance) <= high:
                return end
        raise Unknown("the soft limits (607Dh) leave no room for the move; try another --distance")

    def __str__(self) -> str:
        length = self.distance * self.scaling.position / self.measure
        unit, of = (" mm", "") if self.linear else (" degrees", " of the motor's shaft")
        way = "forwards" if self.directions[0] > 0 else "backwards"
        if self.directions[1:]:
            way += " or else backwards"
        return (
            f"at most {self.distance} position units ({length:.3g}{unit}{of}) from where it "
            f"stands, {way}, at {length / self.seconds:.3g}{unit} a second"
        )
