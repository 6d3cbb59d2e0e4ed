"""How long `movingcap stress` takes for 200 runs of 25 seconds of button presses and moves."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[1] / "examples" / "button_index.py"
RUNS = 200
TARGET_SECONDS = 15


def main() -> int:
    presses = [f"--input=1=pulse@{second}s" for second in range(1, 25, 2)]
    options = ["--for=25s", *presses, f"--runs={RUNS}", "--json"]
    command = [sys.executable, "-m", "movingcap", "stress", str(SCRIPT), *options]
    began = time.perf_counter()
    process = subprocess.run(command, capture_output=True, check=True, encoding="utf-8")
    seconds = time.perf_counter() - began
    runs = json.loads(process.stdout)["runs"]
    met = runs == RUNS and seconds < TARGET_SECONDS
    print(
        f"stress, {runs} runs of 25 s with {len(presses)} moves, on {os.cpu_count()} cores: "
        f"{seconds:.1f} s (target: under {TARGET_SECONDS} s){'' if met else ' MISSED'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
