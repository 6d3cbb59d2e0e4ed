"""mypy's answer never depends on the cache or on the user's surroundings, and is never lost."""

import os
import subprocess
import sys

import pytest

from movingcap.check.opinions import types
from tests.support_check import findings

SCRIPT = "import mcdrive as mc\ndef at(label: str):\n    return label + mc.GetActualPos()\n"
PROGRAM = "from tests.typecheck.test_type_cache import found; print(found())"
EXPECTED = [(3, "MC215")]


def found():
    types._complaints.cache_clear()
    return [(finding.line, finding.code) for finding in findings(SCRIPT)]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MOVINGCAP_CACHE_DIR", str(tmp_path / "Zwischenspeicher ä"))
    return tmp_path / "Zwischenspeicher ä"


def test_first_runs_at_the_same_time_share_one_folder(cache, pytestconfig):
    command = [sys.executable, "-c", PROGRAM]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    runs = [subprocess.Popen(command, cwd=pytestconfig.rootpath, **pipes) for _ in range(3)]
    assert [run.communicate(timeout=300)[0] for run in runs] == [f"{EXPECTED}\n"] * 3
    assert len(list(cache.iterdir())) == 1
    assert found() == EXPECTED


def test_without_a_place_for_the_cache(cache):
    cache.write_bytes(b"a file")
    assert found() == EXPECTED


def test_a_cache_that_has_become_read_only(cache):
    assert found() == EXPECTED
    paths = [cache, *cache.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        if os.access(cache, os.W_OK):
            pytest.skip("this user can write anywhere")
        assert found() == EXPECTED
    finally:
        for path in paths:
            path.chmod(0o755)


@pytest.mark.parametrize(
    ("pattern", "content"),
    [("mcdrive.pyi", None), ("builtins.pyi", b"\0\xff("), ("builtins.data.*", b"\0\xff(")],
)
def test_a_damaged_cache(cache, pattern, content, capfd):
    assert found() == EXPECTED
    paths = list(cache.rglob(pattern))
    assert paths
    for path in paths:
        path.write_bytes(content) if content else path.unlink()
    assert found() == EXPECTED
    assert capfd.readouterr() == ("", "")


def test_the_users_own_stubs_and_settings_play_no_part(tmp_path, monkeypatch):
    (tmp_path / "mcdrive.pyi").write_bytes(b"def GetActualPos() -> str: ...")
    (tmp_path / "mypy.ini").write_bytes(b"[mypy]\nignore_errors = True")
    monkeypatch.setenv("MYPYPATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert found() == EXPECTED
    assert not (tmp_path / ".mypy_cache").exists()


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("raise ImportError('half installed')", "ImportError: half installed"),
        ("raise SystemExit(1)", "ended with code 1"),
        ("print('INTERNAL ERROR')", "INTERNAL ERROR"),
    ],
)
def test_a_mypy_that_fails_is_reported(tmp_path, monkeypatch, program, cause):
    (tmp_path / "mypy.py").write_text(program, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    types._complaints.cache_clear()
    [finding] = findings(SCRIPT)
    assert (finding.code, finding.severity) == ("MC704", "warning")
    assert finding.message.startswith("mypy did not check")
    assert cause in finding.message
