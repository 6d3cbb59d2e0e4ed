import csv
import io
import json
import shutil

import pytest

from movingcap.replay.recording import Origin
from movingcap.running.scenario import SendRefGo
from movingcap_shim.device.models import MODELS
from movingcap_shim.sim.mechanics import Mechanics
from tests.replay.support import FEEDER, INDEXER, JOGGER, PRESSES, SLEEPER, replayed, sampled
from tests.report.support import SHUTTLE, data_of, items, run
from tests.support import ROOT

CASES = {
    "shuttle": (SHUTTLE, (), ("move(90)", "move(130)")),
    "indexer": (INDEXER, PRESSES, ("STEP = 90", "STEP = 45")),
    "feeder": (FEEDER, (), ("400", "600")),
    "jogger": (JOGGER, PRESSES, None),
    "sleeper": (SLEEPER, PRESSES, None),
}
NIGHT = ("--input=1=pulse@300ms", "--input=1=pulse@1500ms", "--fault=over_current@1.8s", "--for=3s")


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "t.csv"


@pytest.mark.parametrize("name", CASES)
def test_a_running_script_follows_its_own_recording_and_a_changed_one_parts(trace, name):
    script, inputs, change = CASES[name]
    for seed, (begin, trips) in enumerate([(6.85, (1, 2)), (11.2, (4, 6)), (8.3, (4, 27))]):
        origin = Origin.DRIVE if seed == 1 else Origin.VIRTUAL
        fault = [f"over_temperature@{begin + 4.4:.2f}s"] * (seed > 0)
        options = {"begin": begin, "trips": trips, "seed": seed, "origin": origin}
        sampled(trace, script, inputs=inputs, faults=fault, **options)
        assert replayed(trace, script)["replay"]["parting"] is None, options
    if change:
        assert replayed(trace, script.replace(*change), "--for=3s")["replay"]["parting"]


@pytest.mark.parametrize("written", [(), (((0x6092, 1), 360), ((0x6067, 0), 2))])
def test_a_window_that_reads_back_rounded_makes_no_drift(trace, written):
    sampled(trace, SHUTTLE, length=30, trips=(2, 3), parameters=written)
    assert replayed(trace, SHUTTLE)["replay"]["parting"] is None


def test_the_parting_is_named_in_the_terminal_the_json_and_the_report(trace, tmp_path):
    run(tmp_path, INDEXER, *NIGHT, "--trace", trace)
    changed = INDEXER.replace("STEP = 90", "STEP = 60")
    result = replayed(trace, changed)["replay"]
    assert 640 < result["parted_ms"] < 680  # Where the shorter move begins to brake.
    assert result["parting"]["signal"] == "velocity"
    shown = run(tmp_path, changed, "--replay", trace, "--report", tmp_path / "r.html")
    assert shown.exit_code == 0
    assert f"Parts from the recording at 0.{result['parted_ms']} s: the velocity" in shown.stdout
    assert "over_current (2220h) at 1.800 s is injected as a stimulus" in shown.stdout
    assert "network traffic" in shown.stdout
    recorded = data_of(tmp_path / "r.html")["drives"][0]["recorded"]
    assert [result["parted_ms"] * 1000, "parting"] in [n[:2] for n in items(recorded["notices"])]


@pytest.mark.parametrize(
    "options",
    [
        NIGHT,
        ("--model=mcn23", "--set=6084=77", "--input=1=pulse@1s", "--input=9=high@1s", "--for=3s"),
        ("--input=1=high@0s..20ms", "--input=1=pulse@1s", "--power-cycle=1.3s", "--for=3s"),
        ("--fault=sensor@0s..2s", "--input=1=pulse@1s", "--input=1=pulse@2.5s", "--for=4s"),
    ],
)
def test_the_trace_of_a_run_replays_as_that_run(trace, tmp_path, options):
    first = json.loads(run(tmp_path, INDEXER, *options, "--trace", trace, "--json").stdout)
    again = replayed(trace, INDEXER)
    assert again.pop("replay")["parting"] is None
    assert again == first


@pytest.mark.parametrize("version", [1, 2])
def test_a_trace_of_each_format_opens(trace, version):
    shutil.copy(ROOT / "tests" / "data" / f"trace_format_{version}.csv", trace)
    result = replayed(trace, INDEXER)
    assert (result["replay"]["parting"], result["state"]) == (None, "fault")
    assert result["stdout"].startswith("arrived at 90")


def test_the_columns_and_rows_of_format_1_stay_where_they_were(trace, tmp_path):
    run(tmp_path, INDEXER, *NIGHT, "--trace", trace, "--trace-step=50ms", "--trace-separator=,")
    old, new = (
        list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))
        for path in (ROOT / "tests" / "data" / "trace_format_1.csv", trace)
    )
    assert [row[: len(old[0])] for row in new] == old


@pytest.mark.parametrize(
    ("number", "separator", "encoding"),
    [
        ("{}", ";", "cp1252"),
        ("{},00", ";", "utf-8-sig"),
        ("{:_}", ";", "utf-8"),
        ("{}", "\t", "utf-16"),
    ],
)
def test_a_trace_that_a_spreadsheet_saved_gives_the_same(trace, number, separator, encoding):
    sampled(trace, INDEXER, inputs=PRESSES, faults=["sensor@6.6s"])
    expected = replayed(trace, INDEXER)
    rows = list(csv.reader(io.StringIO(trace.read_text(encoding="utf-8-sig"))))
    with trace.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            [number.format(int(c)).replace("_", ".") if c.lstrip("-").isdigit() else c for c in row]
            for row in [*rows, [""] * len(rows[0])]
        )
    assert replayed(trace, INDEXER) == expected


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace(",2,origin", ",3,origin"), "format 3"),
        (lambda text: text.replace("velocity", "speed"), "lacks the column velocity"),
        (lambda text: text.replace("model=mc349", "model=x"), "line 2"),
        (lambda text: text + text.splitlines(True)[3], "order of time"),
        (lambda text: text + "9999,1.5,0,0,0,,0,0,0,0,0,0,,\n", "column position"),
        (lambda text: text.replace(text.splitlines(True)[1], ""), "lost its first row"),
        (lambda text: "", "no column time_ms"),
    ],
)
def test_a_damaged_trace_is_refused(trace, damage, message):
    text = sampled(trace, FEEDER, length=1).read_text(encoding="utf-8")
    trace.write_text(damage(text), encoding="utf-8")
    result = run(trace.parent, FEEDER, "--replay", trace)
    assert result.exit_code == 2
    assert message in result.stderr


def test_half_a_last_row_is_passed_over_and_the_trace_is_never_overwritten(trace):
    text = sampled(trace, FEEDER, length=2).read_text(encoding="utf-8") + "2300,1"
    trace.write_text(text, encoding="utf-8")
    assert replayed(trace, FEEDER)["replay"]["parting"] is None
    assert run(trace.parent, FEEDER, "--replay", trace, "--trace", trace).exit_code == 2
    assert run(trace.parent, FEEDER, "--replay", trace, "--model=mc6xx").exit_code == 2
    assert trace.read_text(encoding="utf-8") == text


def test_a_fault_that_the_mechanics_explain_is_not_injected(trace):
    sampled(trace, FEEDER, begin=1, length=4, mechanics=Mechanics(end_stops=(-10, 400)))
    alone, stopped = (replayed(trace, FEEDER, *o)["replay"] for o in ([], ["--end-stops=-10:400"]))
    assert "is injected" in " ".join(alone["notes"])
    assert "by itself." in " ".join(stopped["notes"])
    assert "is injected" not in " ".join(stopped["notes"])
    assert stopped["parting"] is None


def test_a_fault_from_before_lasts_as_long_as_it_did(trace):
    sampled(trace, SHUTTLE, faults=["under_voltage@1s..5s"], trips=(4, 6))
    result = replayed(trace, SHUTTLE)["replay"]
    assert result["parting"] is None
    assert "from before the recording is injected as a stimulus, and lasts" in str(result["notes"])


def test_an_object_that_a_plc_writes_is_replayed_and_the_scripts_own_is_not(trace):
    script = SLEEPER.replace("mc.ChkIn(1)", "mc.ReadObject(0x340B, 1)").replace("250", "5")
    script = script.replace(
        "; wait()", "; wait(); mc.WriteObject(0x340F, 1, mc.ReadObject(0x340F, 1) + 1)"
    )
    writes = [SendRefGo(4_000_000, "OW340B,1,1"), SendRefGo(4_300_000, "OW340B,1,0")]
    sampled(trace, script, stimuli=writes, objects=[(0x340B, 1), (0x340F, 1)], trips=(4, 6))
    result = replayed(trace, script)
    assert (result["replay"]["parting"], result["position"]) == (None, 90)
    assert [note[:9] for note in result["replay"]["notes"] if "outside" in note] == ["340Bh.01h"]


def test_an_output_is_not_replayed_as_the_input_on_its_pin(trace):
    script = SHUTTLE.replace("    print", "    assert not mc.ChkIn(1)\n    print")
    sampled(trace, script, model=MODELS["mc6xx"])
    result = replayed(trace, script)
    assert (result["error"], result["replay"]["parting"]) == (None, None)


def test_a_test_replays_a_recording_and_goes_on(drive, trace):
    sampled(trace, INDEXER, inputs=PRESSES, faults=["over_current@6.7s"], length=4, trips=(4, 6))
    result = drive.replay(trace, source=INDEXER)
    assert result.parted_ms is None, result.summary
    assert 270 < drive.position < 360
    drive.pulse_input(1)
    assert drive.run_until_printed("arrived at 0")
    with pytest.raises(ValueError, match="new drive"):
        drive.replay(trace, source=INDEXER)


def test_a_test_sees_a_changed_script_part(drive, trace):
    sampled(trace, FEEDER, trips=(4, 6))
    result = drive.replay(trace, source=FEEDER.replace("Rel(90", "Rel(120"))
    assert result.parted_ms < 1500
    assert result.summary.startswith("Parts from the recording")
