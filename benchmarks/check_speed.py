"""How long `movingcap check` takes, as a user runs it.

python benchmarks/check_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HEADER = "#id speed\nimport time\nimport mcdrive as mc\nimport refgo\nmc.EnableDrive()\n"
STATION = """
SPEED_@ = 100 + @
TABLE_@ = [(0x6081, 0, SPEED_@), (0x6083, 0, 500), (0x6084, 0, 500)]
count_@ = 0

class Station@:
    def __init__(self, pin, target):
        self.pin = pin
        self.target = target
        self.history = []

    def move(self):
        mc.GoPosAbs(self.target)
        start = time.ticks_ms()
        while not mc.ChkReady():
            if time.ticks_diff(time.ticks_ms(), start) > 5000:
                raise OSError("timeout at %d" % mc.GetActualPos())
            time.sleep_ms(1)
        self.history.append(mc.GetActualPos())
        return not mc.ChkError()

def describe_@(values, unit):
    return ", ".join(["{} {}".format(value // 10, unit.upper()) for value in values])

def serve_@(station):
    global count_@
    line = refgo.read()
    if line and line.startswith("N"):
        try:
            station.target = int(line.split(",")[1])
        except (ValueError, IndexError):
            refgo.write("?")
    if mc.ChkIn(station.pin) and station.move():
        count_@ += 1
        print("part", count_@, sum(station.history) // count_@)

for index, sub, value in TABLE_@:
    mc.WriteObject(index, sub, value)
serve_@(Station@(1, 360 * @))
"""
"""`describe` is never called. Its values are unknown, so that mypy has to run."""


def script(lines):
    count = -(-lines // STATION.count("\n"))
    return HEADER + "".join(STATION.replace("@", str(number)) for number in range(count))


def measure(path, cache):
    """Seconds on the clock, and of CPU time where the system tells."""
    command = [sys.executable, "-m", "movingcap", "check", "--ignore", "size", str(path)]
    before, start = os.times(), time.perf_counter()
    environment = {**os.environ, "MOVINGCAP_CACHE_DIR": str(cache)}
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main():
    with tempfile.TemporaryDirectory() as name:
        short, long, cache = Path(name, "short.py"), Path(name, "long.py"), Path(name, "cache")
        short.write_text(script(600), encoding="utf-8")
        long.write_text(script(6000), encoding="utf-8")
        first = measure(short, cache)
        again = min(measure(short, cache) for _ in range(3))
        tenfold = min(measure(long, cache) for _ in range(2))
    rows = (
        ("600 lines, first use", first, 3.0),
        ("600 lines", again, 1.5),
        ("6000 lines", tenfold, 10 * again[0]),
    )
    for label, (wall, cpu), limit in rows:
        print(f"{label:<22} {wall:5.2f} s  (CPU {cpu:5.2f} s)   target: under {limit:.1f} s")
    return 0 if all(wall < limit for _, (wall, _), limit in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
