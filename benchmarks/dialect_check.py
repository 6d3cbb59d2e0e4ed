"""How well `check` predicts the drive's interpreter.

python benchmarks/dialect_check.py [CASES.jsonl] [--verbose]
"""

import argparse
import json
import sys
from pathlib import Path

from movingcap.check.checker import check_source
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.runtime.source import Source

CASES = Path(__file__).resolve().parents[1] / "tests" / "data" / "dialect_cases.jsonl"


def measure(cases, firmware, verbose):
    flagged = {"failing": [], "not compiling": [], "working": [], "same line": []}
    for case in cases:
        recorded = case[firmware.name]
        source = Source.from_text(case["source"])
        findings = check_source(source, firmware=firmware, model=DEFAULT_MODEL)
        errors = [finding for finding in findings if finding.severity == "error"]
        works = recorded["outcome"] == "ok"
        flagged["working" if works else "failing"].append(bool(errors))
        if recorded["outcome"] == "compile_error":
            flagged["not compiling"].append(bool(errors))
        if errors and recorded["line"]:
            flagged["same line"].append(any(each.line == recorded["line"] for each in errors))
        if verbose and works == bool(errors):
            print(f"  {case['id']}: {errors[0] if errors else recorded['message']}")
    return flagged


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=CASES)
    parser.add_argument("--verbose", action="store_true", help="name each case that is misjudged")
    options = parser.parse_args()
    cases = [json.loads(line) for line in options.cases.read_text(encoding="utf-8").splitlines()]
    met = True
    for firmware in FIRMWARES.values():
        print(firmware.name)
        flagged = measure(cases, firmware, options.verbose)
        for label, group, low, high, target in (
            ("failing cases with an error", "failing", 95, 100, "at least 95%"),
            ("of those that do not compile", "not compiling", 100, 100, "100%"),
            ("working cases with an error", "working", 0, 100 / 120, "at most 1 in 120"),
            ("errors on the drive's own line", "same line", 0, 100, "none"),
        ):
            hits, total = sum(flagged[group]), len(flagged[group])
            share = 100 * hits / total if total else low
            met &= low <= share <= high
            print(f"  {label:<32} {hits:>3} of {total:>3} {share:6.1f}%   target: {target}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
