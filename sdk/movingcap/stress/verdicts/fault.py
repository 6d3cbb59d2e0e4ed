"""Finds a script that takes a fault for arrival.

The undisturbed run shows what the script does on arriving. A script is fooled if, after a failed
move and a look at the drive, it goes down that same path. One that waits does nothing; one that
reports, resets, retries or exits leaves the path.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from movingcap.running.display import timestamp
from movingcap.running.scenario import RaiseFault
from movingcap.stress.finding import Disturbance, Expectation, Finding, Topic, where
from movingcap.stress.story import Act, Motion, Reading, Sign, Site, Step, Story
from movingcap_shim.device.models import Mode
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND

_SAME_TIME = 25 * MILLISECOND
"""A step that comes when it does undisturbed follows a timer or an input, and not the axis."""
_AT_ONCE = 100 * MILLISECOND
_NEUTRAL = (Act.SETTING, Act.STOP, Act.END)
_SIGNALS = (Act.MESSAGE, Act.OUTPUT_HIGH, Act.OUTPUT_LOW)


def judge_fault(
    source: Source, undisturbed: Story, story: Story, disturbance: Disturbance
) -> Finding | None:
    raised = _raised(disturbance)
    resettable = not (raised.lasting or raised.fault.needs_power_cycle)
    for index, (usual, motion) in enumerate(zip(undisturbed.motions, story.motions, strict=False)):
        if usual.site != motion.site:
            break
        if motion.failed is not None and usual.failed is None and usual.travels:
            if usual.arrived is None or usual.arrived < motion.failed:
                continue
            aftermath = _Aftermath(undisturbed, story, index, resettable=resettable)
            if aftermath.misleading and (step := aftermath.step_that_carries_on()):
                return _finding(source, disturbance, motion, aftermath.misleading, step)
            if aftermath.misleading and (step := aftermath.move_after_a_mere_report()):
                return _warning(source, disturbance, aftermath.misleading, step)
            if aftermath.readings:
                break
    return None


def _raised(disturbance: Disturbance) -> RaiseFault:
    stimulus = disturbance.cues[0].stimulus
    assert isinstance(stimulus, RaiseFault)
    return stimulus


class _Aftermath:
    """What follows one failed motion, beside what follows its arrival."""

    def __init__(self, undisturbed: Story, story: Story, index: int, *, resettable: bool) -> None:
        self._resettable = resettable
        self._story = story
        self._index = index
        failed, arrived = story.motions[index].failed or 0, undisturbed.motions[index].arrived or 0
        self.readings = [r for r in story.readings if r.motion == index and r.time >= failed]
        self.misleading = next((r for r in self.readings if r.sign is not Sign.POSITION), None)
        usual = [step for step in undisturbed.steps if step.motion == index]
        actual = [step for step in story.steps if step.motion == index and step.time >= failed]
        on_the_way = {step.role for step in usual if step.time < arrived}
        usual_times, actual_times = _times(usual), _times(actual)
        if (
            self.misleading
            and self.misleading.sign is Sign.READY
            and self.misleading.time > arrived
        ):
            # It slept through the move, so even what follows from its look comes on time.
            usual_times = actual_times = {}
        self._unrelated = {step for step in actual if _occurs(step, usual_times)}
        self._on_arrival = [
            step
            for step in usual
            if step.role not in on_the_way
            and (step.act is Act.MOTION or not _occurs(step, actual_times))
        ]
        self._steps = [
            step
            for step in actual
            if step.role not in on_the_way
            and (step.act is Act.MOTION or step not in self._unrelated)
        ]

    def step_that_carries_on(self) -> Step | None:
        assert self.misleading
        path = iter(self._on_arrival)
        by_role = {step.role: step for step in self._on_arrival}
        doubtful = None
        for step in self._steps:
            twin = next(path, None)
            seen = {reading.sign for reading in self.readings if reading.time < step.time}
            if not twin or twin.role != step.role:
                if seen - {Sign.READY}:
                    return None if step.act is not Act.END else self._unless_checked(doubtful)
                twin = by_role.get(step.role)
            if not twin or step.act in _NEUTRAL or step.time < self.misleading.time:
                continue
            if step.act is Act.MOTION:
                if self._is_handled(step, seen):
                    break
                return doubtful or step
            same_words = step.act is Act.MESSAGE and step.text == twin.text
            if step.act is Act.OUTPUT_HIGH or (same_words and not self._checks_before(step.time)):
                return step
            # A busy lamp may go out, and a position be logged, just before the check.
            doubtful = doubtful or (None if same_words else step)
        return self._unless_checked(doubtful)

    def move_after_a_mere_report(self) -> Step | None:
        """It signals the fault, and then does all that it does on arrival, with no reset."""
        path = [step.role for step in self._on_arrival]
        rest = [step for step in self._steps if step.role in path or step.act not in _SIGNALS]
        if not 0 < len(rest) < len(self._steps) or [step.role for step in rest] != path:
            return None
        if rest[-1].act is not Act.MOTION or not self._resettable:
            return None
        following = self._story.motions[self._index + 1]
        ignored = following.failed == following.time and not self._is_handled(rest[-1], set())
        return rest[-1] if ignored else None

    def _is_handled(self, step: Step, seen: set[Sign]) -> bool:
        failed, following = self._story.motions[self._index : self._index + 2]
        if following.goal and following.goal in (failed.goal, (Mode.VELOCITY, 0)):
            return True
        if step in self._unrelated:
            return bool(seen - {Sign.READY})
        ignores_the_fault = following.failed is not None and self._resettable
        return bool(self._checks_before(step.time)) and not ignores_the_fault

    def _checks_before(self, time: int) -> list[Reading]:
        """The looks that could have shown the failure, once the wait was over."""
        assert self.misleading
        since = self.misleading.time
        return [r for r in self.readings if r.sign is not Sign.READY and since < r.time < time]

    def _unless_checked(self, step: Step | None) -> Step | None:
        if not step:
            return None
        checks = self._checks_before(step.time + _AT_ONCE)
        if step.act is Act.MESSAGE:
            # The position may have been read for the message, and a check at the top of the loop
            # guards the next move.
            checks = [
                check
                for check in checks
                if check.sign is not Sign.POSITION
                and (check.time < step.time or check.site[::-1] > step.site[::-1])
            ]
        return None if checks else step


def _times(steps: Iterable[Step]) -> dict[tuple[Site, str], list[int]]:
    times = defaultdict(list)
    for step in steps:
        times[step.role].append(step.time)
    return times


def _occurs(step: Step, times: dict[tuple[Site, str], list[int]]) -> bool:
    others = times.get(step.role, [])
    index = bisect_left(others, step.time - _SAME_TIME)
    return index < len(others) and others[index] <= step.time + _SAME_TIME


def _warning(source: Source, disturbance: Disturbance, reading: Reading, step: Step) -> Finding:
    return Finding(
        Topic.FALSE_ARRIVAL,
        reading.site[0],
        "reports a fault, and then carries on all the same",
        f"At {timestamp(disturbance.time)} {disturbance.text}. The script "
        f"reports it, does all that it does on arrival, and at {timestamp(step.time)} goes on to "
        f"{step.text}{where(step.site, source)}, which the drive ignores.",
        "After the report, leave the sequence, or wait until the fault is reset.",
        step.site[:1],
        Expectation(disturbance.time, step.time, step),
        is_warning=True,
    )


def _finding(
    source: Source, disturbance: Disturbance, motion: Motion, reading: Reading, step: Step
) -> Finding:
    command = motion.text + where(motion.site, source)
    effect = f"stops {command}"
    if motion.failed == motion.time:
        effect = f"keeps {command} from starting"
    summary = "takes a fault for arrival, and carries on"
    advice = (
        "ChkReady() is also 1 after a fault, and the axis also stands still. "
        "Check ChkError() once the wait is over, before anything that counts on the arrival."
    )
    if reading.just_cleared:
        summary = "a fault just before this line is taken for arrival"
        advice = (
            f"The check{where(reading.just_cleared[:1], source)} catches all other faults, but "
            "comes first. Check ChkError() after ChkReady() to close the gap."
        )
    return Finding(
        Topic.FALSE_ARRIVAL,
        reading.site[0],
        summary,
        f"At {timestamp(disturbance.time)} the fault {_raised(disturbance).fault.name} {effect}. "
        f"At {timestamp(step.time)} the script goes on to {step.text}{where(step.site, source)}, "
        "as if the axis had arrived.",
        advice,
        (*motion.site[:2], *step.site[:1]),
        Expectation(disturbance.time, step.time, step),
        is_warning=bool(reading.just_cleared),
    )
