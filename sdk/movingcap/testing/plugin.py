"""The pytest plugin. It loads in every run, so it imports the rest only for a test that asks."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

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
_COMMON_FLAGS: dict[str, dict[str, Any]] = {
    "--drive": {
        "dest": "movingcap_drive",
        "metavar": "HOST",
        "help": "Run the tests on this real drive, and not on the simulator. THE AXIS MOVES. "
        "Takes HOST, HOST:HTTP-PORT, or the name of a drive in the project file.",
    },
    **{
        f"--{name}-port": {
            "dest": f"movingcap_{name}_port",
            "type": int,
            "metavar": "PORT",
            "help": f"With --drive: the drive's {name} port, if it is not {port}.",
        }
        for name, port in (("refgo", 10001), ("console", 14999))
    },
}
"""The plugin loads in each run of its environment, and pytest stops at a flag defined twice.
So these, which a suite may well have, are defined as `--movingcap-drive` and so on. They get their
short names only after the suite's plugins and first conftest.py files are loaded."""
_HELP = frozenset({"-h", "--help"})


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, object, object]:
    _forget_values(early_config, args)
    try:
        return (yield)
    finally:
        _add_short_names(parser, args)


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    group = parser.getgroup("movingcap", "MovingCap drive scripts")
    _add_long_names(parser)
    if any(name.endswith("conftest.py") for name, _ in pluginmanager.list_name_plugin()):
        # A conftest.py has loaded the plugin, which is too late for the hook above.
        _add_short_names(parser)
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


def _add_long_names(parser: pytest.Parser) -> None:
    for flag, settings in _COMMON_FLAGS.items():
        note = {"help": f"MovingCap's {flag}, also where a suite has its own."}
        parser.getgroup("movingcap").addoption(f"--movingcap-{flag[2:]}", **settings | note)


def _add_short_names(parser: pytest.Parser, arguments: Iterable[str] = _HELP) -> None:
    """A port's only if it is asked for, since a deeper conftest.py may still want the name."""
    # pytest has no public way to ask whether a flag is taken.
    groups = (parser._anonymous, *parser._groups)
    taken = {name for group in groups for option in group.options for name in option.names()}
    given = {argument.partition("=")[0] for argument in arguments}
    for flag, settings in _COMMON_FLAGS.items():
        if flag not in taken and (flag == "--drive" or flag in given or _HELP & given):
            parser.getgroup("movingcap").addoption(flag, **settings)


def _forget_values(config: pytest.Config, arguments: list[str]) -> None:
    """Not knowing the flags yet, pytest has taken their values for where the tests are."""
    places = config.known_args_namespace.file_or_dir
    for flag, value in pairwise(arguments):
        exists = os.path.exists(value)  # noqa: PTH110, as it never raises
        if flag in _COMMON_FLAGS and value in places and not exists:
            places.remove(value)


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
