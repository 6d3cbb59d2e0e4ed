import pytest

from tests.deploy.support import served


@pytest.fixture(autouse=True)
def _no_implied_drive(monkeypatch, tmp_path):
    for name in ("MOVINGCAP_DRIVE", "MOVINGCAP_REFGO_PORT", "MOVINGCAP_CONSOLE_PORT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sim():
    with served() as drive:
        yield drive
