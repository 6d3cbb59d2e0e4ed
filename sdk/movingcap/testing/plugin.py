"""The pytest plugin. It loads in every run, so it imports the rest only for a test that asks."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from movingcap.testing.case import Case
    from movingcap.testing.cell import Cell
    from movingcap.testing.drive import Drive

_CASE = pytest.StashKey["Case"]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "drive(script, model, firmware, parameters, mechanics, uptime_ms, stale_ready_ms): "
        "set up the MovingCap drive of the `drive` and `cell` fixtures.",
    )


@pytest.fixture
def _movingcap_case(request: pytest.FixtureRequest) -> Iterator["Case"]:
    from movingcap.testing.case import Case

    case = request.node.stash[_CASE] = Case(request.node)
    yield case
    del request.node.stash[_CASE]
    case.close()


@pytest.fixture
def drive(_movingcap_case: "Case") -> "Drive":
    """A MovingCap drive for this test alone: simulated, or the real one that --drive names."""
    return _movingcap_case.make_drive()


@pytest.fixture
def cell(_movingcap_case: "Case") -> "Cell":
    """Several simulated MovingCap drives on one clock, with wires and a network between them."""
    return _movingcap_case.make_cell()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    __tracebackhide__ = True
    result = yield
    if case := item.stash.get(_CASE, None):
        case.finish()
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    case = item.stash.get(_CASE, None)
    if case and call.excinfo:
        call.excinfo = case.shortened(call.excinfo)
    report = yield
    if case and call.excinfo:
        case.explain(report, call.excinfo.value)
    return report
