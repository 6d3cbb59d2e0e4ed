"""The whole search: reach the script's code, disturb it at work, and shrink what was found."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from random import Random

from movingcap.project.names import Names
from movingcap.running.scenario import STALE_TIME, KeepReadyStale, Scenario
from movingcap.running.stimuli import cues_of
from movingcap.stress.baselines import choose_baselines
from movingcap.stress.bench import Bench, Patience, Run
from movingcap.stress.cases import Case, by_cause, shrink
from movingcap.stress.exploring import machine
from movingcap.stress.exploring.corpus import Entry
from movingcap.stress.exploring.explorer import Explorer
from movingcap.stress.exploring.ideas import Ideas
from movingcap.stress.exploring.vocabulary import Vocabulary
from movingcap.stress.finding import DISTURBANCES, Disturbance, Kind, Trial
from movingcap.stress.notes import notes_on
from movingcap.stress.plan import Planner
from movingcap.stress.play import Play
from movingcap.stress.reach import Reach, measure_reach
from movingcap.stress.surface import Surface
from movingcap.stress.trial import judge, try_out
from movingcap.stress.workers import Workers
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse_tolerantly

KINDS = (*DISTURBANCES, Kind.STIMULUS)
DEFAULT_RUNS = 300

_EXPLORING_WORK = 6_000_000
_DISTURBING_WORK = 6_000_000
"""For each unit of the budget. A million takes about a second."""
_BATCH = 24
_FEW_RUNS = 120
"""A script that is slow to run may take twice the work, to get at least these."""


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    budget: int = 1
    runs: int | None = None
    """Exactly so many disturbed runs, whatever they cost."""
    kinds: Collection[Kind] = KINDS
    jobs: int | None = None
    whole_time: bool = False
    """The user has chosen the duration, so the play that they gave is run for all of it."""


@dataclass
class Outcome:
    cases: list[Case] = field(default_factory=list)
    runs: Counter[Kind] = field(default_factory=Counter)
    """The disturbed ones."""
    exploring_runs: int = 0
    surface: Surface = field(default_factory=Surface)
    reach: Reach = field(default_factory=lambda: Reach(0, 0, []))
    notes: list[str] = field(default_factory=list)

    @property
    def findings(self) -> list[Case]:
        return [case for case in self.cases if not case.finding.is_warning]

    @property
    def warnings(self) -> list[Case]:
        return [case for case in self.cases if case.finding.is_warning]


Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of it that is done."""


def search(
    source: Source,
    scenario: Scenario,
    names: Names,
    settings: Settings,
    progress: Progress = lambda task, share: None,
) -> Outcome:
    """The scenario's stale time is the one to try, and no part of the undisturbed run."""
    given = [each.duration for each in scenario.stimuli if isinstance(each, KeepReadyStale)]
    stale_time = max([scenario.stale_ready, *given]) or STALE_TIME
    stimuli = (each for each in scenario.stimuli if not isinstance(each, KeepReadyStale))
    bench = Bench(source, replace(scenario, stimuli=(), stale_ready=0), names)
    play = Play(tuple(cues_of(stimuli)), scenario.duration)
    with closing(Workers(bench, settings.jobs)) as workers:
        return _Search(bench, workers, settings, progress).run(play, stale_time)


class _Search:
    def __init__(
        self, bench: Bench, workers: Workers, settings: Settings, progress: Progress
    ) -> None:
        self._bench = bench
        self._workers = workers
        self._settings = settings
        self._progress = progress
        self._tree = parse_tolerantly(bench.source.data, bench.base.firmware).tree
        self._outcome = Outcome()
        self._cases: list[Case] = []
        self._statements: set[int] = set()

    def run(self, play: Play, stale_time: int) -> Outcome:
        bench, settings, outcome = self._bench, self._settings, self._outcome
        run = bench.run(play, Patience.THOROUGH)
        root = Entry(run, findings=judge(bench, Trial(play, Disturbance(Kind.UNDISTURBED)), run))
        own_play = play if settings.whole_time else root.whole_play
        trial = Trial(own_play, Disturbance(Kind.UNDISTURBED))
        self._cases += [
            Case(each, trial, with_axis_moving=run.story.left_moving) for each in root.findings
        ]
        self._statements.update(run.statements)
        outcome.surface = run.surface
        baselines, ran_out = [run], False
        if not run.story.error:
            explorer, ideas = self._explore(root)
            plays = choose_baselines(bench, own_play, explorer.entries, ideas.conversations)
            baselines = list(map(_as_far_as_it_went, self._workers.map(_run, plays)))
            ran_out = self._disturb(baselines, stale_time) or explorer.ran_out
        tasks = [(case, play) for case in by_cause(self._cases)]
        outcome.cases = list(self._workers.map(shrink, tasks))
        self._progress("", 1)
        outcome.reach = measure_reach(bench, self._tree, self._statements, outcome.surface)
        if not run.story.error:
            outcome.notes = notes_on(
                bench, baselines, outcome.cases, settings.kinds, ran_out=ran_out
            )
        return outcome

    def _explore(self, root: Entry) -> tuple[Explorer, Ideas]:
        bench, settings = self._bench, self._settings
        vocabulary = Vocabulary.of(self._tree, bench.source)
        ideas = Ideas(bench, vocabulary, settings.kinds, Random(settings.seed))
        explorer = Explorer(self._workers, ideas, root)
        explorer.explore(
            settings.budget * _EXPLORING_WORK,
            settings.budget,
            lambda share: self._progress("exploring", share),
        )
        self._outcome.exploring_runs, self._outcome.surface = explorer.runs, ideas.surface
        for entry in explorer.entries[1:]:
            self._statements.update(entry.run.statements)
            # An object that the script writes holds what it has stored, not what we made up.
            own = ideas.written - ideas.polled - {machine.NO_BLOCK_DETECTION[0]}
            if own.isdisjoint(address for address, _ in entry.play.parameters):
                self._cases += self._cases_of(entry, root.play)
        return explorer, ideas

    def _cases_of(self, entry: Entry, root: Play) -> Iterator[Case]:
        kind = machine.trouble_in(entry.play, root) or Kind.STIMULUS
        trial = Trial(entry.whole_play, Disturbance(kind))
        if kind in self._settings.kinds and entry.findings:
            verdict = try_out(self._bench, trial)
            yield from (
                Case(each, trial, with_axis_moving=verdict.left_moving) for each in verdict.findings
            )

    def _disturb(self, baselines: list[Run], stale_time: int) -> bool:
        """True if the budget ended it early."""
        settings, work = self._settings, 0
        kinds = [kind for kind in DISTURBANCES if kind in settings.kinds]
        most_work = settings.budget * _DISTURBING_WORK
        sound = [run for run in baselines if not run.story.error]
        planner = Planner(self._bench, sound, settings.seed, stale_time)
        plan = planner.plan(settings.runs or settings.budget * DEFAULT_RUNS, kinds)
        for run in baselines:
            self._statements.update(run.statements)
        for first in range(0, len(plan), _BATCH):
            allowed = most_work if first >= _FEW_RUNS else 2 * most_work
            if work > allowed and not settings.runs:
                return True
            share = max(first / len(plan), 0 if settings.runs else work / most_work)
            self._progress("disturbing", share)
            trials = plan[first : first + _BATCH]
            for trial, verdict in zip(trials, self._workers.map(try_out, trials), strict=True):
                work += verdict.work
                self._outcome.runs[trial.disturbance.kind] += 1
                self._statements.update(verdict.statements)
                self._cases += [
                    Case(finding, trial, with_axis_moving=verdict.left_moving)
                    for finding in verdict.findings
                ]
        return False


def _run(bench: Bench, play: Play) -> Run:
    return bench.run(play)


def _as_far_as_it_went(run: Run) -> Run:
    """A run that grew too long is disturbed only up to there."""
    if run.story.cut_off:
        run.play = replace(run.play, duration=run.story.end - 1)
    return run
