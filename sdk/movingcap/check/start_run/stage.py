"""Keeps the performer's process. One serves all the checks of a run, and ends with it."""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress

from movingcap.check.start_run import performer
from movingcap.check.start_run.performer import Outcome, Part


class NoOutcome(Exception):
    """Its text says why."""


class _Stage:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()
        atexit.register(self._close)

    def perform(self, part: Part) -> Outcome:
        with self._turn:
            try:
                return self._exchange(part)
            except BaseException:
                self._close()  # After Ctrl+C too: its next answer would be to this question.
                raise

    def _exchange(self, part: Part) -> Outcome:
        try:
            if not self._process or self._process.poll() is not None:
                self._close()
                self._process = _start()
            assert self._process.stdin and self._process.stdout
            self._process.stdin.write(json.dumps(part).encode() + b"\n")
            self._process.stdin.flush()
            answer = self._process.stdout.readline()
        except OSError as error:
            raise NoOutcome(f"its process cannot be run ({error})") from None
        try:
            return Outcome(*json.loads(answer))
        except (ValueError, TypeError):
            last_words = (answer + self._process.stdout.read()).decode("utf-8", "replace").strip()
        if last_words.startswith("Timeout"):
            raise NoOutcome(f"one step of the script took more than {performer.WATCHDOG_S} seconds")
        cause = last_words.rpartition("\n")[2][:200] or "no message"
        raise NoOutcome(f"its process ended ({cause})")

    def _close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            # A question that it has not read can no longer be flushed, and need not be.
            with suppress(OSError), process:
                process.wait()


def _start() -> "subprocess.Popen[bytes]":
    """It gets our own search path, and so needs no `site`, which saves time."""
    return subprocess.Popen(
        [sys.executable, "-S", "-P", performer.__file__],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


perform = _Stage().perform
