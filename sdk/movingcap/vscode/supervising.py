"""Lets the extension end a command as Ctrl-C would, by closing its standard input.

On Windows, Node can only kill a child, and a killed upload cannot stop the axis that it has set
going. A closed pipe works on every system, and is also what a crashed editor leaves behind.
"""

import os
import runpy
import signal
import sys
import threading

_STDIN = 0


def supervise(module: str, arguments: list[str]) -> None:
    """Run a module as `python -m` does."""
    # The pipe is moved out of reach. A command must not read from it, and on Windows a child that
    # inherits it would hang for as long as our read is pending.
    lifeline = os.dup(_STDIN)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, _STDIN)
    os.close(nothing)
    # Python leaves the signal ignored if it was started so, as in the background of a shell.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = [module, *arguments]
    try:
        threading.Thread(target=_interrupt_at_end, args=(lifeline,), daemon=True).start()
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    except KeyboardInterrupt:
        sys.exit("Interrupted.")  # While it was still being imported.


def _interrupt_at_end(lifeline: int) -> None:
    while os.read(lifeline, 1):
        pass
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        # Only a signal to the main thread itself wakes it from a wait.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
