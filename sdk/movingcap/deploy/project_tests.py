"""Runs a project's tests before its script goes to a drive."""

import os
import subprocess
import sys
from pathlib import Path

from movingcap_shim.errors import MovingCapError

_UNDER_WAY = "MOVINGCAP_TESTING_FOR_UPLOAD"
_PASSED, _NO_TESTS = 0, 5


def run_project_tests(root: Path) -> bool:
    """False if there are none. Raises if they fail."""
    if os.environ.get(_UNDER_WAY) == str(root):
        # One of the tests uploads, and must not start them all again.
        return False
    sys.stdout.flush()
    code = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--no-header"],
        cwd=root,
        env={**os.environ, _UNDER_WAY: str(root)},
        stdin=subprocess.DEVNULL,
        check=False,
    ).returncode
    if code not in (_PASSED, _NO_TESTS):
        raise MovingCapError(
            "the project's tests fail, so nothing was uploaded. Fix them, or use --skip-tests."
        )
    return code == _PASSED
