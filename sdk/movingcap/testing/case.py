"""Connects one pytest test to its drives: the marker before it, and the report after it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import FrameType, TracebackType

import pytest

import movingcap
import movingcap_shim
from movingcap.cli.terminal import printable
from movingcap.project.settings import Project, load_project
from movingcap.testing.bench import Bench
from movingcap.testing.cell import Cell
from movingcap.testing.drive import Drive
from movingcap.testing.errors import DriveWarning, InvariantError, ScriptError, WaitTimeoutError
from movingcap.testing.settings import Settings
from movingcap_shim.errors import InputError, MovingCapError

_PROJECTS = pytest.StashKey[dict[Path, Project]]()
_OUR_FOLDERS = [Path(package.__path__[0]) for package in (movingcap, movingcap_shim)]
_EXPLAINED = (
    MovingCapError,
    ScriptError,
    WaitTimeoutError,
    InvariantError,
    DriveWarning,
    AttributeError,
)
_OUTPUT_SHOWN = 4000


class Case:
    def __init__(self, item: pytest.Item) -> None:
        self._item = item
        self._bench: Bench | None = None

    def make_drive(self) -> Drive:
        with _plain_errors():
            bench = self._open_bench()
            return Drive(bench, bench.add("drive", bench.settings), bench.settings)

    def make_cell(self) -> Cell:
        with _plain_errors():
            return Cell(self._open_bench())

    def finish(self) -> None:
        """The test's function has returned."""
        if not self._bench:
            return
        self._bench.finish()
        path, line, _ = self._item.reportinfo()
        for device in self._bench.devices:
            for text in device.warnings()[device.warnings_seen :]:
                message = printable(f"{device.name}: {text}")
                warnings.warn_explicit(message, DriveWarning, str(path), (line or 0) + 1)

    def shortened(
        self, raised: pytest.ExceptionInfo[BaseException]
    ) -> pytest.ExceptionInfo[BaseException]:
        """Without our own frames, unless the error is ours and has no explanation."""
        entries = list(_entries(raised.tb))
        our_bug = _is_ours(entries[-1].tb_frame) and not isinstance(raised.value, _EXPLAINED)
        if our_bug or self._item.config.getoption("fulltrace", False):
            return raised
        traceback = None
        for entry in reversed(entries):
            if not _is_ours(entry.tb_frame):
                traceback = TracebackType(
                    traceback, entry.tb_frame, entry.tb_lasti, entry.tb_lineno
                )
        return pytest.ExceptionInfo.from_exception(raised.value.with_traceback(traceback))

    def explain(self, report: pytest.TestReport, error: BaseException) -> None:
        """Add the drives' state and output to the report of a failed test."""
        if not (self._bench and report.failed):
            return
        for device in self._bench.devices:
            if not isinstance(error, WaitTimeoutError | InvariantError):
                report.sections.append((f"State of {device.name}", device.describe()))
            if output := device.stdout:
                cut = "[...]\n" if len(output) > _OUTPUT_SHOWN else ""
                text = cut + printable(output[-_OUTPUT_SHOWN:].replace("\r\n", "\n"))
                report.sections.append((f"Captured stdout of {device.name}", text))

    def close(self) -> None:
        if self._bench:
            self._bench.close()

    def _open_bench(self) -> Bench:
        self._bench = self._bench or Bench(self._settings)
        return self._bench

    @cached_property
    def _settings(self) -> Settings:
        config, folder = self._item.config, self._item.path.parent
        projects = config.stash.setdefault(_PROJECTS, {})
        if folder not in projects:
            projects[folder] = load_project(folder)
        settings = Settings.for_test(folder, config.rootpath, projects[folder])
        try:
            # The module's marker first, so that the class's and the function's override it.
            for marker in reversed(list(self._item.iter_markers("drive"))):
                if marker.args:
                    raise InputError('name each setting, as in drive(model="mc349").')
                settings = settings.overridden(marker.kwargs)
        except InputError as error:
            raise InputError(f"@pytest.mark.drive: {error}") from None
        return settings


@contextmanager
def _plain_errors() -> Iterator[None]:
    """A fixture's error has no line of the user's to show, so it is one message."""
    try:
        yield
    except MovingCapError as error:
        raise pytest.fail.Exception(printable(str(error)), pytrace=False) from None


def _entries(traceback: TracebackType | None) -> Iterator[TracebackType]:
    while traceback:
        yield traceback
        traceback = traceback.tb_next


def _is_ours(frame: FrameType) -> bool:
    return any(map(Path(frame.f_code.co_filename).is_relative_to, _OUR_FOLDERS))
