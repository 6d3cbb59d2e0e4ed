"""What the first release offered keeps working. The files in data/released are as it made them."""

import json
import re
import shutil

import pytest

from movingcap.parameters import read_parameters
from movingcap.project.settings import load_project
from movingcap_shim.device.models import DEFAULT_MODEL
from tests.support import DATA, movingcap
from tests.support_sim import running_sim, wait_for
from tests.surface import PARTS, REQUIRES

RELEASED = DATA / "released"
CHANGED_ON_PURPOSE = {
    # It is still the template without the flag. The command decides that, because of --adopt.
    "movingcap new --template defaults to basic",
    # The number of runs follows --budget.
    "movingcap stress --runs defaults to 200",
}


def released_facts(part):
    text = (RELEASED / "surface.txt").read_text(encoding="utf-8")
    return set(re.search(rf"^\[{part}\]\n([^[].*\n)+", text, re.MULTILINE)[0].splitlines()[1:])


def breaks(released, now):
    lost = {fact for fact in released - now if REQUIRES not in fact}
    demands = (fact for fact in now - released if REQUIRES in fact)
    return sorted(lost | {f for f in demands if f"{f.partition(REQUIRES)[0]} exists" in released})


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_is_taken_away_and_nothing_new_is_required(part):
    assert breaks(released_facts(part.__name__) - CHANGED_ON_PURPOSE, set(part())) == []


def test_an_addition_is_no_break():
    released = {"f exists", "f requires a", "f takes a at 0"}
    assert breaks(released, {"f exists", "f takes a at 0", "f has a=1", "g requires b"}) == []
    assert breaks(released, released | {"f requires b"}) == ["f requires b"]
    assert breaks(released, {"f exists", "f takes a at 1"}) == ["f takes a at 0"]


def test_its_project_file_opens(tmp_path):
    shutil.copy(RELEASED / "project.toml", tmp_path / "pyproject.toml")
    project = load_project(tmp_path)
    assert (project.script, project.model.name) == (tmp_path / "drive/main.py", "flattrack")
    assert (project.firmware.name, project.drives) == ("base", {"virtual": "127.0.0.1:8000"})


def test_its_virtual_drive_wakes_up_with_script_and_parameters(tmp_path):
    state = shutil.copy(RELEASED / "state.json", tmp_path)
    with running_sim("--state", state) as sim:
        wait_for(lambda: "kept ä" in sim.log())
        assert (sim.read(0x6092, 1), sim.read(0x3410, 1)) == (360, -5)


def test_its_parameter_backup_opens_whole(tmp_path):
    backup, script = RELEASED / "parameters.txt", tmp_path / "main.py"
    values = dict(read_parameters(backup, DEFAULT_MODEL))
    assert (values[0x6092, 1], values[0x3410, 1]) == (360, -5)
    script.write_bytes(b"import mcdrive\nprint(mcdrive.ReadObject(0x6092, 1))")
    assert (
        json.loads(movingcap("run", script, "--params", backup, "--json").stdout)["stdout"]
        == "360\n"
    )
