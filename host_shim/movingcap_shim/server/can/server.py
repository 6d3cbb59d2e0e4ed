"""The TCP port that carries SLCAN."""

import socket
from functools import partial
from math import inf

from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.server.can import slcan
from movingcap_shim.server.can.node import Node
from movingcap_shim.server.can.sdo import SdoServer
from movingcap_shim.server.log import Log
from movingcap_shim.server.loop import Loop, now
from movingcap_shim.server.tcp import Listener, TextConnection


class CanServer:
    """Assumption A31: clients do not hear each other, and only the asker gets an SDO reply."""

    def __init__(self, loop: Loop, sock: socket.socket, drive: VirtualDrive, log: Log) -> None:
        self.loop = loop
        self.drive = drive
        self.node = Node(drive, self._broadcast)
        self.listener = Listener(loop, sock, self._welcome, self._refuse)
        self._log = log
        self._next_tick = inf

    def tick(self) -> None:
        self._tick_by(self.node.tick(now()))

    def _tick_by(self, time: float) -> None:
        if time < self._next_tick:
            self._next_tick = time
            self.loop.later(time - now(), partial(self._ring, time))

    def _ring(self, time: float) -> None:
        if time == self._next_tick:
            self._next_tick = inf
            if self.listener.clients:
                self.tick()

    def _welcome(self, sock: socket.socket) -> "_Client":
        self._tick_by(now())
        return _Client(self, sock)

    def _broadcast(self, frame: slcan.Frame) -> None:
        for client in tuple(self.listener.clients):
            if client.adapter.is_open:
                client.send(slcan.encode(frame))

    def _refuse(self, reason: str) -> bytes:
        self._log.warn_once(f"an SLCAN client was refused: {reason}")
        return slcan.ERROR


class _Client(TextConnection):
    def __init__(self, server: CanServer, sock: socket.socket) -> None:
        super().__init__(server.loop, sock)
        self.adapter = slcan.Adapter()
        self._server = server
        self._sdo = SdoServer(server.drive.sim)

    def receive_text(self, data: bytes) -> None:
        for line in self.adapter.split(data):
            reply, frame = self.adapter.execute(line)
            self.send(reply)
            if frame and (answer := self._server.node.receive(frame, self._sdo)):
                self.send(slcan.encode(answer))
        self._server.tick()
