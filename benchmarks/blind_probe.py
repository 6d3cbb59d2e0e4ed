"""How often `probe --profile --motion` names just what is true of a random virtual drive.

python -m benchmarks.blind_probe [DRIVES]

A probe mostly waits, so several run at a time.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.deploy.blind import mistakes, random_drive

DRIVES = 60
AT_A_TIME = 10


def main() -> int:
    drives = int(sys.argv[1]) if sys.argv[1:] else DRIVES
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(AT_A_TIME) as pool:
        os.environ["MOVINGCAP_DATA_DIR"] = folder

        def attempt(seed: int) -> tuple[bool, float]:
            began = time.perf_counter()
            if wrong := mistakes(random_drive(seed), Path(folder, f"{seed}.toml")):
                print(f"seed {seed}, as (truth, found): {wrong}")
            return not wrong, time.perf_counter() - began

        verdicts, seconds = zip(*pool.map(attempt, range(drives)), strict=True)
    print(
        f"exact, and left as found: {sum(verdicts)} of {drives} drives (target: all), "
        f"in {min(seconds):.0f} to {max(seconds):.0f} s each"
    )
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
