"""One disturbed run and its verdict. These functions are the jobs that worker processes get."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from movingcap.stress.bench import Bench, Run
from movingcap.stress.finding import Disturbance, Finding, Kind, Trial
from movingcap.stress.play import Play, describe_cue
from movingcap.stress.verdicts.confirmation import judge_confirmation
from movingcap.stress.verdicts.endings import judge_crash, judge_exit, judge_giving_up, judge_hang
from movingcap.stress.verdicts.fault import judge_fault
from movingcap.stress.verdicts.meaning import Meaning, meaning_of
from movingcap.stress.verdicts.peer import judge_peer
from movingcap.stress.verdicts.quirk import judge_quirk
from movingcap.stress.verdicts.stale import judge_stale
from movingcap.stress.verdicts.wrap import CONTROL_UPTIMES, WrapJudge, raw_tick_lines
from movingcap_shim.sim.clock import MILLISECOND

_STALE_ON_ROTARY = (
    " A hardware test of the vendor relies on this pattern on a rotary drive, so it may well work."
)


class Verdict(NamedTuple):
    findings: list[Finding]
    work: int
    statements: frozenset[int]
    left_moving: bool


def try_out(bench: Bench, trial: Trial) -> Verdict:
    run = bench.run(trial.disturbed)
    findings = judge(bench, trial, run)
    return Verdict(findings, run.work, frozenset(run.statements), run.story.left_moving)


def judge(bench: Bench, trial: Trial, run: Run) -> list[Finding]:
    """What a disturbance leads to in the end is the same cause, so one judge speaks at most."""
    source, story, disturbance = bench.source, run.story, trial.disturbance
    told = disturbance if disturbance.text else _with_last_cue(bench, disturbance, run)
    crash = judge_crash(source, story, told)
    verdict = None
    if not crash or disturbance.kind not in (Kind.TICK_WRAP, Kind.QUIRK):
        verdicts = list(filter(None, _compare(bench, trial, run)))
        verdict = min(verdicts, key=lambda each: each.is_warning, default=None)
    if not (crash or verdict):
        verdict = judge_exit(source, story, told) or judge_hang(bench, run, told)
        verdict = verdict or judge_giving_up(bench, run)
    findings = [finding for finding in (crash, verdict) if finding]
    if disturbance.kind is Kind.STALE_READY and not bench.base.model.linear:
        return [
            replace(each, is_warning=True, advice=each.advice + _STALE_ON_ROTARY)
            for each in findings
        ]
    return findings


def _with_last_cue(bench: Bench, disturbance: Disturbance, run: Run) -> Disturbance:
    """Where nothing was disturbed, the last stimulus is what a reader wants to know."""
    cue = run.play.cue_before(run.story.script_end or run.story.end)
    if not cue or disturbance.kind is Kind.UNDISTURBED:
        return disturbance
    return disturbance._replace(time=cue.time, text=describe_cue(cue, bench.names))


def _compare(bench: Bench, trial: Trial, run: Run) -> Iterator[Finding | None]:
    source, (play, disturbance) = bench.source, trial
    if disturbance.kind is Kind.POWER_LOSS or not (disturbance.text or disturbance.quirk):
        return
    usual = _undisturbed(bench, play)
    if usual.story.error:
        return
    match disturbance.kind:
        case _ if disturbance.mishap:
            yield judge_peer(bench, usual, run, disturbance)
        case Kind.TICK_WRAP:
            if _wrap_judge(bench, play, calibrated=False).judge(run.story, disturbance):
                yield _wrap_judge(bench, play, calibrated=True).judge(run.story, disturbance)
        case Kind.FAULT:
            yield _unless_a_failure(bench, judge_fault(source, usual.story, run.story, disturbance))
            yield judge_confirmation(bench, usual, run, disturbance)
        case Kind.STOP | Kind.LIMIT:
            yield judge_confirmation(bench, usual, run, disturbance)
        case Kind.STALE_READY:
            yield judge_stale(source, usual.story, run.story, disturbance)
        case Kind.QUIRK:
            yield judge_quirk(source, usual, run, disturbance)


def _unless_a_failure(bench: Bench, finding: Finding | None) -> Finding | None:
    """The undisturbed run may itself end in "no part", which is as right after a fault."""
    step = finding and finding.expectation and finding.expectation.step
    return None if step and meaning_of(step, bench.names) is Meaning.FAILURE else finding


@lru_cache(maxsize=64)
def _undisturbed(bench: Bench, play: Play) -> Run:
    return bench.run(play)


@lru_cache(maxsize=64)
def _wrap_judge(bench: Bench, play: Play, *, calibrated: bool) -> WrapJudge:
    """Calibrating takes two more runs and the checker, so it waits until a run has differed."""
    story = _undisturbed(bench, play).story
    if not calibrated:
        return WrapJudge.calibrated(bench.source, story, [], ())
    phase = bench.base.uptime % MILLISECOND
    controls = [bench.run(replace(play, uptime=each + phase)).story for each in CONTROL_UPTIMES]
    return WrapJudge.calibrated(bench.source, story, controls, raw_tick_lines(bench))
