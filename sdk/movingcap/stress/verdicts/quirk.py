"""Finds a script that works under only one reading of an assumption.

A quirk may change speeds and so all later times. So times are not compared: only whether the script
waits for its moves, where they end, and which steps it ever takes.
"""

import re
from collections.abc import Iterable
from math import isclose
from typing import NamedTuple

from movingcap.running.display import timestamp
from movingcap.running.notation import looks_like_text
from movingcap.stress.bench import Run
from movingcap.stress.finding import Disturbance, Expectation, Finding, Topic, where
from movingcap.stress.story import Act, Medium, Site, Step, Story
from movingcap.stress.verdicts.endings import opening
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_SAME_TIME = 25 * MILLISECOND
_SAME_PLACE = 0.05
"""A share of the way."""
_SAME_SPEED = 0.5
"""Far more than rounding does to any speed but a crawl."""
_MARGIN = SECOND // 2
_WORD = re.compile(rb"\b(?![a-fA-F]+h?\b)[A-Za-z_]+\b")
"""A word that is no number in hex."""


class _Difference(NamedTuple):
    site: Site
    text: str
    expectation: Expectation
    is_slight: bool = False


def judge_quirk(source: Source, usual: Run, run: Run, disturbance: Disturbance) -> Finding | None:
    assert disturbance.quirk
    horizon = _horizon(usual, run)
    difference = (
        _early_step(source, usual.story, run.story, horizon)
        or _other_way(source, usual.story, run.story, horizon)
        or _other_steps(source, usual.story, run.story, horizon)
    )
    if not difference:
        return None
    name = disturbance.quirk.name
    return Finding(
        Topic.ASSUMPTION,
        difference.site[0],
        f"depends on an assumption ({name})",
        f"{opening(disturbance)}{difference.text}.",
        "Make it work under both readings, or settle this on your drive: "
        f"{disturbance.quirk.experiment}",
        difference.site[1:2],
        difference.expectation,
        is_warning=difference.is_slight,
        detail=name,
    )


def _horizon(usual: Run, run: Run) -> int:
    """The first stimulus that meets the axis in another phase. From there, the plays differ."""

    def phase(story: Story, time: int) -> tuple[int, bool]:
        begun = [motion for motion in story.motions if motion.time < time]
        return len(begun), bool(begun and (begun[-1].arrived or time) < time)

    times = sorted(each.time for cue in usual.play.cues for each in cue.stimuli())
    parted = (time for time in times if phase(usual.story, time) != phase(run.story, time))
    # A script that ends early has still had all the time, up to and with its last step.
    return next(parted, run.story.end + 1 if run.story.cut_off else run.play.duration)


def _steps(story: Story, until: int) -> Iterable[Step]:
    return (step for step in story.steps if step.time < until and step.act is not Act.SETTING)


def _early_step(source: Source, usual: Story, story: Story, horizon: int) -> _Difference | None:
    on_the_way = {_gist(step) for step in usual.steps if step.under_way}
    times: dict[object, list[int]] = {}
    for step in usual.steps:
        times.setdefault(_gist(step), []).append(step.time)
    for step in _steps(story, horizon):
        gist, motion = _gist(step), story.motions[step.motion] if step.under_way else None
        if not motion or not motion.site or gist in on_the_way or gist not in times:
            continue
        if all(abs(time - step.time) > _SAME_TIME for time in times[gist]):
            return _Difference(
                motion.site,
                f"At {timestamp(step.time)} the script goes on to {step.text}"
                f"{where(step.site, source)}, while {motion.text} is still on its way",
                Expectation(motion.time, step.time, step),
            )
    return None


def _other_way(source: Source, usual: Story, story: Story, horizon: int) -> _Difference | None:
    commands = [step for step in story.steps if step.act is Act.MOTION]
    for good, motion in zip(usual.motions, story.motions, strict=False):
        if (good.site, good.text) != (motion.site, motion.text) or motion.time >= horizon:
            return None
        command = next((step for step in commands if step.time == motion.time), None)
        if not (good.site and command):
            continue
        told = f"{motion.text}{where(motion.site, source)}"
        if motion.travels and not good.travels:
            text = f"At {timestamp(motion.time)} {told} moves the axis, which otherwise stands"
            return _Difference(
                motion.site, text, Expectation(motion.time, motion.time + 20 * MILLISECOND)
            )
        if good.travels and not isclose(good.set_speed, motion.set_speed, rel_tol=_SAME_SPEED):
            text = (
                f"At {timestamp(motion.time)} {told} runs at a speed of {motion.set_speed}, "
                f"and otherwise at {good.set_speed}"
            )
            return _Difference(
                motion.site, text, Expectation(motion.time, motion.time + 1, speed=motion.set_speed)
            )
        way, other = good.aim - good.origin, motion.aim - motion.origin
        if good.travels and not good.speed and abs(way - other) > 1 + _SAME_PLACE * abs(way):
            text = f"At {timestamp(motion.time)} {told} travels {other:.0f} instead of {way:.0f}"
            until = max(good.due, motion.due) + _SAME_TIME
            expectation = Expectation(motion.time, until, travel=round(way))
            # This machine may have nobody else who stops it.
            stopped_from_outside = any(
                each.interrupted is not None and each.failed is None and each.time < motion.time
                for each in story.motions
            )
            return _Difference(motion.site, text, expectation, is_slight=stopped_from_outside)
    return None


def _other_steps(source: Source, usual: Story, story: Story, horizon: int) -> _Difference | None:
    before, now = set(map(_gist, usual.steps)), set(map(_gist, story.steps))
    differences = [
        _Difference(
            step.site or _last_site(story),
            f"At {timestamp(step.time)} the script comes to {step.text}"
            f"{where(step.site, source)}, which it otherwise never does",
            Expectation(step.time - 1, step.time, step),
            _is_print(step),
        )
        for step in _steps(story, min(horizon, usual.end - _MARGIN))
        if _gist(step) not in before
    ]
    differences += [
        _Difference(
            step.site or _last_site(usual),
            f"The script never comes to {step.text}{where(step.site, source)}, "
            f"otherwise due at {timestamp(step.time)}",
            Expectation(0, story.end, step, happens=True),
            _is_print(step),
        )
        for step in _steps(usual, horizon - _MARGIN)
        if _gist(step) not in now
    ]
    known = [each for each in differences if each.site]
    return min(known, key=lambda each: each.is_slight, default=None)


def _gist(step: Step) -> object:
    """A step without the numbers that it reports, which a quirk may rightly change."""
    if step.act in (Act.OUTPUT_HIGH, Act.OUTPUT_LOW):
        return step.site[:2], step.text
    return (
        step.site[:2],
        step.act,
        *(_WORD.findall(step.data) if looks_like_text(step.data) else ()),
    )


def _is_print(step: Step) -> bool:
    return bool(step.outlet and step.outlet.medium is Medium.CONSOLE)


def _last_site(story: Story) -> Site:
    return next((step.site for step in reversed(story.steps) if step.site), ())
