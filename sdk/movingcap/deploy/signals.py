"""Keeps Ctrl-C and its relatives from cutting a stop short.

Inside a `guard`, a signal only leaves a request to end. Each thread turns that into one
KeyboardInterrupt at its next `check`, which comes with every question to a drive. Inside `held`, no
check raises. So a stop, once begun, is finished however often the key repeats.

Signals belong to the process, and so does this module's state.
"""

import _thread
import atexit
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from math import inf
from typing import Any

_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]
_SAME_PRESS = 2.0
"""Seconds. Signals that follow each other more closely come from one key that is held down."""
_CLOSING_TIME = 4.5
"""Seconds. Windows ends a process 5 s after its console was closed."""
_CONSOLE_CLOSED = 2
"""CTRL_CLOSE_EVENT. Logging off and shutting down have higher numbers."""


@dataclass
class _Process:
    guards: int = 0
    request: object | None = None
    """A new object for each request, so that a thread can tell which it has already obeyed."""
    last_signal: float = -inf
    reactions: list[Callable[[], None]] = field(default_factory=list)
    replaced_handlers: dict[int, Any] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


class _Thread(threading.local):
    holds = 0
    obeyed: object | None = None


_process, _this_thread = _Process(), _Thread()


@contextmanager
def guard(react: Callable[[], None] | None = None) -> Iterator[None]:
    """`react` is called in the signal's handler, for code that would not reach a `check` soon."""
    with ExitStack() as stack:
        stack.enter_context(_counted())
        if threading.current_thread() is threading.main_thread() and not _is_nested():
            stack.enter_context(_handlers_installed())
        if react:
            _process.reactions.append(react)
            stack.callback(_process.reactions.remove, react)
        yield


@contextmanager
def held() -> Iterator[None]:
    """For what must not be left half done. The request waits for the next `check` after it."""
    _this_thread.holds += 1
    try:
        yield
    finally:
        _this_thread.holds -= 1


def check() -> None:
    request = _process.request
    if request and not _this_thread.holds and _this_thread.obeyed is not request:
        _this_thread.obeyed = request
        raise KeyboardInterrupt


def requested() -> bool:
    return _process.request is not None


def request_end() -> None:
    """As a signal would, when the output has gone, or `movingcap stop` asks."""
    if _process.guards and not _process.request:
        _process.request = object()


@contextmanager
def _counted() -> Iterator[None]:
    with _process.lock:
        _process.guards += 1
    try:
        yield
    finally:
        with _process.lock:
            _process.guards -= 1
            if not _process.guards:
                _process.request = None


def _is_nested() -> bool:
    return _process.guards > 1 and bool(_process.replaced_handlers)


@contextmanager
def _handlers_installed() -> Iterator[None]:
    for number in _ENDING_SIGNALS:
        _process.replaced_handlers.setdefault(number, signal.signal(number, _handle))
    try:
        with _closing_console_awaited():
            yield
    finally:
        if time.monotonic() - _process.last_signal > _SAME_PRESS:
            _restore_handlers()
        else:
            # The key may still be down, and the outcome is yet to be shown.
            atexit.register(_ignore_signals)


def _handle(number: int, _frame: object) -> None:
    now = time.monotonic()
    repeated, _process.last_signal = now - _process.last_signal < _SAME_PRESS, now
    if not _process.guards:
        if not repeated:
            _restore_handlers()
            signal.raise_signal(number)
    elif not (repeated and _process.request):
        _process.request = object()
        if _process.reactions:
            _process.reactions[-1]()


def _restore_handlers() -> None:
    while _process.replaced_handlers:
        number, handler = _process.replaced_handlers.popitem()
        signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _ignore_signals() -> None:
    for number in _ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def _closing_console_awaited() -> Iterator[None]:
    """Windows ends the process as soon as its handler for a closed console has returned."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    finished = threading.Event()

    def on_event(event: int) -> int:
        if event < _CONSOLE_CLOSED:
            return False  # Ctrl-C and Ctrl-Break go on to become signals.
        _thread.interrupt_main(signal.SIGBREAK)
        finished.wait(_CLOSING_TIME)
        return True

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
    set_handler = ctypes.windll.kernel32.SetConsoleCtrlHandler
    set_handler(handler, True)
    try:
        yield
    finally:
        finished.set()
        set_handler(handler, False)
