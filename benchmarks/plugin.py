"""What a test costs with the pytest plugin, and what the plugin costs suites that do not use it.

python benchmarks/plugin.py
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

SCRIPT = Path(__file__).resolve().parents[1] / "examples" / "button_index.py"
TARGET_MS = 50
REPEATS = 21
UNRELATED_TESTS = 2000

# Times each test with its setup and teardown, on the wall clock and in CPU time.
CONFTEST = """
import json, time
import pytest

times = {}

@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    began = time.perf_counter(), time.process_time()
    result = yield
    took = time.perf_counter() - began[0], time.process_time() - began[1]
    times.setdefault(item.originalname, []).append([1000 * each for each in took])
    return result

def pytest_sessionfinish(session):
    (session.config.rootpath / "times.json").write_text(json.dumps(times), encoding="utf-8")
"""

DRIVE_TESTS = f"""
import pytest

pytestmark = [
    pytest.mark.drive(script={str(SCRIPT)!r}),
    pytest.mark.parametrize("repeat", range({REPEATS})),
]

def press_twelve_times(drive):
    drive.start()
    drive.run_for(1000)
    for press in range(1, 13):
        began = drive.time_ms
        drive.pulse_input(1)
        drive.run_until(lambda: drive.position == press * 90 % 360, timeout_ms=2000)
        assert drive.output(1)
        drive.run_for(began + 2000 - drive.time_ms)
    assert drive.time_ms == 25_000 and drive.stdout.count("arrived") == 12

def test_presses(drive, repeat):
    press_twelve_times(drive)

def test_invariants(drive, repeat):
    drive.never(lambda: drive.position > 360)
    drive.never(lambda: drive.moving and drive.output(1))
    press_twelve_times(drive)
"""

UNRELATED = f"""
import pytest

@pytest.mark.parametrize("number", range({UNRELATED_TESTS}))
def test_nothing(number):
    pass
"""

IMPORT = """
import time, pytest
began = time.process_time()
import movingcap.testing.plugin
print(1000 * (time.process_time() - began))
"""


def run_pytest(tests: str, *options: str) -> dict[str, list[list[float]]]:
    """The wall and CPU milliseconds of each run of each test function."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in {"pytest.ini": "", "conftest.py": CONFTEST, "test_it.py": tests}.items():
            (folder / file).write_text(text, encoding="utf-8")
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", *options],
            cwd=folder,
            env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        times: dict[str, list[list[float]]]
        times = json.loads((folder / "times.json").read_text(encoding="utf-8"))
        return times


def show(title: str, runs: list[list[float]], target: int | None = None) -> None:
    wall, cpu = (median(column) for column in zip(*runs, strict=True))
    verdict = f"  target {target} ms: {'met' if wall < target else 'MISSED'}" if target else ""
    print(f"{title:<56}{wall:7.1f} ms ({cpu:.1f} ms CPU){verdict}")


def unrelated_test_microseconds(*options: str) -> float:
    rounds = (run_pytest(UNRELATED, *options)["test_nothing"] for _ in range(3))
    return 1000 * min(sum(cpu for _, cpu in runs) / len(runs) for runs in rounds)


def main() -> None:
    times = run_pytest(DRIVE_TESTS, "-p", "movingcap")
    show("25 simulated seconds, 12 presses and moves", times["test_presses"], TARGET_MS)
    show("  with two standing invariants", times["test_invariants"])
    show("  the first test of a run, which imports and compiles", times["test_presses"][:1])

    command = [sys.executable, "-c", IMPORT]
    loading = min(float(subprocess.check_output(command)) for _ in range(5))
    print(f"{'Unrelated suite: loading the plugin':<56}{loading:7.1f} ms CPU")
    plain, loaded = unrelated_test_microseconds(), unrelated_test_microseconds("-p", "movingcap")
    print(f"{'  an empty test':<56}{loaded:7.0f} us CPU ({plain:.0f} us without the plugin)")


if __name__ == "__main__":
    main()
