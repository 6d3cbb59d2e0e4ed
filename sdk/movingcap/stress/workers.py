"""Spreads the runs over the cores."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context, parent_process
from typing import TypeVar

from movingcap.stress.bench import Bench
from movingcap_shim.errors import MovingCapError

MAX_JOBS = 60
"""Windows allows no more."""

_WORTH_WORKERS = 1.0
"""Seconds of work below which starting the workers takes longer than they save."""
_MOST_THAT_HELP = 8
"""A round of the search has too few runs to keep more busy."""
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Each run builds a whole drive. At Python's 700, much of the time goes to collecting garbage."""

Task = TypeVar("Task")
Result = TypeVar("Result")

_bench: Bench


class Workers:
    """Does jobs on a bench. The results never depend on how many processes there are."""

    def __init__(self, bench: Bench, jobs: int | None) -> None:
        """Without `jobs`, it begins alone, and takes the other cores if the search goes on."""
        self._bench = bench
        self._jobs = jobs or min(_MOST_THAT_HELP, _available_cores())
        self._alone_until = time.process_time() + (0 if jobs else _WORTH_WORKERS)
        self._pool: ProcessPoolExecutor | None = None
        self._thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def map(self, job: Callable[[Bench, Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """The results come in the order of the tasks."""
        if not self._pool and self._jobs > 1 and time.process_time() >= self._alone_until:
            self._pool = ProcessPoolExecutor(
                self._jobs, get_context("spawn"), _start, (self._bench,)
            )
        if not self._pool:
            yield from (job(self._bench, task) for task in tasks)
            return
        try:
            # Not `pool.map`: after Ctrl-C, the futures that it cancels make the pool print a
            # traceback.
            for future in [self._pool.submit(_run, job, task) for task in tasks]:
                yield future.result()
        except BrokenProcessPool:
            raise MovingCapError(
                "a worker process was ended, perhaps for lack of memory. Try again with --jobs 1."
            ) from None

    def close(self) -> None:
        gc.set_threshold(*self._thresholds)
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def _available_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _start(bench: Bench) -> None:
    global _bench
    _bench = bench
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Ctrl-C reaches every process of the terminal. Only the first should say anything.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A killed search must not leave its workers waiting for ever."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _run(job: Callable[[Bench, Task], Result], task: Task) -> Result:
    return job(_bench, task)
