"""How often `run` predicts what the drive's interpreter did with a script.

python benchmarks/dialect_run.py [CASES.jsonl]
"""

import json
import sys
from pathlib import Path

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.runtime.source import Source

CASES = Path(__file__).resolve().parents[1] / "tests" / "data" / "dialect_cases.jsonl"
TARGET = 0.97
JUDGED = ("outcome", "stdout", "error")


def observe(text, firmware):
    """A run, in the form of a case's record."""
    result = simulate(Source.from_text(text), Scenario(firmware=firmware))
    error = result.error
    outcome = "ok" if result.outcome == "finished" else result.outcome
    if error:
        outcome = "runtime_error" if error.frames and error.frames[-1].function else "compile_error"
    return {
        "outcome": outcome,
        "stdout": result.record.stdout,
        "error": error and error.type,
        "line": error and error.location and error.location.line,
        "message": error and f"{error.type}: {error.message}",
    }


def main(path=CASES):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    cases = [json.loads(line) for line in lines if line.strip()]
    met = True
    for name, firmware in FIRMWARES.items():
        matches = dict.fromkeys(("judged", "line", "message"), 0)
        for case in cases:
            expected, seen = case[name], observe(case["source"], firmware)
            wrong = [key for key in seen if seen[key] != expected.get(key)]
            matches["judged"] += not set(wrong) & set(JUDGED)
            for key in ("line", "message"):
                matches[key] += key not in wrong
            for key in wrong:
                print(f"  {case['id']}, {key}: {seen[key]!r}, not {expected.get(key)!r}")
        share = matches["judged"] / len(cases)
        met &= share >= TARGET
        print(
            f"{name}: outcome, output and error type match in {matches['judged']} of {len(cases)} "
            f"({share:.1%}; target {TARGET:.0%}). "
            f"Same line: {matches['line']}. Same message: {matches['message']}."
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
