"""Stresses one test: its usual run, the disturbed ones, and the controls that keep those honest."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice
from random import Random

import pytest

from movingcap.running.display import timestamp
from movingcap.running.shell import quote
from movingcap.terminal import printable
from movingcap.testing.case import Disturbed, is_our_bug
from movingcap.testing.plugin import BENCH_MAKER
from movingcap.testing.settings import Settings
from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.stress.disturbances import Kind, Replay
from movingcap.testing.stress.observer import Observer
from movingcap.testing.stress.outcome import Finding, Outcome, Remark
from movingcap.testing.stress.plan import Attempt, plan
from movingcap.testing.stress.repeated import RepeatedTest
from movingcap.testing.stress.trial import Breach, TrialBench
from movingcap_shim.sim.clock import NEVER, SECOND

RUN_ON = 3 * SECOND
"""How long the simulation goes on after a disturbed test has ended."""
OVERTIME = 12 * SECOND
"""How much longer than undisturbed a test may take. A move's timeout is 10 s in `mclib`."""

_FEWEST_RUNS, _MOST_RUNS = 6, 120
_SUITE_WORK, _LEAST_WORK, _MOST_WORK = 8_000_000, 200_000, 2_000_000
"""Unless the user gives a number of runs, the selected tests share the first, within the others."""
_LONGEST_REPLAY = 3600 * SECOND
_NAMED = (pytest.Class, pytest.Function)
_NOT_REPEATABLE = "it goes differently when it is run again; does it change a shared fixture?"


@dataclass(frozen=True)
class Budget:
    runs: int | None
    kinds: Collection[Kind]
    seed: int
    test_count: int
    """Of those that share it."""

    def work(self, *, has_rules: bool) -> int:
        share = max(_LEAST_WORK, min(_MOST_WORK, _SUITE_WORK // max(1, self.test_count)))
        # Without a rule there is less that a run could show.
        return share if has_rules else share // 2


@dataclass
class _Run:
    bench: TrialBench | None = None
    """None if the test never asked for a drive."""
    error: BaseException | None = None
    """What made the test give up."""
    ended_at: int = 0
    own_breaches: int = 0
    """How many of the bench's breaches came before the test's end."""

    def during(self) -> list[Breach]:
        return self.bench.breaches[: self.own_breaches] if self.bench else []

    def fatal(self) -> list[Breach]:
        """The breach that has ended the test, if any. The test may have expected the others."""
        return self.during()[-1:] if self.error else []

    def after(self) -> list[Breach]:
        return self.bench.breaches[self.own_breaches :] if self.bench else []


class Search:
    def __init__(self, test: RepeatedTest) -> None:
        self.outcome = Outcome()
        self._test = test
        self._item = test.item
        self._expected: set[str] = set()
        self._found: dict[str, tuple[Finding, Replay]] = {}
        self._controls: dict[tuple[int, int], set[str]] = {}

    def stress(self, budget: Budget, known_causes: Collection[str]) -> list[pytest.TestReport]:
        """The reports of the usual run. With a finding, that of the call is a failure."""
        random = Random(f"{budget.seed} {self._item.nodeid}")
        usual, observers = _Run(), dict[str, Observer]()

        def observe(device: SimulatedDevice) -> None:
            observers[device.name] = Observer(device, random)

        self._prepare(usual, (), NEVER, observe)
        reports = self._test.run_as_usual()
        if not usual.bench:
            return reports
        if reason := _why_not_repeated(reports, budget):
            self.outcome.not_repeated = reason
        else:
            self._explore(usual.bench, list(observers.values()), budget, random)
        if self._found:
            found = sorted(self._found.values(), key=lambda each: each[0].cause in known_causes)
            self.outcome.findings = [finding for finding, _ in found]
            if failure := self._show(found[0][1]):
                reports[1] = failure
            else:
                self.outcome = Outcome(not_repeated=_NOT_REPEATABLE)
        self.outcome.attach_to(reports[-2])
        return reports

    def replay(self, replay: Replay) -> list[pytest.TestReport]:
        """Only that run, so that a breakpoint stops nowhere else."""
        call = self._show(replay) or self._test.report_success("call")
        self.outcome.attach_to(call)
        return [self._test.report_success("setup"), call, self._test.report_success("teardown")]

    def _explore(
        self, usual: TrialBench, observers: list[Observer], budget: Budget, random: Random
    ) -> None:
        end = usual.timeline.clock.now
        self._expected = {breach.cause for breach in usual.breaches}
        calls = sum(observer.call_count for observer in observers)
        work_left = budget.work(has_rules=bool(usual.rules))
        for observer in observers:
            observer.guarded_inputs = usual.guarded_inputs(observer.device)
        attempts = plan(observers, end, budget.kinds, random)
        counts, let_pass = Counter[str](), set[str]()
        for number, attempt in enumerate(islice(attempts, budget.runs or _MOST_RUNS), 1):
            run = self._run(attempt, end + OVERTIME, run_on=RUN_ON)
            work_left -= calls + (run.bench.work() if run.bench else 0)
            if run.bench and not run.bench.missed():
                counts[attempt[0].kind.value] += 1
                let_pass |= run.bench.referee.let_pass
                self._judge(attempt, run, run.bench, end + OVERTIME)
            if not budget.runs and work_left <= 0 and number >= _FEWEST_RUNS:
                break
        # What the runs showed is the disturbances' doing only if the test itself is still the same.
        again = self._run((), end + OVERTIME)
        if again.error or not again.bench:
            self._found.clear()
            self.outcome = Outcome(not_repeated=_NOT_REPEATABLE)
            return
        self.outcome.runs, self.outcome.let_pass = dict(counts), sorted(let_pass)
        self.outcome.has_rules = bool(usual.rules)
        self.outcome.out_of_budget = next(attempts, None) is not None

    def _judge(self, attempt: Attempt, run: _Run, bench: TrialBench, cutoff: int) -> None:
        for breach in (*run.during(), *run.after()):
            if breach.cause in self._expected or breach.cause in self._found:
                continue
            came_after = breach in run.after()
            if came_after and breach.cause in self._causes_undisturbed(run, bench, cutoff):
                continue
            if len(attempt) > 1:
                # The quirk or wrap is to blame only if all is well without it.
                alone = self._run(attempt[1:], cutoff, run_on=RUN_ON)
                if alone.bench:
                    self._judge(attempt[1:], alone, alone.bench, cutoff)
                if breach.cause in self._found:
                    continue
            ends_the_test = breach in run.fatal() and breach.time < _LONGEST_REPLAY
            until = None if ends_the_test else breach.time
            replay = Replay(attempt, until)
            title = f"{breach.title}, with {bench.headline()}"
            self._found[breach.cause] = Finding(breach.cause, title, self._command(replay)), replay
        if run.error and not bench.breaches:
            self._remark_on(attempt, run.error, bench)

    def _causes_undisturbed(self, run: _Run, bench: TrialBench, cutoff: int) -> set[str]:
        """What goes wrong anyway if the test ends where this run's did, and the time goes on.

        A rule need not hold beyond its test. And a test that gives up leaves things undone: it
        does not cancel a rule, or let go of a button. Whether it did what was due at its last
        instant is not known, so both are tried.
        """
        until = bench.timeline.clock.now
        causes: set[str] = set()
        for end in (run.ended_at, run.ended_at + 1) if run.error else (cutoff,):
            if (end, until) not in self._controls:
                control = self._run((), end, run_on=RUN_ON, until=until)
                self._controls[end, until] = {breach.cause for breach in control.after()}
            causes |= self._controls[end, until]
        return causes

    def _remark_on(self, attempt: Attempt, error: BaseException, bench: TrialBench) -> None:
        if is_our_bug(error):
            topic, what = "bug", "the simulator itself failed"
        elif len(attempt) == 1 and attempt[0].kind in (Kind.WRAP, Kind.QUIRK, Kind.STALE_READY):
            # These should not keep a sound script from its goal.
            topic = "wrap" if attempt[0].kind is Kind.WRAP else str(attempt[0])
            what = "the test missed its goal"
        else:
            return
        if all(remark.topic != topic for remark in self.outcome.remarks):
            text = f"with {bench.headline()}, {what}: {_first_line(error)}"
            self.outcome.remarks.append(Remark(topic, text, self._command(Replay(attempt))))

    def _show(self, replay: Replay) -> pytest.TestReport | None:
        """Make the run that `--drive-replay` makes. None if it breaks nothing."""
        reports: list[pytest.TestReport] = []

        def conclude(run: _Run) -> None:
            if failure := self._failure(replay, run):
                reports.append(self._test.report_failure(failure))

        cutoff = _LONGEST_REPLAY + max((each.time for each in replay.disturbances), default=0)
        if replay.until is not None:
            cutoff = replay.until
        self._run(replay.disturbances, cutoff, until=replay.until, conclude=conclude)
        return reports[0] if reports else None

    def _failure(self, replay: Replay, run: _Run) -> BaseException | None:
        bench = run.bench
        if not bench:
            unused = "--drive-replay never happened, since the test uses no simulated drive."
            return run.error or pytest.fail.Exception(unused, pytrace=False)
        if breaches := run.fatal() if replay.until is None else bench.breaches:
            breach = breaches[-1]
            lines = [f"with {bench.headline()}: {breach.text}", ""]
            if run.after():
                how = f"given up ({_first_line(run.error)})" if run.error else "ended"
                lines += [f"The test had {how} at {timestamp(run.ended_at)}; the time ran on.", ""]
            lines += ["To replay just this run:", f"  {self._command(replay)}"]
            failure: BaseException = Disturbed(printable("\n".join(lines)), pytrace=False)
            return failure.with_traceback(breach.error.__traceback__)
        if missed := bench.missed():
            drives = ", ".join(device.name for device in bench.devices) or "none"
            ending = f" with {_first_line(run.error)}" if run.error else ""
            return pytest.fail.Exception(
                printable(
                    f"--drive-replay {missed[0]} never happened. The test ended at "
                    f"{timestamp(run.ended_at)}{ending}, and its drives are: {drives}."
                ),
                pytrace=False,
            )
        ending = f"It gave up, which is not judged:\n{run.error}" if run.error else "It passed."
        text = (
            f"with {bench.headline()}, no rule was broken and no script failed up to "
            f"{timestamp(bench.timeline.clock.now)}. {ending}"
        )
        self.outcome.remarks.append(Remark(self._item.nodeid, text, ""))
        return None

    def _run(
        self,
        disturbances: Attempt,
        cutoff: int,
        *,
        run_on: int = 0,
        until: int | None = None,
        conclude: Callable[[_Run], None] = lambda run: None,
    ) -> _Run:
        """After the test's end, the time goes on for `run_on`, and at least up to `until`."""
        run = _Run()

        def finish(error: BaseException | None) -> None:
            run.error = error
            if bench := run.bench:
                run.ended_at, run.own_breaches = bench.timeline.clock.now, len(bench.breaches)
                end = max(run.ended_at + run_on, until or 0)
                is_decided = run_on and any(e.cause not in self._expected for e in run.during())
                if end > run.ended_at and not is_decided:
                    bench.run_on(end, error)
            conclude(run)

        self._prepare(run, disturbances, cutoff)
        self._test.run_again(finish)
        return run

    def _prepare(
        self,
        run: _Run,
        disturbances: Attempt,
        cutoff: int,
        *on_added: Callable[[SimulatedDevice], None],
    ) -> None:
        def make_bench(settings: Settings) -> TrialBench:
            run.bench = TrialBench(settings, disturbances, cutoff)
            run.bench.on_added += on_added
            return run.bench

        self._item.stash[BENCH_MAKER] = make_bench

    def _command(self, replay: Replay) -> str:
        path, here = self._item.path, self._item.config.invocation_params.dir
        if path.is_relative_to(here):
            path = path.relative_to(here)
        names = (node.name for node in self._item.listchain() if isinstance(node, _NAMED))
        arguments = ["::".join([path.as_posix(), *names])]
        for text in replay.texts():
            arguments += ["--drive-replay", text]
        return " ".join(["pytest", *map(quote, arguments)])


def _why_not_repeated(reports: list[pytest.TestReport], budget: Budget) -> str:
    if any(hasattr(report, "wasxfail") for report in reports):
        return "it is expected to fail"
    if any(report.failed for report in reports):
        return "it fails undisturbed"
    if len(reports) < 3 or not all(report.passed for report in reports):
        return "it was skipped"
    return "its marker allows no runs" if budget.runs == 0 else ""


def _first_line(error: BaseException) -> str:
    line = str(error).strip().partition("\n")[0][:200]
    is_plain = isinstance(error, AssertionError | pytest.fail.Exception)
    return line if line and is_plain else f"{type(error).__name__}: {line}".removesuffix(": ")
