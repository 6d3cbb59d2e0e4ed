"""How far a simulation may be from a recording, and still count as doing the same."""

from typing import NamedTuple

from movingcap.replay.recording import Origin, Recording, Sample
from movingcap_shim.device import addresses as at
from movingcap_shim.sim.clock import MILLISECOND

_ROUNDING = 5 * MILLISECOND
"""A run's trace has whole milliseconds, so an input may come one pass of a loop early."""
_SCRIPT_PHASE = 20 * MILLISECOND
"""Where a script is within a loop that polls cannot be seen from outside."""


class Tolerance(NamedTuple):
    time: int
    position: int
    velocity: int


def tolerance_for(recording: Recording) -> Tolerance:
    """A real axis hunts around its target. The drive's own windows say how far it may."""
    setup = recording.setup
    time = _SCRIPT_PHASE + recording.period // 2 if recording.is_sampled else _ROUNDING
    fastest = max(abs(sample.velocity) for sample in recording.samples)
    if setup.origin is not Origin.DRIVE:
        return Tolerance(time, 1, 1 + fastest // 100)
    window = setup.parameters.get(at.VELOCITY_WINDOW, 0)
    # The default velocity window is wider than a slow axis is ever fast.
    noise = max(fastest // 20, window // 10)
    return Tolerance(time, max(1, setup.parameters.get(at.POSITION_WINDOW, 0)), 1 + noise)


def rests(before: Sample, sample: Sample, tolerance: Tolerance) -> bool:
    """Whether the axis stood from one sample to the next."""
    speed = max(abs(before.velocity), abs(sample.velocity))
    return (
        speed < tolerance.velocity and abs(sample.position - before.position) < tolerance.position
    )
