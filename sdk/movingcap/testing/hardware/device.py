"""A test's drive on the network. The script runs on the drive."""

from pathlib import Path
from typing import NoReturn

import pytest

from movingcap.deploy import signals
from movingcap.deploy.archive import Purpose
from movingcap.deploy.axis import Rest
from movingcap.deploy.habits import Habits
from movingcap.deploy.identity import Identity
from movingcap.deploy.sending import Parcel, send, warn_of_storing
from movingcap.deploy.session import DriveSession
from movingcap.deploy.starting import Heartbeat, StartedScript
from movingcap.parameters.selection import Setting
from movingcap.project.names import Names
from movingcap.running.result import describe_line
from movingcap.running.scenario import Scenario
from movingcap.testing.device import Device
from movingcap.testing.errors import RefusedError
from movingcap.testing.hardware.real_time import RealTimeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Control, State
from movingcap_shim.device.models import Mode
from movingcap_shim.device.objects import ObjectError, Role, object_table
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError, UnknownCommandError
from movingcap_shim.runtime import failure, network
from movingcap_shim.runtime.program import compile_source
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError
from movingcap_shim.server.host_network import HostNetwork
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.events import Journal, Printed
from movingcap_shim.sim.validation import checked_value

_ARRIVAL = 1 * SECOND
_REACTION = 100 * MILLISECOND
_ANSWER_TIME = 2.0
"""Seconds for each answer while a test runs, and with it perhaps the axis."""


class RealDevice(Device):
    timeline: RealTimeline

    def __init__(
        self,
        timeline: RealTimeline,
        scenario: Scenario,
        names: Names,
        session: DriveSession,
        identity: Identity,
        own_parameters: list[Setting],
    ) -> None:
        """The drive gets `own_parameters` back, so that no test passes its own on."""
        self._journal = Journal(timeline.clock)
        super().__init__("drive", timeline, scenario, names, self._journal)
        self.in_use = True
        self.rest = Rest(was_moving=False)
        self._session = session
        self._link = session.drive
        self._identity = identity
        self._own_parameters = own_parameters
        self._script: StartedScript | None = None
        self._heartbeat = Heartbeat(self._link, taps_refgo=False)
        self._network: HostNetwork | None = None
        self._channels: list[network.Channel] = []
        self._virtual_inputs = 0
        self._failed_stop: MovingCapError | None = None
        timeline.pollers.append(self._poll)

    def prepare(self) -> None:
        """As after power-on, as far as that is safe: the axis keeps its position and its power."""
        model, settings, others = self.scenario.model, [], {}
        for address, value in dict(self.scenario.parameters).items():
            spec = object_table(model).get(address)
            if not spec or spec.role is not Role.PARAMETER:
                others[address] = value
                continue
            try:
                settings.append(Setting(spec, checked_value(model, spec, value)))
            except ObjectError as error:
                raise RefusedError(f"cannot set {at.label(address)}: {error.reason}.") from None
        self._session.clear_signals(model)
        if settings:
            self._session.write_parameters(model, settings)
        self._session.take_axis()
        self._link.refgo_timeout = _ANSWER_TIME
        for address, value in others.items():
            self.write(address, value)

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
        if address == at.QUICK_STOP_OPTION:
            # The stop before a start must leave it as the test wants it.
            self._session.axis.quick_stop_option = value

    def start(self, source: Source, *, autostart: bool) -> None:
        """Nothing is stored, so `autostart` has no effect."""
        session, scenario = self._session, self.scenario
        self.source = source
        try:
            compile_source(source, scenario.firmware)
        except CompileError as refusal:
            raise self.script_error(failure.ScriptError.refused(refusal, source)) from None
        self._script, self._link.refgo_timeout = None, self._link.timeout
        parcel = Parcel(source, Purpose.TEST, scenario.firmware, scenario.model)
        sent = send(session, self._identity, parcel)
        if Habits.of(source).stores:
            warn_of_storing(session, self._identity, sent.held)
        self._script = script = session.start(source, sent.held)
        self._link.refgo_timeout = _ANSWER_TIME
        self.started_at = self.timeline.clock.now
        self.history.add(self.timeline.now, "script started")
        if not script.announced:
            raise UnreachableError(
                f"the drive's console (UDP port {self._link.target.console_port}) is silent, so "
                "the test would miss the script's output and its errors. "
                "Check --console-port and the firewall."
            )
        self._publish_output()

    def stop(self) -> None:
        self._session.stop_script()
        self._catch_up()

    @property
    def running(self) -> bool:
        running = self._link.script_running()
        if running is None:
            self.simulated("tell whether its script runs, if it lacks 3500h.02h")
        if not running:
            self._catch_up()
        return running

    @property
    def moving(self) -> bool:
        return self._session.axis.shows_motion()

    @property
    def stdout(self) -> str:
        if self._script and self.in_use and not self.timeline.advancing:
            self._script.read_pending()
            self._publish_output()
        return super().stdout

    def refgo(self, command: str, timeout: int) -> str | None:
        """The script may take its time to answer, so this is no measure of the link."""
        client, deadline = self._link.refgo, self.timeline.now + timeout
        client.timeout = max(timeout, MILLISECOND) / SECOND
        try:
            with signals.held():
                return client.command(command) or ""
        except UnknownCommandError:
            return ""
        except UnreachableError:
            if self.timeline.now < deadline:
                raise
            self._link.pinned = False  # It is we who have closed the connection.
            return None
        finally:
            signals.check()

    def open_channel(self, role: network.Role, port: int) -> network.Channel:
        if role is network.Role.SERVER:
            self.simulated("be led to the test when its script connects to another host")
        # The only address that it is given is the drive's.
        self._network = self._network or HostNetwork(allow_outgoing=True)
        self._network.reconnects = False
        channel = self._network.open(network.Endpoint(role, self._link.target.host, port), None)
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
        if not self.moving:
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
        self._catch_up()

    def halt(self) -> None:
        # On a dead link, a second attempt would only delay the alarm.
        if self._failed_stop and self._link.silent:
            raise self._failed_stop
        try:
            rest = self._session.stop()
        except MovingCapError as error:
            self._failed_stop = error
            raise
        self.rest = rest._replace(was_moving=rest.was_moving or self.rest.was_moving)

    def close(self) -> None:
        if not self.in_use:
            return
        session, model = self._session, self.scenario.model
        with signals.held():
            self.in_use = False
            try:
                self.halt()
                self._link.refgo_timeout = self._link.timeout
                session.clear_signals(model)
                session.restore_parameters(model, self._own_parameters)
            finally:
                session.close_console()
                for channel in self._channels:
                    channel.close()
                if self._network:
                    self._network.close()

    def describe(self) -> str:
        if self._link.silent:
            return f"{self.name}: its state is unknown, because it does not answer"
        # Ask briefly: the drive may be gone, or its script may have taken over the RefGo port.
        try:
            with self._link.briefly():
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

    def _poll(self) -> None:
        if signals.requested():
            # Again, since the test may have caught the first one, and the axis would run on.
            raise KeyboardInterrupt
        if self._network:
            self._network.wait(0)
        if self._script:
            self._script.poll()
            self._publish_output()
        else:
            self._heartbeat.check()

    def _catch_up(self) -> None:
        if self._script and self.in_use:
            self._script.catch_up()
            self._publish_output()

    def _publish_output(self) -> None:
        """And the script's death, which fails the test."""
        script, now = self._script, self.timeline.now
        assert script
        while script.transcript.output:
            text = f"{script.transcript.output.popleft()}\n"
            self._journal.publish(Printed(now, text, text.encode("utf-8"), None))
        if death := script.death:
            self._script = None
            self.history.add(now, "script failed")
            self.timeline.fail(self.script_error(death))
