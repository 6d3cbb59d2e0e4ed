"""The `drive` fixture."""

import re
from collections.abc import Callable
from dataclasses import replace
from textwrap import dedent
from typing import TYPE_CHECKING, Any

from movingcap.build import load_text
from movingcap.testing import arguments, peer
from movingcap.testing.arrival import finish_signals
from movingcap.testing.bench import Bench
from movingcap.testing.device import THE_TEST, Device
from movingcap.testing.ethercat import EtherCatMaster
from movingcap.testing.joined import load_cached
from movingcap.testing.peer import Peer
from movingcap.testing.readings import Readings
from movingcap.testing.runner import DEFAULT_TIMEOUT_MS
from movingcap.testing.script import Access, Loaded, Script
from movingcap.testing.search import OutputSearch
from movingcap.testing.settings import FilePath, Settings
from movingcap.testing.timeline import Handle
from movingcap_shim.errors import InputError
from movingcap_shim.refgo.codec import MAX_LINE
from movingcap_shim.runtime.network import Role
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.mechanics import Mechanics, Workpiece

if TYPE_CHECKING:
    from movingcap.testing.replaying import Replayed

_REST_OF_LINE = 2 * MILLISECOND
_PAUSE = 10 * MILLISECOND
_ONLY_ASKS = re.compile(r"\s*(TP|TS|TPSR|TI *[0-9]*|OR ?[0-9A-F]+H?,.*)\s*", re.IGNORECASE)


class Drive(Readings):
    """One drive with its script. Times are milliseconds, and pass only while the test waits."""

    __slots__ = ("_pulse_ends", "_searched", "_settings")

    def __init__(self, bench: Bench, device: Device, settings: Settings) -> None:
        super().__init__(bench, device)
        self._settings = settings
        self._searched = 0
        self._pulse_ends: dict[int, int] = {}

    def start(
        self, script: FilePath | None = None, *, source: str | None = None, autostart: bool = True
    ) -> Script:
        """Start a script file, by default the project's, or the text in `source`.

        With `autostart`, the script starts again after `power_cycle`.
        """
        self._timeline.before_acting()
        self._device.start(self._source(script, source), autostart=bool(autostart))
        return Script(Access(self._device))

    def load(
        self,
        script: FilePath | None = None,
        *,
        source: str | None = None,
        until_line: int | None = None,
        timeout_ms: float = DEFAULT_TIMEOUT_MS,
    ) -> Script:
        """Run a script up to its main loop, or up to a line, so that its functions can be called.

        `timeout_ms` holds for getting there, and for each call.
        """
        timeout = arguments.duration("timeout_ms", timeout_ms)
        if until_line is not None:
            arguments.whole_number("until_line", until_line)
        device = self._device.simulated("call a script's functions one by one")
        self._timeline.before_waiting()
        text = self._source(script, source)
        return Script(Loaded(self._bench, device, text, until_line, timeout))

    def replay(
        self, recording: FilePath, script: FilePath | None = None, *, source: str | None = None
    ) -> "Replayed":
        """In place of `start`: run a script through a trace from `movingcap record`, to its end.

        The drive gets the recorded parameters, starting state, inputs and faults.
        """
        from movingcap.replay.reading import read_recording
        from movingcap.replay.replaying import Replay
        from movingcap.testing.replaying import play, scenario_for

        device, settings = self._device.simulated("replay a recording"), self._settings
        self._timeline.before_waiting()
        if not device.is_new:
            raise InputError("`replay` needs a new drive. Call it before any start and any wait.")
        if source is None:
            settings = settings.for_script(settings.script(script))
        trace = read_recording(settings.recording(recording))
        scenario = scenario_for(self._bench, device, trace, settings)
        self._bench.exchange(device, scenario)
        device.history.names = settings.project.names
        if source is None:
            text = load_cached(settings.script(script), scenario.firmware)
        else:
            text = self._source(script, source)
        return play(self._bench, device, Replay(trace, text, scenario))

    def stop(self) -> None:
        """Stop the script. As on a real drive, the axis goes on."""
        self._timeline.before_acting()
        self._device.stop()

    def run_until_printed(
        self, text: str | re.Pattern[str], timeout_ms: float = DEFAULT_TIMEOUT_MS
    ) -> str:
        """Run until the script prints `text`, and return the line. Each print is found once."""
        timeout = arguments.duration("timeout_ms", timeout_ms)
        if not isinstance(getattr(text, "pattern", text), str) or not text:
            raise InputError(f"give the text to wait for, or a `re.compile(...)`, not {text!r}.")
        search = OutputSearch(self._device.history.record, text, self._searched)
        if not self._timeline.wait(search.advance, timeout):
            raise self._bench.timeout(f"{self.name} to print {text!r}", timeout)
        self._searched = search.end
        # One `print` can come in several pieces.
        if not search.line().endswith("\n"):
            self._timeline.wait(lambda: search.line().endswith("\n"), _REST_OF_LINE)
        finish_signals(self._timeline, [self._device])
        return search.line().rstrip("\r\n")

    def run_until_finished(self, timeout_ms: float = DEFAULT_TIMEOUT_MS) -> None:
        """Run until the script has ended."""
        timeout = arguments.duration("timeout_ms", timeout_ms)
        if not self._device.source:
            raise InputError(f"no script was started on {self.name}. Call `start` first.")
        if not self._timeline.wait(lambda: not self._device.running, timeout):
            raise self._bench.timeout(f"the script of {self.name} to end", timeout)

    def set_input(self, number: int | str, high: bool) -> None:
        self._timeline.before_acting()
        self._device.hold_input(self._input_pin(number), THE_TEST, arguments.level(high))

    def pulse_input(self, number: int | str, ms: float = 100, *, high: bool = True) -> None:
        """Set an input, let `ms` pass, and set it back. Inside an action, this does not wait.

        So that the script can see the edge, a pause comes first: as long as the pulse if another
        has just ended, and 10 ms directly after `start` or a `run_until...`.
        """
        pin, high = self._input_pin(number), arguments.level(high)
        length = arguments.duration("a pulse's length", ms, positive=True)
        timeline = self._timeline
        timeline.before_acting()
        waits = timeline.can_wait
        if waits and timeline.clock.now == self._pulse_ends.get(pin):
            timeline.advance(timeline.now + length)
        elif waits and timeline.clock.now in (self._device.started_at, timeline.met_at):
            timeline.advance(timeline.now + _PAUSE)
        self.set_input(pin, high)
        end = timeline.now + length
        timeline.at(end, lambda: self.set_input(pin, not high))
        if waits:
            timeline.advance(end)
            self._pulse_ends[pin] = timeline.clock.now

    def add_sensor(self, number: int | str, condition: Callable[[], object]) -> Handle:
        """Hold an input high for as long as `condition()` is true."""
        pin, condition = self._input_pin(number), arguments.condition(condition)
        timeline, sensor = self._timeline, object()
        timeline.before_acting()

        def switch(high: bool) -> None:
            self._device.hold_input(pin, sensor, high)

        def remove() -> None:
            watch.cancel()
            switch(False)

        self._device.sensed_inputs.add(pin)
        on = bool(timeline.look(condition))
        switch(on)
        watch = timeline.on_change(condition, switch, on)
        return Handle(remove)

    def write(self, index: int | str, sub: int | None = None, value: int | None = None) -> None:
        """Write an object, as in `write(0x6092, 1, 360)`, or by name: `write("count", 5)`."""
        self._timeline.before_acting()
        if isinstance(index, str) and value is None:
            sub, value = None, sub
        elif sub is not None and value is None:
            raise InputError("give an index, a subindex and a value, as in write(0x6081, 0, 500).")
        address = arguments.address(index, 0 if sub is None else sub, self._device.names)
        self._device.write(address, arguments.whole_number("an object's value", value))

    def refgo(self, text: str, timeout_ms: float = peer.DEFAULT_TIMEOUT_MS) -> str:
        """Send a RefGo command as a client. Returns the answer without echo and prompt, or `""`."""
        timeout = arguments.duration("timeout_ms", timeout_ms)
        command = text.rstrip("\r\n") if isinstance(text, str) else None
        if command is None or "\r" in command or "\n" in command or len(command) > MAX_LINE:
            raise InputError(f'give one RefGo command as text, such as "TP", not {text!r:.80}.')
        if not _ONLY_ASKS.fullmatch(command):
            self._timeline.before_acting()
            self._device.history.add(self._timeline.now, f"RefGo command {command!r}")
        answer = self._device.refgo(command, timeout)
        if answer is None:
            raise self._bench.timeout(f"the prompt `>` after the RefGo command {text!r}", timeout)
        return answer

    def connect(self, port: int, timeout_ms: float = peer.DEFAULT_TIMEOUT_MS) -> Peer:
        """Connect to the script's `McNet("SERVER:port")`, as soon as it accepts."""
        timeout = arguments.duration("timeout_ms", timeout_ms)
        self._timeline.before_waiting()
        client = self._peer(Role.CLIENT, port)
        if not client.connected and not self._timeline.wait(lambda: client.connected, timeout):
            client.close()
            raise self._bench.timeout(f"{self.name} to accept a client on port {port}", timeout)
        return client

    def listen(self, port: int) -> Peer:
        """Be the server for the script's `McNet("host:port")`, whichever host it names."""
        return self._peer(Role.SERVER, port)

    def udp(self, port: int) -> Peer:
        """Be the peer of the script's `McNet("UDP:port")` or `McNet("UDP:ip:port")`."""
        return self._peer(Role.UDP, port)

    def ethercat(self, mapping: int = 1, cycle_ms: float = 1) -> EtherCatMaster:
        """Be the EtherCAT master, with PDO mapping 1 or 2."""
        cycle = arguments.duration("cycle_ms", cycle_ms, positive=True)
        device = self._device.simulated("exchange EtherCAT process data with a test")
        return EtherCatMaster(device, arguments.whole_number("mapping", mapping), cycle)

    def inject_fault(self, name: str, *, lasting: bool = False) -> None:
        """Raise a drive fault. A lasting one cannot be reset before `remove_fault_cause`."""
        fault = arguments.fault(name)
        self._change("be given a fault", lambda sim: sim.inject_fault(fault, lasting=bool(lasting)))

    def remove_fault_cause(self, name: str) -> None:
        """End what makes a fault last. The script still has to reset it."""
        fault = arguments.fault(name)
        self._change("be given a fault", lambda sim: sim.remove_cause(fault))

    def power_cycle(self) -> None:
        """Switch off and on. What was stored survives, and the rest is lost."""
        self._timeline.before_acting()
        self._device.simulated("be switched off by a test").power_cycle()

    def set_temperature(self, celsius: int) -> None:
        """Set what 3401h.0Ah reads. This raises no fault."""
        celsius = arguments.whole_number("the temperature", celsius, range(256))
        self._change("be given a temperature", lambda sim: sim.set_temperature(celsius))

    def set_mechanics(self, **changes: Any) -> None:
        """Change `end_stops`, `obstacle`, `switches`, `load`, `friction` or `gravity`.

        The others stay. `obstacle=None` takes the obstacle away.
        """
        parsed = Mechanics.parse(arguments.mechanics(changes, self._device.names))
        values = {key: getattr(parsed, key) for key in changes}
        self._change(
            "have its mechanics changed by a test",
            lambda sim: sim.set_mechanics(replace(sim.axis.mechanics, **values)),
        )

    def place_workpiece(self, position: float, stiffness: float) -> None:
        """Put a part in the way, in place of the last one. The axis touches it at `position`.

        Each position unit beyond that adds `stiffness` thousandths of the rated current.
        """
        self.set_mechanics(workpiece=Workpiece(position, stiffness))

    def remove_workpiece(self) -> None:
        self.set_mechanics(workpiece=None)

    def _change(self, wish: str, act: Callable[[SimulatedDrive], None]) -> None:
        self._timeline.before_acting()
        self._device.simulated(wish).change(act)

    def _input_pin(self, given: int | str) -> int:
        return arguments.input_pin(given, self._device.names)

    def _source(self, script: FilePath | None, source: str | None) -> Source:
        device, settings = self._device, self._settings
        if source is None:
            path = settings.script(script)
            if settings.project.scripts:
                self._bench.suit(device, settings.for_script(path), path)
            return load_cached(path, device.scenario.firmware)
        if script is not None or not isinstance(source, str):
            raise InputError("give either a script's path, or its text as `source=`.")
        text = dedent(source).removeprefix("\n")
        return load_text(text, device.scenario.firmware, device.names, settings.import_folder())

    def _peer(self, role: Role, port: int) -> Peer:
        self._timeline.before_acting()
        return Peer(self._bench, self._device, role, arguments.port(port))
