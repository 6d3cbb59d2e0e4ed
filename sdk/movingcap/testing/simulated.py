"""A test's drive on the simulator."""

from collections.abc import Callable
from pathlib import Path

from movingcap.project.names import Names
from movingcap.running.display import source_line, timestamp
from movingcap.running.result import describe_line
from movingcap.running.scenario import Scenario
from movingcap.running.setup import set_up_drive
from movingcap.testing.device import Device
from movingcap.testing.errors import RefusedError
from movingcap.testing.history import History
from movingcap.testing.joined import with_import_lines
from movingcap.testing.timeline import Timeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.objects import DataType, ObjectError, find_object
from movingcap_shim.errors import InputError
from movingcap_shim.refgo.codec import PROMPT
from movingcap_shim.refgo.port import Tap
from movingcap_shim.runtime.diagnosis import diagnose
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.runtime.network import Channel, Endpoint, MemoryNetwork, Role
from movingcap_shim.runtime.program import Program, compile_source
from movingcap_shim.runtime.script import Script
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, NEVER
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, ScriptEnded
from movingcap_shim.sim.memory import Memory
from movingcap_shim.sim.validation import checked_value

PAUSED_UNTIL = NEVER // 2 + 1
"""What a loaded script waits for between calls."""

_ROUND_TRIP = 4 * MILLISECOND
"""The shortest that was measured for RefGo on a real drive."""
_REACTION = 2 * MILLISECOND
"""Enough for a few dozen calls."""
_LONGEST_CALL = MILLISECOND // 2
_LONGEST_POLL = 250 * MILLISECOND


class SimulatedDevice(Device):
    def __init__(
        self,
        name: str,
        timeline: Timeline,
        scenario: Scenario,
        names: Names,
        network: MemoryNetwork,
        address: str,
    ) -> None:
        self.virtual = set_up_drive(scenario, timeline.scheduler, network=network, address=address)
        self.sim = sim = self.virtual.sim
        super().__init__(name, timeline, scenario, names, sim.journal)
        self._network = network
        self._ended_at = 0
        self._preparations: list[Callable[[SimulatedDrive], None]] | None = []
        """What the test has done to a drive that is still new. None once it is in use."""
        self._added_at = timeline.now
        sim.journal.subscribe(self._notice_end)

    def change(self, act: Callable[[SimulatedDrive], None]) -> None:
        """For what a test does to the drive, so that `exchange` can do it again."""
        act(self.sim)
        if self._preparations is not None and self.is_new:
            self._preparations.append(act)

    @property
    def is_new(self) -> bool:
        return self._preparations is not None and self.timeline.clock.now == self._added_at

    def take_into_use(self) -> None:
        self._preparations = None

    def exchange(self, scenario: Scenario) -> None:
        """Put another drive in the place of one that `is_new`, and prepare it in the same way.

        The fixture makes its drive before the test says which script is to run on it.
        """
        self.close()
        self.virtual = set_up_drive(
            scenario, self.timeline.scheduler, network=self._network, address=self.virtual.address
        )
        self.scenario, self.sim = scenario, self.virtual.sim
        self.history = History(self.sim.journal, self.names)
        self.sim.journal.subscribe(self._notice_end)
        for act in self._preparations or ():
            act(self.sim)

    def read(self, address: Address) -> int:
        if reader := self.sim.readers.get(address):
            return reader()
        # Checked first, because the simulator would add a warning to the test's own error.
        try:
            spec = self.sim.parameters.table.get(address) or find_object(self.sim.model, address)
        except ObjectError as error:
            raise RefusedError(f"{self.name} refused the read: {error}") from None
        if spec.type is DataType.STR:
            raise RefusedError(f"{spec} is text, and only numbers can be read.")
        return self.sim.read(address)

    def write(self, address: Address, value: int) -> None:
        def write(sim: SimulatedDrive) -> None:
            try:
                checked_value(sim.model, find_object(sim.model, address), value)
            except ObjectError as error:
                raise RefusedError(f"{self.name} refused the write: {error}") from None
            sim.write(address, value)

        self.change(write)

    def start(self, source: Source, *, autostart: bool) -> None:
        self.launch(source)
        self.sim.write(at.AUTOSTART, int(autostart))
        stored = {**self.sim.memory.parameters, at.AUTOSTART: int(autostart)}
        self.sim.memory = Memory(stored, self.sim.script)

    def launch(
        self, source: Source, compiler: Callable[[Source, Firmware], Program] = compile_source
    ) -> Script:
        self.take_into_use()
        self.source, self.started_at = source, self.timeline.now
        self.virtual.upload(source)
        script = self.virtual.start(lambda *given: with_import_lines(compiler(*given), *given))
        self.sim.forget_edges()
        if script.error:
            self.virtual.stop()
            raise self.script_error(script.error)
        return script

    def stop(self) -> None:
        self.virtual.stop()

    @property
    def running(self) -> bool:
        return self.virtual.running

    @property
    def moving(self) -> bool:
        return self.sim.moving

    def power_cycle(self) -> None:
        self.take_into_use()
        self.virtual.power_cycle()
        self.started_at = self.timeline.now

    def let_script_begin(self) -> None:
        ready_at = (self.started_at or 0) + _ROUND_TRIP
        if self.running and self.timeline.can_wait and self.timeline.now < ready_at:
            self.timeline.advance(ready_at)

    def refgo(self, command: str, timeout: int) -> str | None:
        self.take_into_use()
        timeline, port = self.timeline, self.virtual.refgo_port
        if port.tap in (Tap.LISTEN, Tap.EXCLUSIVE):
            timeline.before_acting()  # The script sees even a mere question.
        self.let_script_begin()
        pieces: list[str] = []
        port.receive(as_bytes(command), pieces.append)

        def answered() -> bool:
            return "".join(pieces).rstrip().endswith(PROMPT)

        if not answered():
            if not timeline.can_wait:
                return ""
            if not timeline.wait(answered, timeout):
                self.history.add(timeline.now, f"RefGo {command!r} got only {''.join(pieces)!r}")
                return None
        lines = readable("".join(pieces)).rstrip().rstrip(PROMPT).splitlines()
        lines = [line for line in lines if line]
        return "\n".join(lines[1:] if lines[:1] == [command] else lines)

    def open_channel(self, role: Role, port: int) -> Channel:
        host = None if role is Role.SERVER else self.virtual.address
        try:
            channel = self._network.open(Endpoint(role, host, port), None)
        except OSError:
            raise InputError(
                f"the test already listens on port {port}. Close that first."
            ) from None
        channel.reconnects = role is not Role.CLIENT
        return channel

    def simulated(self, wish: str) -> "SimulatedDevice":
        return self

    def time_to_arrival(self) -> int | None:
        controller, axis, now = self.sim.controller, self.sim.axis, self.timeline.clock.now
        if (
            controller.state is not State.OPERATION_ENABLED
            or controller.operation is not controller.positioning
            or self.sim.statusword & Status.TARGET_REACHED
            or abs(axis.demand.final_position - axis.state()[0]) > abs(axis.coordinates.unit) / 2
        ):
            return None
        window = self.sim.read(at.POSITION_WINDOW_TIME) * MILLISECOND
        return max(0, axis.demand.end - now) + window + MILLISECOND

    def time_to_react(self) -> int:
        asleep_for = self._time_to_wake()
        return asleep_for + _REACTION if asleep_for <= _LONGEST_POLL else 0

    def time_to_next_call(self) -> int | None:
        busy_for = self._time_to_wake()
        return busy_for if busy_for <= _LONGEST_CALL else None

    def close(self) -> None:
        self.sim.journal.listeners = ()
        self.virtual.stop()

    def _time_to_wake(self) -> int:
        task = self.virtual.task
        wake: int = task.wake[0] if self.running and task and task.wake else NEVER
        return wake - self.timeline.clock.now

    def _set_input(self, pin: int, high: bool) -> None:
        self.change(lambda sim: sim.set_input(pin, high))

    def _describe_script(self) -> list[str]:
        script = self.virtual.script
        if not script:
            return ["none was started"]
        name = Path(script.source.filename).name
        if not self.running:
            ending = "failed" if script.outcome == "error" else script.outcome
            return [f"{name} {ending} at {timestamp(self._ended_at)}"]
        if (
            self.virtual.task
            and self.virtual.task.wake
            and self.virtual.task.wake[0] == PAUSED_UNTIL
        ):
            return [f"{name} is loaded, and no call is under way"]
        waiting = diagnose(self.virtual)
        if not waiting:
            return [f"{name} has not run yet, because no time has passed"]
        verb = "waiting" if waiting.reason else "running"
        place = describe_line(waiting.location, script.source)
        reason = self.names.with_input_labels(waiting.reason)
        lines = [f"{name} is {verb} at {place} {reason}".rstrip()]
        for path, line in reversed(self.virtual.stack()[:8]):
            lines.append(
                f"  {Path(path).name}:{line}: {source_line(path, line, self.source)}".rstrip(": ")
            )
        return lines

    def _notice_end(self, event: Event) -> None:
        if type(event) is ScriptEnded:
            self._ended_at, script = event.time, self.virtual.script
            if event.outcome == "error" and script and script.error:
                self.timeline.fail(self.script_error(script.error))
