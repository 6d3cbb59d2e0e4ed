"""Runs another program on a copy of the script that it can read."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from movingcap.check.script_text import ScriptText

FILE = "drive_script.py"
_TIMEOUT_S = 120
_RESERVED_ELSEWHERE = ("async", "await", "const")


class ToolFailed(Exception):
    """Its text says why, and continues "mypy did not run:"."""


class Answer(NamedTuple):
    exit_code: int
    output: str

    def failure(self) -> ToolFailed:
        """The last line is the one that names the cause, also in a traceback."""
        lines = self.output.strip().splitlines()
        return ToolFailed(lines[-1][:200] if lines else f"it ended with code {self.exit_code}")


def run_on(data: bytes, command: Sequence[str]) -> Answer:
    """In an empty folder and without MYPYPATH, so that none of the user's files plays a part."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MYPY")}
    try:
        with TemporaryDirectory(prefix="movingcap-", ignore_cleanup_errors=True) as folder:
            Path(folder, FILE).write_bytes(data)
            done = subprocess.run(
                [*command, FILE],
                cwd=folder,
                env={**environment, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT_S,
                check=False,
            )
    except OSError as error:
        raise ToolFailed(str(error)) from None
    except subprocess.TimeoutExpired:
        raise ToolFailed(f"it gave no answer in {_TIMEOUT_S} seconds") from None
    return Answer(done.returncode, (done.stdout + done.stderr).decode("utf-8", "replace"))


def respelt(text: ScriptText) -> list[str]:
    """The lines without comments, and without the spellings that only the drive takes.

    Every token keeps its place. Comments go because mypy would take orders from them.
    """
    lines = list(text.lines)
    for number, (column, _) in text.comments().items():
        lines[number - 1] = lines[number - 1][:column]
    for token in text.tokens:
        row, start, last_row, end = token.span
        word = lines[row - 1][start:end]
        if token.kind == "NUMBER" and word != "0" and ("_" in word or word[0] == "0"):
            word = "1".ljust(len(word))
        elif token.kind == "NAME" and word in _RESERVED_ELSEWHERE:
            word = word.upper()
        if row == last_row:
            lines[row - 1] = lines[row - 1][:start] + word + lines[row - 1][end:]
    return lines
