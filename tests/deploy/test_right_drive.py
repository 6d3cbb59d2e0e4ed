"""A project or a parameter file goes to its own model only, and costs no tuning."""

import json
import socket

import pytest

from movingcap.deploy import target
from tests.deploy.plain_drive import plain_drive
from tests.deploy.support import HOST, IDLE, SPIN, START, run, served, upload, write
from tests.support import DATA

OLD_BACKUP = DATA / "backup_format_1_from_simulator.txt"
BRAKE_VOLTAGE, GAIN = (0x3401, 0x1E), (0x3401, 0x1B)


def project_for(folder, model):
    write(folder / "pyproject.toml", f'[tool.movingcap]\nscript = "main.py"\nmodel = "{model}"\n')
    write(folder / "main.py", SPIN)


@pytest.mark.parametrize("command", ["upload --skip-tests", "run --for 100ms"])
def test_a_project_is_refused_by_another_model(sim, tmp_path, command):
    project_for(tmp_path, "pushtrack")
    result = run(*command.split(), *sim.flags)
    assert (result.exit_code, sim.refgo("TS"), sim.held == SPIN) == (1, "0", False)
    assert "for a pushtrack" in result.stderr
    assert "is a mc349" in result.stderr
    assert run(*command.split(), "--force", *sim.flags).exit_code == 0


def test_what_is_not_certain_is_said_and_goes_on(tmp_path):
    project_for(tmp_path, "pushtrack")
    with served("shorttrack") as linear, plain_drive() as unknown:
        for drive, why in ((linear, "share one product code"), (unknown, "is not known")):
            result = run("upload", "--skip-tests", *drive.flags)
            assert (result.exit_code, why in result.output) == (0, True)


def test_a_loose_script_is_checked_for_the_drives_own_model():
    with served("flattrack") as sim:
        result = upload(sim, "#id jerk\nimport mcdrive\nmcdrive.WriteObject(0x60A4, 0, 9)\n")
    assert (result.exit_code, "60A4h" in result.output) == (0, False)


@pytest.mark.parametrize("path", [OLD_BACKUP, "saved.txt", "unmarked.txt"])
def test_a_list_is_refused_by_another_model(sim, tmp_path, path):
    run("params", "save", "saved.txt", *sim.flags)
    write(tmp_path / "unmarked.txt", OLD_BACKUP.read_text("utf-8").partition("\n")[2])
    with served("mcn23") as stepper:
        stepper.refgo("OW3401,1E,24")
        result = run("params", "load", path, *stepper.flags)
        assert (result.exit_code, stepper.read(*BRAKE_VOLTAGE)) == (1, 24)
        assert "for a mc349" in result.stderr
        assert "is a mcn23" in result.stderr
        remote = run("run", write(tmp_path / "a.py", IDLE), "--params", path, *stepper.flags)
        assert remote.exit_code == 1
        assert run("params", "load", path, "--force", *stepper.flags).exit_code == 0


def test_the_projects_own_list_is_for_the_projects_model(sim, tmp_path):
    path = write(tmp_path / "a.txt", "050.6083h.00h,unsigned32,77\n")
    assert "names no model" in run("params", "load", path, *sim.flags).output
    write(tmp_path / "pyproject.toml", '[tool.movingcap]\nmodel = "mcn23"\nparameters = "a.txt"\n')
    assert run("params", "load", *sim.flags).exit_code == 1


@pytest.mark.parametrize(
    ("model", "tuning"),
    [("mc349", [GAIN, (0x3401, 3), (0x6059, 3)]), ("flattrack", [(0x3301, 4), (0x3301, 6)])],
)
def test_a_list_from_the_simulator_leaves_a_drives_tuning_alone(model, tuning):
    with served(model) as fresh, served(model) as tuned:
        for index, sub in tuning:
            tuned.refgo(f"OW{index:X},{sub:X},33")
        run("params", "save", "fresh.txt", *fresh.flags)
        assert run("params", "load", "fresh.txt", *tuned.flags).exit_code == 0
        assert {tuned.read(*address) for address in tuning} == {33}
        run("params", "save", "tuned.txt", *tuned.flags)
        run("params", "load", "tuned.txt", *fresh.flags)
        assert {fresh.read(*address) for address in tuning} == {33}


def test_an_old_backup_from_the_simulator_loads_without_its_zeros(sim):
    result = run("params", "load", OLD_BACKUP, *sim.flags)
    assert (result.exit_code, "zeros from the simulator" in result.stderr) == (0, True)
    assert (sim.read(0x6092, 1), sim.read(0x6083), sim.read(*GAIN)) == (360, 1234, 200)


def test_a_real_drives_zeros_are_restored(sim, tmp_path):
    text = OLD_BACKUP.read_text("utf-8")
    for address in ("3401h.01h", "3401h.02h", "3401h.03h", "3401h.06h", "3401h.17h", "3401h.1bh"):
        line = next(each for each in text.splitlines() if address in each)
        text = text.replace(line, line.replace(",0 #", ",1 #"))
    sim.refgo("OW3401,1E,5")
    assert run("params", "load", write(tmp_path / "real.txt", text), *sim.flags).exit_code == 0
    assert (sim.read(*GAIN), sim.read(0x3401, 0x1E)) == (1, 0)


ENCODING = "#id encoding\nprint('a'.encode())\n"


@pytest.mark.parametrize(("firmware", "exit_code"), [("base", 1), ("v13", 0)])
@pytest.mark.parametrize("option", ["base", "v13"])
def test_an_upload_is_checked_for_the_drives_own_firmware(firmware, option, exit_code):
    with served(firmware=firmware) as sim:
        result = upload(sim, ENCODING, "--firmware", option, "--store", *START)
        status = json.loads(run("status", "--json", *sim.flags).stdout)
    assert (result.exit_code, status["firmware"]) == (exit_code, firmware)


def test_the_firmware_is_read_by_sdo_where_refgo_has_no_texts(monkeypatch):
    with served(firmware="v13", quirks=["no_refgo_strings"]) as sim:
        assert "firmware    not reported" in run("status", *sim.flags).output
        assert upload(sim, ENCODING, "--firmware", "v13").exit_code == 0
        monkeypatch.setattr(target.Target, "slcan_port", sim.can_port)
        assert "which is --firmware v13" in run("status", *sim.flags).output
        with socket.create_server((HOST, 0)) as mute:
            monkeypatch.setattr(target.Target, "slcan_port", mute.getsockname()[1])
            assert "firmware    not reported" in run("status", *sim.flags).output
