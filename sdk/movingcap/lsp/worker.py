"""A process that does the checker's work, so that no script can hold up or end the server.

The server pickles a job to its input, and reads one answer for each. A job is given up as soon as
anything else waits behind it, so `None` withdraws one. A job that overruns ends the process.
"""

import asyncio
import gc
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO, NoReturn, TypeVar, cast

T = TypeVar("T")
Checkpoint = Callable[[], None]
Job = Callable[[Checkpoint], T]

_IDLE_S = 2
_JOBS_BETWEEN_COLLECTIONS = 200
"""For typing without a pause. A full collection can hold up a key for most of a second."""
_FAREWELL_S = 2
"""How long a job may still tidy up once the server has gone."""
# -P keeps the working directory off the search path: a script there, named like a module of
# Python's, would otherwise be imported, and so run.
_COMMAND = (sys.executable, "-P", "-c", f"from {__name__} import serve; serve()")


class JobFailed(Exception):
    """Its text says why, and continues "The check did not finish:"."""


class _Withdrawn(BaseException):
    """No `Exception`, because the checker catches those to learn what an operation raises."""


@dataclass(frozen=True)
class _Answer:
    result: Any = None
    failure: str = ""


class Worker:
    """Starts its process when it is first needed, and again after a failure."""

    def __init__(self, limit_s: float, patience_s: float) -> None:
        """`limit_s` is for a job, and `patience_s` for one that is withdrawn."""
        self._limit_s = limit_s
        self._patience_s = patience_s
        self._process: _Process | None = None
        self._turn = asyncio.Lock()
        self._unread: asyncio.Future[_Answer] | None = None

    async def do(self, job: Job[T]) -> T:
        """Cancelling the call withdraws the job. Raises `JobFailed`."""
        async with self._turn:
            # Starting may take long, as under a virus scanner, and a new process would too.
            patience = self._patience_s if self._process and self._process.is_up else self._limit_s
            if self._unread and not await _ends_within(self._unread, patience):
                self.close()
            if self._process is None or self._process.has_ended():
                self.close()
                self._process = _Process()
            process = self._process
            self._unread = pending = process.ask(job)
            try:
                has_ended = await _ends_within(pending, self._limit_s)
            except asyncio.CancelledError:
                process.withdraw()
                raise
            if not has_ended:
                self.close()
                raise JobFailed(f"it took more than {self._limit_s:g} seconds")
            if pending.result().failure:
                raise JobFailed(pending.result().failure)
            return cast(T, pending.result().result)

    def close(self) -> None:
        if self._process:
            self._process.end()
        self._process = self._unread = None


async def _ends_within(pending: "asyncio.Future[_Answer]", seconds: float) -> bool:
    if not pending.done():
        await asyncio.wait([pending], timeout=seconds)
    return pending.done()


class _Process:
    """Each pipe has a thread, because either can block."""

    def __init__(self) -> None:
        try:
            self._popen = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except OSError as error:
            raise JobFailed(f"its process cannot be started ({error})") from None
        self.is_up = False
        self._writer, self._reader = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def has_ended(self) -> bool:
        return self._popen.poll() is not None

    def ask(self, job: Job[Any]) -> "asyncio.Future[_Answer]":
        self._writer.submit(self._write, pickle.dumps(job))
        return asyncio.get_running_loop().run_in_executor(self._reader, self._read)

    def withdraw(self) -> None:
        if not self.has_ended():
            self._writer.submit(self._write, pickle.dumps(None))

    def end(self) -> None:
        self._popen.kill()
        self._popen.wait()
        self._writer.shutdown()
        self._reader.shutdown()
        with suppress(OSError), self._popen:
            pass  # Closes the pipes. What it has not read can no longer be flushed.

    def _write(self, data: bytes) -> None:
        assert self._popen.stdin
        with suppress(OSError):  # The process has ended, which `_read` reports.
            self._popen.stdin.write(data)
            self._popen.stdin.flush()

    def _read(self) -> _Answer:
        assert self._popen.stdout
        try:
            answer: _Answer = pickle.load(self._popen.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._popen.kill()
            return _Answer(failure=f"its process ended with code {self._popen.wait()}")
        self.is_up = True
        return answer


def serve() -> NoReturn:
    """The process's own program."""
    requests, answers = _private_pipes()
    inbox: SimpleQueue[Job[Any] | None] = SimpleQueue()
    threading.Thread(target=_receive, args=(requests, inbox), daemon=True).start()

    def checkpoint() -> None:
        if not inbox.empty():
            raise _Withdrawn

    # Looking for garbage would take a third of a check's time, so it waits for a pause.
    gc.disable()
    jobs_since_collecting = 0
    while True:
        try:
            job = inbox.get(timeout=_IDLE_S if jobs_since_collecting else None)
        except Empty:
            job, jobs_since_collecting = None, _JOBS_BETWEEN_COLLECTIONS
        if job:
            jobs_since_collecting += 1
            try:
                pickle.dump(_answer(job, checkpoint), answers)
                answers.flush()
            except OSError:
                os._exit(0)  # The server has gone.
        if jobs_since_collecting >= _JOBS_BETWEEN_COLLECTIONS:
            gc.collect()
            jobs_since_collecting = 0
        elif inbox.empty():
            gc.collect(0)  # Only what the last jobs have made, which fits between two keys.


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """No stray `print` gets into an answer. And on Windows, a thread that waits on the standard
    input holds up every library that is loaded meanwhile."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def _receive(requests: BinaryIO, inbox: "SimpleQueue[Job[Any] | None]") -> NoReturn:
    try:
        while True:
            inbox.put(pickle.load(requests))
    except (EOFError, pickle.UnpicklingError):
        inbox.put(None)
        time.sleep(_FAREWELL_S)
        os._exit(0)
    except Exception:
        traceback.print_exc()
        os._exit(1)


def _answer(job: Job[Any], checkpoint: Checkpoint) -> _Answer:
    try:
        return _Answer(job(checkpoint))
    except _Withdrawn:
        return _Answer(failure="it was withdrawn")
    except Exception as error:
        traceback.print_exc()  # Editors keep this stream as the server's log.
        return _Answer(failure=f"the checker failed with {error!r}, which is a fault of ours")
