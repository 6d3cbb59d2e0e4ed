"""In a project with scripts for several drives, each command takes its script's own settings."""

import pytest

from tests.deploy.support import IDLE, run, write

PROJECT = """\
[tool.movingcap.scripts."press/main.py"]
model = "pushtrack"
firmware = "extended"
parameters = "press/axis.txt"

[tool.movingcap.scripts."table/main.py"]
model = "mc349"
outputs = { lamp = 2 }

[tool.movingcap.scripts."old.py"]
guessed_model = "flattrack"
"""


@pytest.fixture(autouse=True)
def project(tmp_path):
    write(tmp_path / "pyproject.toml", PROJECT)
    for name in ("press", "table"):
        (tmp_path / name).mkdir()
    write(tmp_path / "press/main.py", "#id press\nprint('ab'[1:])\n")
    write(tmp_path / "press/axis.txt", "050.6081h.00h,unsigned32,360\n")
    lamp = "#id table\nimport mcdrive, mcnames\nmcdrive.SetOut(mcnames.lamp)\n"
    write(tmp_path / "table/main.py", lamp)
    write(tmp_path / "old.py", IDLE)


def test_only_the_users_word_refuses_a_drive(sim, tmp_path):
    write(tmp_path / "press/main.py", IDLE)
    refused = run("upload", "press/main.py", "--skip-tests", *sim.flags)
    assert (refused.exit_code, "the script is for a pushtrack" in refused.stderr) == (1, True)
    guessed = run("upload", "old.py", "--skip-tests", *sim.flags)
    assert (guessed.exit_code, "GUESSED to be for a flattrack" in guessed.output) == (0, True)


def test_a_scripts_parameter_file_is_for_its_model(sim):
    result = run("params", "load", "press/axis.txt", *sim.flags)
    assert (result.exit_code, "for a pushtrack" in result.stderr) == (1, True)


def test_status_from_an_empty_drive_to_a_named_pin(sim):
    before = run("status", "table/main.py", *sim.flags).output
    assert "is not uploaded: the drive holds no script" in before
    assert "DIFFERS" not in before
    run("upload", "table/main.py", "--skip-tests", "--start", "--watch-for=100ms", *sim.flags)
    assert "OUT2 (lamp) high" in run("status", "table/main.py", *sim.flags).output
    assert "OUT2 high" in run("status", "old.py", *sim.flags).output


def test_each_script_is_built_for_its_firmware_into_its_own_file(tmp_path):
    for name in ("press", "table"):
        assert run("build", f"{name}/main.py").exit_code == 0
        assert (tmp_path / f"build/{name}/main.py").read_text("utf-8").startswith(f"#id {name}")
    assert "press/main.py, table/main.py, old.py" in run("build").stderr
