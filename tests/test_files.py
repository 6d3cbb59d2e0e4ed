"""An output replaces a file whole or not at all, and never one of the user's own."""

import ast
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from movingcap.cli import cli
from movingcap.files import replacing, write_file
from movingcap.running.notation import parse_duration
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import decode_text
from tests.support import ROOT

PROJECT = {
    "pyproject.toml": '[tool.movingcap]\nscript = "drive/main.py"\nparameters = "axis.csv"\n'
    '[tool.movingcap.scripts."drive/other.py"]\nparameters = "other.csv"\n',
    "axis.csv": "050.6081h.00h,unsigned32,500\n",
    "other.csv": "050.6081h.00h,unsigned32,600\n",
    "drive/main.py": "#id main\nimport helper\nprint(helper.X)\n",
    "drive/helper.py": "X = 1\n",
    "drive/other.py": "#id other\nprint(2)\n",
    "drive/copy_of_main.py": "#id main\nprint(3)\n",
    "tests/test_main.py": "def test_main(drive):\n    drive.start()\n",
    "README.md": "# The press\n",
    "export.csv": "050.6081h.00h,unsigned32,700\n",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = tmp_path / "project"
    for name, text in PROJECT.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode())
    monkeypatch.chdir(root)
    monkeypatch.setenv("MOVINGCAP_CACHE_DIR", str(tmp_path / "cache"))
    return root


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("command", ["build --no-check -o", "run --trace", "run --report"])
def test_no_file_of_a_project_is_overwritten(project, command):
    assert invoke("run").exit_code == 0
    for name, text in PROJECT.items():
        result = invoke(*command.split(), name)
        assert (result.exit_code, name in result.stderr.replace("\\", "/")) == (2, True), name
        assert (project / name).read_bytes() == text.encode()


def test_a_project_is_also_known_from_outside(project, monkeypatch):
    monkeypatch.chdir(project.parent)
    (project / "other.csv").unlink()
    (project.parent / "lone.py").write_bytes(b"print(1)")
    result = invoke("run", "lone.py", "--trace", "project/other.csv")
    assert (result.exit_code, "the project's parameter file" in result.stderr) == (2, True)


def test_a_backup_is_not_forced_over_the_project_file(project):
    result = invoke("backup", "pyproject.toml", "--force", "--drive", "127.0.0.1:9")
    assert (result.exit_code, "a project file" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "command", ["build --no-check -o out.py", "run --trace out.txt", "run --report out.html"]
)
def test_an_earlier_result_is_replaced(project, command):
    for number in (5, 6):
        (project / "drive" / "main.py").write_text(f"print({number}{number}1)", encoding="utf-8")
        assert invoke(*command.split()).exit_code == 0
    assert b"661" in (project / command.split()[-1]).read_bytes()


def test_a_build_from_another_pc_is_replaced(project, monkeypatch):
    assert invoke("build", "--no-check", "-o", "out.py").exit_code == 0
    monkeypatch.setenv("MOVINGCAP_CACHE_DIR", str(project.parent / "another"))
    (project / "drive" / "helper.py").write_bytes(b"X = 2\n")
    assert invoke("build", "--no-check", "-o", "out.py").exit_code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_build_that_runs_out_of_room_leaves_the_old_one(project):
    assert invoke("build", "--no-check").exit_code == 0
    old = (project / "build" / "drive" / "main.py").read_bytes()
    (project / "drive" / "main.py").write_bytes(b"print(1)\n" * 1000)
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096));"
        "from movingcap.cli import main; main()"
    )
    command = [sys.executable, "-B", "-c", code, "build", "--no-check"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "cannot write" in result.stderr) == (2, True)
    assert [path.read_bytes() for path in (project / "build" / "drive").iterdir()] == [old]


def test_an_interruption_leaves_the_old_file_and_a_new_one_keeps_its_mode(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(b"old")
    path.chmod(0o700)
    mode = path.stat().st_mode
    with pytest.raises(KeyboardInterrupt), replacing(path, "utf-8") as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
    write_file(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode) == (b"new", mode)


def test_nothing_else_in_the_tools_replaces_a_file():
    into_new_temporary_folders = {"check/opinions/tool.py", "vscode/installing.py"}
    package, writers = ROOT / "sdk" / "movingcap", set()
    for path in package.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)) if "write_" in text or "copy" in text else ():
            if getattr(node, "attr", "") in ("write_text", "write_bytes", "copy2", "copyfile"):
                writers.add(path.relative_to(package).as_posix())
    assert writers == {"files.py", *into_new_temporary_folders}


@pytest.mark.parametrize("text", ["60,000ms", "1,500s", "1h 1,250min", "60.000ms", "1.500us"])
def test_a_duration_that_may_have_a_thousands_separator_is_refused(text):
    with pytest.raises(InputError, match="ambiguous"):
        parse_duration(text)


def test_other_decimals_are_taken():
    texts = ["1,5s", "0,250s", "1.500s", "2.125ms", "1234,500ms"]
    assert list(map(parse_duration, texts)) == [1_500_000, 250_000, 1_500_000, 2125, 1_234_500]


@pytest.mark.parametrize("saved_as", ["cp1251", "utf-8", "utf-16"])
def test_a_coding_line_is_honoured_unless_the_file_was_converted(tmp_path, saved_as):
    script = tmp_path / "main.py"
    script.write_bytes("#id t\r\n# -*- coding: cp1251 -*-\r\nprint('Привет')\r\n".encode(saved_as))
    assert json.loads(invoke("run", script, "--json").stdout)["stdout"] == "Привет\n"


@pytest.mark.parametrize("coding", ["nonsense", "hex", "utf-16", "cp1251"])
def test_a_coding_line_that_does_not_fit_is_refused(coding):
    with pytest.raises(InputError, match=f"cannot be read as {coding}"):
        decode_text(f"# coding: {coding}\n'".encode() + b"\x98\xfc'", "main.py")


@pytest.mark.parametrize(
    ("start", "name"),
    [("# coding: utf-8", "a.py"), ("x = 1\n# coding: cp1251", "a.py"), ("#coding=cp1251", "a.txt")],
)
def test_otherwise_it_is_windows_1252(start, name):
    assert decode_text(f"{start}\n'ü'".encode("cp1252"), name).text.endswith("'ü'")
