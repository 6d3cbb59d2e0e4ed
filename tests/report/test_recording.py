import gc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap.report import Recorder, motion, page, recorder, write_report
from movingcap.report.excerpt import MAX_MARKS, Excerpt
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND
from tests.report.support import SHUTTLE, data_of, items, run


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(motion, "MAX_PIECES", 400)
    monkeypatch.setattr(motion, "MAX_BANDS", 64)
    for name in ("MAX_MOVES", "MAX_EDGES", "MAX_PRINTS"):
        monkeypatch.setattr(recorder, name, 100)


def recorded(text, seconds, name=""):
    with Simulation(Source.from_text(text), Scenario(duration=seconds * SECOND)) as simulation:
        recording = Recorder(simulation.drive, name)
        simulation.run()
        recording.close()
    return recording


@given(st.integers(0, 2000), st.sets(st.integers(0, 2000)), st.sampled_from([1, 2, 512]))
def test_an_excerpt_is_bounded_and_accounts_for_every_item(count, marks, thinning):
    excerpt = Excerpt(200)
    for index in range(count):
        if index in marks:
            excerpt.mark()
        excerpt.add(index)
    position = kept = 0
    for skipped, stretch in excerpt.stretches(thinning):
        position += skipped
        assert stretch == list(range(position, position + len(stretch)))
        position, kept = position + len(stretch), kept + len(stretch)
    assert position == count
    assert kept <= 400 + 4 * MAX_MARKS


def test_moves_carry_their_line_and_its_caller_and_cycles_are_timed(tmp_path):
    run(tmp_path, SHUTTLE, "--for=5s", "--report", tmp_path / "r.html")
    data = data_of(tmp_path / "r.html")
    [drive] = data["drives"]
    first, second, *_ = items(drive["moves"])
    assert first[2:5] == [0, "to 90", True]
    assert [line for _, line in data["sites"][second[5]]] == [7, 14]
    cycles = {cycle["what"]: cycle for cycle in drive["cycles"]}
    assert cycles["move to 90"]["duration"][1] == pytest.approx(430_000, abs=100)
    assert cycles["OUT1 high"]["period"][1] == pytest.approx(980_000, abs=1000)


def test_jogging_and_homing_count_as_moves(tmp_path):
    text = (
        "import time, mcdrive as mc\nmc.EnableDrive()\nmc.GoVel(100)\ntime.sleep(1)\nmc.GoVel(0)\n"
        "time.sleep(1)\nmc.GoHome(-19, 100, 300, 0)\n"
    )
    run(tmp_path, text, "--end-stops=-1000:", "--report", tmp_path / "r.html")
    data = data_of(tmp_path / "r.html")
    moves = items(data["drives"][0]["moves"])
    assert [(move[3], move[4], data["sites"][move[5]][0][1]) for move in moves] == [
        ("at velocity 100", True, 3),
        ("homing", True, 7),
    ]


def test_a_long_run_keeps_its_fault_its_range_and_its_totals(tmp_path, small_limits):
    options = ("--for=600s", "--fault=over_voltage@300s", "--report", tmp_path / "r.html")
    result = run(tmp_path, SHUTTLE, *options)
    assert "It is thinned" in result.stderr
    assert "This run is thinned" in (tmp_path / "r.html").read_text(encoding="utf-8")
    [drive] = data_of(tmp_path / "r.html")["drives"]
    _, around_the_fault, _ = drive["pieces"]
    assert around_the_fault["items"][0][0] < 300 * SECOND < around_the_fault["items"][-1][0]
    assert {(band[0], band[1]) for band in drive["bands"][:-1]} == {(0, 90)}
    assert sum(cycle["count"] for cycle in drive["cycles"][:2]) == drive["moveCount"] > 1200


def test_memory_stops_growing(small_limits):
    def objects_held(seconds):
        recording = recorded(SHUTTLE, seconds)
        drive, recording.drive, recording._handlers, recording._lines = recording.drive, None, {}, 0
        seen, pending = set(), [recording]
        while pending:
            if id(each := pending.pop()) not in seen and not isinstance(each, type):
                seen.add(id(each))
                pending += gc.get_referents(each)
        assert id(drive) not in seen
        return len(seen)

    assert objects_held(1200) < 1.1 * objects_held(300)


def test_detail_gives_way_until_the_page_fits(tmp_path):
    noisy = "for i in range(2000):\n    print('<' * 5000)\n"
    recordings = [recorded(noisy, 5, name) for name in ("x", "y")]
    losses = write_report(tmp_path / "new" / "r.html", recordings, title="cell")
    assert (tmp_path / "new" / "r.html").stat().st_size <= page.MAX_BYTES < 10_000_000
    assert [loss[:2] for loss in losses] == ["x:", "y:"]


@pytest.mark.parametrize("option", ["--report", "--trace"])
@pytest.mark.parametrize("name", ["missing/out", ".", "main.py", "other.py", "x" * 300])
def test_a_bad_path_is_refused_before_the_run(tmp_path, option, name):
    result = run(tmp_path, "print('ran')", option, tmp_path / name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: ")
    assert [path.name for path in tmp_path.iterdir()] == ["main.py"]
    assert (tmp_path / "main.py").read_text(encoding="utf-8") == "print('ran')"


def test_both_files_cannot_be_one(tmp_path):
    assert run(tmp_path, "", "--report", tmp_path / "a", "--trace", tmp_path / "a").exit_code == 2


def test_ctrl_c_still_writes_the_run_so_far(tmp_path, monkeypatch):
    def interrupted(simulation, _):
        return real(simulation, lambda until: (simulation.scheduler.run(SECOND), stop()))

    def stop():
        raise KeyboardInterrupt

    real = Simulation.run
    monkeypatch.setattr(Simulation, "run", interrupted)
    result = run(tmp_path, SHUTTLE, "--report", tmp_path / "r.html", "--trace", tmp_path / "t.csv")
    assert result.exit_code == 130
    assert data_of(tmp_path / "r.html")["end"] == SECOND
    assert (tmp_path / "t.csv").read_bytes().endswith(b"end of run,,,\r\n")
