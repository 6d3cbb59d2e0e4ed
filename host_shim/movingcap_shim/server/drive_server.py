"""One virtual drive with all its ports.

One thread serves every socket and holds the scheduler's baton. In each turn it waits, lets the
simulator catch up with the wall clock, handles what has arrived, and sends the replies.
"""

import traceback
from pathlib import Path

from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.server.can.server import CanServer
from movingcap_shim.server.console import Console
from movingcap_shim.server.host_network import HostNetwork
from movingcap_shim.server.log import Log
from movingcap_shim.server.loop import Job, Loop
from movingcap_shim.server.pacer import Pacer
from movingcap_shim.server.ports import Ports, open_sockets
from movingcap_shim.server.refgo import RefGoServer
from movingcap_shim.server.storage import Storage
from movingcap_shim.server.web.protocol import serve_http
from movingcap_shim.server.web.site import Site
from movingcap_shim.sim.events import (
    Event,
    FaultRaised,
    PowerCycled,
    ScriptEnded,
    ScriptStarted,
    Warned,
)


class DriveServer:
    """It listens once it is made. Call `serve`, and at last `close`."""

    def __init__(
        self,
        host: str,
        ports: Ports,
        drive: VirtualDrive,
        *,
        state_path: Path | None = None,
        allow_outgoing: bool = False,
    ) -> None:
        """`drive` must not have started a script yet."""
        self.log = log = Log()
        listening = open_sockets(host, ports, log.warn_once)
        self.host_name = host
        self.address: str = listening.http.getsockname()[0]
        self.ports = listening.ports
        self.loop = loop = Loop()
        self._network = network = HostNetwork(loop, allow_outgoing=allow_outgoing)
        self.drive = drive
        drive.network, drive.address = network, self.address
        self.pacer = Pacer(drive.scheduler, log.warn_once)
        network.warn, network.on_traffic = drive.sim.journal.warn, self.pacer.hurry
        self.console = Console(loop, listening.console, drive, log)
        self._refgo = RefGoServer(loop, listening.refgo, drive, self.pacer, log)
        self._can = CanServer(loop, listening.can, drive, log)
        self._http = serve_http(loop, listening.http, Site(self).respond)
        drive.sim.journal.subscribe(self._follow)
        self.storage = Storage(state_path, drive.sim, log)
        self._stopping = False

    def serve(self) -> None:
        """Until `stop`."""
        while not self._stopping:
            jobs = self.loop.wait(self.pacer.spare_time())
            for job in (self.advance, *jobs, self.loop.flush):
                self._attempt(job)

    def stop(self) -> None:
        """May be called from any thread, or from a signal handler."""
        self._stopping = True

    def close(self) -> None:
        self.drive.stop()
        self.drive.scheduler.close()
        self.loop.flush()
        for listener in (self._refgo.listener, self._can.listener, self._http):
            listener.drop_clients()
        self._network.close()

    def advance(self) -> None:
        self.storage.deferring = True
        try:
            self.pacer.advance()
        finally:
            self.storage.catch_up()

    def upload(self, script: bytes) -> None:
        """Assumption A29: an upload ends the running script."""
        self.drive.stop()
        self.console.announce("starting upload...", with_id=False)
        figures = self.drive.figures
        if figures.refuses(len(script)):
            # Assumption A36: the drive keeps what fits.
            script = script[: figures.longest_script or 0]
        self.drive.upload(Source("<stdin>", script))
        self.console.announce("upload complete")

    def power_cycle(self) -> None:
        """As on a drive, RefGo and CANopen clients have to connect again."""
        self._refgo.listener.drop_clients()
        self._can.listener.drop_clients()
        self.drive.power_cycle()

    def _attempt(self, job: Job) -> None:
        """A bug of ours costs one request, and not the ports."""
        try:
            job()
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self.log.warn_once(
                f"internal error in {Path(place.filename).name}, line {place.lineno}: {error!r}. "
                "Please report it."
            )

    def _follow(self, event: Event) -> None:
        if type(event) is Warned:
            place = f"line {event.location.line}: " if event.location else ""
            self.log.add("warning", place + event.message)
        elif type(event) is ScriptStarted:
            self.drive.sim.journal.forget_warnings()
        elif type(event) is ScriptEnded:
            self._network.stop_listening()
        elif type(event) is FaultRaised:
            self.log.add("note", f"drive fault: {event.fault}")
        elif type(event) is PowerCycled:
            self.log.add("note", "power cycle")
