"""Connects one pytest test to its drives: the marker before it, and the report after it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from traceback import walk_tb
from types import FrameType
from typing import TYPE_CHECKING

import pytest

import movingcap
import movingcap_shim
from movingcap.project.settings import Project, load_project
from movingcap.terminal import printable
from movingcap.testing.bench import Bench
from movingcap.testing.cell import Cell
from movingcap.testing.drive import Drive
from movingcap.testing.errors import (
    DriveWarning,
    InvariantError,
    ScriptError,
    WaitTimeoutError,
    only_frames,
)
from movingcap.testing.failure_report import FailureReport
from movingcap.testing.settings import Settings
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError

if TYPE_CHECKING:
    from movingcap.testing.hardware.station import Station

_PROJECTS = pytest.StashKey[dict[Path, Project]]()
_OUR_FOLDERS = [Path(package.__path__[0]) for package in (movingcap, movingcap_shim)]
_EXPLAINED = (MovingCapError, ScriptError, WaitTimeoutError, InvariantError, DriveWarning)
_OUTPUT_SHOWN = 4000


class Disturbed(pytest.fail.Exception):  # type: ignore[name-defined,misc]
    """A test's failure under a disturbance. Its text has the drives' state already."""

    __module__ = "builtins"  # As pytest does, for a short name in the summary.


class Case:
    def __init__(
        self,
        item: pytest.Item,
        station: "Station | None",
        make_bench: Callable[[Settings], Bench] | None,
    ) -> None:
        self._make_bench = make_bench or Bench
        self._item = item
        self._station = station
        self._bench: Bench | None = None
        self._report: FailureReport | None = None

    def make_drive(self) -> Drive:
        with self._plain_errors():
            bench = self._open_bench()
            return Drive(bench, bench.add("drive", bench.settings), bench.settings)

    def make_cell(self) -> Cell:
        if self._station:
            pytest.skip("a real drive cannot be part of a simulated cell")
        with self._plain_errors():
            return Cell(self._open_bench())

    def finish(self) -> None:
        """The test's function has returned."""
        if not self._bench:
            return
        path, line, _ = self._item.reportinfo()
        with self._plain_errors():
            self._bench.finish()
            for device in self._bench.devices:
                for text in device.warnings()[device.warnings_seen :]:
                    message = printable(f"{device.name}: {text}")
                    warnings.warn_explicit(message, DriveWarning, str(path), (line or 0) + 1)

    def shortened(
        self, raised: pytest.ExceptionInfo[BaseException]
    ) -> pytest.ExceptionInfo[BaseException]:
        """Without our own frames, unless the error is ours and has no explanation."""
        # A plain failure shows no frames anyway, and may have none but ours.
        is_plain = isinstance(raised.value, pytest.fail.Exception) and not raised.value.pytrace
        if is_plain or is_our_bug(raised.value) or self._item.config.getoption("fulltrace", False):
            return raised
        raised.value.__traceback__ = only_frames(raised.tb, lambda frame: not _is_ours(frame))
        return pytest.ExceptionInfo.from_exception(raised.value)

    def explain(self, report: pytest.TestReport, error: BaseException) -> None:
        """Add the drives' state and output to the report of a failed test."""
        if not (self._bench and report.failed):
            return
        has_state = isinstance(error, Disturbed) or isinstance(
            error.__context__ or error, WaitTimeoutError | InvariantError
        )
        if self._report:
            self._report.note_failure(report)
        for device in self._bench.devices:
            if not has_state:
                report.sections.append((f"State of {device.name}", device.describe()))
            if output := device.stdout:
                cut = "[...]\n" if len(output) > _OUTPUT_SHOWN else ""
                text = cut + printable(output[-_OUTPUT_SHOWN:].replace("\r\n", "\n"))
                report.sections.append((f"Captured stdout of {device.name}", text))
            # The teardown tries again, and reports what fails.
            with suppress(MovingCapError):
                device.halt()
        if self._report and self._bench.devices:
            report.sections.append(("Drive report", self._report.write(report)))

    def close(self) -> None:
        if self._bench:
            with self._plain_errors():
                self._bench.close()

    def _open_bench(self) -> Bench:
        if self._bench:
            return self._bench
        if self._station:
            from movingcap.testing.hardware.station import RealBench

            self._bench = RealBench(self._settings, self._station)
            return self._bench
        self._bench = self._make_bench(self._settings)
        config = self._item.config
        if folder := config.getoption("movingcap_reports"):
            self._report = FailureReport(config.invocation_params.dir / folder)
            self._bench.on_added.append(self._report.follow)
        return self._bench

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        """Outside the test's function there is no line to show, so an error is one message."""
        try:
            yield
        except _EXPLAINED as error:
            if isinstance(error, UnreachableError):
                # The next test would wait in vain too, or start with an axis that still moves.
                self._item.session.shouldfail = "the drive does not answer, so no more tests run"
            raise pytest.fail.Exception(printable(str(error)), pytrace=False) from None

    @cached_property
    def _settings(self) -> Settings:
        config, folder = self._item.config, self._item.path.parent
        projects = config.stash.setdefault(_PROJECTS, {})
        if folder not in projects:
            projects[folder] = load_project(folder)
        settings = Settings.for_test(folder, config.rootpath, projects[folder])
        if (profile := config.getoption("movingcap_profile")) is not None:
            settings = settings.overridden({"profile": config.invocation_params.dir / profile})
        try:
            # The module's marker first. The class's, the function's and a parameter's override it.
            markers = [marker for node in self._item.listchain() for marker in node.own_markers]
            for marker in (each for each in markers if each.name == "drive"):
                if marker.args:
                    raise InputError('name each setting, as in drive(model="mc349").')
                settings = settings.overridden(marker.kwargs)
        except InputError as error:
            raise InputError(f"@pytest.mark.drive: {error}") from None
        return settings


def is_our_bug(error: BaseException) -> bool:
    """Whether our own code raised it, and has no explanation."""
    *_, (innermost, _) = walk_tb(error.__traceback__)
    explained = (*_EXPLAINED, AttributeError, pytest.fail.Exception)
    return _is_ours(innermost) and not isinstance(error, explained)


def _is_ours(frame: FrameType) -> bool:
    return any(map(Path(frame.f_code.co_filename).is_relative_to, _OUR_FOLDERS))
