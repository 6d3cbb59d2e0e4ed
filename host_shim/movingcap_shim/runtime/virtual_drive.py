"""A complete drive on the PC: the simulator, its RefGo port and the script that it runs."""

from collections.abc import Callable

from movingcap_shim.device import addresses as at
from movingcap_shim.device.figures import ASSUMED_FIGURES, Figures
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.device.quirks import CRLF_APPENDED, NO_QUIRKS, Quirks
from movingcap_shim.location import Location
from movingcap_shim.refgo.port import RefGoPort
from movingcap_shim.runtime.frames import frame_of
from movingcap_shim.runtime.modules.environment import Platform, Spy
from movingcap_shim.runtime.network import MemoryNetwork, Network
from movingcap_shim.runtime.peers import Peer
from movingcap_shim.runtime.program import Program, compile_source
from movingcap_shim.runtime.scheduler import Scheduler, Task
from movingcap_shim.runtime.script import Script
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, MoveStarted, PinsChanged, StateChanged
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.sim.memory import Memory

STOPPED, RUNNING, PAUSED = 0, 1, 2
"""The values of 3500h.02h. Assumption A23: all but the first."""

Compiler = Callable[[Source, Firmware], Program]


class VirtualDrive:
    """Use it only with the baton: between calls of `scheduler.run`, or from an event."""

    def __init__(
        self,
        scheduler: Scheduler,
        model: Model,
        firmware: Firmware,
        *,
        mechanics: Mechanics | None = None,
        memory: Memory | None = None,
        network: Network | None = None,
        address: str = "127.0.0.1",
        uptime: int = 0,
        jump: bool = True,
        quirks: Quirks = NO_QUIRKS,
        figures: Figures = ASSUMED_FIGURES,
    ) -> None:
        self.figures = figures
        self.scheduler = scheduler
        self.firmware = firmware
        self.sim = SimulatedDrive(
            model, scheduler.clock, mechanics=mechanics, memory=memory, quirks=quirks
        )
        self.sim.texts[at.SOFTWARE_VERSION] = "v{}.{:02}.{:02}.{:02}".format(*firmware.version)
        self.refgo_port = RefGoPort(self.sim)
        self.network = network or MemoryNetwork()
        self.address = address
        self.jump = jump
        self.powered_on_at = scheduler.clock.now - uptime
        self.script: Script | None = None
        """The running script, or the last one."""
        self.task: Task | None = None
        self.spy: Spy | None = None
        """Sees the calls of scripts that start from now on."""
        self.compiler: Compiler = compile_source
        """For scripts that start from now on."""
        self.peers: dict[int, Peer] = {}
        self.quiet_since = min(0, scheduler.clock.now)
        """What a script polled before this time does not tell what it waits for."""
        self._source: Source | None = None
        self._appended = b"\r\n" if CRLF_APPENDED in quirks else b""
        self.sim.readers[at.SCRIPT_CONTROL] = lambda: RUNNING if self.running else STOPPED
        self.sim.readers[at.SCRIPT_LINE] = self._current_line
        self.sim.reactions[at.SCRIPT_CONTROL] = self._control_script
        self.sim.journal.subscribe(self._note_activity)
        self.sim.journal.on_failure = scheduler.fail

    @property
    def running(self) -> bool:
        return self.script is not None and self.script.outcome == "running"

    def upload(self, source: Source) -> None:
        """Nothing is compiled until the start."""
        self._source = source
        self.sim.script = source.data + self._appended

    def platform(self) -> Platform:
        interpreter = self.refgo_port.interpreter
        return Platform(
            self.sim,
            lambda _, command: interpreter.execute(command),
            self.refgo_port,
            self.network,
            self.address,
            self.powered_on_at,
            spy=self.spy,
            quirks=self.sim.quirks,
            figures=self.figures,
        )

    def start(self, compiler: Compiler | None = None) -> Script:
        """Start or restart the uploaded script. It first runs when time passes."""
        self.stop()
        source = self._source
        if not source or source.data + self._appended != self.sim.script:
            source = Source("<stdin>", self.sim.script)
        self.task = self.scheduler.new_task()
        compiler = compiler or self.compiler
        self.script = Script(
            source, self.firmware, self.platform(), self.task, jump=self.jump, compiler=compiler
        )
        self.task.start(self.script.run)
        return self.script

    def stop(self) -> None:
        """The axis does not stop with the script."""
        if self.script and self.task:
            self.task.halt()
            self.script.end("stopped")

    def autostart(self) -> None:
        if self.sim.read(at.AUTOSTART):
            self.start()

    def power_cycle(self) -> None:
        self.stop()
        self.refgo_port.interpreter.power_off()
        self.powered_on_at = self.scheduler.clock.now
        self.sim.power_cycle()
        self.autostart()

    def peer(self, port: int) -> Peer:
        """The far end of the script's socket. Only a network in memory can have one."""
        if port not in self.peers:
            assert isinstance(self.network, MemoryNetwork)
            sim = self.sim
            self.peers[port] = Peer(self.network, self.address, port, sim.clock, sim.journal)
        return self.peers[port]

    def stack(self) -> list[Location]:
        """Where the script is, innermost first."""
        if not (self.running and self.script and self.task and self.task.thread):
            return []
        return self.script.stack(frame_of(self.task.thread))

    def _current_line(self) -> int:
        self.scheduler.clock.samples += 1
        return next((place.line & 0xFF for place in self.stack()), 0)

    def _control_script(self) -> None:
        wish = self.sim.parameters.values[at.SCRIPT_CONTROL]
        if wish == STOPPED:
            self.stop()
        elif wish == PAUSED:
            self.sim.journal.warn("pausing the script is not simulated: it runs on")
        elif not self.running:
            self.start()

    def _note_activity(self, event: Event) -> None:
        if type(event) in (MoveStarted, PinsChanged, StateChanged):
            self.quiet_since = self.scheduler.clock.now
