"""Finds a script that believes a `ChkReady` left over from the move before.

It must have read the stale bit, and then act during the move as it does not undisturbed. So a
script that changes its target on purpose is left alone: it does that in both runs.
"""

from movingcap.running.display import timestamp
from movingcap.running.scenario import KeepReadyStale
from movingcap.stress.finding import Disturbance, Expectation, Finding, Topic, where
from movingcap.stress.story import Act, Step, Story
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND

_SLACK = 10 * MILLISECOND
_CUTS = (Act.MOTION, Act.STOP)


def judge_stale(
    source: Source, undisturbed: Story, story: Story, disturbance: Disturbance
) -> Finding | None:
    motions, stale = story.motions, disturbance.cues[0].stimulus
    assert isinstance(stale, KeepReadyStale)
    index = next((i for i, motion in enumerate(motions) if motion.time >= disturbance.time), None)
    if index is None:
        return None
    motion, usual = motions[index], [step for step in undisturbed.steps if step.motion == index]
    repeats = [following.goal for following in motions[index + 1 : index + 2]] == [motion.goal]

    def is_early(step: Step) -> bool:
        if step.act is Act.MOTION and motion.goal and repeats:
            return False
        slack = _SLACK + stale.duration
        return not any(
            abs(other.time - step.time) <= slack and other.role == step.role for other in usual
        )

    misled = [step for step in story.steps if step.motion == index and step.stale_reading]
    early = [step for step in misled if step.act is not Act.SETTING and is_early(step)]
    cut = next((step for step in early if step.act in _CUTS), None)
    if not (step := cut or next(iter(early), None)):
        return None
    reading = step.stale_reading
    summary = "move cut short" if cut else "carries on before the move is over"
    return Finding(
        Topic.STALE_ARRIVAL,
        (motion.site or reading)[0],
        f"{summary}, when ChkReady() is stale",
        f"For {stale.duration / MILLISECOND:g} ms after {motion.text} at "
        f"{timestamp(motion.time)}, the drive still shows the arrival before it. The wait"
        f"{where(reading, source)} ends at once, and {step.text}{where(step.site, source)} "
        f"{'cuts the move short' if cut else 'follows while the axis is on its way'}.",
        "Sleep 10 ms between the command and the first ChkReady().",
        (*reading[:2], *step.site[:1]),
        Expectation(motion.time, step.time, step),
    )
