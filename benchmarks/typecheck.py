"""How long `movingcap check` takes on a script that needs mypy, with and without its cache.

python benchmarks/typecheck.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PART = """\
class Station{n}:
    def __init__(self, angle):
        self.angle = angle
        self.visits = []

    def visit(self, net):
        mc.GoPosAbs(self.angle * {n})
        start = time.ticks_ms()
        while not mc.ChkReady() and not mc.ChkError():
            time.sleep_ms(1)
        self.visits.append(time.ticks_diff(time.ticks_ms(), start))
        net.write("%d %d" % ({n}, max(self.visits)) + str(len(self.visits)))

Station{n}({n}).visit(mcnet.McNet("UDP:5000"))

"""
START = """\
#id stations
import mcdrive as mc, mcnet, time
mc.EnableDrive()
def of_unknown_type(value):
    return value.angle + 1
"""


def measure(folder, lines, cache):
    parts = (PART.format(n=n) for n in range(lines // PART.count("\n")))
    (folder / "main.py").write_text(START + "".join(parts), encoding="utf-8")
    began, used = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, "-m", "movingcap", "check", "main.py"],
        cwd=folder,
        env={**os.environ, "MOVINGCAP_CACHE_DIR": str(folder / cache)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert (folder / cache).exists(), "mypy did not run"
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def main():
    met = True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first = measure(folder, 600, "cache")
        cached = measure(folder, 600, "cache")
        for label, (wall, cpu), target in (
            ("600 lines, first use", first, 3),
            ("600 lines", cached, 1.5),
            ("600 lines, nowhere to cache", measure(folder, 600, "main.py"), 3),
            ("6000 lines", measure(folder, 6000, "cache"), 10 * cached[0]),
        ):
            met &= wall < target
            print(f"{label:<28} {wall:5.2f} s (CPU {cpu:5.2f} s)   target: under {target:.1f} s")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
