"""Every template, from an empty folder to a running drive."""

import json
import shutil
import tomllib
import zlib

import pytest

from movingcap.build import load_script
from movingcap.project.settings import load_project
from movingcap.project.templates import load_templates
from tests.project.support import SCRIPT_QUIRKS, pyright, python, succeed
from tests.support import ROOT
from tests.support_sim import running_sim

CONFTEST = """
import pytest

def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.drive(quirks=%r))
"""


def assert_no_finding_but_size(template, folder):
    found = json.loads(succeed("check", "--format", "json", cwd=folder))
    assert [each["code"] for each in found] == ["MC702"] * (
        template in ("modbus", "press", "xenax")
    )


def pass_tests(folder, quirks):
    """Runs a project's own tests, each with these quirks."""
    (folder / "conftest.py").write_text(CONFTEST % quirks, encoding="utf-8")
    done = python(
        "-m", "pytest", "-W", "error::movingcap.testing.DriveWarning", "tests", cwd=folder
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("template", load_templates())
def test_a_new_project_works_without_an_edit(tmp_path, template):
    made = tmp_path / "Prüfstand groß" / "Achse ä"
    succeed("new", made, "--template", template)
    folder = made.rename(tmp_path / "geklont für Jörg")
    drive, tests = folder / "drive", folder / "tests"

    assert_no_finding_but_size(template, tests)
    succeed("run", cwd=drive)
    succeed("stress", "--runs", 48, "--jobs", 1, cwd=folder)
    for options in (["-W", "error::movingcap.testing.DriveWarning"], ["--drive-stress"]):
        done = python("-m", "pytest", *options, cwd=tests)
        assert done.returncode == 0, done.stdout
    assert pyright(drive) == (len(list(drive.glob("*.py"))), [])
    assert pyright(folder) == (len(list(tests.glob("*.py"))), [])

    project = load_project(folder)
    with running_sim(cwd=folder) as sim:
        succeed("upload", "--start", "--autostart", "--skip-tests", *sim.flags, cwd=tests)
        sent = load_script(project.script, project.firmware).data
        assert sim.read(0x3500, 6) & 0xFFFFFFFF == zlib.crc32(sent)
        assert sim.read(0x3500, 4) == 1
        assert "code: execute" in sim.log()
        assert "Traceback" not in sim.log()


@pytest.mark.parametrize("template", load_templates())
def test_a_new_project_works_on_firmware_13_and_under_the_quirks(tmp_path, template):
    folder = tmp_path / "axis"
    succeed("new", folder, "--template", template, "--firmware", "v13")
    assert_no_finding_but_size(template, folder)
    pass_tests(folder, SCRIPT_QUIRKS)


@pytest.mark.parametrize(
    ("example", "quirks"),
    # The suite itself runs the tests of the plain examples as assumed.
    [("cell", []), ("linmot", []), *[(name, SCRIPT_QUIRKS) for name in (".", "cell", "linmot")]],
)
def test_an_example_passes_its_tests(tmp_path, example, quirks):
    copy = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    pass_tests(copy / example, quirks)


def test_each_planted_fault_still_has_its_place():
    listing = (ROOT / "benchmarks" / "planted" / "faults.toml").read_text(encoding="utf-8")
    for fault in tomllib.loads(listing)["fault"]:
        text = (ROOT / fault["project"] / fault["file"]).read_text(encoding="utf-8")
        assert text.count(fault["old"]) == 1, fault["name"]
