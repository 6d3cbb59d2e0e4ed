"""A pytest plugin for every test run that the extension starts, those before an upload too.

`--drive` can also come from `addopts` or PYTEST_ADDOPTS. The extension's Test asks nothing, so it
must not move an axis.
"""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("movingcap_drive", None) is not None:
        raise pytest.UsageError(
            "pytest's settings have --drive, which would move that drive's axis. The editor runs "
            "tests only on the simulator: take --drive out of `addopts` and PYTEST_ADDOPTS."
        )
