"""The whole search: an undisturbed run, a plan, the disturbed runs, and their findings by line."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from movingcap.running.display import timestamp
from movingcap.running.result import describe_line
from movingcap.running.scenario import KeepReadyStale, Scenario
from movingcap.stress.finding import Disturbance, Finding, Kind, where
from movingcap.stress.observer import MAX_STEPS, observe
from movingcap.stress.plan import STALE_TIME, Planner
from movingcap.stress.story import Story
from movingcap.stress.trial import Trial, crash
from movingcap.stress.workers import available_cores, run_trials
from movingcap.stress.wrap_verdict import CONTROL_UPTIMES, WrapJudge
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source

KINDS = (Kind.TICK_WRAP, Kind.FAULT, Kind.STALE_READY, Kind.POWER_LOSS)
DEFAULT_RUNS = 200

_MAX_LINES_NAMED = 5
_WORTH_WORKERS = 1.0
"""Seconds of work below which starting the workers takes longer than they save."""


@dataclass
class Outcome:
    scenario: Scenario
    """The undisturbed one."""
    runs: Counter[Kind] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def search(
    source: Source,
    scenario: Scenario,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    kinds: Sequence[Kind] = KINDS,
    jobs: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Outcome:
    """The scenario's stale time is the one to try, and no part of the undisturbed run."""
    scenario, stale_time = _without_stale_ready(scenario)
    began = time.process_time()
    undisturbed = observe(source, scenario)
    cost = time.process_time() - began
    outcome = Outcome(scenario)
    if undisturbed.error:
        outcome.findings = [crash(source, undisturbed.error, Disturbance(Kind.UNDISTURBED, 0))]
        return outcome
    if undisturbed.cut_off:
        outcome.scenario = scenario = replace(scenario, duration=undisturbed.end)
    outcome.notes = _notes(source, undisturbed, kinds)
    plan = Planner(undisturbed, scenario, seed, stale_time).plan(runs, kinds)
    outcome.runs.update(disturbance.kind for disturbance in plan)
    progress(0, len(plan))

    wraps = outcome.runs[Kind.TICK_WRAP]
    controls = [
        observe(source, replace(scenario, uptime=uptime + scenario.uptime % 1000))
        for uptime in (CONTROL_UPTIMES if wraps else ())
    ]
    suspects = _raw_tick_lines(source, scenario) if wraps else []
    judge = WrapJudge.calibrated(source, undisturbed, controls, suspects)
    jobs = jobs or (available_cores() if cost * len(plan) > _WORTH_WORKERS else 1)
    found: list[Finding] = []
    results = run_trials(Trial(source, scenario, undisturbed, judge), plan, jobs)
    for done, findings in enumerate(results, 1):
        found += findings
        progress(done, len(plan))

    outcome.findings = _by_line(finding for finding in found if not finding.is_warning)
    known = {finding.location for finding in outcome.findings}
    outcome.warnings = _by_line(finding for finding in found if finding.location not in known)
    if not any(each.disturbance.kind is Kind.TICK_WRAP for each in outcome.findings):
        outcome.notes += [
            f"No run showed harm, but {describe_line(line, source)} subtracts or compares clock "
            "values directly. A timeout there may fail to end at the wrap; see `movingcap check`."
            for line in suspects[:_MAX_LINES_NAMED]
        ]
    return outcome


def _without_stale_ready(scenario: Scenario) -> tuple[Scenario, int]:
    given = [each.duration for each in scenario.stimuli if isinstance(each, KeepReadyStale)]
    stimuli = tuple(each for each in scenario.stimuli if not isinstance(each, KeepReadyStale))
    stale_time = max([scenario.stale_ready, *given]) or STALE_TIME
    return replace(scenario, stimuli=stimuli, stale_ready=0), stale_time


def _raw_tick_lines(source: Source, scenario: Scenario) -> list[Location]:
    from movingcap.check.checker import check_source
    from movingcap.check.rules.logic import TICKS

    remarks = check_source(source, firmware=scenario.firmware, model=scenario.model)
    return [Location(str(each.path), each.line) for each in remarks if each.code == TICKS.code]


def _notes(source: Source, undisturbed: Story, kinds: Sequence[Kind]) -> list[str]:
    notes = [
        f"The undisturbed run warns{where((place,) if place else (), source)}: {message}."
        for _, message, place in undisturbed.warnings[:_MAX_LINES_NAMED]
    ]
    if undisturbed.cut_off:
        notes.append(
            f"Only the first {timestamp(undisturbed.end)} were searched: "
            f"by then the script had acted {MAX_STEPS:,} times."
        )
    if not any(motion.travels for motion in undisturbed.motions):
        notes.append(
            "The axis never moved, so little was tested. Give the script what it waits for, "
            "as with --input 1=pulse@1s; `movingcap run` shows what that is."
        )
    elif (last := undisturbed.motions[-1]).travels and not any(
        motion.arrived for motion in undisturbed.motions if motion.site[:1] == last.site[:1]
    ):
        notes.append(
            f"{last.text}{where(last.site, source)} had not arrived when the run ended, so what "
            "follows it was not tested. A longer --for may help."
        )
    if Kind.TICK_WRAP in kinds and not undisturbed.clock_readings:
        notes.append("The script read no clock, so the tick wrap cannot affect this run.")
    return notes


def _by_line(findings: Iterable[Finding]) -> list[Finding]:
    """One for each line and kind. The first run that showed it speaks for all."""
    groups: dict[tuple[Location, Kind], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.location, finding.disturbance.kind), []).append(finding)
    return [replace(group[0], runs=len(group)) for _, group in sorted(groups.items())]
