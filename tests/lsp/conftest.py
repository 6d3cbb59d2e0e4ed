import pytest

from tests.lsp.support import Editor


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="session")
def shared_editor(tmp_path_factory, cache):
    """One server does for most tests, as it does for a day's work."""
    root = tmp_path_factory.mktemp("workspace")
    editor = Editor(root, environment={"MOVINGCAP_CACHE_DIR": str(cache)})
    yield editor
    assert editor.quit() == (0, "")


@pytest.fixture
def editor(shared_editor):
    shared_editor.messages.clear()
    yield shared_editor
    shared_editor.close_all()
    assert not [message for message in shared_editor.messages if "Error in server" in message]


@pytest.fixture
def folder(tmp_path):
    """As Windows users name them."""
    path = tmp_path / "Meine Maschine #2 (Prüfstand) 100%"
    path.mkdir()
    return path
