"""How long `movingcap check` takes, as a user runs it, on three scripts.

python benchmarks/check_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median_low

REPEATS = 3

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
ANNOTATED = STATION.replace("(values, unit):", "(values: list, unit: str) -> str:")
"""Annotations bring mypy in."""
VISIT = """\
class Station@:
    def __init__(self, angle):
        self.angle = angle
        self.visits = []

    def visit(self, net):
        mc.GoPosAbs(self.angle * @)
        start = time.ticks_ms()
        while not mc.ChkReady() and not mc.ChkError():
            time.sleep_ms(1)
        self.visits.append(time.ticks_diff(time.ticks_ms(), start))
        net.write("%d %d" % (@, max(self.visits)) + str(len(self.visits)))

Station@(@).visit(mcnet.McNet("UDP:5000"))

"""
VISITS_HEADER = """\
#id stations
import mcdrive as mc, mcnet, time
mc.EnableDrive()
def of_unknown_type(value):
    return value.angle + 1
"""
SCRIPTS = {
    "stations": (HEADER, STATION),
    "visits": (VISITS_HEADER, VISIT),
    "annotated": (HEADER, ANNOTATED),
}


def script(header, part, lines):
    count = -(-lines // part.count("\n"))
    return header + "".join(part.replace("@", str(number)) for number in range(count))


def measure(path, cache):
    """Seconds on the clock, and of CPU time where the system tells."""
    command = [sys.executable, "-m", "movingcap", "check", "--ignore", "size", str(path)]
    before, start = os.times(), time.perf_counter()
    environment = {**os.environ, "MOVINGCAP_CACHE_DIR": str(cache)}
    done = subprocess.run(command, env=environment, check=True, capture_output=True)
    assert b"MC704" not in done.stdout, "a part of the check did not run"
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def rows(header, part):
    """Each figure is the median of its runs."""
    with tempfile.TemporaryDirectory() as name:
        short, long = Path(name, "short.py"), Path(name, "long.py")
        short.write_text(script(header, part, 600), encoding="utf-8")
        long.write_text(script(header, part, 6000), encoding="utf-8")
        caches = [Path(name, f"cache{number}") for number in range(REPEATS)]
        yield "600 lines, first use", median_low(measure(short, each) for each in caches), 3.0
        again = median_low(measure(short, each) for each in caches)
        yield "600 lines", again, 1.5
        # A file cannot be the cache's folder.
        yield "600 lines, nowhere to cache", median_low(measure(short, long) for _ in caches), 3.0
        yield "6000 lines", median_low(measure(long, each) for each in caches), 10 * again[0]


def main():
    met = True
    for name, (header, part) in SCRIPTS.items():
        print(name)
        for label, (wall, cpu), limit in rows(header, part):
            met &= wall < limit
            print(f"  {label:<28} {wall:5.2f} s  (CPU {cpu:5.2f} s)   target: under {limit:.1f} s")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
