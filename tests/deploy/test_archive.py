"""A working script is never lost."""

import json
import shutil
import subprocess
import zlib
from pathlib import Path

import pytest

from movingcap.deploy.habits import Habits
from movingcap_shim.device.quirks import AUTOSTART_READ_ONLY
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.memory import EMPTY_SCRIPT
from tests.deploy.support import (
    CRASH,
    DIES_WHEN_HOT,
    HOT,
    IDLE,
    SPIN,
    START,
    STORING,
    Cut,
    proxied,
    recording,
    run,
    served,
    upload,
    write,
)
from tests.support import DATA
from tests.support_sim import wait_for

LIST = "050.6084h.00h,unsigned32,77\n"


def version(name):
    return IDLE.replace("idle", name)


def history(sim):
    return json.loads(run("history", "--json", *sim.flags).stdout)


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    return subprocess.check_output(["git", *identity, *arguments], encoding="utf-8").strip()


def commit(*names):
    git("add", *names)
    git("commit", "-qm", "change")
    return git("rev-parse", "--short=8", "HEAD")


@pytest.fixture
def hot(sim):
    sim.sim.set_temperature(HOT)
    return sim


def test_history_lists_each_upload(sim, tmp_path):
    assert "sent nothing" in run("history", *sim.flags).output
    git("init", "-q")
    write(tmp_path / "main.py", version("one"))
    revision = commit("main.py")
    upload(sim, version("one"), "--store", *START)
    upload(sim, CRASH, *START)
    first, second = history(sim)
    assert first == first | {
        "number": 1,
        "id": "one",
        "drive": sim.drive,
        "crc": zlib.crc32(version("one").encode()),
        "revision": revision,
        "outcome": "ran",
        "stored": True,
    }
    assert Path(first["source"]).read_text("utf-8") == version("one")
    assert (second["outcome"], second["revision"]) == ("died", f"{revision}-dirty")
    assert "DIED" in run("history", *sim.flags).output


def test_each_rollback_goes_further_back_and_passes_over_the_dead(sim, tmp_path):
    for text in (version("one"), version("two"), CRASH, version("three"), version("three")):
        upload(sim, text, *(START if text == CRASH else ()))
    (tmp_path / "main.py").unlink()
    assert (run("rollback", *sim.flags).exit_code, sim.held) == (0, version("two"))
    assert not sim.running
    assert run("rollback", "--store", *START, *sim.flags).exit_code == 0
    assert (sim.stored[0], sim.running) == (version("one"), True)
    assert (run("rollback", *sim.flags).exit_code, sim.running) == (1, True)
    assert (run("rollback", "--to", 4, *sim.flags).exit_code, sim.held) == (0, version("three"))
    assert run("rollback", "--to", 99, *sim.flags).exit_code == 2


def test_rollback_counts_from_what_the_drive_holds(sim):
    upload(sim, version("one"))
    upload(sim, version("two"), "--store")
    upload(sim, version("trial"))
    sim.api("power-cycle")
    run("rollback", *sim.flags)
    assert sim.held == version("one")
    run("probe", "--yes", *sim.flags)
    run("rollback", *sim.flags)
    assert sim.held == version("one")


def test_the_archive_names_a_script_whose_files_are_gone(sim, tmp_path):
    helper = write(tmp_path / "tools.py", "\n\ndef share(n):\n    return 100 // n\n")
    upload(sim, "#id sharer\nimport mcdrive\nfrom tools import share\nshare(mcdrive.ChkIn(1))\n")
    write(helper, "something\nelse\naltogether\nnow\n")
    (tmp_path / "main.py").unlink()
    assert "'sharer' (upload 1 of" in run("status", *sim.flags).output
    assert json.loads(run("status", "--json", *sim.flags).stdout)["upload"]["id"] == "sharer"
    started = run("start", *sim.flags)
    assert f'File "{helper}", line 4, in share\n    return 100 // n' in started.stderr
    assert f'File "{helper}", line 4' in run("logs", "--no-follow", *sim.flags).stdout


@pytest.mark.parametrize("archived", [True, False])
def test_a_commit_of_another_file_does_not_make_the_script_differ(
    sim, tmp_path, data_folder, archived
):
    git("init", "-q")
    script = write(tmp_path / "main.py", IDLE)
    commit("main.py")
    upload(sim, IDLE, "--revision", "--minify")
    commit(write(tmp_path / "notes.txt", "x"))
    if not archived:
        shutil.rmtree(data_folder)
    assert "script matches" in run("status", script, *sim.flags).output
    assert "DIFFERS" in run("status", write(script, version("new")), *sim.flags).output


@pytest.mark.parametrize("options", [["--store"], ["--autostart", *START]])
def test_a_script_that_dies_in_rehearsal_leaves_the_machine_running(sim, options):
    sim.start(IDLE)
    result = upload(sim, CRASH, *options)
    assert (result.exit_code, sim.held, sim.running, sim.moving) == (1, IDLE, True, False)
    assert "rehearsal" in result.stderr
    assert "IndexError" in result.stderr


def test_the_rehearsal_has_the_drives_parameters_inputs_and_position(sim):
    facts = "mc.ReadObject(0x6092, 1), mc.ChkIn(2), mc.GetActualPos()"
    picky = f"#id picky\nimport mcdrive as mc\nassert ({facts}) == (360, 1, 45)\n"
    assert upload(sim, picky, "--store").exit_code == 1
    for command in ("OW6092,1,360", "OW607C,0,45", "REF35"):
        sim.refgo(command)
    sim.api("input", pin=2, high=True)
    assert upload(sim, picky, "--store").exit_code == 0


@pytest.mark.parametrize("later", [False, True])
def test_a_stored_script_that_dies_gives_way_to_the_previous_one(hot, later):
    hot.api("autostart", on=True)
    requests = []
    with proxied(hot, recording(requests)) as proxy:
        upload(proxy, IDLE, "--store", *START)
        upload(proxy, version("trial"))
        requests.clear()
        result = upload(proxy, DIES_WHEN_HOT, "--store", *(() if later else START))
        result = run("start", *proxy.flags) if later else result
    assert result.exit_code == 1
    assert "The previous script, 'idle'" in result.stderr
    assert (hot.stored, hot.running, hot.is_neutral) == ((IDLE, True), False, True)
    assert hot.sim.memory.parameters[0x6083, 0] == 1000
    assert sum(b"codeAct=3" in each for each in requests) == 1


@pytest.mark.parametrize(
    ("ours_before", "quirks"), [(False, []), (True, []), (False, ["autostart_read_only"])]
)
def test_without_the_previous_script_power_on_starts_nothing(ours_before, quirks):
    with served(quirks=quirks) as hot:
        hot.sim.set_temperature(HOT)
        die_over_a_strangers_script(hot, ours_before)


def die_over_a_strangers_script(hot, ours_before):
    if ours_before:
        upload(hot, version("outdated"), "--store")
    hot.upload(version("a stranger's"))
    hot.api("autostart", on=True)
    hot.api("store")
    result = upload(hot, DIES_WHEN_HOT, "--store", *START)
    assert "not in this PC's archive" in result.stderr
    assert result.exit_code == 1
    if AUTOSTART_READ_ONLY in hot.sim.quirks:
        assert (hot.stored[0], "empty script" in result.stderr) == (EMPTY_SCRIPT.decode(), True)
    else:
        assert (hot.stored[1], "autostart was turned off" in result.stderr) == (False, True)


def test_a_trial_that_stores_is_announced_and_can_be_undone(sim):
    upload(sim, IDLE, "--store")
    result = upload(sim, STORING, *START)
    assert result.output.index("can store by itself") < result.output.index("started and running")
    assert "power cycle brings back" not in result.output
    assert sim.stored[0] == STORING
    sim.api("power-cycle")
    assert (run("rollback", "--store", *sim.flags).exit_code, sim.stored[0]) == (0, IDLE)


@pytest.mark.parametrize(
    ("line", "stores"),
    [
        ("mc.WriteObject(0x1010, 1, 0x6576 << 16 | 0x6173)", True),
        ("refgo.cmd('OW1010,1,%d' % n)", True),
        ("from mcdrive import ResetToFactory as wipe", True),
        ("# mc.StorePermanent()\nprint(4112)", False),
    ],
)
def test_each_way_to_store_is_recognised(line, stores):
    assert Habits.of(Source.from_text(line)).stores is stores


def test_storing_parameters_does_not_store_a_script_that_died(sim, tmp_path):
    upload(sim, IDLE, "--store")
    upload(sim, CRASH, *START)
    result = run("params", "load", write(tmp_path / "a.txt", LIST), "--store", *sim.flags)
    assert (result.exit_code, sim.stored[0]) == (1, IDLE)
    upload(sim, CRASH.replace("5", "6"))
    assert "rehearsal" in run("params", "load", "a.txt", "--store", *sim.flags).stderr
    assert sim.stored[0] == IDLE


@pytest.mark.parametrize("moment", [b"OW1010", b"codeAct=3", b"OR3500,4"])
def test_an_upload_from_another_pc_in_between_is_a_failure(sim, moment):
    def intrude(data, is_reply):
        if moment in data and not is_reply and sim.held == IDLE:
            sim.upload(version("other"))
        return data

    with proxied(sim, intrude) as proxy:
        result = upload(proxy, IDLE, "--store", *START)
    assert result.exit_code == 1
    assert "Has somebody else uploaded" in result.stderr
    assert not sim.running


def test_a_damaged_archive_costs_only_what_is_damaged(sim, data_folder):
    for name in ("one", "two", "three"):
        upload(sim, version(name))
    entries = sorted(data_folder.glob("archive/drives/*/*.json"))
    Path(history(sim)[0]["source"]).write_text("edited", encoding="utf-8")
    refused = run("rollback", "--to", 1, *sim.flags)
    assert (refused.exit_code, sim.held) == (2, version("three"))
    write(entries[0], "{")
    write(entries[2], entries[2].read_text("utf-8").replace('"format": 1', '"format": 2'))
    listed = run("history", *sim.flags)
    assert "is damaged" in listed.stderr
    assert "Upgrade movingcap-sdk" in listed.stderr
    assert (run("rollback", *sim.flags).exit_code, sim.held) == (0, version("two"))
    assert history(sim)[-1]["number"] == 4


def test_an_archive_that_cannot_be_written_is_said_and_stops_nothing(sim, data_folder):
    write(data_folder, "a file is in the way")
    result = upload(sim, IDLE, "--store", *START)
    assert (result.exit_code, sim.running) == (0, True)
    assert result.stderr.count("NOT archived") == 1


def test_format_1_opens_whole(data_folder):
    with served() as sim:
        shutil.copytree(DATA / "archive_format_1", data_folder / "archive")
        drives = data_folder / "archive" / "drives"
        next(drives.iterdir()).rename(drives / sim.drive.replace(":", "_"))
        assert [(each["id"], each["stored"]) for each in history(sim)] == [("sharer", True)]
        result = run("rollback", *START, *sim.flags)
        wait_for(lambda: "ZeroDivisionError" in sim.log())
    assert 'File "/project/tools.py", line 4, in share' in result.stderr


def test_a_trial_that_is_put_back_never_gets_autostart(hot):
    hot.upload(version("a stranger's"))
    hot.api("autostart", on=True)
    hot.api("store")
    upload(hot, SPIN, *START)
    assert upload(hot, DIES_WHEN_HOT, "--store", *START).exit_code == 1
    assert hot.stored in ((SPIN, False), (EMPTY_SCRIPT.decode(), True))


def test_a_script_that_has_died_is_stored_only_with_a_new_proof(hot):
    upload(hot, DIES_WHEN_HOT, *START)
    assert "died on this drive" in upload(hot, DIES_WHEN_HOT, "--store").stderr
    hot.sim.set_temperature(20)
    assert upload(hot, DIES_WHEN_HOT, "--store", *START).exit_code == 0


@pytest.mark.parametrize(
    "ending",
    ["sys.exit(1)", "try:\n    [][sys.time()]\nexcept Exception as e:\n    sys.print_exception(e)"],
)
def test_giving_up_in_the_rehearsal_is_no_success(sim, ending):
    before = sim.stored
    result = upload(sim, f"#id quitter\nimport sys\n{ending}\n", "--store")
    assert (result.exit_code, sim.stored) == (1, before)
    assert "rehearsal" in result.stderr


def test_a_stored_script_that_ends_only_on_the_drive_is_undone(hot):
    upload(hot, IDLE, "--store")
    quitter = DIES_WHEN_HOT.replace("assert ", "if not ").replace(", 'too hot'", ": sys.exit()")
    result = upload(hot, quitter, "--store", *START)
    assert (result.exit_code, hot.stored[0], hot.is_neutral) == (1, IDLE, True)


def test_storing_parameters_gives_autostart_to_no_script_that_never_ran(sim, tmp_path):
    sim.api("autostart", on=True)
    upload(sim, SPIN)
    result = run("params", "load", write(tmp_path / "a.txt", LIST), "--store", *sim.flags)
    assert (result.exit_code, "has never run" in result.stderr) == (1, True)


def test_tuning_that_a_trial_has_changed_is_named_and_can_be_had_back(sim):
    sim.refgo("OW3401,1B,77")
    upload(sim, IDLE, "--store")
    careless = (
        "#id careless\nimport mcdrive as mc\nmc.WriteObject(0x3401, 27, 0)\nmc.StopMotion()\n"
    )
    upload(sim, careless, *START)
    warning = run("rollback", "--store", *sim.flags).stderr
    assert "gain) from 77 to 0" in warning
    assert "option) from 0 to 6" in warning
    run("params", "load", warning.strip().rpartition("brings back ")[2], *sim.flags)
    assert (sim.read(0x3401, 0x1B), sim.read(0x605A)) == (77, 0)


def test_a_lost_answer_to_the_store_is_asked_for_again(sim):
    faults = [Cut()]

    def lose_one(data, is_reply):
        if is_reply and data.startswith(b"OW1010") and faults:
            raise faults.pop()
        return data

    with proxied(sim, lose_one) as proxy:
        assert upload(proxy, IDLE, "--store").exit_code == 0
        assert history(proxy)[0]["stored"]
