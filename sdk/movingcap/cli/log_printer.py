"""Shows a virtual drive's log in the terminal, without ever making the drive wait for it."""

import threading
from collections import deque

import click

from movingcap.terminal import printable
from movingcap_shim.server.log import Kind, Line

_MAX_WAITING = 2000
_COLOURS: dict[Kind, str] = {
    "drive": "cyan",
    "error": "red",
    "warning": "yellow",
    "note": "yellow",
}
_PREFIXES: dict[Kind, str] = {"warning": "Warning: ", "note": "-- "}


class LogPrinter:
    """Output blocks while nobody reads the pipe, or while text is selected in a Windows console."""

    def __init__(self) -> None:
        self._waiting: deque[Line] = deque(maxlen=_MAX_WAITING)
        self._work = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._print, name="log", daemon=True)
        self._thread.start()

    def __call__(self, line: Line) -> None:
        self._waiting.append(line)
        if not self._work.is_set():
            self._work.set()

    def close(self) -> bool:
        """False if the output is blocked."""
        self._closing = True
        self._work.set()
        self._thread.join(timeout=1)
        return not self._thread.is_alive()

    def _print(self) -> None:
        last = 0
        while self._waiting or not self._closing:
            self._work.wait()
            if not self._closing:
                self._work.clear()
            texts = []
            for _ in range(len(self._waiting)):
                number, kind, text = self._waiting.popleft()
                if number > last + 1:
                    texts.append(f"-- {number - last - 1} lines came too fast to be shown")
                last = number
                text = _PREFIXES.get(kind, "") + printable(text)
                if kind != "refgo":
                    texts.append(click.style(text, _COLOURS[kind]) if kind in _COLOURS else text)
            try:
                if texts:
                    click.echo("\n".join(texts))
            except OSError:
                return
