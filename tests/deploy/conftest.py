import os

import pytest

from tests.deploy.support import limit_parameters, served


@pytest.fixture(autouse=True)
def _no_implied_drive(monkeypatch, tmp_path):
    for name in ("MOVINGCAP_DRIVE", "MOVINGCAP_REFGO_PORT", "MOVINGCAP_CONSOLE_PORT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def few_parameters(monkeypatch):
    """A rehearsal reads hundreds, and a fault in one of those reads is like a fault in any."""
    limit_parameters(monkeypatch, lambda spec: spec.address[0] in (0x6083, 0x605A))


@pytest.fixture
def sim(request):
    """With MOVINGCAP_TEST_QUIRKS=NAME,NAME, every test of this folder meets those quirks."""
    quirks = set(filter(None, os.environ.get("MOVINGCAP_TEST_QUIRKS", "").split(",")))
    if (marker := request.node.get_closest_marker("assumes")) and quirks & set(marker.args):
        pytest.skip("it pins the exact result under the assumed reading")
    with served(quirks=quirks) as drive:
        yield drive
