import csv
import json

import pytest

from movingcap.report import trace
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from tests.report.support import SHUTTLE, run


def rows_of(tmp_path, text, *options, separator=","):
    path = tmp_path / "t.csv"
    result = run(tmp_path, text, "--trace", path, "--trace-separator", separator, *options)
    assert path.read_bytes().startswith(b"\xef\xbb\xbftime_ms")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return result, list(csv.DictReader(file, delimiter=separator))


@pytest.mark.parametrize("separator", [",", ";"])
def test_samples_and_events_share_one_time_line(tmp_path, separator):
    options = ("--for=2s", "--input=2=high@1s", "--load=500", "--json")
    result, rows = rows_of(tmp_path, SHUTTLE, *options, separator=separator)
    samples = [row for row in rows if not row["event"]]
    assert [int(row["time_ms"]) for row in samples] == list(range(2000))
    assert (samples[90]["velocity"], samples[90]["current"]) == ("179", "100")
    assert (samples[999]["IN2"], samples[1000]["IN2"]) == ("0", "1")
    assert rows == sorted(rows, key=lambda row: int(row["time_ms"]))
    assert int(rows[-1]["position"]) == json.loads(result.stdout)["position"]
    events = [(row["event"], row["line"]) for row in rows]
    assert {("move: 0 to 90", "7"), ("print: back", "15"), ("IN2: high", "")} <= set(events)


def test_printed_text_stays_text(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "-2+3", '"a",b;c', "1/2", "Gr\u00f6\u00dfe"]
    script = "".join(f"print({text!r})\n" for text in texts) + "print('a\\r=b', end='')\n"
    script += "raise ValueError('x\\n=y')"
    _, rows = rows_of(tmp_path, script)
    events = [row["event"] for row in rows if row["event"]]
    assert events[1:-2] == [f"print: {text}" for text in [*texts, "a\\r=b"]]
    assert events[-2] == "error: ValueError: x\\n=y"


def test_rows_stop_at_the_spreadsheets_limit_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "SPREADSHEET_ROWS", 300)
    monkeypatch.setattr(trace, "_ALERT_ROWS", 10)
    options = ("--for=100s", "--trace-step=1s", "--fault=stroke@99s")
    result, rows = rows_of(tmp_path, SHUTTLE, *options)
    assert len(rows) < 300
    assert sum(not row["event"] for row in rows) == 100
    assert any(row["event"].startswith("fault: stroke") for row in rows)
    assert "have no row" in rows[-1]["event"]
    assert "have no row" in result.stderr


def test_the_step_widens_with_the_run():
    steps = [trace.usual_step(seconds * SECOND) for seconds in (0, 60, 600, 86400)]
    assert steps == [MILLISECOND, MILLISECOND, 10 * MILLISECOND, SECOND]


@pytest.mark.parametrize("step", ["0", "500us", "fast", "1ms"])
def test_a_useless_step_is_refused(tmp_path, step):
    result = run(tmp_path, "", "--trace", tmp_path / "t.csv", "--for=1h", "--trace-step", step)
    assert result.exit_code == 2
    assert "--trace-step" in result.stderr
