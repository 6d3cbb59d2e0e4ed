"""Waits for sockets and timers on one thread.

It is not asyncio, because a script opens and closes sockets from its own thread, while the loop's
thread waits for the baton, and because `run` has to drive it a few milliseconds at a time.
"""

import selectors
import socket
import time
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from itertools import count

READ, WRITE = selectors.EVENT_READ, selectors.EVENT_WRITE

Job = Callable[[], None]

now = time.perf_counter
"""Seconds. On Windows, `time.monotonic` moves in steps of 16 ms."""

_LONGEST_WAIT = 0.25
"""On Windows, Ctrl-C does not end a wait for sockets."""


class Loop:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._watched: dict[socket.socket, tuple[int, Callable[[int], None]]] = {}
        self._timers: list[tuple[float, int, Job]] = []
        self._serial = count()
        self.outgoing: list[Job] = []
        """Sends that wait for the end of the turn, so that replies share a segment."""

    def watch(self, sock: socket.socket, events: int, handler: Callable[[int], None]) -> None:
        """Replace what the socket is watched for."""
        if not events:
            self.ignore(sock)
            return
        if sock not in self._watched:
            self._selector.register(sock, events, sock)
        elif self._watched[sock][0] != events:
            self._selector.modify(sock, events, sock)
        self._watched[sock] = (events, handler)

    def ignore(self, sock: socket.socket) -> None:
        if self._watched.pop(sock, None):
            self._selector.unregister(sock)

    def discard(self, sock: socket.socket) -> None:
        self.ignore(sock)
        sock.close()

    def later(self, seconds: float, job: Job) -> None:
        heappush(self._timers, (now() + seconds, next(self._serial), job))

    def wait(self, seconds: float) -> list[Job]:
        """Wait at most this long for something to do."""
        timers = self._timers
        seconds = max(0, min(seconds, _LONGEST_WAIT, timers[0][0] - now() if timers else seconds))
        jobs: list[Job] = []
        if self._watched:
            ready = self._selector.select(seconds)
            jobs += [partial(self._handle, key.data, events) for key, events in ready]
        else:
            time.sleep(seconds)  # Windows refuses to select from nothing.
        while timers and timers[0][0] <= now():
            jobs.append(heappop(timers)[2])
        return jobs

    def flush(self) -> None:
        while self.outgoing:
            self.outgoing.pop()()

    def close(self) -> None:
        for sock in list(self._watched):
            self.discard(sock)
        self._selector.close()

    def _handle(self, sock: socket.socket, events: int) -> None:
        # An earlier job of the same turn may have closed or paused the socket.
        if (entry := self._watched.get(sock)) and events & entry[0]:
            entry[1](events & entry[0])
