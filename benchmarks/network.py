"""What the client and the uploader cost, against virtual drives on loopback.

Run: python benchmarks/network.py
"""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from movingcap_shim.refgo.client import RefGoClient

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.deploy.support import SPIN, Cut, proxied, served  # noqa: E402
from tests.support_sim import SimProcess, running_sim, wait_for  # noqa: E402

COMMANDS = 1000
DRIVES = 20
ROUNDS = 5
SCRIPT = ROOT / "examples" / "blink_and_move.py"


def seconds(job: Callable[[], object], repeat: int = 1) -> float:
    began = time.perf_counter()
    for _ in range(repeat):
        job()
    return (time.perf_counter() - began) / repeat


def medians(*jobs: Callable[[], object], repeat: int = 1) -> list[float]:
    """The jobs take turns, so that a busy machine slows them alike."""
    rounds = [[seconds(job, repeat) for job in jobs] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def report(name: str, figures: str, ratio: float, target: float) -> bool:
    verdict = "met" if ratio <= target else "MISSED"
    print(f"{name}: {figures}; {ratio:.2f} times (target {target}): {verdict}")
    return ratio <= target


def round_trip(sim: SimProcess) -> bool:
    with sim.connect(sim.refgo_port) as bare, RefGoClient(sim.host, sim.refgo_port) as client:
        bare.settimeout(None)
        bare.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def exchange() -> None:
            bare.sendall(b"OR6064,0\r")
            while not bare.recv(4096).endswith(b">"):
                pass

        floor, ours = medians(exchange, lambda: client.read(0x6064), repeat=COMMANDS)
    figures = f"{ours * 1e6:.0f} us, bare socket {floor * 1e6:.0f} us"
    return report("RefGo command", figures, ours / floor, 3)


def uploads(sims: list[SimProcess], script: Path, *options: str) -> bool:
    versions = count()

    def upload(drives: list[SimProcess]) -> None:
        # A new text each time, or the drives would already hold it.
        text = f"{SCRIPT.read_text('utf-8')}# {time.time()} {next(versions)}\n"
        script.write_text(text, "utf-8")
        flags = [flag for drive in drives for flag in drive.flags]
        command = [sys.executable, "-m", "movingcap", "upload", str(script), *options, *flags]
        output = subprocess.run(command, check=True, capture_output=True).stdout
        assert output.count(b"sent and verified") == len(drives)

    upload(sims)
    one, many = medians(lambda: upload(sims[:1]), lambda: upload(sims))
    figures = f"{len(sims)} drives {many:.2f} s, one {one:.2f} s"
    return report(" ".join(("movingcap upload", *options)), figures, many / one, 4)


def alarm(folder: Path, name: str, *command: str) -> bool:
    """From the moment at which the link falls silent under a moving axis."""
    silent = threading.Event()

    def fall_silent(data: bytes, is_reply: bool) -> bytes:
        if silent.is_set():
            raise Cut(stall=True)
        return data

    (folder / "spin.py").write_text(SPIN, "utf-8")
    test = "def test_it(drive):\n    drive.start('spin.py')\n    drive.run_for(600_000)\n"
    (folder / "test_spin.py").write_text(test, "utf-8")
    with served() as sim, proxied(sim, fall_silent) as proxy:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(
            [sys.executable, "-m", *command, *proxy.flags], cwd=folder, **pipes
        ) as process:
            wait_for(lambda: sim.moving)
            time.sleep(0.5)
            silent.set()
            took = seconds(lambda: next(line for line in process.stdout if b"MAY STILL" in line))
            process.kill()
    verdict = "met" if took <= 5 else "MISSED"
    print(f"alarm on a silent link, {name}: {took:.1f} s (target 5): {verdict}")
    return took <= 5


def main() -> None:
    with ExitStack() as stack:
        sims = [stack.enter_context(running_sim())]
        met = [round_trip(sims[0])]
        sims += [stack.enter_context(running_sim()) for _ in range(DRIVES - 1)]
        script = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "main.py"
        os.environ["MOVINGCAP_DATA_DIR"] = str(script.parent / "data")
        met += [uploads(sims, script), uploads(sims, script, "--autostart")]
        watched = ("upload", "spin.py", "--start", "--watch-for", "1min")
        met += [
            alarm(script.parent, "upload", "movingcap", *watched),
            alarm(script.parent, "run", "movingcap", "run", "spin.py"),
            alarm(script.parent, "pytest", "pytest"),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
