"""Finds a script that counts on its peer: to stay, and to send each message in one piece."""

from itertools import zip_longest

from movingcap.running.display import timestamp
from movingcap.stress.bench import Run
from movingcap.stress.finding import Disturbance, Expectation, Finding, Mishap, Topic, where
from movingcap.stress.story import Act, Step, Story
from movingcap.stress.verdicts.endings import opening
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND

GRACE = 15 * SECOND
"""How long a watchdog may take to notice a silent peer."""

_WATCHDOG = "Stop the axis when the peer has been silent for too long; mclib's Watchdog tells."


def judge_peer(source: Source, usual: Run, run: Run, disturbance: Disturbance) -> Finding | None:
    if disturbance.mishap is Mishap.LEAVES:
        return _judge_leaving(source, run.story, disturbance)
    if disturbance.mishap is Mishap.RETURNS:
        return _judge_return(run, disturbance)
    return _judge_framing(source, usual.story, run.story, disturbance)


def _judge_leaving(source: Source, story: Story, disturbance: Disturbance) -> Finding | None:
    before = [motion for motion in story.motions if motion.time <= disturbance.time]
    if not before or not before[-1].site or story.script_end is not None or story.cut_off:
        return None
    motion, last = before[-1], story.motions[-1]
    # A cycle that goes on by itself may be what the peer has asked for.
    is_cycle = last is not motion and not last.speed and last.time > story.end - GRACE // 2
    runs_on = story.moves_at_end and last.stopped is None and (last is motion or bool(last.speed))
    if not (motion.travels and (runs_on or is_cycle)):
        return None
    still = "the script still starts moves" if is_cycle else "the axis still moves"
    summary, advice = "motion goes on after its peer has gone", _WATCHDOG
    if disturbance.quirk:
        summary = "motion goes on if the drive hides that its peer has gone"
        advice = f"A pulled cable does not show either. {_WATCHDOG}"
    return Finding(
        Topic.UNWATCHED_MOTION,
        motion.site[0],
        summary,
        f"{opening(disturbance)}The peer had set off {motion.text}{where(motion.site, source)}. "
        f"At {timestamp(story.end)} {still}.",
        advice,
        motion.site[1:2],
        Expectation(disturbance.time, story.end),
        is_warning=is_cycle,
    )


def _judge_return(run: Run, disturbance: Disturbance) -> Finding | None:
    replies = [step for step in run.story.steps if step.is_signal and step.data]
    if not (run.unserved and replies and disturbance.quirk) or run.story.script_end is not None:
        return None
    return Finding(
        Topic.ASSUMPTION,
        replies[0].site[0],
        "serves no second client if the drive hides that the first has gone",
        f"{opening(disturbance)}At {timestamp(run.story.end)} that one is still waiting.",
        "Close the socket and open it again when the client has been silent for a few seconds.",
        expectation=Expectation(disturbance.cues[-1].time, run.story.end, replies[0], happens=True),
        is_warning=True,
        detail=disturbance.quirk.name,
    )


def _judge_framing(
    source: Source, usual: Story, story: Story, disturbance: Disturbance
) -> Finding | None:
    """The same bytes must give the same commands, however TCP cuts them."""
    if story.script_end is not None:
        return None
    since = min(cue.time for cue in disturbance.dropped)
    for expected, actual in zip_longest(_commands(usual, since), _commands(story, since)):
        is_wrong = bool(expected and actual and actual.site[0] == expected.site[0])
        if expected and actual and is_wrong and expected.text == actual.text:
            # What follows may depend on the delay, and not on the bytes.
            if actual.time > disturbance.cues[-1].time:
                return None
            continue
        if not expected:
            return None
        if actual and is_wrong:
            effect = f"gives {actual.text}{where(actual.site, source)} instead of {expected.text}"
            expectation = Expectation(since, disturbance.cues[-1].time - 1, actual)
        else:
            effect = f"never comes to {expected.text}{where(expected.site, source)}"
            expectation = Expectation(since, story.end, expected, happens=True)
        return Finding(
            Topic.FRAMING,
            expected.site[0],
            "acts on half a message" if is_wrong else "loses a message that TCP cuts differently",
            f"{opening(disturbance)}The script {effect}.",
            "TCP is a stream: a read may give half a message, or two. Use readline(), or collect "
            "bytes until a message is whole, and keep the rest.",
            expected.site[1:2],
            expectation,
            is_warning=not is_wrong,
        )
    return None


def _commands(story: Story, since: int) -> list[Step]:
    acts = (Act.MOTION, Act.STOP)
    return [step for step in story.steps if step.act in acts and step.time >= since]
