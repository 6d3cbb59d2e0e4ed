"""What the extension calls in the SDK, called as it does."""

import json
import os
import subprocess
import sys

import pytest

from movingcap.vscode.__main__ import main
from tests.support_sim import PATIENCE, serving, wait_for
from tests.vscode.scripts import TURNS_FOR_EVER

FILES = {
    "pyproject.toml": """
        [tool.movingcap]
        script = "drive/main.py"
        [tool.movingcap.scripts."drive/lift.py"]
        [tool.movingcap.drives]
        bad = "10.0.5"
        lift = { host = "127.0.0.2:8001", refgo_port = 10002 }
        """,
    "drive/main.py": "import shared, gears\n",
    "drive/lift.py": "import shared\n",
    "drive/shared.py": "",
    "drive/gears.py": "",
    "drive/trial.py": "import mcdrive\n",
    "tools/plot.py": "import csv\n",
    "tests/test_main.py": "import pytest\n",
}


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path.resolve()


@pytest.fixture
def ask(capsys):
    def answer(*question):
        main(list(map(str, question)))
        return json.loads(capsys.readouterr().out)

    return answer


@pytest.mark.parametrize(
    ("opened", "meant"),
    [
        ("drive/main.py", ["main"]),
        ("drive/lift.py", ["lift"]),
        ("drive/gears.py", ["main"]),
        ("drive/shared.py", ["main", "lift"]),
        ("drive/trial.py", ["main", "lift", "trial"]),
        ("tools/plot.py", ["main", "lift"]),
        ("tests/test_main.py", ["main", "lift"]),
        ("pyproject.toml", ["main", "lift"]),
        (".", ["main", "lift"]),
    ],
)
def test_which_script_is_meant(project, ask, opened, meant):
    answer = ask("project", project / opened)
    assert answer["root"] == str(project)
    assert answer["scripts"] == [str(project / "drive" / f"{name}.py") for name in meant]


def test_a_loose_script_is_its_own_project(project, ask):
    (project / "pyproject.toml").unlink()
    script = project / "drive/trial.py"
    assert ask("project", script) == {"root": None, "scripts": [str(script)], "drives": []}


def test_adopting_is_offered_for_scripts_that_no_project_names(project, ask):
    assert ask("choices", project)["adoptable"] == ["trial.py"]
    assert ask("choices", project / "tools")["adoptable"] == []
    (project / "empty").mkdir()
    assert ask("choices", project / "empty")["adoptable"] == []


def test_a_bad_drive_does_not_hide_the_others(project, ask):
    bad, lift = ask("project", project)["drives"]
    assert bad["name"] == "bad" and "not an IP address" in bad["error"]
    assert (lift["address"], lift["refgo_port"]) == ("127.0.0.2:8001", 10002)


def test_an_address_is_read_as_the_commands_read_it(ask):
    assert ask("address", " http://127.0.0.002/program.html")["address"] == "127.0.0.2"
    assert "not a drive's address" in ask("address", "--all")["error"]


def test_a_broken_project_file_is_a_message(project, ask):
    (project / "pyproject.toml").write_text("[tool.movingcap", encoding="utf-8")
    assert "not valid TOML" in ask("project", project)["error"]


def supervised(*words, **options):
    command = [sys.executable, "-P", "-m", "movingcap.vscode", "supervise", *map(str, words)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, encoding="utf-8", **pipes, **options)


@pytest.mark.parametrize("editor_is_gone", [False, True], ids=["cancelled", "editor gone"])
def test_closing_the_input_of_an_upload_stops_the_axis(tmp_path, editor_is_gone):
    (tmp_path / "main.py").write_text(TURNS_FOR_EVER, encoding="utf-8")
    # Python must not take a user's file for one of its own modules.
    (tmp_path / "json.py").write_text("raise SystemExit('a script was run')", encoding="utf-8")
    words = ["movingcap", "upload", "main.py", "--start", "--watch-for=10min"]
    with serving() as sim, supervised(*words, *sim.flags, cwd=tmp_path) as upload:
        wait_for(lambda: sim.status()["moving"] or upload.poll() is not None)
        assert sim.status()["moving"], upload.stdout.read()
        if editor_is_gone:
            upload.stdout.close()
        upload.stdin.close()
        assert upload.wait(PATIENCE) != 0
        status = sim.status()
    assert (status["moving"], status["script"]["outcome"]) == (False, "stopped")


def test_the_tests_stay_on_the_simulator_whatever_pytest_is_told(tmp_path):
    test = "def test_it(drive):\n    drive.refgo('G90')\n"
    (tmp_path / "test_it.py").write_text(test, encoding="utf-8")
    with serving() as sim:
        settings = f"[pytest]\naddopts = {' '.join(sim.flags)}\n"
        (tmp_path / "pytest.ini").write_text(settings, encoding="utf-8")
        environment = {**os.environ, "PYTEST_PLUGINS": "movingcap.vscode.simulator_only"}
        with supervised("pytest", cwd=tmp_path, env=environment) as tests:
            assert "only on the simulator" in tests.stdout.read()
            assert tests.wait(PATIENCE) == pytest.ExitCode.USAGE_ERROR
        assert not sim.status()["powered"]
