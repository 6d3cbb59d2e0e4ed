"""When a blocked axis raises the stroke error (7121h)."""

from movingcap_shim.device import addresses as at
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.trajectory import Trajectory

DETECTION_TIME = 20 * MILLISECOND
"""Assumption A11: the manual gives no delay."""

_ACCELERATING, _BRAKING, _CRUISING, _FOLLOWING_ERROR = 1, 2, 4, 8


def detection_time(parameters: Parameters, demand: Trajectory, now: int) -> int | None:
    """Block detection watches each phase of the demand that 3401h.1Ah does not turn off."""
    turned_off = parameters.values[at.BLOCK_DETECTION_OFF]
    if at.FOLLOWING_ERROR in parameters.table and not turned_off & _FOLLOWING_ERROR:
        return now + DETECTION_TIME
    for time in (now, *(corner for corner in demand.corners() if corner > now)):
        if not demand.moves_at(time):
            break
        _, velocity, acceleration = demand.at(time)
        if not acceleration:
            phase = _CRUISING
        else:
            phase = _BRAKING if velocity * acceleration < 0 else _ACCELERATING
        if not turned_off & phase:
            return time + DETECTION_TIME
    return None
