"""A drive that shares no code with the simulator, with the quirks that a real one may have."""

import queue
import re
import socket
import threading
import time
import zlib
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field

from tests.deploy.support import HOST, tcp_server

TRACEBACK = ["Traceback (most recent call last):", '  File "<stdin>", line 1, in <module>']
AT_REST, MOVING, QUICK_STOP = 0x427, 0x127, 0x407
STATUSWORD, RUNNING, AUTOSTART = (0x6041, 0), (0x3500, 2), (0x3500, 4)

_ACCESS = re.compile(r"O[RW] ?([0-9A-F]+)H?,([0-9A-F]+)H?(?:,(-?[0-9]+))?")


@dataclass
class PlainDrive:
    """It runs nothing: a script with `raise` in it dies, and any other runs for ever."""

    refusal: str = "{0}\r\n{0},ERR 6020000\r\n"
    script_objects: bool = True
    signed: bool = True
    suffix: bytes = b""
    line_end: str = "\r\n"
    latency: float = 0
    one_client: bool = False
    """A second client is hung up on, also for a moment after the first has gone."""
    console: bool = True
    line_gap: float = 0
    compile_time: float = 0
    backlog: list = field(default_factory=list)
    script: bytes = b"#id (empty)\r\n"

    def __post_init__(self):
        self.requests = []
        self.stored = None
        self.objects = {STATUSWORD: 0x40, RUNNING: 0, AUTOSTART: 0, (0x1010, 1): 1}
        self.objects |= {(index, 0): 0 for index in (0x6040, 0x6060, 0x6064, 0x606C, 0x60FF)}
        self._busy = threading.Lock()
        self._lines = queue.Queue()
        self._listener = None

    def refgo(self, link):
        if self.one_client and not self._busy.acquire(blocking=False):
            return
        try:
            pending = b""
            while data := link.recv(4096):
                *lines, pending = (pending + data).split(b"\r")
                for line in lines:
                    self.requests.append(line.decode())
                    link.sendall(self._answer(line.decode()).encode())
                    time.sleep(self.latency)
                    link.sendall(b">")
        finally:
            if self.one_client:
                time.sleep(0.05)
                self._busy.release()

    def _answer(self, line):
        if line == "SM":
            self.objects[STATUSWORD] = QUICK_STOP
            return "SM\r\n"
        if not (match := _ACCESS.fullmatch(line.upper())):
            return ""
        address = int(match[1], 16), int(match[2], 16)
        crc = zlib.crc32(self.script)
        crc -= (crc >> 31 << 32) * self.signed
        values = self.objects | {(0x3500, 5): len(self.script), (0x3500, 6): crc}
        if address not in values or (address[0] == 0x3500 and not self.script_objects):
            return self.refusal.format(line)
        if match[3] is None:
            return f"{line}\r\n{line.upper()},{values[address]}\r\n"
        self.objects[address] = int(match[3])
        if line == "OW1010,1,1702257011":
            self.stored = (self.script, self.objects[AUTOSTART])
        return f"{line}\r\n{line.upper()},OK\r\n"

    def http(self, link):
        with link.makefile("rb") as stream:
            head = b"".join(iter(lambda: stream.readline().rstrip(b"\r\n") + b"\n", b"\n"))
            length = re.search(rb"Content-Length: ([0-9]+)", head)
            body = stream.read(int(length[1])) if length else b""
        self.requests.append(request := head.decode().partition(" HTTP")[0])
        if request == "POST /program.html":
            self.script = body.partition(b"\r\n\r\n")[2].rpartition(b"\r\n--")[0] + self.suffix
            self._print("code: starting upload...", "code: upload complete, script id: x")
        elif request.endswith("codeAct=4"):
            self.objects[RUNNING] = 0
        elif request.endswith("codeAct=3"):
            self._print("code: starting, script id: x", "code: compile, script id: x")
            threading.Timer(self.compile_time, self._execute).start()
        link.sendall(b"HTTP/1.0 200 OK\r\n\r\n")

    def _execute(self):
        self.objects[RUNNING] = int(b"raise" not in self.script)
        self._print("code: execute, script id: x")
        if b"raise" in self.script:
            self._print(*TRACEBACK, "ValueError: new")

    def _print(self, *lines):
        self.backlog += lines
        for line in lines if self._listener else ():
            self._lines.put(line)

    def register_listeners(self, sock):
        with suppress(OSError):
            while (datagram := sock.recvfrom(100))[0]:
                if self.console and datagram[0] == b"\r":
                    self._listener = datagram[1]
                    for line in self.backlog:
                        self._lines.put(line)
        self._lines.put(None)

    def send_lines(self, sock):
        with suppress(OSError):
            for line in iter(self._lines.get, None):
                sock.sendto((line + self.line_end).encode(), self._listener)
                time.sleep(self.line_gap)


@contextmanager
def plain_drive(**quirks):
    drive = PlainDrive(**quirks)
    with ExitStack() as stack:
        http, drive.refgo_port = (
            stack.enter_context(tcp_server(handle)) for handle in (drive.http, drive.refgo)
        )
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind((HOST, 0))
        stack.callback(udp.sendto, b"", udp.getsockname())
        for job in (drive.register_listeners, drive.send_lines):
            threading.Thread(target=job, args=(udp,), daemon=True).start()
        drive.flags = ["--drive", f"{HOST}:{http}", "--refgo-port", drive.refgo_port]
        drive.flags += ["--console-port", udp.getsockname()[1]]
        yield drive
