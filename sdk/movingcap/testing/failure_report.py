"""`pytest --drive-reports`: one HTML page for each failed test."""

import re
import zlib
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from movingcap.testing.simulated import SimulatedDevice
from movingcap_shim.errors import InputError

if TYPE_CHECKING:
    from movingcap.report import Recorder

_LONGEST_NAME = 80


class FailureReport:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._recorders: dict[str, Recorder] = {}

    def follow(self, device: SimulatedDevice) -> None:
        from movingcap.report import Recorder

        self._recorders[device.name] = Recorder(device.virtual, device.name, device.names)

    def note_failure(self, test: pytest.TestReport) -> None:
        """While the scripts still run. An error of one of them has its own mark."""
        recorders = self._recorders.values()
        if not any(each.drive.script and each.drive.script.error for each in recorders):
            for recorder in recorders:
                recorder.note_failure("the test failed: " + _failure(test).partition("\n")[0])

    def write(self, test: pytest.TestReport) -> str:
        """Where the page is, or why there is none. The test's own failure matters more."""
        from movingcap.report import write_report

        for recorder in self._recorders.values():
            recorder.close()
        path = self._folder / _file_name(test.nodeid)
        try:
            write_report(
                path,
                list(self._recorders.values()),
                title=test.nodeid,
                verdict="Failed",
                failed=True,
                details=f"{_failure(test)}\n\n{test.longreprtext}".lstrip(),
            )
        except InputError as error:
            return f"No report: {error}"
        return str(path)


def _failure(test: pytest.TestReport) -> str:
    """pytest puts it below the test's source, where the page would not show it."""
    crash = getattr(test.longrepr, "reprcrash", None)
    return f"{crash.message}\n({Path(crash.path).name}, line {crash.lineno})" if crash else ""


def _file_name(test_id: str) -> str:
    """Valid on every system. The checksum keeps apart tests whose names come out the same."""
    name = re.sub(r"[^A-Za-z0-9_]+", "-", test_id.rpartition("::")[2]).strip("-")
    return f"{name[:_LONGEST_NAME]}-{zlib.crc32(test_id.encode('utf-8', 'replace')):08x}.html"
