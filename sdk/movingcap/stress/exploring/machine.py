"""What a machine can do to a motion: put a part in its way, jam it, stop it or fault."""

from collections.abc import Iterator
from itertools import pairwise

from movingcap.running.scenario import PlaceObstacle, PlaceWorkpiece, RaiseFault, SendRefGo
from movingcap.running.stimuli import Cue
from movingcap.stress.bench import LONG_MOVE, Bench, Run
from movingcap.stress.finding import Kind
from movingcap.stress.play import Play, round_up
from movingcap.stress.story import Motion
from movingcap_shim.device import addresses as at
from movingcap_shim.device.objects import object_table
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.mechanics import Workpiece

NO_BLOCK_DETECTION = (at.BLOCK_DETECTION_OFF, 0xF)
QUICK_STOP = "SM"

_ENDLESS_WAY = 0.3
"""Seconds at full speed that stand for the way of a motion without an end."""
_FULL_FORCE = 1000
_MAX_SPOTS = 6


def midway(motion: Motion, share: float = 0.35) -> int:
    """A round time at which it is well on its way."""
    end = motion.finished or motion.due + (SECOND if motion.speed else 0)
    offset = round(min(end - motion.time, LONG_MOVE // 10) * share)
    rounded = (motion.time + offset) // MILLISECOND * MILLISECOND
    return rounded if rounded > motion.time else motion.time + max(1, offset)


def quick_stop(time: int) -> Cue:
    return Cue(SendRefGo(time, QUICK_STOP))


def trouble_in(play: Play, own: Play) -> Kind | None:
    """The kind of trouble that the search has added to the user's own play, if any."""
    added = [cue for cue in play.cues if cue not in own.cues]
    if any(isinstance(cue.stimulus, RaiseFault) for cue in added):
        return Kind.FAULT
    if any(cue == quick_stop(cue.time) for cue in added):
        return Kind.STOP
    return Kind.LIMIT if NO_BLOCK_DETECTION in play.parameters else None


def obstacle(motion: Motion, share: float = 0.4) -> Cue:
    return Cue(PlaceObstacle(_placed(motion), _spot(motion, share)))


def can_jam(bench: Bench, run: Run) -> bool:
    """Whether an obstacle can hold the axis up with no fault, in a script that expects none."""
    return NO_BLOCK_DETECTION[0] in object_table(bench.base.model) and not presses(run)


def presses(run: Run) -> bool:
    return run.surface.feels_force or at.BLOCK_DETECTION_OFF in run.written


def workpieces(motion: Motion, numbers: tuple[int, ...]) -> Iterator[Cue]:
    """Between the script's own constants, where it may expect a part, and at a few other spots."""
    shares = []
    if motion.way and motion.way.target != motion.way.start:
        start, target, _ = motion.way
        marks = sorted({1.0, *((number - start) / (target - start) for number in numbers)})
        shares = [(low + high) / 2 for low, high in pairwise(marks) if 0.2 < low < high <= 1]
    length = abs(_spot(motion, 1) - motion.origin)
    for share in [*shares[-_MAX_SPOTS:], 0.5, 0.85]:
        # Full force within a fiftieth of the way, or a fifth.
        for depth in (0.02, 0.2):
            stiffness = float(f"{_FULL_FORCE / max(1.0, depth * length):.1g}")
            yield Cue(PlaceWorkpiece(_placed(motion), Workpiece(_spot(motion, share), stiffness)))


def _placed(motion: Motion) -> int:
    """Once it has begun, so that the motions before it are not in the way."""
    return round_up(motion.time + 1, MILLISECOND)


def _spot(motion: Motion, share: float) -> int:
    end = motion.aim + motion.speed * _ENDLESS_WAY
    return round(motion.origin + share * (end - motion.origin))
