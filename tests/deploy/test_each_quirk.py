"""A day at the machine under each quirk. The tools work, or fail with the true cause."""

import json

import pytest

import movingcap.testing.hardware.station  # noqa: F401  (pytester would forget it)
from movingcap_shim.device.quirks import QUIRKS
from tests.deploy.support import (
    DIES_WHEN_HOT,
    HOT,
    IDLE,
    SPIN,
    START,
    WAIT,
    run,
    served,
    upload,
    write,
)

LIST = "050.6092h.01h,unsigned32,360\n050.6081h.00h,unsigned32,100\n050.3511h.01h,unsigned16,768\n"
TESTS = """
def test_a(drive):
    drive.start("spin.py")
    drive.run_until(lambda: drive.moving)

def test_b(drive):
    position = drive.position
    drive.start("wait.py")
    drive.run_until_printed("waiting")
    assert (drive.moving, drive.position, drive.stdout) == (False, position, "waiting\\n")
"""


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_day_at_the_machine(quirk, tmp_path, pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    with served(quirks=[quirk]) as sim:
        sim.sim.set_temperature(HOT)
        path = write(tmp_path / "a.txt", LIST)
        assert run("params", "load", path, "--store", *sim.flags).exit_code == 0
        assert run("params", "diff", path, *sim.flags).exit_code == 0
        assert abs(sim.read(0x6081) - 100) <= 2

        first = upload(sim, SPIN, "--autostart", *START)
        if quirk == "autostart_read_only":
            assert (first.exit_code, sim.stored[1], sim.running) == (1, False, False)
            assert "did not take the autostart" in first.stderr
            sim.api("autostart", on=True)
            first = upload(sim, SPIN, "--autostart", *START)
        assert (first.exit_code, sim.stored, sim.moving) == (0, (SPIN, True), True)
        status = json.loads(run("status", "--json", *sim.flags).stdout)
        assert (status["moving"], status["upload"]["id"]) == (True, "spin")
        assert run("params", "load", path, *sim.flags).exit_code == 1

        died = upload(sim, DIES_WHEN_HOT, "--store", *START)
        assert (died.exit_code, sim.stored, sim.is_neutral) == (1, (SPIN, True), True)
        assert "too hot" in died.stderr
        assert "code: execute" in run("logs", "--no-follow", *sim.flags).stdout

        remote = run("run", write(tmp_path / "a.py", SPIN), "--for", "200ms", *sim.flags)
        assert (remote.exit_code, sim.is_neutral) == (0, True)
        assert "quick-stopped" in remote.output

        pytester.makepyfile(test_two=TESTS, spin=SPIN, wait=WAIT)
        pytester.runpytest("-p", "movingcap", *sim.flags).assert_outcomes(passed=2)
        assert sim.is_neutral

        upload(sim, IDLE)
        assert (run("rollback", *sim.flags).exit_code, sim.held) == (0, SPIN)
        assert (run("stop", *sim.flags).exit_code, sim.is_neutral) == (0, True)
