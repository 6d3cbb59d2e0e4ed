"""How many of the faults in planted/faults.toml `stress` or `pytest --drive-stress` finds.

Each fault is planted alone in a fresh copy of its project. `stress` gets no option but the model of
an example. `--drive-stress` is tried if `stress` finds nothing, on only those tests that do
not notice the fault by themselves. Each script is first tried as it is, where nothing must be
found. Name faults to run only those.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
TARGET_SHARE = 0.9
TARGET_SECONDS = 30

SCRIPTS = {
    "linear_pendulum.py": ["linear_pendulum.py", "--model=shorttrack"],
    "drive/carriage.py": ["drive/carriage.py", "--model=flattrack"],
    "drive/follower.py": ["drive/lift.py", "--model=pushtrack"],
}
"""What to stress for a fault in this file, where that is not the project's script."""


def python(folder: Path, *arguments: str) -> tuple[subprocess.CompletedProcess[str], float]:
    began = time.perf_counter()
    command = [sys.executable, "-m", *arguments]
    process = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    return process, time.perf_counter() - began


def copy_project(project: str, folder: Path) -> None:
    if project.startswith("templates/"):
        template = project.removeprefix("templates/")
        process, _ = python(folder.parent, "movingcap", "new", folder.name, "--template", template)
        process.check_returncode()
    else:
        shutil.copytree(ROOT / project, folder)


def stress_arguments(fault: dict[str, Any]) -> list[str]:
    return SCRIPTS.get(fault["file"], [fault["file"]] if fault["project"] == "examples" else [])


def search(fault: dict[str, Any], folder: Path) -> tuple[str | None, float]:
    """What has found it, and how long that took."""
    is_single = fault["project"] == "examples"
    process, seconds = python(folder, "movingcap", "stress", *stress_arguments(fault), "--json")
    if findings := json.loads(process.stdout)["findings"]:
        return f"stress: {findings[0]['summary']}", seconds
    tests = [f"tests/test_{fault['file']}"] if is_single else []
    plain, _ = python(folder, "pytest", "-q", "--tb=no", "-rfE", *tests)
    for failing in re.findall(r"^(?:FAILED|ERROR) (\S+?::\w+)", plain.stdout, re.MULTILINE):
        tests += ["--deselect", failing]
    process, seconds = python(folder, "pytest", "-x", "-q", "--drive-stress", *tests)
    if process.returncode not in (0, 1):
        sys.exit(process.stdout + process.stderr)
    is_found = process.returncode == 1 and "To replay just this run" in process.stdout
    return "--drive-stress" if is_found else None, seconds


def try_out(fault: dict[str, Any], *, planted: bool) -> tuple[str | None, float]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "project"
        copy_project(fault["project"], folder)
        if planted:
            path = folder / fault["file"]
            text = path.read_text(encoding="utf-8").replace(fault["old"], fault["new"])
            path.write_text(text, encoding="utf-8")
        finder, seconds = search(fault, folder)
    name = fault["name"] if planted else f"{fault['project']} {fault['file']}, unchanged"
    print(f"{name:<50} {seconds:5.1f} s  {finder or 'nothing found'}", flush=True)
    return finder, seconds


def main(names: list[str]) -> int:
    text = (ROOT / "benchmarks" / "planted" / "faults.toml").read_text(encoding="utf-8")
    faults = [each for each in tomllib.loads(text)["fault"] if each["name"] in names or not names]
    scripts = {(each["project"], tuple(stress_arguments(each))): each for each in faults}
    if [each for each in scripts.values() if try_out(each, planted=False)[0]]:
        sys.exit("An unchanged script has a finding, so one in a changed script proves nothing.")
    missed, slowest = [], 0.0
    for fault in faults:
        finder, seconds = try_out(fault, planted=True)
        if not finder or seconds > TARGET_SECONDS:
            missed.append(fault["name"])
        else:
            slowest = max(slowest, seconds)
    found = len(faults) - len(missed)
    met = found >= TARGET_SHARE * len(faults)
    print(
        f"found {found} of {len(faults)}, the slowest in {slowest:.0f} s (target: "
        f"{TARGET_SHARE:.0%}, each under {TARGET_SECONDS} s){'' if met else ' MISSED'}"
    )
    if missed:
        print("not found in time:", ", ".join(missed))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
