"""Makes one case of each cause, and shrinks it to the fewest stimuli that still show it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from movingcap.stress.bench import Bench
from movingcap.stress.finding import Finding, Kind, Mishap, Topic, Trial
from movingcap.stress.play import Play
from movingcap.stress.trial import try_out
from movingcap.stress.verdicts.endings import is_raised_on_purpose
from movingcap_shim.location import Location

_MAX_TRIES = 60
_ORDER = (Kind.UNDISTURBED, Kind.STIMULUS, *Kind)


@dataclass(frozen=True)
class Case:
    """A finding, and the run that shows it."""

    finding: Finding
    trial: Trial
    runs: Counter[Kind] = field(default_factory=Counter)
    """How many runs showed the same cause."""
    with_axis_moving: bool = False
    """In one of them, the script left the axis moving."""

    @property
    def kind(self) -> Kind:
        return self.trial.disturbance.kind


def by_cause(cases: Iterable[Case]) -> list[Case]:
    """The plainest case speaks for all: a finding before a warning, then the first of a kind."""
    groups: dict[object, list[Case]] = {}
    causes: dict[Location, object] = {}
    ranked = sorted(cases, key=_rank)
    stale = {
        case.finding.location: case.finding.cause
        for case in ranked
        if case.finding.topic is Topic.STALE_ARRIVAL
    }
    for case in ranked:
        cause: object = case.finding.cause
        # After the last move, the same stale bit ends the script while the axis moves.
        if case.kind is Kind.STALE_READY and case.finding.topic is Topic.UNWATCHED_MOTION:
            cause = stale.get(case.finding.location, cause)
        # A fault and a stop may show at different lines of one wait, but it is the same move.
        if case.finding.topic is Topic.FALSE_ARRIVAL and case.finding.related:
            cause = causes.setdefault(case.finding.related[0], cause)
        if case.finding.topic is Topic.CRASH and is_raised_on_purpose(case.finding.detail):
            cause = case.finding.detail  # It comes from many lines, and lacks one handler.
        groups.setdefault(cause, []).append(case)
    return sorted(map(_merged, groups.values()), key=lambda case: case.finding.cause)


def _merged(group: list[Case]) -> Case:
    best = group[0]
    alike = [case for case in group if case.finding.is_warning == best.finding.is_warning]
    return replace(
        best,
        runs=Counter(case.kind for case in alike),
        with_axis_moving=any(case.with_axis_moving for case in group),
    )


def _rank(case: Case) -> tuple[bool, bool, int]:
    """A peer that hangs up, even unseen, makes a plainer story than one that falls silent."""
    disturbance = case.trial.disturbance
    is_silence = disturbance.mishap is Mishap.LEAVES and not disturbance.hangs_up
    return case.finding.is_warning, is_silence, _ORDER.index(case.kind)


def shrink(bench: Bench, task: tuple[Case, Play]) -> Case:
    """The play is the user's own. What it gives from the start describes the machine, and stays."""
    case, own = task
    fixed = [*(cue for cue in own.cues if not cue.time), *case.trial.disturbance.dropped]
    wanted = (case.finding.cause, case.finding.is_warning)

    def shows_it(play: Play) -> bool:
        nonlocal case
        trial = case.trial._replace(play=play)
        for finding in try_out(bench, trial).findings:
            if (finding.cause, finding.is_warning) == wanted:
                case = replace(case, finding=finding, trial=trial)
                return True
        return False

    # Taking one cue out can free another.
    while (play := case.trial.play) != play.shrunk(shows_it, fixed, _MAX_TRIES):
        pass
    return case
