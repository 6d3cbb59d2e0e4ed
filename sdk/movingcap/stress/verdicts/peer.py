"""Finds a script that counts on its peer: to stay, and to send each message in one piece."""

from itertools import zip_longest

from movingcap.running.display import timestamp
from movingcap.stress.bench import Bench, Run
from movingcap.stress.finding import Disturbance, Expectation, Finding, Mishap, Topic, where
from movingcap.stress.story import Act, Motion, Step, Story
from movingcap.stress.verdicts.endings import opening
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND

GRACE = 15 * SECOND
"""How long a watchdog may take to notice a silent peer."""
SHORT_MOVE = SECOND
"""What is left of a move when its peer goes must take longer than this to matter."""

_LONG_MOVE = 5 * SECOND
_BEFORE_THE_END = SECOND // 4
_WATCHDOG = "Stop the axis when the peer has been silent for too long; mclib's Watchdog tells."


def judge_peer(bench: Bench, usual: Run, run: Run, disturbance: Disturbance) -> Finding | None:
    if disturbance.mishap is Mishap.LEAVES:
        return _judge_leaving(bench, usual, run.story, disturbance)
    if disturbance.mishap is Mishap.RETURNS:
        return _judge_return(run, disturbance)
    return _judge_framing(bench.source, usual.story, run.story, disturbance)


def _judge_leaving(
    bench: Bench, usual: Run, story: Story, disturbance: Disturbance
) -> Finding | None:
    motion = _motion_at(story, disturbance.time)
    if not motion or story.script_end is not None or story.cut_off:
        return None
    last, until = story.motions[-1], story.end
    if story.moves_at_end and last.stopped is None and (last is motion or last.speed):
        is_warning, still = False, f"At {timestamp(story.end)} the axis still moves"
    elif last is not motion and not last.speed and last.time > story.end - GRACE // 2:
        # A cycle that goes on by itself may be what the peer has asked for.
        is_warning, still = True, f"At {timestamp(story.end)} the script still starts moves"
    elif (weight := _weigh_finishing(bench, usual, motion, disturbance)) is not None:
        is_warning, still = weight, f"It goes on to its end, at {timestamp(motion.due)}"
        until = motion.due - _BEFORE_THE_END
    else:
        return None
    summary, advice = "motion goes on after its peer has gone", _WATCHDOG
    if disturbance.quirk:
        summary = "motion goes on if the drive hides that its peer has gone"
        advice = f"A pulled cable does not show either. {_WATCHDOG}"
    return Finding(
        Topic.UNWATCHED_MOTION,
        motion.site[0],
        summary,
        f"{opening(disturbance)}The peer had set off {motion.text}"
        f"{where(motion.site, bench.source)}. {still}.",
        advice,
        motion.site[1:2],
        Expectation(disturbance.time, until),
        is_warning=is_warning,
    )


def _motion_at(story: Story, time: int) -> Motion | None:
    motion = next((each for each in reversed(story.motions) if each.time <= time), None)
    return motion if motion and motion.site and motion.travels else None


def _weigh_finishing(
    bench: Bench, usual: Run, motion: Motion, disturbance: Disturbance
) -> bool | None:
    """Whether it is only a warning that a move goes on to its end. None if that is fine.

    Many scripts mean to finish a move, and a peer that waits for the reply is silent too. So only a
    hang-up counts. If the script stops the same move when the peer leaves in another way, it has
    shown what it means to do.
    """
    rest = (motion.arrived or 0) - disturbance.time
    if not disturbance.hangs_up or motion.stopped is not None or rest < SHORT_MOVE:
        return None
    other_way = disturbance._replace(quirk=None, cues=disturbance.cues if disturbance.quirk else ())
    twin = _motion_at(bench.run(other_way.applied_to(usual.play)).story, disturbance.time)
    if twin and twin.stopped is not None:
        return False
    return None if disturbance.quirk else rest < _LONG_MOVE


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
        # A call that comes later may count as another act, as when the axis stands by then.
        if not expected or (not is_wrong and _comes(story, expected, since)):
            return None
        if expected.act is Act.STOP and _stands_by(story, disturbance.cues[-1].time):
            return None  # The delay has left it nothing to stop.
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


def _stands_by(story: Story, time: int) -> bool:
    motion = _motion_at(story, time)
    return bool(motion and motion.finished and motion.finished <= time)


def _comes(story: Story, step: Step, since: int) -> bool:
    later = (each for each in story.steps if each.time >= since)
    return any((each.site, each.text) == (step.site, step.text) for each in later)


def _commands(story: Story, since: int) -> list[Step]:
    acts = (Act.MOTION, Act.STOP)
    return [step for step in story.steps if step.act in acts and step.time >= since]
