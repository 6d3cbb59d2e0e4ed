"""The drive's console: a carriage return over UDP registers us, and the backlog comes first."""

import re
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from movingcap.deploy import signals
from movingcap.deploy.target import Target
from movingcap_shim.device.interfaces import CONSOLE_PORT
from movingcap_shim.refgo.client import cannot_connect
from movingcap_shim.runtime.failure import readable

MAX_LINE = 64 * 1024
QUIET = 0.3
"""Assumption A26: seconds without a datagram after which the backlog is over."""

_FIRST_ANSWER = 2.0
"""Seconds for which the backlog is awaited, before we take our request for lost."""
_OPEN_LINE = 0.5
_LONGEST_BACKLOG = 2.0
_AFTER_ERROR = 0.01
_BUFFER = 4 << 20
_LINE_END = re.compile(r"\r*\n")


class Console:
    def __init__(self, target: Target) -> None:
        self.heard = False
        """Anything has come from the drive."""
        self._partial = ""
        self._last_heard = 0.0
        try:
            family, self._peer, local = _route(target)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._bind(local)
        except (OSError, UnicodeError) as error:
            raise cannot_connect("the console", target.host, target.console_port, error) from None
        self.register()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def register(self) -> None:
        """Each time, the drive may send its backlog again."""
        # If it fails, the caller sees a silent console, as with a firewall in between.
        with suppress(OSError):
            self._socket.sendto(b"\r", self._peer)

    def backlog(self, limit: float = _LONGEST_BACKLOG) -> list[str]:
        """What the drive printed before we came. A talkative script is heard for `limit` s."""
        lines = self._read_for(_FIRST_ANSWER, until_heard=True)
        if not self.heard:
            self.register()
            lines = self._read_for(_OPEN_LINE, until_heard=True)
            if not self.heard:
                return []
            # If that was a late answer to the first request, the second is answered as late.
            lines += self._read_for(_FIRST_ANSWER, until_heard=False)
        return [*lines, *self.read_until_quiet(QUIET, limit)]

    def read(self, timeout: float) -> list[str]:
        """The lines that the next datagram completes. A line that stays open comes as it is."""
        data = self._receive(timeout)
        if data is None:
            rest = self._partial.strip("\r")
            if not rest or time.monotonic() - self._last_heard < _OPEN_LINE:
                return []
            lines, self._partial = [rest], ""
        else:
            self.heard, self._last_heard = True, time.monotonic()
            *lines, self._partial = _LINE_END.split(self._partial + data.decode("latin-1"))
            if len(self._partial) > MAX_LINE:
                lines, self._partial = [*lines, self._partial], ""
        # The drive's own messages end in LF CR.
        return [readable(line.lstrip("\r")) for line in lines]

    def read_until_quiet(self, quiet: float, limit: float) -> Iterator[str]:
        deadline = time.monotonic() + limit
        while time.monotonic() < deadline:
            before = self._last_heard
            lines = self.read(quiet)
            yield from lines
            if not lines and self._last_heard == before:
                return

    def _read_for(self, seconds: float, *, until_heard: bool) -> list[str]:
        lines: list[str] = []
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not (until_heard and self.heard):
            signals.check()
            lines += self.read(QUIET / 3)
        return lines

    def _receive(self, timeout: float) -> bytes | None:
        deadline = time.monotonic() + timeout
        while True:
            self._socket.settimeout(max(0.001, deadline - time.monotonic()))
            try:
                data, sender = self._socket.recvfrom(MAX_LINE)
            except TimeoutError:
                return None
            except OSError:
                # Windows reports here that what we sent found no listener, or no route.
                time.sleep(_AFTER_ERROR)
            else:
                if sender[0] == self._peer[0]:
                    return data
            if time.monotonic() >= deadline:
                return None

    def _bind(self, local: str) -> None:
        """On the vendor tool's port where it is free, and is not the virtual drive's own."""
        # macOS refuses a buffer that is too large, where Linux cuts it down.
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
        if self._peer[1] == CONSOLE_PORT and self._peer[0] != local:
            with suppress(OSError):
                self._socket.bind((local, CONSOLE_PORT))
                # Only now, so that the tool can join us. Had we joined a port that is in use, we
                # would take away what is meant for its owner.
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                return
        self._socket.bind((local, 0))


def _route(target: Target) -> tuple[socket.AddressFamily, tuple[str, int], str]:
    """The drive's address, and ours as the drive sees it. Nothing is sent."""
    found = socket.getaddrinfo(target.host, target.console_port, type=socket.SOCK_DGRAM)
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect(address)
        return family, (str(address[0]), target.console_port), probe.getsockname()[0]
