"""Helpers that tests in several folders share."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"


def movingcap(*args, **options):
    """Run the command in a process of its own, as a user does."""
    command = [sys.executable, "-X", "utf8", "-m", "movingcap", *map(str, args)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)


def dialect_cases():
    """Model-written scripts, each with what the drive's interpreter did with it."""
    lines = (DATA / "dialect_cases.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]
