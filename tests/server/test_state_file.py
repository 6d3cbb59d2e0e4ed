import json
import random
import time

import pytest

from movingcap_shim.device.models import DEFAULT_MODEL, MODELS
from movingcap_shim.errors import InputError
from movingcap_shim.server import state_file
from movingcap_shim.server.state_file import State, read_state, write_state
from movingcap_shim.sim.memory import Memory
from movingcap_shim.sim.parameters import Parameters
from tests.support import DATA
from tests.support_sim import running_sim, wait_for

SAMPLE = DATA / "state_format_1.json"
STORE = "OW1010,1,1702257011"
COUNTER = """
import mcdrive as mc
while True:
    count = mc.ReadObject(0x3410, 1) + 1
    mc.WriteObject(0x3410, 1, count)
    mc.WriteObject(0x3410, 2, -count)
    mc.StorePermanent()
"""


def test_format_1_stays_readable():
    model, memory = read_state(SAMPLE)
    assert (model.name, memory.script) == ("mc349", b"#id sample\r\nprint('\xe4')\r\n")
    assert memory.parameters == {(0x3410, 1): -5, (0x3500, 4): 1, (0x6092, 1): 360}


@pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))
def test_every_models_memory_comes_back(tmp_path, model):
    state = State(model, Memory(Parameters(model).to_store(), bytes(range(256))))
    write_state(tmp_path / "state", state)
    assert read_state(tmp_path / "state") == state
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_survives_being_saved_by_a_windows_editor(tmp_path, encoding):
    path = tmp_path / "state"
    path.write_text(SAMPLE.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert read_state(path) == read_state(SAMPLE)


def test_damage_is_refused_or_harmless(tmp_path):
    rng, good, path = random.Random(1), SAMPLE.read_bytes(), tmp_path / "state"
    cases = [good[:length] for length in range(len(good))] + [b"[" * 100_000, b"[]", b"\0" * 99]
    cases += [good[:at] + rng.randbytes(1) + good[at + 1 :] for at in range(len(good))]
    refused = 0
    for data in cases:
        path.write_bytes(data)
        try:
            assert read_state(path) == read_state(SAMPLE)
        except InputError as error:
            assert str(path) in str(error)
            refused += 1
    assert refused > 0.95 * len(cases)


def test_a_newer_format_and_impossible_values_are_refused(tmp_path):
    path = tmp_path / "state"
    path.write_text(json.dumps(json.loads(SAMPLE.read_bytes()) | {"format": 2}), encoding="utf-8")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_state(path)
    write_state(path, State(DEFAULT_MODEL, Memory({(0x6092, 1): 0})))
    with pytest.raises(InputError, match="no drive would store"):
        read_state(path)


def test_a_store_that_fails_says_so_and_keeps_the_old_file(make_sim, tmp_path, monkeypatch):
    def disk_is_full(_):
        raise OSError(28, "No space left on device")

    sim = make_sim(state_path=tmp_path / "state")
    assert sim.refgo(STORE).endswith(",OK")
    before = read_state(tmp_path / "state")
    sim.upload("x = 1")
    with monkeypatch.context() as patch:
        patch.setattr(state_file.os, "fsync", disk_is_full)
        assert sim.refgo(STORE).endswith(",ERROR")
    assert "No space left" in sim.log()
    assert read_state(tmp_path / "state") == before
    assert sim.refgo(STORE).endswith(",OK")
    assert read_state(tmp_path / "state").memory.script == b"x = 1"


def test_after_a_kill_the_stored_is_back_and_the_rest_is_gone(tmp_path):
    path = tmp_path / "new folder" / "drive.json"
    with running_sim("--state", path, "--model", "mcn23") as sim:
        sim.upload("print('stored script')")
        for command in ("OW6092,1,360", "OW6081,0,77", "OW3500,4,1", STORE, "OW6081,0,88"):
            assert sim.refgo(command).endswith(",OK")
        sim.upload("print('other script')")
        sim.kill()
    with running_sim("--state", path, cwd=tmp_path) as sim:
        wait_for(lambda: "stored script" in sim.log())
        assert (sim.read(0x6092, 1), sim.read(0x6081)) == (360, 77)
        assert sim.status()["model"] == "turnTRACK N23"
        sim.refgo("OW1011,1,1684107116")
    assert read_state(path).memory == Memory()


def test_a_kill_during_a_store_leaves_a_whole_file(tmp_path):
    path, rng, counts = tmp_path / "state", random.Random(0), [0]
    script = COUNTER + "#" * 500_000
    write_state(path, State(DEFAULT_MODEL, Memory({(0x3500, 4): 1}, script.encode())))
    for _ in range(4):
        with running_sim("--state", path) as sim:
            wait_for(lambda: read_state(path).memory.parameters.get((0x3410, 1), 0) > counts[-1])
            time.sleep(rng.random() / 20)
            sim.kill()
        memory = read_state(path).memory
        counts.append(memory.parameters[0x3410, 1])
        assert (memory.parameters[0x3410, 2], memory.script) == (-counts[-1], script.encode())
