import pytest

from tests.project.support import succeed


@pytest.fixture(autouse=True)
def no_drive_from_the_environment(monkeypatch):
    for name in ("DRIVE", "REFGO_PORT", "CONSOLE_PORT"):
        monkeypatch.delenv(f"MOVINGCAP_{name}", raising=False)


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "Prüfstand groß"
    succeed("new", folder)
    return folder
