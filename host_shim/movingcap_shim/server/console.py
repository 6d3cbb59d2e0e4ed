"""The UDP console: what the script prints, its tracebacks, and the drive's own messages."""

import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from movingcap_shim.device.quirks import LATE_BACKLOG
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.server import sockets
from movingcap_shim.server.log import Kind, Log
from movingcap_shim.server.loop import READ, Loop, now
from movingcap_shim.sim.events import Event, PowerCycled, Printed, ScriptEnded, ScriptStarted
from movingcap_shim.sim.memory import script_id

BACKLOG_BYTES = 32 * 1024
"""Assumption A30: the size of the drive's is unknown. This much fits into any client's buffer."""
MAX_LISTENERS = 32

_DATAGRAM = 1400
_LONGEST_LINE = 8192
"""macOS sends no datagram that is much larger."""
_MAX_UNSENT = 256 * 1024
_LINE_PATIENCE = 0.25
"""Seconds until a line is sent without its end, such as a row of progress dots."""
_LATENESS = 1.5
_ANOTHER_LOOPBACK_ADDRESS = "127.255.255.254"


class Console:
    def __init__(self, loop: Loop, sock: socket.socket, drive: VirtualDrive, log: Log) -> None:
        self._loop = loop
        self._socket = sock
        self._drive = drive
        self._log = log
        self._listeners: list[sockets.Peer] = []
        self._backlog = bytearray()
        self._unsent = bytearray()
        self._open_line = ""
        self._open_since = 0.0
        self._line_is_cut = False
        loop.watch(sock, READ, self._register)
        drive.sim.journal.subscribe(self._follow)

    def announce(self, message: str, *, with_id: bool = True) -> None:
        if with_id:
            message += f", script id: {(script_id(self._drive.sim.script) or '')[:200]}"
        self._say("drive", f"code: {as_bytes(message)}\n")

    def _follow(self, event: Event) -> None:
        script = self._drive.script
        if type(event) is Printed:
            self._print(event.data[-_MAX_UNSENT:].decode("latin-1"))
        elif type(event) is ScriptStarted and script:
            self.announce("starting")
            self.announce("compile")
            if not script.error:
                self.announce("execute")
        elif type(event) is ScriptEnded and script:
            self._end_line()
            if script.error and event.outcome == "error":
                self._say("error", script.error.traceback("<stdin>"))
        elif type(event) is PowerCycled:
            self._backlog.clear()

    def _print(self, text: str) -> None:
        was_open = bool(self._open_line)
        lines, end, self._open_line = (self._open_line + text).rpartition("\n")
        if end:
            self._emit("script", lines + end)
        if len(self._open_line) > _LONGEST_LINE:
            self._send_open_line()
        elif self._open_line and (end or not was_open):
            if not self._open_since:
                self._loop.later(_LINE_PATIENCE, self._lose_patience)
            self._open_since = now()

    def _lose_patience(self) -> None:
        left = self._open_since + _LINE_PATIENCE - now()
        if self._open_line and left > 0:
            self._loop.later(left, self._lose_patience)
        else:
            self._open_since = 0.0
            self._send_open_line()

    def _send_open_line(self) -> None:
        if self._open_line:
            self._emit("script", self._open_line)
            self._open_line = ""

    def _end_line(self) -> None:
        if self._open_line or self._line_is_cut:
            self._print("\n")

    def _say(self, kind: Kind, text: str) -> None:
        self._end_line()
        self._emit(kind, text)

    def _emit(self, kind: Kind, text: str) -> None:
        text = text.replace("\r\n", "\n")
        if shown := text.removeprefix("\n") if self._line_is_cut else text:
            self._log.add_many(kind, readable(shown).removesuffix("\n").split("\n"))
        self._line_is_cut = not text.endswith("\n")
        data = text.replace("\n", "\r\n").encode("latin-1", "replace")
        self._backlog += data
        _keep_newest(self._backlog, BACKLOG_BYTES)
        if self._listeners:
            if not self._unsent:
                self._loop.outgoing.append(self._flush)
            self._unsent += data
            if _keep_newest(self._unsent, _MAX_UNSENT):
                self._log.warn_once(
                    "the script prints faster than the console sends: lines are lost"
                )

    def _flush(self) -> None:
        for listener in self._listeners:
            self._send(self._unsent, listener)
        self._unsent.clear()

    def _send(self, data: bytearray, listener: sockets.Peer) -> None:
        with suppress(OSError):
            for datagram in _datagrams(bytes(data)):
                self._socket.sendto(datagram, listener)

    def _register(self, _events: int) -> None:
        """Assumption A30: every CR fetches the backlog anew, and there can be several listeners."""
        try:
            data, sender = self._socket.recvfrom(sockets.MAX_DATAGRAM)
        except OSError:
            return  # Windows reports here that a listener has gone.
        # A datagram that ends in a line feed may be our own, and must not start an echo.
        if b"\r" not in data or (data.strip() and data.endswith(b"\n")):
            return
        if sender == self._socket.getsockname():
            # A client on this PC shares our port, as the vendor's does, and has bound every
            # address. A reply to its apparent address would come back to us.
            if not sockets.is_loopback(sender[0]):
                return
            sender = (_ANOTHER_LOOPBACK_ADDRESS, sender[1])
        if LATE_BACKLOG in self._drive.sim.quirks:
            self._loop.later(_LATENESS, partial(self._welcome, sender))
        else:
            self._welcome(sender)

    def _welcome(self, sender: sockets.Peer) -> None:
        self._flush()
        others = [other for other in self._listeners if other != sender]
        self._listeners = [*others, sender][-MAX_LISTENERS:]
        self._send(self._backlog, sender)


def _keep_newest(buffer: bytearray, size: int) -> bool:
    """Drop whole lines from the front. True if there was too much."""
    excess = len(buffer) - size
    if excess > 0:
        line_end = buffer.find(b"\n", excess - 1, len(buffer) - 1)
        del buffer[: line_end + 1 if line_end >= 0 else excess]
    return excess > 0


def _datagrams(data: bytes) -> Iterator[bytes]:
    """Whole lines, because the vendor's tool searches each datagram alone."""
    start = 0
    while start < len(data):
        end = (
            data.rfind(b"\n", start, start + _DATAGRAM) + 1
            or data.find(b"\n", start, start + _LONGEST_LINE) + 1
            or start + _LONGEST_LINE
        )
        yield data[start:end]
        start = end
