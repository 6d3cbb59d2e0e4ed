"""What is wrong in any run: a crash, and an axis that moves with no script to watch it."""

import builtins
from dataclasses import replace

from movingcap.running.display import timestamp
from movingcap.stress.bench import Bench, Run
from movingcap.stress.finding import Disturbance, Expectation, Finding, Kind, Topic, where
from movingcap.stress.play import REACTION
from movingcap.stress.story import Act, Story
from movingcap.stress.verdicts.meaning import Meaning, meaning_of
from movingcap_shim.device.models import Mode
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import readable
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_HANGS_AFTER = 2 * SECOND
_TIME_TO_STOP = 200 * MILLISECOND
_DEAD = "The script is dead until someone restarts it. To give up on purpose, call sys.exit()."
_CHECK_WHAT_ARRIVES = (
    "Check what arrives before using it, or catch the error and refuse the request. "
    "A script that has ended stops nothing."
)
_CRASHES = {
    Kind.TICK_WRAP: (
        "crashes at the tick wrap",
        "Take differences of clock values with time.ticks_diff().",
    ),
    Kind.FAULT: ("crashes after a drive fault", _DEAD),
    Kind.STALE_READY: (
        "crashes when ChkReady() is stale",
        "Sleep 10 ms between a command and the first ChkReady().",
    ),
    Kind.POWER_LOSS: (
        "crashes when it starts again after a power failure",
        "At power-on the axis can stand anywhere, inputs can be high, and only what was stored "
        "is left.",
    ),
    Kind.STOP: ("crashes after a stop", _DEAD),
    Kind.LIMIT: ("crashes when the axis is held up", _DEAD),
    Kind.PEER: ("crashes on what a peer may do", _CHECK_WHAT_ARRIVES),
    Kind.QUIRK: ("crashes if an assumption is wrong", "Make it work under both readings."),
    Kind.STIMULUS: ("crashes on what it is given", _CHECK_WHAT_ARRIVES),
    Kind.UNDISTURBED: (
        "crashes without any disturbance",
        "Fix this first: the search needs a sound run to compare with.",
    ),
}


def opening(disturbance: Disturbance) -> str:
    """The first sentences of a finding, with a space after them."""
    text = f"At {timestamp(disturbance.time)} {disturbance.text}. " if disturbance.text else ""
    if quirk := disturbance.quirk:
        return f"We assume: {quirk.assumed} With the quirk {quirk.name}: {quirk.otherwise} {text}"
    return text


def is_raised_on_purpose(error_type: str) -> bool:
    """As `MotionError` is, or a class of the script's own."""
    return not hasattr(builtins, error_type)


def judge_crash(source: Source, story: Story, disturbance: Disturbance) -> Finding | None:
    if not (error := story.error):
        return None
    summary, advice = _CRASHES[disturbance.kind]
    if is_raised_on_purpose(error.type) and disturbance.kind is Kind.STIMULUS:
        advice = _DEAD
    problem = f"{error.type}: {readable(error.message)}".removesuffix(": ")
    # The library raises at many lines, but the cause is the one call that does not catch it.
    places = [each.location for each in error.frames]
    own = [place for place in places if place.path not in source.library_files]
    *callers, place = own or [error.location or Location(source.filename, 1)]
    return Finding(
        Topic.CRASH,
        place,
        summary,
        f"{opening(disturbance)}The script ends with {problem}",
        advice,
        tuple(callers[-2:]),
        detail=error.type,
    )


def judge_exit(source: Source, story: Story, disturbance: Disturbance) -> Finding | None:
    if not story.left_moving or story.error or story.script_end is None:
        return None
    motion, ended = story.motions[-1], story.script_end
    rest = "runs on for ever" if motion.speed else "goes on to its target"
    return Finding(
        Topic.UNWATCHED_MOTION,
        motion.site[0],
        "ends while the axis moves",
        f"{opening(disturbance)}At {timestamp(ended)} the script ends, and {motion.text}"
        f"{where(motion.site, source)} {rest}, with nothing to watch it.",
        "The axis does not stop with the script. Wait for the arrival, or call StopMotion() first.",
        motion.site[1:2],
        Expectation(ended, ended + MILLISECOND, story.steps[-1]),
    )


def judge_giving_up(bench: Bench, run: Run) -> Finding | None:
    """An input ends the wait for a move, and the script reports that, but does not stop the axis.

    It must have ceased to look at the drive. One that still does may only have refused a request.
    """
    story, source = run.story, bench.source
    for step in story.steps:
        if not (step.is_signal or step.act is Act.MESSAGE) or not step.under_way:
            continue
        motion = story.motions[step.motion]
        edges = [time for time in story.input_edges if motion.time < time <= step.time]
        if not (motion.site and edges and step.time - edges[-1] < REACTION):
            continue
        was_watched = motion.time < motion.last_look <= step.time
        runs_on = motion.stopped is None and motion.interrupted is None
        until = min(story.end, step.time + _TIME_TO_STOP)
        if not (was_watched and runs_on and until < (motion.finished or story.end)):
            continue
        if meaning_of(step, bench.names) in (Meaning.FAILURE, Meaning.IDLE):
            return Finding(
                Topic.UNWATCHED_MOTION,
                motion.site[0],
                "gives up a move, and does not stop the axis",
                f"At {timestamp(edges[-1])} an input changes. The script goes on to {step.text}"
                f"{where(step.site, source)} and looks at the drive no more, but {motion.text}"
                f"{where(motion.site, source)} goes on.",
                "The axis does not stop with the wait. Call StopMotion() on every way out of it.",
                (*motion.site[1:2], *step.site[:1]),
                Expectation(step.time, until),
            )
    return None


def judge_hang(bench: Bench, run: Run, disturbance: Disturbance) -> Finding | None:
    """A loop that is meant to end, while the axis runs on, and nothing can end it.

    It listens to nothing outside, and no clock, counter or position is nearing what it is compared
    with. Homing is left out: it also runs on for lack of a simulated end stop.
    """
    story = run.story
    motion = story.motions[-1] if story.motions else None
    if not (motion and motion.site and motion.speed and motion.mode == Mode.VELOCITY):
        return None
    if not (run.waits_at and story.moves_at_end and motion.stopped is None):
        return None
    if run.listens_at_end or story.end - max(motion.due, run.settled) < _HANGS_AFTER:
        return None
    if bench.run(replace(run.play, duration=story.end), comparing=True).closes_in:
        return None
    return Finding(
        Topic.UNWATCHED_MOTION,
        run.waits_at,
        "hangs while the axis moves",
        f"{opening(disturbance)}At {timestamp(story.end)} {motion.text}"
        f"{where(motion.site, bench.source)} still turns the axis, and the script is still in this "
        "loop. It reads no input or message there, and nothing that it compares is getting nearer.",
        "Compare a position with >= or <=, as a moving axis skips values. Give the wait a timeout "
        "that stops the axis.",
        motion.site[:1],
        Expectation(motion.time, story.end),
    )
