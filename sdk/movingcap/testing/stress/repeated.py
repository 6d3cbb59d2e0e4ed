"""Runs a pytest test again, with fresh fixtures, and without anybody hearing of it.

pytest has no public way to do that. What this needs of its private parts is all here, and is what
pytest-rerunfailures relies on too.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import pytest
from _pytest.runner import runtestprotocol

_Phase = Literal["setup", "call", "teardown"]

ONLY_TEARING_DOWN = pytest.StashKey[bool]()
"""While an item has this, its setup has to be skipped."""


class RepeatedTest:
    def __init__(self, item: pytest.Function, nextitem: pytest.Item | None) -> None:
        self.item = item
        self._nextitem = nextitem
        # pytest tears down what the next item does not descend from. So with the test's parent in
        # that role, its own fixtures go, and those of its class, module and session stay.
        self._keeps_more = nextitem is None or nextitem.parent is not item.parent
        self._stand_in: Any = item.parent if self._keeps_more else nextitem
        self._markers = list(item.own_markers)
        self._properties = list(item.user_properties)
        self._parameters = _copied(item.callspec.params) if hasattr(item, "callspec") else {}

    def run_as_usual(self) -> list[pytest.TestReport]:
        """The first run. Its reports are the caller's to log."""
        return runtestprotocol(self.item, log=False, nextitem=self._stand_in)

    def run_again(self, conclude: Callable[[BaseException | None], None]) -> None:
        """`conclude` gets what the test raised, before its fixtures are torn down."""
        self._refresh()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with self._muted() as errors:
                self._run_phase("setup")
                if not errors:
                    self._run_phase("call")
            try:
                conclude(errors[0] if errors else None)
            finally:
                with self._muted():
                    self._run_phase("teardown", nextitem=self._stand_in)

    def report_failure(self, failure: BaseException) -> pytest.TestReport:
        """As if the test had raised it. This also enters the debugger of `--pdb`."""

        def fail() -> None:
            raise failure

        item, call = self.item, pytest.CallInfo.from_call(fail, "call")
        report: pytest.TestReport = item.ihook.pytest_runtest_makereport(item=item, call=call)
        if report.failed:
            item.ihook.pytest_exception_interact(node=item, call=call, report=report)
        return report

    def report_success(self, phase: _Phase) -> pytest.TestReport:
        call = pytest.CallInfo.from_call(lambda: None, phase)
        return pytest.TestReport.from_item_and_call(self.item, call)

    def tear_down_the_rest(self) -> pytest.TestReport | None:
        """The fixtures that were kept for the repetitions. Gives a report if that fails."""
        if not self._keeps_more:
            return None
        self._refresh()
        self.item.stash[ONLY_TEARING_DOWN] = True
        try:
            *_, teardown = runtestprotocol(self.item, log=False, nextitem=self._nextitem)
        finally:
            del self.item.stash[ONLY_TEARING_DOWN]
        return teardown if teardown.failed else None

    def _refresh(self) -> None:
        item = self.item
        item._initrequest()
        item._report_sections.clear()
        item.own_markers[:] = self._markers
        item.user_properties[:] = self._properties
        if self._parameters:
            item.callspec.params.update(_copied(self._parameters))
        if item.cls:
            # A new instance of the class, and its method.
            vars(item).pop("_instance", None)
            item.obj = None

    def _run_phase(self, phase: _Phase, **arguments: object) -> None:
        item = self.item
        hook = getattr(item.ihook, f"pytest_runtest_{phase}")
        call = pytest.CallInfo.from_call(
            lambda: hook(item=item, **arguments),
            phase,
            reraise=(pytest.exit.Exception, KeyboardInterrupt),
        )
        # Fixtures such as `tmp_path` count on a report of each phase.
        item.ihook.pytest_runtest_makereport(item=item, call=call)

    @contextmanager
    def _muted(self) -> Iterator[list[BaseException]]:
        """Gives the errors that would have been reported, also those of subtests."""
        session, errors = self.item.session, list[BaseException]()
        relay_for = session.gethookproxy
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(session, "gethookproxy", lambda path: _Muted(relay_for(path), errors))
            yield errors


class _Muted:
    """Stands in for pytest's hooks. To them, each phase has passed, and nothing is logged."""

    def __init__(self, hooks: Any, errors: list[BaseException]) -> None:
        self._hooks = hooks
        self._errors = errors

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hooks, name)

    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> Any:
        # A unittest case raises nothing, and keeps its errors for the report.
        raised = [call.excinfo, *vars(item).pop("_excinfo", ())]
        self._errors += (each.value for each in raised if each)
        call.excinfo = None
        return self._hooks.pytest_runtest_makereport(item=item, call=call)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        pass


def _copied(value: Any) -> Any:
    """A test may use up a list that it is parametrised with. Other objects keep their identity."""
    if type(value) is dict:
        return {key: _copied(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    return value.copy() if type(value) in (set, bytearray) else value
