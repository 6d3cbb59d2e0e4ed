"""Everything that belongs to one test: its clock, its network and its drives."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from movingcap.running.display import timestamp
from movingcap.running.scenario import Scenario
from movingcap.testing.device import Device
from movingcap.testing.errors import InvariantError, WaitTimeoutError
from movingcap.testing.history import format_ms
from movingcap.testing.rule import Rule
from movingcap.testing.settings import Settings
from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.timeline import Handle, Timeline
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.network import MemoryNetwork


class Bench:
    def __init__(self, settings: Settings, timeline: Timeline | None = None) -> None:
        self.settings = settings
        self.timeline = timeline or Timeline()
        self.devices: list[Device] = []
        self.on_added: list[Callable[[SimulatedDevice], None]] = []
        """Each is called again for a drive that has been exchanged."""
        self._network = MemoryNetwork()
        self._names_by_address: dict[str, str] = {}

    def add(self, name: str, settings: Settings, address: str | None = None) -> Device:
        if any(device.name == name for device in self.devices):
            raise InputError(f"there already is a drive named {name!r}. Choose another name.")
        taken = self._names_by_address
        if address in taken:
            raise InputError(f"{taken[address]} already has the address {address}. Choose another.")
        spare = (f"127.0.0.{number}" for number in range(1, len(taken) + 2))
        address = address or next(each for each in spare if each not in taken)
        scenario, names = self._scenario(name, settings), settings.project.names
        device = SimulatedDevice(name, self.timeline, scenario, names, self._network, address)
        taken[address] = name
        self.devices.append(device)
        self._announce(device)
        return device

    def suit(self, device: Device, settings: Settings, script: Path) -> None:
        """Give the drive the settings that the project file has for this script."""
        scenario = self._scenario(device.name, settings)
        if scenario != device.scenario:
            if not (isinstance(device, SimulatedDevice) and device.is_new):
                raise InputError(
                    f"the project file has other settings for {script.name} than those with which "
                    f"{device.name} is already in use. Name the script beforehand: with `script=` "
                    "in @pytest.mark.drive(...) or cell.add(...)."
                )
            self.exchange(device, scenario)
        device.history.names = settings.project.names

    def scenario_for(self, device: Device, settings: Settings) -> Scenario:
        return self._scenario(device.name, settings)

    def exchange(self, device: SimulatedDevice, scenario: Scenario) -> None:
        device.exchange(scenario)
        self._announce(device)

    def enforce(self, rule: Rule) -> Handle:
        """Fail the test at the first instant, from now on, at which the rule is broken."""

        def check() -> None:
            if rule.is_broken():
                raise self.broken(rule, timestamp(self.timeline.now))

        self.timeline.look(check)
        return self.timeline.watch(check)

    def broken(self, rule: Rule, when: str) -> InvariantError:
        return InvariantError(f"broken at {when}: {rule}\n\n{self.describe()}")

    def input_read(self, device: Device, pin: int) -> None:
        """The test looks at an input."""

    def call_failed(self, device: SimulatedDevice, error: ScriptError) -> None:
        """A function that the test has called raises. That is the test's own business."""

    def describe(self) -> str:
        return "\n\n".join(device.describe() for device in self.devices)

    def timeout(self, awaited: str, timeout: int) -> WaitTimeoutError:
        return WaitTimeoutError(
            f"timed out after {format_ms(timeout)}, waiting for {awaited}\n\n{self.describe()}"
        )

    def finish(self) -> None:
        """Check the invariants once more, for what the test did after its last wait."""
        for device in self.devices:
            device.finish()
        self.timeline.advance(self.timeline.now)

    def close(self) -> None:
        with ExitStack() as cleanup:
            cleanup.callback(self.timeline.close)
            for device in self.devices:
                cleanup.callback(device.close)

    def _scenario(self, name: str, settings: Settings) -> Scenario:
        return settings.scenario()

    def _announce(self, device: SimulatedDevice) -> None:
        for listener in self.on_added:
            listener(device)
