"""Looks at what another thread is executing."""

import gc
import sys
import threading
from types import FrameType

_ONE_AT_A_TIME = threading.RLock()
"""Or one thread could switch the collector on again while another still needs it off."""


def frame_of(thread: threading.Thread) -> FrameType | None:
    """The innermost frame, or None if the thread is not running.

    CPython 3.11 can start a garbage collection inside `_current_frames`, which holds the lock on
    the list of threads. Freeing a `threading.local` takes that lock too, and the whole process
    then hangs for good. So the collector is off for the call.
    """
    with _ONE_AT_A_TIME:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return sys._current_frames().get(thread.ident or 0)
        finally:
            if was_collecting:
                gc.enable()
