"""Pure computation in a script against the same source in plain CPython.

python benchmarks/compute.py [NAME ...]

Each program also runs with all its arithmetic tracked for big integers, which is the worst case.
"""

import sys
import time
from functools import partial
from textwrap import dedent

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND

TARGET = 2
REPEATS = 7
TRACK_EVERYTHING = "globals()"
"""Through it any value could get anywhere."""

PROGRAMS = {
    "top-level sum": """
        total = 0
        for i in range(600000):
            total += i * i % 7
        print(total)
    """,
    "counting": """
        def count(limit):
            n = 0
            while n < limit:
                n += 1
            return n
        print(count(2000000))
    """,
    "crc": """
        def crc16(data):
            crc = 0xFFFF
            for byte in data:
                crc ^= byte
                for _ in range(8):
                    crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
            return crc
        frame = bytes(range(200))
        print(sum(crc16(frame) for _ in range(500)))
    """,
    "random numbers": """
        def step(seed, factor):
            return (seed * factor + 12345) & 0x7FFFFFFF
        def main():
            seed = 1
            for _ in range(500000):
                seed = step(seed, 1103515245)
            print(seed)
        main()
    """,
    "sieve": """
        def primes(limit):
            flags = [True] * (limit + 1)
            for n in range(2, limit + 1):
                if flags[n]:
                    multiple = n * n
                    while multiple <= limit:
                        flags[multiple] = False
                        multiple += n
            return [n for n in range(2, limit + 1) if flags[n]]
        print(len(primes(400000)))
    """,
    "recursion": """
        def fib(n):
            return n if n < 2 else fib(n - 1) + fib(n - 2)
        print(fib(27))
    """,
    "matrices": """
        def multiply(a, b, size):
            result = [[0] * size for _ in range(size)]
            for i in range(size):
                for j in range(size):
                    for k in range(size):
                        result[i][j] += a[i][k] * b[k][j]
            return result
        a = [[i + j for j in range(80)] for i in range(80)]
        print(multiply(a, a, 80)[79][79])
    """,
    "objects": """
        class Filter:
            def __init__(self, size, gain):
                self.samples = [0] * size
                self.index = self.value = 0
                self.gain = gain
            def update(self, sample):
                self.samples[self.index] = sample
                self.index = (self.index + 1) % len(self.samples)
                self.value += (sample - self.value) * self.gain >> 8
                return max(-1000, min(1000, self.value))
        def main():
            smooth, peak = Filter(16, 40), 0
            for i in range(150000):
                if abs(smooth.update(i % 900)) > peak:
                    peak = smooth.value
            print(peak)
        main()
    """,
    "dicts": """
        def tally(count):
            seen = {}
            for i in range(count):
                key = i * 7 % 101
                seen[key] = seen.get(key, 0) + 1
                if key in seen and i % 50 == 0:
                    total = sum(value for value in seen.values())
            return total
        print(tally(250000))
    """,
    "text": """
        def parse(line):
            name, value = line.strip().upper().split("=")
            return name, int(value)
        def main():
            check = 0
            for i in range(40000):
                name, value = parse(" pos=%d " % i)
                for character in name + str(value):
                    check ^= ord(character)
            print(check)
        main()
    """,
    "dict loops": """
        def main():
            limits, total = {"speed": 700, "torque": 300, "window": 20, "jerk": 90}, 0
            for i in range(60000):
                for name, limit in limits.items():
                    if i % 1000 > limit:
                        total += len(name)
                total += max(limits.values())
            print(total)
        main()
    """,
    "records": """
        def sample(i):
            return {"time": i * 5, "position": i * i % 3600, "moving": i & 1}
        def main():
            travel, last = 0, sample(0)
            for i in range(120000):
                now = sample(i)
                if now["moving"]:
                    travel += abs(now["position"] - last["position"])
                last = now
            print(travel)
        main()
    """,
    "word count": """
        def main():
            text = "move wait move home wait move stop " * 4
            for _ in range(8000):
                counts = {}
                for word in text.split():
                    counts[word] = counts.get(word, 0) + 1
                report = ",".join("%s=%d" % (word, counts[word]) for word in sorted(counts))
            print(report)
        main()
    """,
    "formatting": """
        def main():
            size, names = 0, ["x", "lift", "gripper"]
            for i in range(70000):
                line = "{}: {:>6} {:04X}".format(names[i % 3], i, i & 0xFFFF)
                size += len(line.replace(" ", ""))
            print(size)
        main()
    """,
    "sorting": """
        def main():
            total, window = 0, [0] * 5
            jobs = [("job", i * 37 % 101) for i in range(12)]
            for i in range(40000):
                window[i % 5] = i * 7919 % 1000
                total += sorted(window)[2]
                if i % 4 == 0:
                    total += sorted(jobs, key=lambda job: job[1])[3][1]
            print(total)
        main()
    """,
}


def seconds(job):
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def compare(text):
    """The best CPU times: of plain CPython, of the simulation, and of its worst case."""
    code, scenario = compile(text, "plain", "exec"), Scenario(duration=3600 * SECOND)
    sources = [Source.from_text(text), Source.from_text(text + TRACK_EVERYTHING)]
    rounds = []
    for _ in range(REPEATS):
        printed = []
        times = [seconds(partial(exec, code, {"print": printed.append}))[0]]
        for source in sources:
            taken, result = seconds(partial(simulate, source, scenario))
            assert result.record.stdout == f"{printed[0]}\n", result.error
            times.append(taken)
        rounds.append(times)
    return map(min, zip(*rounds, strict=True))


def main(names):
    worst = 0
    for name in names or PROGRAMS:
        plain, ours, tracked = compare(dedent(PROGRAMS[name]))
        worst = max(worst, ours / plain)
        print(
            f"{name:15} {ours * 1000:5.0f} ms against {plain * 1000:4.0f} ms: "
            f"{ours / plain:.2f} times (target: at most {TARGET}); "
            f"all tracked {tracked / plain:.2f} times"
        )
    return 0 if worst <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
