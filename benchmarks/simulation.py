"""The simulator against the same scripts on do-nothing mocks in plain CPython.

python benchmarks/simulation.py

Ratios are of CPU time, so that other work on the machine matters little.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter, process_time
from timeit import timeit
from types import ModuleType

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.runtime.source import Source

HOUR_MS = 3_600_000
MOVE_MS = 3000
REPEATS = 5

SHUTTLE = """
import sys
import mcdrive as mc

def shuttle(moves):
    total = 0
    for move in range(moves):
        mc.GoPosAbs(0 if move % 2 else 1000)
        while mc.ChkReady() == 0:
            {work}
            sys.wait(1)

mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360)
mc.SetAcc(180)
mc.SetDec(180)
mc.EnableDrive()
shuttle({moves})
"""

PEAK_MEMORY = """
import resource, sys
from movingcap.cli import main
try:
    main()
finally:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / (1 << 20 if sys.platform == "darwin" else 1 << 10), file=sys.stderr)
"""


def module(**functions):
    mock = ModuleType("mock")
    vars(mock).update(functions)
    return mock


def on_mocks(text, passes):
    """The mocks do nothing but end each move after as many passes as the simulator takes."""
    left = 0

    def go(target):
        nonlocal left
        left = passes

    def ready():
        nonlocal left
        left -= 1
        return left < 0

    setters = ["WriteObject", "SetPosVel", "SetAcc", "SetDec", "EnableDrive"]
    idle = dict.fromkeys(setters, lambda *_: None)
    modules = {
        "sys": module(wait=lambda ms: None),
        "mcdrive": module(GoPosAbs=go, ChkReady=ready, GetActualPos=lambda: 0, **idle),
    }
    names = {"range": range, "__import__": lambda name, *_: modules[name]}
    exec(compile(text, "script.py", "exec"), {"__builtins__": names})


def best(*jobs, timer=process_time):
    """The jobs take turns, so that a slow spell of the machine hits them alike."""
    rounds = [
        [timeit(job, timer=timer, number=1, setup="import gc; gc.enable()") for job in jobs]
        for _ in range(REPEATS)
    ]
    return [min(times) for times in zip(*rounds, strict=True)]


def compare(title, hours, work, pass_us, target, *, jump=True):
    moves = round(hours * HOUR_MS / MOVE_MS)
    text = SHUTTLE.format(work=work, moves=moves)
    source, scenario = Source.from_text(text), Scenario(duration=10**12, jump=jump)
    result = simulate(source, scenario)
    assert (result.outcome, result.record.move_count) == ("finished", moves)
    passes = result.time // moves // pass_us
    ours, mocks = best(lambda: simulate(source, scenario), lambda: on_mocks(text, passes))
    print(f"{title}: {ours:.2f} s, mocks {mocks:.2f} s, ratio {ours / mocks:.2f} (target {target})")


def compare_loops():
    """The scripts in `loops/`, for an hour each, against the shuttle with its plain wait."""
    paths = sorted(Path(__file__).with_name("loops").glob("*.py"))
    texts = [SHUTTLE.format(work="pass", moves=10**6)]
    texts += [path.read_text(encoding="utf-8") for path in paths]
    scenario = Scenario(duration=HOUR_MS * 1000)
    jobs = [partial(simulate, Source.from_text(text), scenario) for text in texts]
    assert all(job().outcome == "time_limit" for job in jobs)
    plain, *others = best(*jobs)
    for path, took in zip(paths, others, strict=True):
        print(f"1 h of {path.name}: {took:.3f} s, ratio {took / plain:.2f} (target 3)")


def command(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, check=True)


def main():
    compare("24 h of 3 s moves", 24, "pass", 1075, 0.2)
    compare("1 h, polling each millisecond, jumps off", 1, "pass", 1075, 3, jump=False)
    compare("1 h, summing the position", 1, "total += mc.GetActualPos()", 1125, 3)
    compare_loops()

    example = Path(__file__).parents[1] / "examples" / "blink_and_move.py"
    [took] = best(lambda: command("-m", "movingcap", "run", example), timer=perf_counter)
    print(f"`movingcap run` on a short script: {took:.2f} s (target 0.5)")

    if sys.platform == "win32":
        return
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "day.py"
        script.write_text(SHUTTLE.format(work="pass", moves=10**6), encoding="utf-8")
        short, long = (
            float(command("-c", PEAK_MEMORY, "run", script, "--json", "--for", span).stderr)
            for span in ("2.4h", "24h")
        )
    print(
        f"peak memory: {short:.0f} MB at 2.4 h, {long:.0f} MB at 24 h, "
        f"ratio {long / short:.2f} (target 1.5, and 150 MB)"
    )


if __name__ == "__main__":
    main()
