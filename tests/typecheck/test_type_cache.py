"""The answer never depends on the cache or on the user's surroundings."""

import os
import subprocess
import sys

import pytest

from movingcap.check.typecheck import type_findings
from movingcap_shim.device.firmware import BASE
from movingcap_shim.runtime.syntax import parse

SCRIPT = b'import mcdrive as mc\nprint("at " + mc.GetActualPos())\n'
PROGRAM = "from tests.typecheck.test_type_cache import lines; print(lines())"


def lines():
    return [finding.node.lineno for finding in type_findings(parse(SCRIPT, BASE), BASE)]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MOVINGCAP_CACHE_DIR", str(tmp_path / "Zwischenspeicher ä"))
    return tmp_path / "Zwischenspeicher ä"


def test_first_runs_at_the_same_time_share_one_folder(cache, pytestconfig):
    command = [sys.executable, "-c", PROGRAM]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    runs = [subprocess.Popen(command, cwd=pytestconfig.rootpath, **pipes) for _ in range(3)]
    assert [run.communicate(timeout=300)[0] for run in runs] == ["[2]\n"] * 3
    assert len(list(cache.iterdir())) == 1
    assert lines() == [2]


def test_without_a_place_for_the_cache(cache):
    cache.write_bytes(b"a file")
    assert lines() == [2]


def test_a_cache_that_has_become_read_only(cache):
    assert lines() == [2]
    paths = [cache, *cache.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        if os.access(cache, os.W_OK):
            pytest.skip("this user can write anywhere")
        assert lines() == [2]
    finally:
        for path in paths:
            path.chmod(0o755)


@pytest.mark.parametrize(
    ("pattern", "content"),
    [("mcdrive.pyi", None), ("builtins.pyi", b"\0\xff("), ("builtins.data.*", b"\0\xff(")],
)
def test_a_damaged_cache(cache, pattern, content, capfd):
    assert lines() == [2]
    paths = list(cache.rglob(pattern))
    assert paths
    for path in paths:
        path.write_bytes(content) if content else path.unlink()
    assert lines() == [2]
    assert capfd.readouterr() == ("", "")


def test_the_users_own_stubs_and_settings_play_no_part(tmp_path, monkeypatch):
    (tmp_path / "mcdrive.pyi").write_bytes(b"def GetActualPos() -> str: ...")
    (tmp_path / "mypy.ini").write_bytes(b"[mypy]\nignore_errors = True")
    monkeypatch.setenv("MYPYPATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert lines() == [2]
    assert not (tmp_path / ".mypy_cache").exists()
