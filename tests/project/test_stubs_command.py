"""`movingcap stubs`, judged by the real type checkers."""

import configparser
import json
import tomllib

import pytest

from movingcap_shim.device.firmware import FIRMWARES
from tests.project.support import command, mypy, pyright, read_json, snapshot, succeed

SCRIPT = """\
import sys, time, utime, gc, drive, mcnet, refgo
import mcdrive as mc
from micropython import const
from mclib import Timer
time.sleep_ms(const(1))
sys.wait(utime.ticks_ms() + drive.GetActualPos() + gc.mem_free())
print(Timer(5).expired(), mcnet.McNet("UDP:1").read(), refgo.cmd("TP") + 1, sep="")
seen = []
a = 7 // 2 + 2**3 + len("x".split(",")) + int("1", 16) + max(range(3))
for key, value in sorted({"a": 1}.items()):
    print("%s %d" % (key, value), str(bytes(key, "utf-8"), "utf-8"))
class Late(Exception):
    def __init__(self, text):
        super().__init__(text)
time.time()  # never
import os  # never
import math  # never
import pytest  # never
b = a / 2  # never
print(sys.maxsize)  # never
print(float(a))  # never
print(set([1]))  # never
print(bytearray(2))  # never
print(TimeoutError)  # never
print(a, flush=True)  # never
next(iter([1]), 0)  # never
mc.GoPosAbs(position=1)  # never
mc.GoPosAbs("1")  # never
mc.GoPos(1)  # never
def unannotated():
    return "x".zfill(3)  # never
print("abc"[1:])  # extended
print([1, 2][:1])  # extended
print("a b".partition(" "))  # extended
import ustruct  # extended
from collections import namedtuple  # extended
import array, struct  # v13
from binascii import hexlify  # v13
print("x".encode().decode())  # v13
print(Late("x").__class__.__name__)  # v13
delattr(Late("x"), "y")  # v13
"x".encode(errors="ignore")  # never
"""


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_pyright_and_mypy_know_what_the_firmware_has(tmp_path, firmware):
    folder = tmp_path / "Prüfstand, groß"
    # From the other firmware, of which nothing may be left.
    succeed("stubs", folder, "--firmware", "v13" if firmware == "base" else "base")
    succeed("stubs", folder, "--firmware", firmware)
    folder = folder.rename(tmp_path / "geklont, äö")
    (folder / "main.py").write_text(SCRIPT, encoding="utf-8")
    names = list(FIRMWARES)
    marks = tuple(f"# {name}" for name in ("never", *names[names.index(firmware) + 1 :]))
    lines = enumerate(SCRIPT.splitlines(), 1)
    expected = {("main.py", number) for number, line in lines if line.endswith(marks)}
    assert {found[:2] for found in pyright(folder)[1]} == expected
    assert {found[:2] for found in mypy(folder)} == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text", "rival"),
    [
        ("pyrightconfig.json", '// größer\r\n{"strict": [],}', None),
        ("pyproject.toml", "# größer\r\n[tool.pyright]\r\n", "pyrightconfig.json"),
        ("pyproject.toml", "[tool.basedpyright]\r\n", "pyrightconfig.json"),
        ("pyproject.toml", "[[tool.mypy.overrides]]\r\n", "mypy.ini"),
        ("pyproject.toml", "[tool]\r\nmypy.strict = true\r\n", "mypy.ini"),
        ("mypy.ini", "[mypy]\r\n", None),
        (".mypy.ini", "[mypy]\r\n", "mypy.ini"),
        ("setup.cfg", "[mypy]\r\n", "mypy.ini"),
    ],
)
def test_own_settings_are_neither_changed_nor_hidden(tmp_path, name, text, rival, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    output = succeed("stubs", tmp_path)
    assert (tmp_path / name).read_bytes() == text.encode(encoding)
    assert f"Kept your {tmp_path / name}" in output
    assert ".movingcap/typeshed" in output
    assert not rival or not (tmp_path / rival).exists()


def test_the_lines_to_add_are_valid_in_the_users_file(tmp_path):
    def offered(name, text):
        folder = tmp_path / name
        folder.mkdir()
        (folder / name).write_text(text, encoding="utf-8")
        lines = succeed("stubs", folder).splitlines()
        return "\n".join(line.strip() for line in lines if line.startswith(" "))

    succeed("stubs", tmp_path)
    ours = read_json(tmp_path / "pyrightconfig.json")
    (tmp_path / "pyrightconfig.json").unlink()
    assert json.loads("{" + offered("pyrightconfig.json", "{}").rstrip(",") + "}") == ours
    assert tomllib.loads(offered("pyproject.toml", "[tool.pyright]")) == ours
    parser = configparser.ConfigParser()
    parser.read_string("[mypy]\n" + offered("setup.cfg", "[mypy]"))
    assert parser.getboolean("mypy", "check_untyped_defs")


def test_a_second_run_changes_nothing_and_asks_nothing(tmp_path):
    succeed("stubs", tmp_path)
    before = snapshot(tmp_path)
    assert "Kept" not in succeed("stubs", tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(("arguments", "cwd"), [((), "tests"), ((".",), "."), (("drive",), ".")])
def test_in_a_project_it_follows_the_firmware_setting(project, arguments, cwd):
    path = project / "pyproject.toml"
    path.write_bytes(path.read_bytes().replace(b'firmware = "base"', b'firmware = "extended"'))
    succeed("stubs", *arguments, cwd=project / cwd)
    assert list(project.rglob("ustruct.pyi")) == [
        project / "drive/.movingcap/typeshed/stdlib/ustruct.pyi"
    ]


def test_it_says_when_the_editor_and_the_project_disagree(project):
    assert "still use base" in succeed("stubs", "--firmware", "extended", cwd=project)


@pytest.mark.parametrize("name", ["main.py", "main.py/below"])
def test_a_file_is_no_folder(tmp_path, name):
    (tmp_path / "main.py").touch()
    result = command("stubs", tmp_path / name)
    assert result.exit_code == 2
    assert "main.py" in result.stderr
