"""`movingcap new`: what it writes and what it refuses."""

import os
import shutil
import subprocess

import pytest
import yaml

from movingcap.project.settings import load_project
from tests.project.support import command, python, read_json, snapshot, succeed


def test_the_project_has_no_trace_of_this_machine(project):
    for path, data in snapshot(project).items():
        assert not data or project.parent.name.encode() not in data, path
        assert path.suffix != ".jinja"
    assert read_json(project / "Prüfstand groß.code-workspace")["folders"]


@pytest.mark.parametrize("name", ["{{ 7 * 7 }}", "it's NAME & 100%", "日本語", "a.jinja"])
def test_the_folders_name_stays_text(tmp_path, name):
    succeed("new", tmp_path / "deeper" / name)
    folder = tmp_path / "deeper" / name
    assert (folder / "README.md").read_text(encoding="utf-8").startswith(f"# {name}\n")
    assert (folder / f"{name}.code-workspace").is_file()


def test_model_and_firmware_reach_the_settings_and_the_editor(tmp_path):
    succeed("new", ".", "--model", "MCN23", "--firmware", "extended", cwd=tmp_path)
    project = load_project(tmp_path)
    assert (project.model.name, project.firmware.name) == ("mcn23", "extended")
    assert (tmp_path / "drive/.movingcap/typeshed/stdlib/ustruct.pyi").is_file()


@pytest.mark.parametrize(
    "name", ["drive/main.py", "pyproject.toml", ".vscode/tasks.json", "drive/mypy.ini", "tests"]
)
def test_a_file_in_the_way_means_that_nothing_is_written(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    before = snapshot(tmp_path)
    result = command("new", tmp_path)
    assert result.exit_code == 2
    assert name in result.stderr
    assert snapshot(tmp_path) == before


def test_a_fresh_repository_keeps_its_readme(tmp_path):
    (tmp_path / "README.md").write_bytes(b"mine")
    assert "Kept your README.md" in succeed("new", tmp_path)
    assert (tmp_path / "README.md").read_bytes() == b"mine"
    assert (tmp_path / "drive/main.py").is_file()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--template", "basik"), "Did you mean 'basic'"),
        (("--template", "_project"), "unknown template"),
        (("--model", "mc350"), "unknown model"),
        (("--model", "flattrack"), "is for rotary drives"),
    ],
)
def test_a_wrong_choice_is_explained(tmp_path, options, message):
    result = command("new", tmp_path / "x", *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "x").exists()


def test_help_lists_the_templates():
    assert "quarter turn" in succeed("new", "--help")


def test_ruff_leaves_the_id_line_alone(project):
    before = (project / "drive/main.py").read_bytes()
    for target in (".", "drive/main.py"):
        assert python("-m", "ruff", "format", target, cwd=project).returncode == 0
    assert (project / "drive/main.py").read_bytes() == before


@pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="the workflow uses bash")
@pytest.mark.parametrize(
    ("wheels", "url", "installed"),
    [
        (["1.0"], "", "./vendor/movingcap_sdk-1.0.whl"),
        ([], "file:///sdk.whl", "movingcap-sdk @ file:///sdk.whl"),
        ([], "", None),
        ([], "movingcap-sdk", None),
        (["1.0", "1.1"], "", None),
    ],
)
def test_ci_never_installs_the_sdk_by_name(tmp_path, workflow, wheels, url, installed):
    (step,) = [step for step in workflow if "pip" in step.get("run", "")]
    (tmp_path / "vendor").mkdir()
    for version in wheels:
        (tmp_path / f"vendor/movingcap_sdk-{version}.whl").touch()
    done = subprocess.run(
        ["bash", "-ec", 'python() { echo "$@"; }\n' + step["run"]],
        cwd=tmp_path,
        env={**os.environ, "SDK_URL": url},
        capture_output=True,
        encoding="utf-8",
    )
    if installed:
        assert (done.returncode, done.stdout) == (0, f"-m pip install {installed}\n")
    else:
        assert done.returncode == 1
        assert done.stdout.startswith("::error::")


@pytest.fixture(scope="module")
def workflow(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ci")
    succeed("new", folder)
    text = (folder / ".github/workflows/test.yml").read_text(encoding="utf-8")
    return yaml.safe_load(text)["jobs"]["test"]["steps"]


def test_the_commands_of_ci_pass(project, workflow):
    ours = [step["run"].split() for step in workflow if step.get("run", "").startswith("movingcap")]
    assert [words[1] for words in ours] == ["check", "stress"]
    succeed(*ours[0][1:], cwd=project)
