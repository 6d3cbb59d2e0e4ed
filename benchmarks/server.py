"""The virtual drive under load and at rest. Run it with `python benchmarks/server.py`."""

import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support_sim import converse, receive_until, running_sim

CLIENTS = 20
COMMANDS = 100_000
IDLE_SECONDS = 5
IDLE_TARGET = 5
GROWTH_TARGET_MB = 2

IMPORTS = "import mcdrive as mc, mcnet, refgo, sys\n"
SLEEPING_POLL = IMPORTS + "while not mc.ChkIn(1):\n    sys.wait(1)"
IDLE_SCRIPTS = {
    "no script": None,
    "polls an input each ms": SLEEPING_POLL,
    "polls without sleeping": IMPORTS + "while not mc.ChkIn(1):\n    pass",
    "polls and counts each ms": IMPORTS
    + "n = 0\nwhile not mc.ChkIn(1):\n    n += 1\n    sys.wait(1)",
    "polls and counts without sleeping": IMPORTS + "n = 0\nwhile not mc.ChkIn(1):\n    n += 1",
    "polls its RefGo tap": IMPORTS + "refgo.open(2)\nwhile not refgo.read():\n    sys.wait(1)",
}
UNRULY_SCRIPTS = {
    "spins": "while True:\n    pass",
    "prints without a pause": "while True:\n    print('x' * 80)",
    "stores without a pause": IMPORTS + "while True:\n    mc.StorePermanent()",
    "is too heavy for the PC": "while True:\n    sorted([3, 2, 1] * 3000)",
}


def show(name, figure, target="", met=True):
    print(f"{name:<52}{figure:>22}   {target}{'' if met else '   MISSED'}")
    return met


def cpu_seconds(sim):
    return sum(sum(process.cpu_times()[:2]) for process in processes(sim))


def megabytes(sim):
    return sum(process.memory_info().rss for process in processes(sim)) / 1e6


def processes(sim):
    """On Windows, a virtual environment's python.exe only launches the real one."""
    process = psutil.Process(sim.process.pid)
    return [process, *process.children()]


def idle(name, script):
    with running_sim() as sim:
        if script:
            sim.start(script)
        time.sleep(0.5)
        before = cpu_seconds(sim)
        time.sleep(IDLE_SECONDS)
        percent = 100 * (cpu_seconds(sim) - before) / IDLE_SECONDS
        assert sim.read(0x3500, 2) == bool(script), sim.log()
    return show(
        f"idle, {name}", f"{percent:.1f}% of a core", f"under {IDLE_TARGET}%", percent < IDLE_TARGET
    )


def round_trip(name, script, count):
    with running_sim() as sim, sim.connect(sim.refgo_port) as sock:
        if script:
            sim.start(script)
            time.sleep(1)
        times = []
        for _ in range(count):
            began = time.perf_counter()
            sock.sendall(b"TP\r")
            receive_until(sock, b">")
            times.append(time.perf_counter() - began)
        assert sim.read(0x3500, 2) == bool(script), sim.log()
    show(f"RefGo round trip, {name}", f"{statistics.mean(times) * 1000:.3f} ms")


def load():
    def wrong_replies(commands):
        with ThreadPoolExecutor(CLIENTS) as pool:
            return sum(pool.map(lambda n: converse(sim, n, commands // CLIENTS), range(CLIENTS)))

    with running_sim() as sim:
        sim.start(SLEEPING_POLL)
        wrong = wrong_replies(COMMANDS // 10)
        memory, cpu, began = megabytes(sim), cpu_seconds(sim), time.perf_counter()
        wrong += wrong_replies(COMMANDS)
        seconds, growth = time.perf_counter() - began, megabytes(sim) - memory
        cpu = cpu_seconds(sim) - cpu
    show(f"{CLIENTS} clients, {COMMANDS:,} commands", f"{COMMANDS / seconds:,.0f} a second")
    show("  the server's CPU time for one", f"{cpu / COMMANDS * 1e6:.0f} us")
    return [
        show("  wrong or lost replies", str(wrong), "0", not wrong),
        show(
            f"  memory growth, from {memory:.0f} MB",
            f"{growth:.2f} MB",
            f"flat (under {GROWTH_TARGET_MB} MB)",
            growth < GROWTH_TARGET_MB,
        ),
    ]


def main():
    results = [idle(name, script) for name, script in IDLE_SCRIPTS.items()]
    round_trip("no script", None, 5000)
    round_trip("script polls", SLEEPING_POLL, 5000)
    for name, script in UNRULY_SCRIPTS.items():
        round_trip(f"script {name}", script, 30)
    results += load()
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
