"""`backup` and `restore`, between virtual drives and between PCs."""

import codecs
import json
import random
import re
from dataclasses import replace
from pathlib import Path

import pytest

from movingcap.deploy import signals
from movingcap.deploy.backup_file import format_backup, read_backup
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.target import Target
from movingcap.parameters.selection import Setting
from movingcap_shim.device import addresses as at
from movingcap_shim.device.objects import object_table
from movingcap_shim.device.quirks import QUIRKS
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source
from tests.deploy.support import (
    DIES_WHEN_HOT,
    HOT,
    IDLE,
    SPIN,
    Cut,
    limit_parameters,
    proxied,
    recording,
    run,
    served,
    upload,
    without_script_objects,
    write,
)
from tests.support import ROOT
from tests.support_sim import wait_for

SAMPLE = ROOT / "tests" / "data" / "drive_backup_format_1.json"
"""An mc349 with the base firmware, SPIN, autostart and SETTINGS."""
SETTINGS = {(0x6092, 1): 360, (0x6083, 0): 777, (0x3401, 0x1B): 150, (0x3511, 1): 0x400}
FILE = Path("Förder band.json")
STORE = b"OW1010"


@pytest.fixture
def few_parameters(monkeypatch):
    limit_parameters(monkeypatch, lambda spec: spec.address in (*at.SCALING, *SETTINGS))


@pytest.fixture
def another_pc(monkeypatch, tmp_path):
    return lambda: monkeypatch.setenv("MOVINGCAP_DATA_DIR", str(tmp_path / "another PC"))


def sample(script=None, **changes):
    """The sample, cut down to the few parameters, in FILE."""
    backup = read_backup(SAMPLE)
    settings = [s for s in backup.settings if s.address in (*at.SCALING, *SETTINGS)]
    if script is not None:
        changes |= {"source": Source("main.py", script), "held": Fingerprint.of(script)}
    return write(FILE, format_backup(replace(backup, **{"settings": settings, **changes})))


def restore(drive, *options, file=FILE):
    return run("restore", file, "--yes", *options, *drive.flags)


def backup(drive, *options):
    return run("backup", FILE, *options, *drive.flags)


def set_up(drive, settings):
    for (index, sub), value in settings.items():
        assert drive.refgo(f"OW{index:X},{sub:X},{value}").endswith("OK")


def values(drive):
    return {address: drive.sim.parameters.values[address] for address in SETTINGS}


def is_untouched(drive):
    empty = Fingerprint.of(drive.sim.script).empty
    return empty and not drive.sim.memory.parameters and values(drive)[0x6083, 0] == 1000


def test_a_machine_gets_a_new_drive_from_another_pc(another_pc):
    script = SPIN + "# Förderband \u2028 '\"\\\n"
    own = {(0x5007, 4): 77, (0x3404, 3): 9, (0x3401, 0x1C): 4096}
    with served() as old:
        set_up(old, SETTINGS | dict.fromkeys(own, 5))
        assert upload(old, script, "--autostart").exit_code == 0
        old.start()
        wait_for(lambda: old.moving)
        requests = []
        with proxied(old, recording(requests)) as watched:
            saved = backup(watched)
        assert (saved.exit_code, saved.stderr, old.running, old.moving) == (0, "", True, True)
        assert [each for each in requests if not each.startswith(b"OR")] == []
        parameters = {s.address: s.value for s in read_backup(FILE).settings}
    another_pc()
    Path("main.py").unlink()
    with served() as new:
        set_up(new, own)
        result = run("restore", FILE, *new.flags, input="y\n")
        assert (result.exit_code, new.running, new.moving, new.read(0x6064)) == (0, False, False, 0)
        announcement = result.output.partition("Go on?")[0]
        for words in ("ZERO POINT", "SIGNAL AT IN1 MOVES", "MOVES THE AXIS AT ONCE"):
            assert words in announcement
        assert new.sim.memory.parameters.items() >= (parameters | SETTINGS | own).items()
        (entry,) = json.loads(run("history", "--json", *new.flags).stdout)
        assert (entry["purpose"], entry["id"], entry["stored"]) == ("restore", "spin", True)
        assert upload(new, IDLE).exit_code == 0
        assert (run("rollback", *new.flags).exit_code, new.held) == (0, script)
        assert run("backup", "again.json", *new.flags).exit_code == 0
        assert read_backup(Path("again.json")).source.data == script.encode()
        new.api("power-cycle")
        wait_for(lambda: new.moving)
        assert (new.held, values(new)) == (script, SETTINGS)


@pytest.mark.parametrize("quirk", QUIRKS)
def test_to_and_from_a_drive_with_each_quirk(quirk, monkeypatch):
    def matters(spec):
        return spec.quantity or spec.address in (*at.SCALING, *SETTINGS)

    limit_parameters(monkeypatch, matters)
    sample(settings=[each for each in read_backup(SAMPLE).settings if matters(each.spec)])
    with served(quirks=[quirk]) as new:
        result = restore(new)
        if quirk == "autostart_read_only":
            assert (result.exit_code, new.stored) == (1, (SPIN, False))
            assert "AUTOSTART IS STILL OFF" in result.stderr
            new.api("autostart", on=True)
            result = restore(new)
        assert (result.exit_code, new.running, new.moving) == (0, False, False)
        assert ("rounded to whole rpm" in result.stderr) == (quirk == "rounded_speeds")
        new.api("power-cycle")
        wait_for(lambda: new.moving)
        assert new.stored == (SPIN, True)
        assert run("backup", "again.json", *new.flags).exit_code == 0
    again = read_backup(Path("again.json"))
    assert (again.source.data, again.autostart, again.flaw) == (SPIN.encode(), True, None)
    found, tolerance = {s.address: s.value for s in again.settings}, 3 * (quirk == "rounded_speeds")
    for each in read_backup(FILE).settings:
        assert abs(found[each.address] - each.value) <= tolerance, each


def test_linear_drives_are_told_apart_only_as_far_as_they_tell(monkeypatch):
    def with_sdo(drive):
        monkeypatch.setattr(Target, "slcan_port", drive.can_port)
        return drive

    with served("flattrack") as old:
        assert "flattrack, pushtrack, shorttrack or" in backup(with_sdo(old)).stdout
    with served("shorttrack") as new:
        refused = restore(with_sdo(new))
        assert (refused.exit_code, is_untouched(new)) == (1, True)
        assert "a MCSHORT_ETH, and the backup is of a MCFLAT_ETH" in refused.stderr
        monkeypatch.setattr(Target, "slcan_port", None)
        doubt = run("restore", FILE, *new.flags, input="n\n").stderr
        assert re.search("NOT verified.* 0 to 46000, and the backup's 0 to 100000", doubt)
    with served("pushtrack") as new:
        assert "the drive lacks these, so they are left out: 60A4h" in restore(new).stderr
        assert backup(new, "--force").exit_code == 0
    with served("flattrack") as new:
        assert "may be another linear model" in restore(new).stderr


class TestFile:
    def test_format_1_is_read(self):
        found = read_backup(SAMPLE)
        assert (found.source.data, found.autostart) == (SPIN.encode(), True)
        assert {s.address: s.value for s in found.settings}.items() >= SETTINGS.items()

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
    def test_any_script_keeps_its_bytes_however_the_file_is_saved(self, encoding):
        script = codecs.BOM_UTF8 + "é😀\r\n \n\r".encode() + random.Random(1).randbytes(3000)
        text = sample(script).read_text("ascii")
        FILE.write_bytes(text.replace("\n ", " \r\n\xa0").encode(encoding))
        assert read_backup(FILE).source.data == script

    def test_damage_is_never_misread(self):
        data, chance = sample().read_bytes(), random.Random(2)
        whole, refused = read_backup(FILE), 0
        for _ in range(300):
            place = chance.randrange(len(data))
            rest = chance.choice([b"", bytes([chance.randrange(256)]) + data[place + 1 :]])
            FILE.write_bytes(data[:place] + rest)
            try:
                assert read_backup(FILE) == whole
            except InputError:
                refused += 1
        assert refused > 250

    @pytest.mark.parametrize(
        ("old", "new", "words"),
        [
            (",777 ", ",778 ", "checksum does not match"),
            ('"format": 1', '"format": 2', "Upgrade movingcap-sdk"),
            ("movingcap drive backup", "", "params load"),
        ],
    )
    def test_a_bad_file_is_refused_before_a_drive_is_looked_for(self, old, new, words):
        result = run("restore", write(FILE, sample().read_text("ascii").replace(old, new)))
        assert (result.exit_code, words in result.stderr) == (2, True)

    def test_params_load_names_the_right_command(self):
        assert "movingcap restore" in run("params", "load", SAMPLE).stderr

    def test_an_address_in_the_list_is_left_out(self):
        found = read_backup(sample())
        address = Setting(object_table(found.models[0])[0x5007, 4], 9)
        assert read_backup(sample(settings=[*found.settings, address])).settings == found.settings


@pytest.mark.usefixtures("few_parameters")
class TestBackup:
    def test_a_script_from_the_web_page_is_missed_until_its_file_is_named(self, sim, another_pc):
        as_sent = IDLE.replace("\n", "\r\n").encode() + b"# Gr\xf6\xdfe\r\n"
        sim.upload(as_sent)
        sim.api("autostart", on=True)
        assert "SCRIPT IS NOT IN THIS BACKUP" in backup(sim).stderr
        assert "SCRIPT IS NOT IN THIS BACKUP" in FILE.read_text("ascii")
        Path("right.py").write_bytes(as_sent.replace(b"\r\n", b"\n"))
        Path("wrong.py").write_bytes(as_sent.replace(b"20", b"21"))
        with served(firmware="v13") as new:
            assert "SCRIPT IS NOT IN THIS BACKUP" in restore(new).stderr
            assert "not the machine's script" in restore(new, "--script", "wrong.py").stderr
            assert is_untouched(new)
            assert "NOT the script" in restore(new, "--without-script").stdout
            assert new.stored == ("#id (empty)\r\n", False)
            assert restore(new, "--script", "right.py").exit_code == 0
            assert (new.sim.memory.script, new.read(0x3500, 4)) == (as_sent, 1)
        another_pc()
        assert backup(sim, "--script", "wrong.py").exit_code == 1
        assert backup(sim, "--script", "right.py").stderr == ""
        assert "nothing has changed" in backup(sim).stdout
        assert read_backup(FILE).source.data == as_sent

    def test_a_better_file_is_not_replaced(self, sim):
        good = sample().read_bytes()
        assert "this drive is empty" in backup(sim).stderr
        sim.upload(IDLE)
        assert "would hold none" in backup(sim).stderr
        with served("mcn23") as other:
            assert "it is of a mc349" in backup(other).stderr
        assert FILE.read_bytes() == good
        assert backup(sim, "--force").exit_code == 0
        set_up(sim, {(0x6083, 0): 5})
        assert "changed: 6083h" in backup(sim).stdout
        assert Path(f"{FILE}.1.bak").read_bytes() == good

    def test_another_kind_of_file_is_not_replaced(self, sim):
        write(FILE, IDLE)
        assert (backup(sim).exit_code, FILE.read_text("ascii")) == (1, IDLE)

    def test_a_script_on_trial_is_named(self, sim):
        upload(sim, IDLE, "--store")
        backup(sim)
        upload(sim, SPIN)
        refused = backup(sim)
        assert (refused.exit_code, "on trial" in refused.stderr) == (1, True)
        sim.api("autostart", on=True)
        assert "on trial" in backup(sim, "--force").stderr
        assert "power-on would start it" in restore(sim).stderr

    def test_the_project_has_the_script_that_the_archive_lacks(self, sim, another_pc):
        write(Path("pyproject.toml"), '[tool.movingcap]\nscript = "main.py"\n')
        write(Path("words.py"), "GREETING = 'hello'\n")
        script = "from words import GREETING\nprint(GREETING)\n" + IDLE
        assert upload(sim, script, "--minify", "--skip-tests").exit_code == 0
        another_pc()
        assert backup(sim).stderr == ""
        source = read_backup(FILE).source
        assert source.data.decode() == sim.held
        assert {Path(origin.path).name for origin in source.origins} == {"main.py", "words.py"}

    def test_a_restart_half_way_through_is_noticed(self, sim):
        def restart(data, is_reply):
            if is_reply and data.startswith(b"OR3511,1"):
                raise Cut(data)
            return data

        with proxied(sim, restart) as link:
            assert (backup(link).exit_code, FILE.exists()) == (3, False)

    def test_a_script_that_holds_refgo_is_left_running(self, sim):
        sim.start("import refgo\nrefgo.open(3)\n" + IDLE)
        wait_for(lambda: "idling" in sim.log())
        result = backup(sim, "--timeout", "300ms")
        assert (result.exit_code, sim.running, FILE.exists()) == (1, True, False)


@pytest.mark.usefixtures("few_parameters")
class TestRestore:
    def test_no_is_no(self, sim):
        result = run("restore", sample(), *sim.flags, input="n\n")
        assert (result.exit_code, is_untouched(sim)) == (1, True)

    def test_another_model_is_refused_even_by_force(self):
        with served("mcn23") as new:
            result = restore(new, "--force", file=sample())
            assert (result.exit_code, is_untouched(new)) == (1, True)
        assert "of a mc349, and by its product code the drive is a mcn23" in result.stderr

    def test_an_older_firmware_is_checked_against_the_script(self, sim):
        with served(firmware="v13") as old:
            upload(old, IDLE + "    if sys.time() < 0:\n        print([1, 2][1:])\n")
            backup(old)
        result = restore(sim)
        assert (result.exit_code, is_untouched(sim)) == (1, True)
        assert "Checked for base, the script has errors" in result.stderr

    def test_a_script_that_dies_in_the_rehearsal_is_not_stored(self, sim):
        result = restore(sim, file=sample(b"import mcdrive\n1 // mcdrive.GetActualPos()\n"))
        assert (result.exit_code, is_untouched(sim)) == (1, True)
        assert "ZeroDivisionError" in result.stderr

    def test_what_the_drive_held_can_be_brought_back(self, sim):
        set_up(sim, {(0x6083, 0): 55})
        upload(sim, IDLE, "--store")
        sim.start()
        before = values(sim)
        result = restore(sim, "--no-autostart", file=sample())
        assert "STOP THE DRIVE'S SCRIPT" in result.stdout
        assert (sim.stored, values(sim), sim.running) == ((SPIN, False), SETTINGS, False)
        assert restore(sim, file=re.search("held to (.*)", result.stdout)[1]).exit_code == 0
        assert (sim.stored, values(sim)) == ((IDLE, False), before)

    def test_a_restored_script_that_dies_leaves_nothing_to_start(self, sim):
        upload(sim, IDLE, "--autostart")
        sim.sim.set_temperature(HOT)
        assert restore(sim, file=sample(DIES_WHEN_HOT.encode())).exit_code == 0
        assert "too hot" in run("start", *sim.flags).stderr
        assert sim.stored == (IDLE, False)
        assert "died on this drive" in restore(sim).stderr

    def test_a_script_that_nobody_has_is_lost_only_by_force(self, sim):
        sim.start(IDLE)
        result = restore(sim, file=sample())
        assert (result.exit_code, sim.running, "LOST FOR GOOD" in result.stderr) == (1, True, True)
        assert (restore(sim, "--force").exit_code, sim.stored) == (0, (SPIN, True))

    def test_autostart_that_stays_on_keeps_the_script_from_being_sent(self):
        with served(quirks=["autostart_read_only"]) as new:
            new.api("autostart", on=True)
            result = restore(new, "--no-autostart", file=sample())
            assert (result.exit_code, is_untouched(new)) == (1, True)

    def test_a_real_drive_keeps_its_tuning_from_a_virtual_one(self, sim):
        backup(sim)
        set_up(sim, SETTINGS)
        with proxied(sim, lambda data, _: data.replace(b"simulated", b"HW2")) as real:
            assert restore(real).exit_code == 0
        assert (sim.read(0x3401, 0x1B), sim.read(0x6083)) == (150, 1000)

    def test_a_script_that_cannot_be_verified_is_not_stored(self, sim):
        with proxied(sim, without_script_objects) as plain:
            assert "cannot be verified" in restore(plain, file=sample()).stderr
        assert is_untouched(sim)

    def test_a_damaged_script_is_not_stored_and_no_obstacle_afterwards(self, sim):
        arrives = b"GoVel(90)"
        with proxied(sim, lambda data, _: data.replace(b"GoVel(50)", arrives)) as link:
            result = restore(link, "--timeout", "500ms", file=sample())
            assert "script      NEITHER" in result.stderr
            assert not sim.sim.memory.parameters
            arrives = b"GoVel(50)"
            assert (restore(link).exit_code, sim.stored) == (0, (SPIN, True))

    @pytest.mark.parametrize("step", [b"POST", b"OW6083", b"OW3500,4", STORE])
    @pytest.mark.parametrize("mishap", ["signal", "restart", "cable"])
    def test_the_state_after_a_mishap_is_told_truly(self, sim, step, mishap):
        happened = []

        def change(data, is_reply):
            if not (is_reply or happened) and data.startswith(step):
                happened.append(step)
                if mishap == "signal":
                    signals.request_end()
                elif mishap == "restart":
                    sim.api("power-cycle")
            if happened and mishap == "cable":
                raise Cut
            return data

        with proxied(sim, change) as link:
            result = restore(link, "--timeout", "500ms", file=sample())
        assert (happened, sim.running, sim.moving) == ([step], False, False)
        if "stored permanently" in result.stdout:
            assert sim.stored == (SPIN, True)
            assert sim.sim.memory.parameters.items() >= SETTINGS.items()
            return
        assert result.exit_code
        assert not sim.sim.memory.parameters
        told = dict(re.findall(r"^  (\w+) +(.*)", result.stderr, re.M))
        assert told["stored"].startswith("UNKNOWN" if step == STORE else "NOTHING")
        truth = {
            "script": "the backup's" if sim.held == SPIN else "as before",
            "parameters": {SETTINGS[0x6092, 1]: "the backup's"}.get(
                sim.read(0x6092, 1), "as before"
            ),
            "autostart": "ON" if sim.read(0x3500, 4) else ("off", "as before"),
        }
        for name, text in truth.items():
            assert told[name] in text or told[name].startswith("UNKNOWN"), result.stderr
        assert (restore(sim).exit_code, sim.stored, values(sim)) == (0, (SPIN, True), SETTINGS)
