from itertools import count

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_numbers = count()


@pytest.fixture(autouse=True)
def data_folder(monkeypatch, tmp_path_factory):
    """No test reads or writes the user's own archive, or another test's."""
    folder = tmp_path_factory.getbasetemp() / "data" / str(next(_numbers))
    monkeypatch.setenv("MOVINGCAP_DATA_DIR", str(folder))
    return folder
