"""Spreads the runs over the cores."""

import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context, parent_process

from movingcap.stress.finding import Disturbance, Finding
from movingcap.stress.trial import Trial
from movingcap_shim.errors import MovingCapError

MAX_JOBS = 60
"""Windows allows no more."""

_trial: Trial


def available_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return min(MAX_JOBS, len(allowed(0)) if allowed else os.cpu_count() or 1)


def run_trials(
    trial: Trial, disturbances: Sequence[Disturbance], jobs: int
) -> Iterator[list[Finding]]:
    """The results come in the order given, however many processes there are."""
    jobs = min(jobs, len(disturbances))
    if jobs <= 1:
        yield from map(trial, disturbances)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _start, (trial,))
    try:
        # Not `pool.map`: after Ctrl-C, the futures that it cancels make the pool print a traceback.
        for future in [pool.submit(_run, disturbance) for disturbance in disturbances]:
            yield future.result()
    except BrokenProcessPool:
        raise MovingCapError(
            "a worker process was ended, perhaps for lack of memory. Try again with --jobs 1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start(trial: Trial) -> None:
    global _trial
    _trial = trial
    # Ctrl-C reaches every process of the terminal. Only the first should say anything.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A killed search must not leave its workers waiting for ever."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _run(disturbance: Disturbance) -> list[Finding]:
    return _trial(disturbance)
