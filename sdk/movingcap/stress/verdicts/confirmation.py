"""Finds an output or a reply that confirms work which a fault, a limit or a stop has cut short.

The undisturbed run shows how the script tells its controller that a motion has done its work: by
the signals that follow it, and never come while the axis is on its way. If the axis ends up well
short in the disturbed run, and those signals come all the same, the controller is misled.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from movingcap.running.display import timestamp
from movingcap.running.scenario import SendBytes, SendRefGo
from movingcap.running.stimuli import Cue
from movingcap.stress.bench import Bench, Run, Span, span_of
from movingcap.stress.finding import Disturbance, Expectation, Finding, Kind, Topic, where
from movingcap.stress.frames import POSITION, without_position
from movingcap.stress.observer import WELL_SHORT
from movingcap.stress.play import REACTION, Play
from movingcap.stress.story import Act, Medium, Motion, Sign, Site, Step, Story
from movingcap.stress.verdicts.endings import opening
from movingcap.stress.verdicts.meaning import Meaning, meaning_of
from movingcap_shim.device.models import Mode
from movingcap_shim.sim.clock import MILLISECOND

_ONE_ANSWER = 5 * MILLISECOND
"""The pieces of one answer come within this time."""
_ROUNDING = 2
"""Position units by which any script may miss."""
_ADVICE = {
    Kind.FAULT: "ChkReady() is also 1 after a fault, and the axis also stands still. "
    "Check ChkError() once the wait is over, before anything that counts on the arrival.",
    Kind.STOP: "ChkReady() is also 1 after a stop, and ChkError() is 0. Confirm only once the "
    "position is right; mclib's move_to checks that.",
    Kind.LIMIT: "ChkReady() is also 1 at a soft limit, and a timeout is no arrival. "
    "Confirm only once the position is right; mclib's move_to checks that.",
}


class _Signal(NamedTuple):
    """The same for two steps that a controller cannot tell apart, except by the position."""

    site: Site
    text: str
    query: Cue | None
    """The message that it answers, if it comes only when asked for."""


def judge_confirmation(
    bench: Bench, usual: Run, run: Run, disturbance: Disturbance
) -> Finding | None:
    index = _first_cut_short(usual.story, run.story, disturbance.time)
    if index is None or _is_stopped_by_a_stimulus(usual, usual.story.motions[index]):
        return None
    expected = _confirmations(usual, index)
    heard: dict[_Signal, Step] = {}
    familiar = {step.role for step in usual.story.steps}
    unambiguous = True
    for step in _signals_after(run.story, usual.story, index, disturbance.time):
        if (signal := _signal(run, step, disturbance.time)) in expected:
            heard.setdefault(signal, step)
        elif not heard and step.role not in familiar and not signal.query:
            unambiguous = False  # It has told of the failure first.
    if not (heard and unambiguous):
        return None
    meanings = {signal: meaning_of(step, bench.names) for signal, step in heard.items()}
    success = next((each for each in heard if meanings[each] is Meaning.SUCCESS), None)
    if len(heard) < len(expected) and not (success and all(each.query for each in expected)):
        return None
    if Meaning.FAILURE in meanings.values():
        return None
    signal = success or next(iter(heard))
    is_warning = not success and _weigh_unnamed(
        bench, usual, run, index, disturbance, signal, meanings[signal]
    )
    if is_warning is None:
        return None
    return _finding(bench, run, index, heard[signal], disturbance, is_warning=is_warning)


def _weigh_unnamed(
    bench: Bench,
    usual: Run,
    run: Run,
    index: int,
    disturbance: Disturbance,
    signal: _Signal,
    meaning: Meaning,
) -> bool | None:
    """Whether a signal that is not called a success is only a warning. None if it is fine."""
    motion = usual.story.motions[index]
    if motion.blocked or motion.finished == motion.stopped or usual.surface.feels_force:
        return None  # The undisturbed run may be the failure itself: a timeout, or no part.
    if span_of(motion) is Span.BLINK:
        return None  # Even the acknowledgement of the command may come after so short a move.
    if POSITION in signal.text:
        return None  # It tells where the axis is.
    noticed = any(
        time > disturbance.time and number not in usual.statements and number in bench.probes.lines
        for number, time in run.statements.items()
    )
    if noticed:
        return None if meaning is Meaning.IDLE or signal.query else True
    # Any drive can fault, but this machine may have no limit, and nobody else to stop it.
    return disturbance.kind is not Kind.FAULT


def _first_cut_short(usual: Story, story: Story, time: int) -> int | None:
    for index, (good, motion) in enumerate(zip(usual.motions, story.motions, strict=False)):
        if (good.site, good.text) != (motion.site, motion.text):
            return None
        if good.travels and good.site and good.finished is not None and good.finished > time:
            way, missing = good.end - good.origin, good.end - motion.end
            is_short = way and missing / way > WELL_SHORT and abs(missing) > _ROUNDING
            return index if is_short else None
    return None


def _is_stopped_by_a_stimulus(usual: Run, motion: Motion) -> bool:
    """A sensor that ends a feed still comes in the disturbed run. On a machine it would not."""
    finished = motion.finished or 0
    by_itself = motion.finished != motion.stopped and motion.mode != Mode.HOMING
    if by_itself or motion.blocked:
        return False
    times = (each.time for cue in usual.play.cues for each in cue.stimuli())
    return any(max(motion.time, finished - REACTION) < time <= finished for time in times)


def _confirmations(usual: Run, index: int) -> set[_Signal]:
    """The first signals after the motion, up to the next motion that follows them."""
    story, motion = usual.story, usual.story.motions[index]
    finished = motion.finished or 0
    on_the_way = [
        step
        for step in story.steps
        if step.is_signal and step.motion == index and step.time < finished
    ]
    roles_on_the_way = {step.role for step in on_the_way}
    answers_on_the_way = {_signal(usual, step, motion.time) for step in on_the_way}
    asked_on_the_way = {signal.query for signal in answers_on_the_way}
    found: list[_Signal] = []
    for step in (step for step in story.steps if step.time >= finished):
        if step.act is Act.MOTION and (found or step.site == motion.site):
            break
        if not step.is_signal:
            continue
        signal = _signal(usual, step, finished)
        if signal.query:
            # An answer that does not change with the arrival is kept too: if it changes with the
            # failure, the controller can tell.
            if signal.query in asked_on_the_way:
                found.append(signal)
        elif step.role not in roles_on_the_way and not _follows_a_cue(usual.play, step, finished):
            found.append(signal)
    # What comes again and again with no motion between is a heartbeat.
    once = {each for each in found if each.query or found.count(each) == 1}
    return set() if once <= answers_on_the_way else once


def _follows_a_cue(play: Play, step: Step, since: int) -> bool:
    return any(since < cue.time <= step.time for cue in play.cues)


def _signals_after(story: Story, usual: Story, index: int, time: int) -> Iterator[Step]:
    """For as long as the script moves on as it does undisturbed. A retry ends that."""
    pairs = zip(story.motions[index:], usual.motions[index:], strict=False)
    alike = takewhile(
        lambda pair: (pair[0].site, pair[0].text) == (pair[1].site, pair[1].text), pairs
    )
    sites = [motion.site for motion, _ in alike]
    count = next((n for n in range(1, len(sites)) if sites[n] == sites[0]), len(sites))
    for step in story.steps:
        if step.is_signal and step.time >= time and index <= step.motion < index + count:
            yield step


def _signal(run: Run, step: Step, since: int) -> _Signal:
    text, query = step.text, None
    if step.outlet and step.outlet.medium in (Medium.SOCKET, Medium.REFGO):
        cue = run.play.cue_before(step.time)
        if cue and cue.time > since and step.time - cue.time < REACTION:
            is_message = isinstance(cue.stimulus, SendBytes | SendRefGo)
            query = cue.moved_to(0) if is_message and not _is_answered(run, cue, step) else None
        text = without_position(step.data, step.position)
    return _Signal(step.site, text, query)


def _is_answered(run: Run, cue: Cue, step: Step) -> bool:
    """Before this step, which then comes unasked."""
    steps = run.story.steps
    first = bisect_left(steps, cue.time, key=lambda each: each.time)
    earlier = takewhile(lambda each: each.time < step.time - _ONE_ANSWER, steps[first:])
    return any(each.outlet == step.outlet for each in earlier)


def _finding(
    bench: Bench, run: Run, index: int, step: Step, disturbance: Disturbance, *, is_warning: bool
) -> Finding:
    source, motion = bench.source, run.story.motions[index]
    looks = (each for each in run.story.readings if each.motion == index and each.time < step.time)
    look = next((each for each in looks if each.sign is not Sign.POSITION), None)
    what = {Kind.FAULT: "a fault", Kind.STOP: "a stop", Kind.LIMIT: "a limit"}[disturbance.kind]
    return Finding(
        Topic.FALSE_ARRIVAL,
        (look.site if look else step.site)[0],
        f"{'may confirm' if is_warning else 'confirms'} work that {what} has cut short",
        f"{opening(disturbance)}{motion.text}{where(motion.site, source)} does not get there. At "
        f"{timestamp(step.time)} the script goes on to {step.text}{where(step.site, source)}, as "
        "it does when all went well.",
        _ADVICE[disturbance.kind],
        (*motion.site[:2], *step.site[:1]),
        Expectation(disturbance.time, step.time, step),
        is_warning,
    )
