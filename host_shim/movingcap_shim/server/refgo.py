"""RefGo on TCP."""

import socket
from collections import deque

from movingcap_shim.device.quirks import ONE_REFGO_CLIENT
from movingcap_shim.refgo.codec import END_OF_LINE, FAILURE, MAX_LINE, PROMPT, LineSplitter
from movingcap_shim.refgo.port import MAX_UNREAD
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.server.log import Log
from movingcap_shim.server.loop import Loop, now
from movingcap_shim.server.pacer import Pacer
from movingcap_shim.server.tcp import Listener, TextConnection
from movingcap_shim.sim.clock import SECOND

_SCRIPT_PATIENCE = 1.0
"""Seconds for which clients wait for a script that taps the port, and has fallen behind."""
_RETRY = 0.002


class RefGoServer:
    def __init__(
        self, loop: Loop, sock: socket.socket, drive: VirtualDrive, pacer: Pacer, log: Log
    ) -> None:
        self.loop = loop
        self.port = drive.refgo_port
        self.pacer = pacer
        self.log = log
        self.delay = drive.figures.round_trip / SECOND
        self.listener = Listener(loop, sock, lambda sock: _Client(self, sock), self._refuse)
        if ONE_REFGO_CLIENT in drive.sim.quirks:
            self.listener.max_clients = 1
        self._had_room_at = 0.0

    def must_wait(self) -> bool:
        """A burst must not push unread commands out. But a script may never read at all."""
        if len(self.port.unread) < MAX_UNREAD:
            self._had_room_at = now()
            return False
        return now() - self._had_room_at < _SCRIPT_PATIENCE

    def _refuse(self, reason: str) -> bytes:
        self.log.warn_once(f"a RefGo client was refused: {reason}")
        if self.listener.max_clients == 1:
            return b""  # What such a drive would say is not known.
        return f"{FAILURE}: {reason}{END_OF_LINE}".encode("ascii")


class _Client(TextConnection):
    def __init__(self, server: RefGoServer, sock: socket.socket) -> None:
        super().__init__(server.loop, sock)
        self._server = server
        self._splitter = LineSplitter()
        self._lines: deque[str] = deque()
        self._prompts_owed = 0
        self._has_waited = False

    def receive_text(self, data: bytes) -> None:
        self._lines += self._splitter.feed(data)
        self._work()

    def peer_finished(self) -> None:
        if self._server.port.tap and self._prompts_owed > 0:
            self.deadline = now() + _SCRIPT_PATIENCE
        else:
            self.finish()

    def _work(self) -> None:
        server, lines = self._server, self._lines
        port = server.port
        while lines and not self.closed:
            if server.delay and not self._has_waited:
                self._has_waited = True
                self._work_later(server.delay)
                return
            if port.tap:
                server.pacer.hurry()
                if server.must_wait():
                    self._work_later(_RETRY)
                    return
            line, self._has_waited = lines.popleft(), False
            self._prompts_owed += 1
            if len(line) > MAX_LINE:
                server.log.warn_once(f"a RefGo line of more than {MAX_LINE} bytes was ignored")
                self._reply(PROMPT)
            else:
                port.receive(line, self._reply)

    def _work_later(self, seconds: float) -> None:
        self.pause(True)
        self._loop.later(seconds, self._resume)

    def _resume(self) -> None:
        self.pause(False)
        self._work()

    def _reply(self, text: str) -> None:
        self.send(text.encode("latin-1", "replace"))
        self._prompts_owed = max(0, self._prompts_owed - text.count(PROMPT))
        if self._peer_is_done and not self._prompts_owed:
            self.finish()
