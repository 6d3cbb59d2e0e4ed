"""A test's drive on the network. The script runs on the drive."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import pytest

from movingcap.deploy.console import Console
from movingcap.deploy.drive import SETTLING_TIME, NetworkDrive
from movingcap.deploy.stopping import stop_everything
from movingcap.deploy.tracebacks import last_traceback
from movingcap.deploy.uploading import upload
from movingcap.running.result import describe_line
from movingcap.running.scenario import Scenario
from movingcap.testing.device import Device
from movingcap.testing.errors import RefusedError
from movingcap.testing.hardware.real_time import RealTimeline
from movingcap.testing.hardware.snapshot import Snapshot
from movingcap.testing.hardware.transcript import Transcript
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Control, State, Status
from movingcap_shim.device.models import Mode
from movingcap_shim.device.objects import object_table
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError, UnknownCommandError
from movingcap_shim.runtime import failure
from movingcap_shim.runtime.network import Channel, Endpoint, Role
from movingcap_shim.runtime.program import compile_source
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError
from movingcap_shim.server.host_network import HostNetwork
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.events import Journal, Printed

_ARRIVAL = 1 * SECOND
_REACTION = 100 * MILLISECOND
_LAST_GASP = 0.5
"""Assumption: seconds from a traceback until 3500h.02h shows that the script has stopped."""


@contextmanager
def brief(link: NetworkDrive, seconds: float = 2.0) -> Iterator[None]:
    """Wait only so long for each answer over RefGo."""
    link.refgo.timeout = seconds
    try:
        yield
    finally:
        link.refgo.timeout = link.timeout


class RealDevice(Device):
    timeline: RealTimeline

    def __init__(
        self, timeline: RealTimeline, scenario: Scenario, link: NetworkDrive, snapshot: Snapshot
    ) -> None:
        self._journal = Journal(timeline.clock)
        super().__init__("drive", timeline, scenario, self._journal)
        self._link = link
        self._snapshot = snapshot
        self._console = Console(link.target)
        self._transcript = Transcript(self._console, self._print)
        self._network: HostNetwork | None = None
        self._channels: list[Channel] = []
        self._virtual_inputs = 0
        self._ended = True
        timeline.pollers.append(self._poll)

    def prepare(self) -> None:
        """As after power-on, as far as that is safe: the axis keeps its position and its power."""
        self.halt()
        self._link.write(at.DIGITAL_OUTPUTS, 0)
        parameters = self.scenario.parameters
        for address, value in sorted(parameters, key=lambda pair: pair[0] not in at.SCALING):
            self.write(address, value)
        self._console.backlog()

    def read(self, address: Address) -> int:
        try:
            value = self._link.read(address)
        except RefGoError as error:
            raise RefusedError(str(error)) from None
        # RefGo gives signed numbers, and the simulator each object's own type.
        spec = object_table(self.scenario.model).get(address)
        return spec.type.wrap(value) if spec and spec.type.bits == 32 else value

    def write(self, address: Address, value: int) -> None:
        try:
            self._link.write(address, value)
        except RefGoError as error:
            raise RefusedError(str(error)) from None

    def start(self, source: Source, *, autostart: bool) -> None:
        """Nothing is stored, so `autostart` has no effect."""
        self.source = source
        try:
            compile_source(source, self.scenario.firmware)
        except CompileError as refusal:
            raise self.script_error(failure.ScriptError.refused(refusal, source)) from None
        upload(self._link, source)
        self._transcript.catch_up()
        self._transcript.started = False
        self._link.code_page.start()
        self._ended, self.started_at = False, self.timeline.clock.now
        self.history.add(self.timeline.now, "script started")

        def announced() -> bool:
            self._transcript.read()
            return self._transcript.started

        patience = self._link.timeout if self._console.heard else SETTLING_TIME
        if not self._link.wait_for(announced, patience):
            raise UnreachableError(
                f"the drive's console (UDP port {self._link.target.console_port}) is silent, so "
                "the test would miss the script's output and its errors. "
                "Check --console-port and the firewall."
            )
        # Compiling takes the drive a while, which must not count as the script's time.
        self._link.wait_for(lambda: announced() and self._transcript.compiled, SETTLING_TIME)
        self._transcript.catch_up()

    def stop(self) -> None:
        self._link.code_page.stop()
        self._link.await_script_end()
        self._note_end()

    @property
    def running(self) -> bool:
        running = self._link.script_running()
        if running is None:
            self.simulated("tell whether its script runs, if it lacks 3500h.02h")
        if not running and not self._ended:
            self._note_end()
        return running

    @property
    def moving(self) -> bool:
        return self._link.moving()

    @property
    def stdout(self) -> str:
        if not self.timeline.advancing:
            self._transcript.catch_up()
        return super().stdout

    def refgo(self, command: str, timeout: int) -> str | None:
        deadline = self.timeline.now + timeout
        try:
            with brief(self._link, max(timeout, MILLISECOND) / SECOND):
                return self._link.refgo.command(command) or ""
        except UnknownCommandError:
            return ""
        except UnreachableError:
            if self.timeline.now < deadline:
                raise
            return None

    def open_channel(self, role: Role, port: int) -> Channel:
        if role is Role.SERVER:
            self.simulated("be led to the test when its script connects to another host")
        # The only address that it is given is the drive's.
        self._network = self._network or HostNetwork(allow_outgoing=True)
        self._network.reconnects = False
        channel = self._network.open(Endpoint(role, self._link.target.host, port), None)
        self._channels.append(channel)
        return channel

    def simulated(self, wish: str) -> NoReturn:
        pytest.skip(f"a real drive cannot {wish}")

    def time_to_arrival(self) -> int | None:
        statusword = self.read(at.STATUSWORD)
        if (
            State.of(statusword) is not State.OPERATION_ENABLED
            or self.read(at.MODE) != Mode.POSITION
        ):
            return None
        if not statusword & Status.MOVING:
            return _ARRIVAL
        position = self.read(at.POSITION)
        if self.read(at.CONTROLWORD) & Control.RELATIVE:
            # The drive does not tell where a relative move ends. It barely moves just before.
            creeps = not self._link.wait_for(lambda: self.read(at.POSITION) != position, 0.02)
            return _ARRIVAL if creeps else None
        return _ARRIVAL if position == self.read(at.TARGET_POSITION) else None

    def time_to_react(self) -> int:
        return _REACTION

    def finish(self) -> None:
        self._transcript.catch_up()

    def halt(self) -> None:
        """Stops script and axis, and clears the virtual inputs, even if a step before fails."""
        try:
            stop_everything(self._link)
        finally:
            self._ended, self._virtual_inputs = True, 0
            try:
                self._link.write(at.VIRTUAL_INPUTS, 0)
            finally:
                # A falling edge can start a move through an input function.
                self._link.stop_axis(even_at_rest=True)

    def close(self) -> None:
        try:
            self.halt()
            try:
                self._snapshot.restore(self._link)
            finally:
                self._link.stop_axis()
        finally:
            self._console.close()
            for channel in self._channels:
                channel.close()
            if self._network:
                self._network.close()

    def describe(self) -> str:
        # Ask briefly: the drive may be gone, or its script may have taken over the RefGo port.
        try:
            with brief(self._link):
                return super().describe()
        except MovingCapError as error:
            return f"{self.name}: its state is unknown: {error}"

    def _set_input(self, pin: int, high: bool) -> None:
        bit = at.pin_bit(pin)
        levels = self._virtual_inputs | bit if high else self._virtual_inputs & ~bit
        if levels != self._virtual_inputs:
            self.write(at.VIRTUAL_INPUTS, levels)
            self._virtual_inputs = levels
            self.history.add(self.timeline.now, f"IN{pin} {'high' if high else 'low'}")

    def _describe_script(self) -> list[str]:
        if not self.source:
            return ["none was started"]
        name = Path(self.source.filename).name
        if self._link.script_running() is False:
            return [f"{name} has ended"]
        line = self._link.read_if_present(at.SCRIPT_LINE, range(1, 256))
        # The object has eight bits, so it is ambiguous in a longer script.
        if line and self.source.data.count(b"\n") < 256:
            return [f"{name} is running at {describe_line(self.source.locate(line), self.source)}"]
        return [f"{name} is running"]

    def _print(self, line: str) -> None:
        text = f"{line}\n"
        self._journal.publish(Printed(self.timeline.now, text, text.encode("utf-8"), None))

    def _poll(self) -> None:
        if self._network:
            self._network.wait(0)
        transcript = self._transcript
        transcript.read()
        while transcript.traceback:
            self._judge_traceback(died=self._has_died())

    def _has_died(self) -> bool:
        """A script can also print a traceback and go on."""
        transcript = self._transcript

        def decided() -> bool:
            transcript.read()
            return transcript.went_on or self._link.script_running() is False

        if self.source and b"print_exception" not in self.source.data:
            transcript.catch_up()
            if not transcript.went_on and b"Traceback" not in self.source.data:
                return True
        with suppress(MovingCapError):
            return self._link.wait_for(decided, _LAST_GASP) and not transcript.went_on
        return False

    def _judge_traceback(self, *, died: bool) -> None:
        lines = self._transcript.take_traceback(printed=not died)
        if died and self.source and (error := last_traceback(lines, self.source)):
            self.history.add(self.timeline.now, "script failed")
            self.timeline.fail(self.script_error(error))

    def _note_end(self) -> None:
        self._ended = True
        self._transcript.catch_up()
        self._poll()
