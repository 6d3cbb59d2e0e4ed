from textwrap import dedent

import pytest

# pytester forgets the modules that its run imports, and they would exist twice.
import movingcap.testing.stress.hooks  # noqa: F401
from tests.testing.support import TABLE


@pytest.fixture
def project(pytester, monkeypatch):
    """Writes a user's project with the given tests, and returns its folder."""
    # Other plugins only cost time here.
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_ADDOPTS", "-p movingcap -p no:cacheprovider")

    def write(tests, settings='script = "drive/main.py"', **files):
        files = {
            "pyproject.toml": f"[tool.pytest.ini_options]\n[tool.movingcap]\n{dedent(settings)}",
            "drive/main.py": TABLE,
            "tests/test_main.py": "import pytest\n" + dedent(tests),
            **files,
        }
        for name, text in files.items():
            path = pytester.path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        return pytester.path

    return write
