"""`movingcap vscode`, with stand-ins for the editors. test_in_the_editor.py has a real one."""

import json
import os
import re
import sys
import zipfile
from importlib import metadata
from pathlib import PurePosixPath
from xml.etree import ElementTree

import pytest

from movingcap.vscode.packing import pack
from tests.project.support import command, succeed

needs_a_shell = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """The only folder on the PATH."""
    folder = tmp_path / "Program Files & more"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr("movingcap.vscode.installing._usual_folders", list)
    return folder


def stand_in(path, script='echo "$@" > "$0.called"; /bin/cp "$2" "$0.vsix"'):
    path.write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
    path.chmod(0o755)


def test_the_file_is_a_whole_vsix(tmp_path, programs):
    succeed("vscode", "-o", tmp_path / "für Jörg.vsix")
    with zipfile.ZipFile(tmp_path / "für Jörg.vsix") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    package = json.loads(files["extension/package.json"])
    manifest = ElementTree.fromstring(files["extension.vsixmanifest"])
    identity = manifest.find(".//{*}Identity").attrib
    assert (identity["Publisher"], identity["Id"]) == (package["publisher"], package["name"])
    assert identity["Version"] == package["version"] == metadata.version("movingcap-sdk")
    assert {asset.get("Path") for asset in manifest.iterfind(".//{*}Asset")} <= files.keys()
    declared = ElementTree.fromstring(files.pop("[Content_Types].xml"))
    assert {PurePosixPath(name).suffix for name in files} == {
        each.get("Extension") for each in declared
    }
    assert json.loads(files["extension/packed-by.json"]) == {"python": sys.executable}

    assert str(PurePosixPath("extension", package["main"])) in files
    required = re.findall(rb'require\("(.*?)"\)', b"".join(files.values()))
    own = {name.decode() for name in required if not re.match(rb"node:|vscode$", name)}
    assert own and {f"extension/src/{name[2:]}.js" for name in own} <= files.keys()


@pytest.mark.parametrize(
    ("release", "expected"), [("1.2.3.post1", "1.2.3"), ("0.2rc1", "0.2.0"), ("2.dev5", "2.0.0")]
)
def test_any_release_gives_a_version_of_three_numbers(tmp_path, monkeypatch, release, expected):
    monkeypatch.setattr(metadata, "version", lambda _: release)
    succeed("vscode", "-o", tmp_path / "x.vsix")
    with zipfile.ZipFile(tmp_path / "x.vsix") as archive:
        assert json.loads(archive.read("extension/package.json"))["version"] == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "main.py"], "ends in .vsix"),
        (["-o", "nowhere/x.vsix"], "there is no folder"),
        (["-o", "x.vsix", "--editor", "code"], "Give one of them"),
        (["--editor", "notepad"], "there is no program notepad"),
    ],
)
def test_wrong_usage_writes_nothing(tmp_path, programs, arguments, message):
    result = command("vscode", *arguments, cwd=tmp_path)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert list(tmp_path.iterdir()) == [programs]


def test_without_an_editor_it_names_the_other_way(programs):
    result = command("vscode")
    assert result.exit_code == 1
    assert "found no VS Code" in result.stderr and "movingcap vscode -o" in result.stderr


@needs_a_shell
@pytest.mark.parametrize(
    ("present", "options", "used"),
    [
        (["code-server", "codium", "code-insiders", "code"], [], "code"),
        (["code-server", "codium", "code-insiders"], [], "code-insiders"),
        (["code-server", "codium"], [], "codium"),
        (["code", "codium"], ["--editor", "codium"], "codium"),
    ],
)
def test_one_editor_gets_the_extension(programs, present, options, used):
    for name in present:
        stand_in(programs / name)
    assert str(programs / used) in succeed("vscode", *options)
    (called,) = programs.glob("*.called")
    assert called.read_text(encoding="utf-8") == "--install-extension movingcap.vsix --force\n"
    assert (programs / f"{used}.vsix").read_bytes() == pack()


@needs_a_shell
def test_on_windows_it_takes_the_batch_file(programs, monkeypatch):
    stand_in(programs / "code")
    stand_in(programs / "code.cmd")
    monkeypatch.setattr("movingcap.vscode.installing.sys", type("sys", (), {"platform": "win32"}))
    succeed("vscode")
    assert [path.name for path in programs.glob("*.called")] == ["code.cmd.called"]


@needs_a_shell
def test_an_editor_that_refuses_is_quoted(programs):
    stand_in(programs / "code", "echo 'Please restart VS Code' >&2; exit 1")
    result = command("vscode")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "Please restart VS Code" in result.stderr
