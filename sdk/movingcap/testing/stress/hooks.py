"""The part of the plugin that is registered only with `--drive-stress` or `--drive-replay`."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import pytest

from movingcap.testing import arguments
from movingcap.testing.plugin import BENCH_MAKER
from movingcap.testing.stress.disturbances import Kind, Replay
from movingcap.testing.stress.outcome import Outcome
from movingcap.testing.stress.repeated import ONLY_TEARING_DOWN, RepeatedTest
from movingcap.testing.stress.search import Budget, Search
from movingcap.testing.stress.summary import Summary
from movingcap_shim.errors import InputError, choose, unknown_name

if TYPE_CHECKING:
    from _pytest.terminal import TerminalReporter

_FIXTURE = "_movingcap_case"
_MAY_GIVE_A_DRIVE = {_FIXTURE, "request"}
_KINDS = {kind.value: kind for kind in Kind}
_MOST_RUNS = 1_000_000


class StressHooks:
    def __init__(self, config: pytest.Config) -> None:
        """Raises UsageError."""
        runs = config.getoption("movingcap_stress_runs")
        seed = config.getoption("movingcap_stress_seed") or 0
        self._budget = Budget(runs, tuple(Kind), seed, test_count=1)
        if runs is not None and runs not in range(1, _MOST_RUNS + 1):
            raise pytest.UsageError(f"--drive-stress-runs must be from 1 to {_MOST_RUNS}.")
        texts = config.getoption("movingcap_replay")
        try:
            self._replay = Replay.parse(texts) if texts else None
        except InputError as error:
            raise pytest.UsageError(f"--drive-replay: {error}") from None
        if self._replay and not self._replay.disturbances:
            raise pytest.UsageError("--drive-replay: give a disturbance too, and not only its end.")
        self._is_worker = hasattr(config, "workerinput")
        self._summary = Summary(seed)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        count = sum(_FIXTURE in getattr(item, "fixturenames", ()) for item in session.items)
        self._budget = replace(self._budget, test_count=count)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> bool | None:
        if not isinstance(item, pytest.Function) or _MAY_GIVE_A_DRIVE.isdisjoint(item.fixturenames):
            return None
        if self._replay and not _may_replay(item):
            return None
        hooks, test = item.ihook, RepeatedTest(item, nextitem)
        hooks.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        began, search = time.perf_counter(), Search(test)
        if self._replay:
            reports = search.replay(self._replay)
        else:
            reports = search.stress(self._budget_for(item), self._summary.causes)
        del item.stash[BENCH_MAKER]
        if (teardown := test.tear_down_the_rest()) and not reports[-1].failed:
            reports[-1] = teardown
        reports[-2].duration += time.perf_counter() - began - sum(r.duration for r in reports)
        for report in reports:
            hooks.pytest_runtest_logreport(report=report)
        hooks.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if ONLY_TEARING_DOWN in item.stash:
            pytest.skip("only the teardown is wanted")
        try:
            _marked_budget(item, self._budget)
        except InputError as error:
            message = f"@pytest.mark.drive_stress: {error}"
            raise pytest.fail.Exception(message, pytrace=False) from None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """With pytest-xdist, only the controller sees all causes, so it has the last word."""
        if outcome := Outcome.of(report):
            first = self._summary.add(report.nodeid, outcome)
            if first and not self._is_worker:
                path, line, _ = report.location
                report.outcome = "skipped"
                report.longrepr = (path, (line or 0) + 1, f"Skipped: the same cause fails {first}")

    def pytest_terminal_summary(self, terminalreporter: "TerminalReporter") -> None:
        if terminalreporter.config.getoption("collectonly"):
            return
        terminalreporter.section("drive replay" if self._replay else "drive stress")
        for line in self._summary.of_replay() if self._replay else self._summary.of_stress():
            terminalreporter.line(line)

    def _budget_for(self, item: pytest.Item) -> Budget:
        try:
            return _marked_budget(item, self._budget)
        except InputError:
            return self._budget  # The setup reports it.


def _may_replay(item: pytest.Function) -> bool:
    """Others that are selected with it run as usual."""
    return _FIXTURE in item.fixturenames or len(item.session.items) == 1


def _marked_budget(item: pytest.Item, budget: Budget) -> Budget:
    runs, kinds = budget.runs, list(budget.kinds)
    for marker in reversed(list(item.iter_markers("drive_stress"))):
        if marker.args:
            raise InputError('name each setting, as in drive_stress(without=["bounce"]).')
        for name, value in marker.kwargs.items():
            if name == "runs":
                runs = arguments.whole_number("runs", value, range(_MOST_RUNS + 1))
            elif name == "without":
                for each in value if isinstance(value, list | tuple | set) else [value]:
                    left_out = choose("disturbance", each, _KINDS)
                    kinds = [kind for kind in kinds if kind is not left_out]
            else:
                raise unknown_name("setting", name, ("runs", "without"))
    if runs and budget.runs:
        runs = max(runs, budget.runs)
    return replace(budget, runs=runs, kinds=kinds)
