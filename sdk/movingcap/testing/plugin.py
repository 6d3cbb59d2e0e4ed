"""The pytest plugin. It loads in every run, so it imports the rest only for a test that asks."""

from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from movingcap.testing.bench import Bench
    from movingcap.testing.case import Case
    from movingcap.testing.cell import Cell
    from movingcap.testing.drive import Drive
    from movingcap.testing.hardware.station import Station
    from movingcap.testing.settings import Settings

BENCH_MAKER: "pytest.StashKey[Callable[[Settings], Bench]]" = pytest.StashKey()
"""For a test that is not to get the usual bench."""
_CASE: "pytest.StashKey[Case]" = pytest.StashKey()
_STATION: "pytest.StashKey[Station]" = pytest.StashKey()
_STRESS_OPTIONS = ("stress_runs", "stress_seed", "replay")


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("movingcap", "MovingCap drive scripts")
    group.addoption(
        "--drive",
        dest="movingcap_drive",
        metavar="HOST",
        help="Run the tests on this real drive, and not on the simulator. THE AXIS MOVES. "
        "Takes HOST, HOST:HTTP-PORT, or the name of a drive in the project file.",
    )
    for name, port in (("refgo", 10001), ("console", 14999)):
        group.addoption(
            f"--{name}-port",
            dest=f"movingcap_{name}_port",
            type=int,
            metavar="PORT",
            help=f"With --drive: the drive's {name} port, if it is not {port}.",
        )
    group.addoption(
        "--drive-profile",
        dest="movingcap_profile",
        metavar="FILE",
        help="Simulate the drive that `movingcap probe` has measured, in place of the project's.",
    )
    group.addoption(
        "--drive-reports",
        dest="movingcap_reports",
        metavar="FOLDER",
        help="Write an HTML report of what the simulated drives did in each failed test.",
    )
    group.addoption(
        "--drive-stress",
        dest="movingcap_stress",
        action="store_true",
        help="Repeat each test of a simulated drive with faults, stops, bounces, lost peers and "
        "the like. Only `never`, `always` and script errors judge these runs.",
    )
    group.addoption(
        "--drive-stress-runs",
        dest="movingcap_stress_runs",
        type=int,
        metavar="N",
        help="Stress with up to N disturbed runs for each test. The default is 6 to 120.",
    )
    group.addoption(
        "--drive-stress-seed",
        dest="movingcap_stress_seed",
        type=int,
        metavar="N",
        help="Stress with another choice of disturbances. The default is 0.",
    )
    group.addoption(
        "--drive-replay",
        dest="movingcap_replay",
        action="append",
        metavar="DISTURBANCE",
        help="Run the test once with this disturbance, as a failure of --drive-stress prints it.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "drive(script, model, firmware, parameters, mechanics, uptime_ms, stale_ready_ms, "
        "quirks, profile): set up the MovingCap drive of the `drive` and `cell` fixtures.",
    )
    config.addinivalue_line(
        "markers",
        "drive_stress(runs, without): how often and with what --drive-stress repeats the test.",
    )
    given = [config.getoption(f"movingcap_{name}") for name in _STRESS_OPTIONS]
    if config.getoption("movingcap_stress") or any(each is not None for each in given):
        if config.getoption("movingcap_drive") is not None:
            raise pytest.UsageError(
                "--drive-stress and --drive-replay never disturb a real drive. Leave out --drive."
            )
        from movingcap.testing.stress.hooks import StressHooks

        config.pluginmanager.register(StressHooks(config), "movingcap-stress")
    # Only this flag leads to hardware. MOVINGCAP_DRIVE and the project's drives never do.
    if config.getoption("movingcap_drive") is not None:
        if config.getoption("movingcap_profile") is not None:
            raise pytest.UsageError("--drive-profile is for the simulator. Leave out --drive.")
        from movingcap.testing.hardware.station import Station
        from movingcap_shim.errors import InputError

        try:
            station = config.stash[_STATION] = Station(config)
        except InputError as error:
            raise pytest.UsageError(f"--drive: {error}") from None
        config.add_cleanup(station.close)


def pytest_report_header(config: pytest.Config) -> str | None:
    station = config.stash.get(_STATION, None)
    return f"movingcap: the tests run on the real drive {station.target}" if station else None


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> Generator[None, object, object]:
    try:
        return (yield)
    finally:
        if station := session.config.stash.get(_STATION, None):
            station.interrupt()


@pytest.fixture
def _movingcap_case(request: pytest.FixtureRequest) -> Iterator["Case"]:
    from movingcap.testing.case import Case

    item, station = request.node, request.config.stash.get(_STATION, None)
    case = item.stash[_CASE] = Case(item, station, item.stash.get(BENCH_MAKER, None))
    yield case
    del item.stash[_CASE]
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
