"""What loading a script costs, and what jumping saves in the templates' idle loops.

python benchmarks/joining.py
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from movingcap.build import load_script
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE, LARGEST_KNOWN_SCRIPT
from movingcap_shim.device.models import MODELS
from movingcap_shim.sim.clock import SECOND

ROOT = Path(__file__).resolve().parents[1]
SINGLE_FILE_TARGET_MS = 10
IDLE = 600 * SECOND
TEMPLATES = {
    "turntable": "mc349",
    "linear": "flattrack",
    "homing": "pushtrack",
    "xenax": "flattrack",
    "modbus": "mc349",
}


def cpu_ms(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return 1000 * (time.process_time() - start)


def main() -> None:
    single = cpu_ms(partial(load_script, ROOT / "examples" / "button_index.py", BASE))
    print(f"a single file: {single:.1f} ms (target {SINGLE_FILE_TARGET_MS} ms)")
    print(f"size target: {LARGEST_KNOWN_SCRIPT:,} bytes. The first join also parses the library.")
    print("template     join ms   bytes  minified  10 idle minutes: ms  without jumps")
    for name, model in TEMPLATES.items():
        load = partial(load_script, ROOT / "templates" / name / "drive" / "main.py", BASE)
        join, source, small = cpu_ms(load), load(), load(minify=True)
        simulate(source, Scenario(MODELS[model], duration=SECOND))
        jumped, stepped = (
            cpu_ms(partial(simulate, source, Scenario(MODELS[model], duration=IDLE, jump=jump)))
            for jump in (True, False)
        )
        sizes = f"{len(source.data):7} {len(small.data):9}"
        print(f"{name:12} {join:7.0f} {sizes} {jumped:20.1f} {stepped:14.0f}")


if __name__ == "__main__":
    main()
