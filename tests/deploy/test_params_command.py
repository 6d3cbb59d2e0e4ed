import pytest

from tests.deploy.support import SPIN, proxied, recording, run, served, write
from tests.support_sim import wait_for

LIST = """\
050.3511h.01h,unsigned16,1536
050.3511h.08h,integer32,-90
050.607dh.02h,integer32,360
050.6040h.00h,unsigned16,15
050.5007h.04h,unsigned8,9
050.1010h.01h,unsigned32,1702257011
050.340fh.01h,unsigned32,4294967295
050.6092h.01h,unsigned32,360
"""


def writes(requests):
    return [each.decode().strip() for each in requests if each.startswith(b"OW")]


def test_load_writes_scaling_first_and_no_commands(sim, tmp_path):
    path, requests = write(tmp_path / "a.txt", LIST), []
    assert "607Dh.02h (max position limit): file 360, drive 0" in (
        run("params", "diff", path, *sim.flags).output
    )
    with proxied(sim, recording(requests)) as proxy:
        result = run("params", "load", path, *proxy.flags)
    assert result.exit_code == 0
    assert "controlword" in result.stderr
    assert writes(requests) == [
        "OW6092,1,360",
        "OW3511,8,-90",
        "OW607D,2,360",
        "OW340F,1,-1",
        "OW3511,1,1536",
    ]
    assert run("params", "diff", path, *sim.flags).exit_code == 0
    sim.api("power-cycle")
    assert run("params", "diff", path, *sim.flags).exit_code == 1
    run("params", "load", path, "--store", *sim.flags)
    sim.api("power-cycle")
    assert run("params", "diff", path, *sim.flags).exit_code == 0


@pytest.mark.parametrize("model", ["mc349", "mcn23", "mc6xx", "pushtrack", "shorttrack"])
def test_save_and_load_clone_a_drive(model, tmp_path):
    with served(model) as first, served(model) as second:
        run("params", "load", write(tmp_path / "a.txt", LIST), *first.flags)
        assert run("params", "save", "first.txt", *first.flags).exit_code == 0
        result = run("params", "load", "first.txt", *second.flags)
        assert (result.exit_code, result.stderr) == (0, "")
        saved = (tmp_path / "first.txt").read_text("utf-8")
        assert run("params", "save", *second.flags).stdout == saved
    assert "050.6092h.01h,unsigned32,360 # feed\n" in saved
    assert "6040h" not in saved


def test_one_bad_line_and_nothing_is_written(sim, tmp_path):
    path = write(tmp_path / "a.txt", LIST + "050.6073h.00h,unsigned16,70000\n")
    result = run("params", "load", path, *sim.flags)
    assert result.exit_code == 2
    assert "line 9" in result.stderr
    assert sim.read(0x6092, 1) == 65536


def test_a_value_that_does_not_read_back_is_not_stored(sim, tmp_path):
    def clamp(data, is_reply):
        return data.replace(b"OR607D,2,360", b"OR607D,2,359")

    with proxied(sim, clamp) as proxy:
        result = run("params", "load", write(tmp_path / "a.txt", LIST), "--store", *proxy.flags)
    assert result.exit_code == 1
    assert "file 360, drive 359" in result.stderr
    assert not sim.sim.memory.parameters


def test_an_unknown_object_is_tried_and_only_warned_of(sim, tmp_path):
    path = write(tmp_path / "a.txt", "050.60a4h.00h,unsigned32,5\n050.6081h.00h,unsigned32,5\n")
    result = run("params", "load", path, *sim.flags)
    assert result.exit_code == 0
    assert "60A4h was left out" in result.stderr
    assert sim.read(0x6081) == 5


def test_load_waits_for_a_standing_axis(sim, tmp_path):
    sim.start(SPIN)
    wait_for(lambda: sim.moving)
    assert run("params", "load", write(tmp_path / "a.txt", LIST), *sim.flags).exit_code == 1
    assert sim.read(0x6092, 1) == 65536


def test_save_loses_no_file(sim, tmp_path):
    script, listing = write(tmp_path / "main.py", "pass\n"), write(tmp_path / "a.txt", LIST)
    assert run("params", "save", script, *sim.flags).exit_code == 2
    assert script.read_text("utf-8") == "pass\n"
    assert "a.txt.bak" in run("params", "save", listing, *sim.flags).output
    assert (tmp_path / "a.txt.bak").read_text("utf-8") == LIST
