"""A virtual drive in a process or on a thread of its own, and plain clients for its ports."""

import http.client
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress

from movingcap.running.scenario import Scenario
from movingcap.running.setup import set_up_drive
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.server.drive_server import DriveServer
from movingcap_shim.server.ports import Ports

FIELD = "Python script file for MovingCap CODE"
FREE_PORTS = [f"--{name}-port=0" for name in ("http", "refgo", "console", "can")]
PATIENCE = 60
DONE = (200, 302)


def wait_for(condition, seconds=PATIENCE, pause=0.01):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return result


def form(script, field=FIELD):
    """The headers and the body of an upload."""
    data = script.encode("utf-8") if isinstance(script, str) else script
    head = (
        f'--cut-here\r\nContent-Disposition: form-data; name="{field}"; filename="main.py"\r\n'
        "Content-Type: text/x-python\r\n\r\n"
    )
    headers = {"Content-Type": "multipart/form-data; boundary=cut-here"}
    return headers, head.encode("ascii") + data + b"\r\n--cut-here--\r\n"


def receive_until(sock, ending):
    data = b""
    while not data.endswith(ending):
        more = sock.recv(65536)
        assert more, f"the connection ended after {data!r}"
        data += more
    return data


def receive_all(sock):
    return b"".join(iter(lambda: sock.recv(65536), b""))


def free_port(kind=socket.SOCK_STREAM):
    """For where port 0 cannot be asked for, as in a script."""
    with socket.socket(type=kind) as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


def converse(sim, number, commands):
    """Client `number` (0 to 19) writes and reads its own object. Returns the wrong replies."""
    address, wrong = f"{0x340F + number // 10:X},{number % 10 + 1:X}", 0
    with sim.connect(sim.refgo_port) as sock:
        for value in range(number * commands, number * commands + commands // 2):
            write, read = f"OW{address},{value}", f"OR{address}"
            for command, answer in ((write, f"{write},OK"), (read, f"{read},{value}")):
                sock.sendall(f"{command}\r".encode())
                wrong += receive_until(sock, b">") != f"{command}\r\n{answer}\r\n>".encode()
    return wrong


class SimClient:
    """Talks to a virtual drive with nothing but the standard library."""

    def __init__(self, host, http_port, refgo_port, console_port, can_port):
        self.host = host
        self.http_port = http_port
        self.refgo_port = refgo_port
        self.console_port = console_port
        self.can_port = can_port
        self.drive = f"{host}:{http_port}"
        self.url = f"http://{self.drive}"
        self.flags = [
            *("--drive", self.drive),
            *("--refgo-port", str(refgo_port)),
            *("--console-port", str(console_port)),
        ]

    def connect(self, port):
        return socket.create_connection((self.host, port), timeout=PATIENCE)

    def refgo(self, command):
        """The answer line, or None."""
        with self.connect(self.refgo_port) as sock:
            sock.sendall(command.encode("latin-1") + b"\r")
            lines = receive_until(sock, b">").decode("latin-1").split("\r\n")
        return lines[1] if len(lines) > 2 else None

    def read(self, index, sub=0):
        return int(self.refgo(f"OR{index:X},{sub:X}").rpartition(",")[2])

    def request(self, method, target, headers=None, body=None):
        """The status and the body."""
        with closing(http.client.HTTPConnection(self.drive, timeout=PATIENCE)) as connection:
            connection.request(method, target, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read()

    def api(self, action, **arguments):
        """Do what a control of the web page does."""
        status, body = self.request("POST", f"/api/{action}", body=json.dumps(arguments))
        assert status == 200, body

    def status(self):
        return json.loads(self.request("GET", "/api/status")[1])

    def log(self):
        """The console's text with the simulator's warnings, as the web page shows it."""
        return "".join(f"{text}\n" for _, _, text in self.status()["lines"])

    def upload(self, script):
        assert self.request("POST", "/program.html", *form(script))[0] in DONE

    def start(self, script=None):
        if script is not None:
            self.upload(script)
        assert self.request("GET", "/program.html?codeAct=3")[0] in DONE

    def stop(self):
        assert self.request("GET", "/program.html?codeAct=4")[0] in DONE


class SimProcess(SimClient):
    def __init__(self, process, addresses):
        super().__init__(**addresses)
        self.process = process

    def kill(self):
        """As a power failure."""
        self.process.kill()
        self.process.wait()


@contextmanager
def running_sim(*options, cwd=None, ports=FREE_PORTS):
    """Later options win, so a test can ask for a port again after a restart."""
    command = [sys.executable, "-m", "movingcap", "sim", "--json", *ports, *map(str, options)]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, cwd=cwd) as process,
    ):
        try:
            line = process.stdout.readline()
            if not line:
                errors.seek(0)
                raise AssertionError(f"sim did not start: {errors.read().decode(errors='replace')}")
            yield SimProcess(process, json.loads(line))
        finally:
            process.kill()


@contextmanager
def serving(host="127.0.0.1", client_type=SimClient, scenario=None, **options):
    """A virtual drive on a thread of this process. It must end without an internal error."""
    server = DriveServer(
        host, Ports(0, 0, 0, 0), set_up_drive(scenario or Scenario(), Scheduler()), **options
    )
    bugs = []
    server.log.on_line = lambda line: "internal error" in line.text and bugs.append(line.text)
    thread = threading.Thread(target=server.serve, daemon=True)
    thread.start()
    client = client_type(host, *server.ports)
    client.server = server
    try:
        yield client
    finally:
        server.stop()
        with suppress(OSError):
            client.connect(client.refgo_port).close()
        thread.join()
        server.close()
    assert not bugs
