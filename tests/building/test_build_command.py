import json
import shutil
import subprocess

import pytest
from click.testing import CliRunner

from movingcap.build import load_script
from movingcap.cli import cli
from movingcap_shim.device.firmware import BASE
from tests.building.support import write

MAIN = "#id press\nimport helpers\n\nprint(helpers.twice(21))\n"
HELPERS = "def twice(n):\n    # Doubles.\n    return 2 * n\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    write(tmp_path / "drive", MAIN, helpers=HELPERS)
    project = '[tool.movingcap]\nscript = "drive/main.py"\n'
    (tmp_path / "pyproject.toml").write_text(project, encoding="utf-8")
    monkeypatch.chdir(tmp_path / "drive")
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    return tmp_path


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def test_in_a_project_it_needs_no_arguments(folder):
    result = invoke("build")
    assert (result.exit_code, "from 2 files" in result.stdout) == (0, True)
    shutil.move(folder / "build" / "main.py", folder / "alone.py")
    assert json.loads(invoke("run", folder / "alone.py", "--json").stdout)["stdout"] == "42\n"


def test_standard_output_gets_only_the_program(folder):
    plain, small = invoke("build", "-o", "-").stdout, invoke("build", "-o-", "--minify").stdout
    assert plain.startswith("#id press\n")
    assert "Doubles" in plain
    assert " return 2*n\n" in small


@pytest.mark.parametrize("options", [(), ("--minify",)])
def test_an_error_names_its_file_and_leaves_the_old_output(folder, options):
    write(folder / "drive", MAIN, helpers=HELPERS.replace("2 *", "2.0 *"))
    output = folder / "out.py"
    output.write_bytes(b"old")
    result = invoke("build", "-o", output, *options)
    assert result.exit_code == 1
    assert "helpers.py:3:12: error" in result.stderr
    assert output.read_bytes() == b"old"
    assert invoke("build", "-o", output, "--no-check").exit_code == 0
    assert b"2.0" in output.read_bytes()


def test_the_firmware_is_chosen(folder):
    write(folder / "drive", MAIN, helpers="def twice(n):\n    return [n, n][1:]\n")
    assert invoke("build").exit_code == 1
    assert invoke("build", "--firmware", "extended").exit_code == 0


def test_a_cycle_is_one_message(folder):
    write(folder / "drive", MAIN, helpers="import main")
    result = invoke("build")
    assert result.exit_code == 1
    assert "helpers.py:1: import cycle: main -> helpers -> main." in result.stderr


@pytest.mark.parametrize("output", ["main.py", "../drive/helpers.py", ".", "main.py/x.py"])
def test_it_never_writes_over_its_sources(folder, output):
    assert invoke("build", "-o", output).exit_code == 2
    assert (folder / "drive" / "main.py").read_text(encoding="utf-8") == MAIN
    assert (folder / "drive" / "helpers.py").read_text(encoding="utf-8") == HELPERS


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_revision_goes_into_the_id(folder):
    def git(*arguments):
        settings = ["-c", "user.name=t", "-c", "user.email=t@example.com", "-c", "commit.gpgsign=0"]
        return subprocess.check_output(["git", *settings, *arguments], cwd=folder, text=True)

    def first_line():
        return invoke("build", "-o-", "--revision").stdout.partition("\n")[0]

    refused = invoke("build", "--revision")
    assert (refused.exit_code, "Commit the project first" in refused.stderr) == (2, True)
    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", "First")
    commit = git("rev-parse", "--short=8", "HEAD").strip()
    (folder / "notes.txt").write_bytes(b"not part of the program")
    assert first_line() == f"#id press {commit}"
    script = write(folder / "drive", "print(1)\n")
    assert first_line() == f"#id main {commit}-dirty"
    assert load_script(script, BASE, revision=True).locate(2).line == 1
