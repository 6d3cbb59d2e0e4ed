"""A virtual drive on a thread, a proxy that damages its traffic, and the command in process."""

import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from click.testing import CliRunner

from movingcap.cli import cli
from movingcap.deploy import parameter_transfer
from movingcap.deploy.target import Target
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.device.quirks import CRLF_APPENDED, choose_quirks
from tests.support_sim import SimClient, serving

HOST = "127.0.0.1"
IDLE = "#id idle\nimport sys\nprint('idling')\nwhile True:\n    sys.wait(20)\n"
SPIN = (
    "#id spin\nimport sys\nimport mcdrive as mc\nmc.EnableDrive()\nmc.GoVel(50)\n"
    "print('spinning')\nwhile True:\n    sys.wait(20)\n"
)
WAIT = (
    "#id wait\nimport sys\nimport mcdrive as mc\nmc.EnableDrive()\nsys.wait(30)\n"
    "mc.GoPosRel(0)\nprint('waiting')\nwhile True:\n    sys.wait(20)\n"
)
"""It commands no motion, and yet meets an old velocity or an old target."""
CRASH = SPIN.replace("spin", "crash").replace("while True:", "[1, 2][mc.ChkIn(1) + 5]\nwhile True:")
HOT = 80
DIES_WHEN_HOT = (
    "#id hot\nimport sys\nimport mcdrive as mc\nmc.SetAcc(4321)\nmc.EnableDrive()\nmc.GoVel(50)\n"
    "assert mc.ReadObject(0x3401, 10) < 50, 'too hot'\nwhile True:\n    sys.wait(20)\n"
)
"""A rehearsal does not know the drive's temperature, so this dies on the drive alone."""
STORING = IDLE.replace("idl", "stor").replace(
    "sys\n", "sys, mcdrive\nmcdrive.StorePermanent()\n", 1
)
START = ("--start", "--watch-for", "200ms")


def run(*args, **options):
    return CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False, **options)


def upload(drive, text, *options):
    """From the working directory's main.py."""
    return run("upload", write(Path("main.py").resolve(), text), *options, *drive.flags)


def limit_parameters(monkeypatch, is_wanted):
    """To those that a test needs, since each costs a round trip."""
    everything = parameter_transfer.parameters_of
    monkeypatch.setattr(
        parameter_transfer, "parameters_of", lambda model: [*filter(is_wanted, everything(model))]
    )


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode("utf-8"))
    return path


class Served(SimClient):
    @property
    def sim(self):
        return self.server.drive.sim

    @property
    def target(self):
        return Target(HOST, self.http_port, self.refgo_port, self.console_port)

    @property
    def running(self):
        return self.status()["script"]["outcome"] == "running"

    @property
    def moving(self):
        return self.status()["moving"]

    def refgo(self, command):
        """A drive that serves one client may not have seen the last one leave yet."""
        for _ in range(100):
            with suppress(AssertionError, ConnectionError):
                return super().refgo(command)
            time.sleep(0.01)
        return super().refgo(command)

    @property
    def is_neutral(self):
        """Asked without RefGo, which may serve one client only."""
        status, values = self.status(), self.sim.parameters.values
        at_rest = not status["moving"] and status["state"] != "operation enabled"
        return at_rest and (values[at.TARGET_VELOCITY], values[at.QUICK_STOP_OPTION]) == (0, 0)

    @property
    def stored(self):
        """The script, and whether it starts at power-on."""
        memory = self.sim.memory
        script = memory.script.removesuffix(b"\r\n") if self.appends_crlf else memory.script
        return script.decode(), bool(memory.parameters.get(at.AUTOSTART))

    @property
    def held(self):
        script = self.sim.script
        return (script.removesuffix(b"\r\n") if self.appends_crlf else script).decode()

    @property
    def appends_crlf(self):
        return CRLF_APPENDED in self.sim.quirks


def served(model="mc349", firmware="base", quirks=()):
    scenario = Scenario(MODELS[model], FIRMWARES[firmware], quirks=choose_quirks(quirks))
    return serving(HOST, Served, scenario)


@contextmanager
def closed_port(kind=socket.SOCK_STREAM):
    """A port that is ours, and on which nothing answers."""
    with socket.socket(type=kind) as sock:
        sock.bind((HOST, 0))
        yield sock.getsockname()[1]


@contextmanager
def tcp_server(handle):
    """Calls `handle` with each connection, on a thread. Gives the port."""
    connections = []

    def serve(connection):
        with connection, suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            handle(connection)

    def accept():
        while (connection := listener.accept()[0]) and not closing:
            connections.append(connection)
            threading.Thread(target=serve, args=(connection,), daemon=True).start()
        connection.close()

    closing = False
    with socket.create_server((HOST, 0)) as listener:
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            closing = True
            socket.create_connection(listener.getsockname()).close()
            thread.join()
            for connection in connections:
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)


class Cut(Exception):
    """Raised by a filter: deliver `data`, then close or fall silent."""

    def __init__(self, data=b"", *, stall=False):
        self.data, self.stall = data, stall


def _receive_message(sock, complete):
    data = b""
    while not complete(data) and (more := sock.recv(65536)):
        data += more
    return data


def _whole_http(data):
    head, end, body = data.partition(b"\r\n\r\n")
    length = head.lower().partition(b"content-length:")[2].partition(b"\r\n")[0]
    return end and len(body) >= int(length or 0)


def receive_http(sock):
    return _receive_message(sock, _whole_http)


def _relay(port, request_complete, reply_complete, change):
    def handle(client):
        with socket.create_connection((HOST, port), timeout=5) as drive:
            while request := _receive_message(client, request_complete):
                receiver = drive
                try:
                    drive.sendall(change(request, False))
                    receiver = client
                    client.sendall(change(_receive_message(drive, reply_complete), True))
                except Cut as cut:
                    receiver.sendall(cut.data)
                    while cut.stall and client.recv(65536):
                        pass
                    return

    return handle


@contextmanager
def proxied(drive, change):
    """Each whole request and reply goes through `change(data, is_reply)`."""
    with ExitStack() as stack:
        http = _relay(drive.http_port, _whole_http, _whole_http, change)
        refgo = _relay(
            drive.refgo_port, lambda d: d.endswith(b"\r"), lambda d: d.endswith(b">"), change
        )
        ports = [stack.enter_context(tcp_server(handle)) for handle in (http, refgo)]
        proxy = SimClient(HOST, *ports, drive.console_port, 0)
        proxy.target = Target(HOST, *ports, drive.console_port)
        yield proxy


def recording(requests):
    def change(data, is_reply):
        if not is_reply:
            requests.append(data)
        return data

    return change


def without_script_objects(data, is_reply):
    """A drive that lacks 3500h."""
    if is_reply:
        return data.replace(b"35FF,", b"3500,")
    return data.replace(b"3500,", b"35FF,") if data.startswith(b"O") else data
