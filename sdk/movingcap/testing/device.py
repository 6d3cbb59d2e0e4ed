"""What a test needs from a drive, whether it is simulated or real."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from movingcap.project.names import Names
from movingcap.running.display import format_error, timestamp
from movingcap.running.result import describe_line
from movingcap.running.scenario import Scenario
from movingcap.terminal import printable
from movingcap.testing.errors import ScriptError
from movingcap.testing.history import History
from movingcap.testing.timeline import Timeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State
from movingcap_shim.device.faults import FAULTS, Fault
from movingcap_shim.device.models import INPUTS, OUTPUTS
from movingcap_shim.device.objects import DataType, object_table
from movingcap_shim.runtime import failure
from movingcap_shim.runtime.network import Channel, Role
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.events import Journal

if TYPE_CHECKING:
    from movingcap.testing.simulated import SimulatedDevice

THE_TEST = "test"
"""As the holder of an input."""


class Device(ABC):
    def __init__(
        self, name: str, timeline: Timeline, scenario: Scenario, names: Names, journal: Journal
    ) -> None:
        self.name = name
        self.timeline = timeline
        self.scenario = scenario
        self.history = History(journal, names)
        self.source: Source | None = None
        """The script that was started last."""
        self.started_at: int | None = None
        self.warnings_seen = 0
        """How many of the warnings the test has looked at."""
        self.looked_at: set[Address] = set()
        """The objects that the test has read lately."""
        self.variables_read = 0
        """How often the test has read one of the script's."""
        self.wired_inputs: set[int] = set()
        """Those that another drive's output switches."""
        self.sensed_inputs: set[int] = set()
        """Those that a sensor of the test's switches."""
        self._holders: defaultdict[int, set[object]] = defaultdict(set)
        self._overrides: dict[int, bool | None] = {}

    @abstractmethod
    def read(self, address: Address) -> int:
        """Raises RefusedError, as `write` does."""

    @abstractmethod
    def write(self, address: Address, value: int) -> None: ...

    @abstractmethod
    def start(self, source: Source, *, autostart: bool) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @property
    @abstractmethod
    def running(self) -> bool: ...

    @property
    @abstractmethod
    def moving(self) -> bool:
        """Also on a firmware whose statusword does not show it."""

    @abstractmethod
    def refgo(self, command: str, timeout: int) -> str | None:
        """The answer without echo and prompt. None if no prompt came in time."""

    @abstractmethod
    def open_channel(self, role: Role, port: int) -> Channel:
        """A socket of the test's, to talk to one of the script's."""

    @abstractmethod
    def simulated(self, wish: str) -> "SimulatedDevice":
        """Skips the test on a real drive. `wish` continues "a real drive cannot"."""

    @abstractmethod
    def time_to_arrival(self) -> int | None:
        """If the axis is within rounding of its target: when it should report that, at most."""

    @abstractmethod
    def time_to_react(self) -> int:
        """How long the script takes to notice what has just happened."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _set_input(self, pin: int, high: bool) -> None: ...

    @abstractmethod
    def _describe_script(self) -> list[str]: ...

    @property
    def names(self) -> Names:
        """The project's names for this drive's pins and objects."""
        return self.history.names

    @property
    def stdout(self) -> str:
        return self.history.record.stdout

    def time_to_next_call(self) -> int | None:
        """None if the script sleeps, or if that cannot be known."""
        return None

    def let_script_begin(self) -> None:  # noqa: B027
        """No client is so fast that a script which has just started could not open its port."""

    def finish(self) -> None:  # noqa: B027
        """The test's function has returned: fetch what is still on its way."""

    def halt(self) -> None:  # noqa: B027
        """The test has failed, and a debugger may hold up the teardown: stop what moves metal."""

    def hold_input(self, pin: int, holder: object, high: bool) -> None:
        """An input is high while the test, a wire or a sensor holds it high."""
        holders = self._holders[pin]
        if high:
            holders.add(holder)
        else:
            holders.discard(holder)
        self._update_input(pin)

    def override_input(self, pin: int, high: bool | None) -> None:
        """Whatever holds it, until this is called with None."""
        self._overrides[pin] = high
        self._update_input(pin)

    def _update_input(self, pin: int) -> None:
        high = self._overrides.get(pin)
        self._set_input(pin, bool(self._holders[pin]) if high is None else high)

    def faults(self) -> list[Fault]:
        active = self.read(at.STATUS_REGISTER)
        return [fault for fault in FAULTS.values() if active & fault.mask]

    def warnings(self) -> list[str]:
        return [
            f"{describe_line(place, self.source)}: {message}" if place and self.source else message
            for _, message, place in self.history.record.warnings
        ]

    def script_error(self, error: failure.ScriptError) -> ScriptError:
        return ScriptError(
            f"the script of {self.name} failed at {timestamp(self.timeline.now)}\n\n"
            + format_error(error, self.source),
            error.type,
            failure.readable(error.message),
            error.location.line if error.location else None,
        )

    def describe(self) -> str:
        """The state and the last events, for a test that fails."""
        statusword, velocity = self.read(at.STATUSWORD), self.read(at.VELOCITY)
        faults = ", ".join(map(str, self.faults()))
        rows = {
            "script": self._describe_script(),
            "position": [
                f"{self.read(at.POSITION)}" + (f", moving at {velocity}" if velocity else "")
            ],
            "state": [f"{State.of(statusword)} ({statusword:04X}h)" + (faults and f": {faults}")],
            "inputs": [_high_pins(self.names.input_label, INPUTS, self.read(at.DIGITAL_INPUTS))],
            "outputs": [
                _high_pins(self.names.output_label, OUTPUTS, self.read(at.DIGITAL_OUTPUTS))
            ],
            "objects": self._describe_objects(),
            "warnings": self.warnings()[-5:],
            "events": self.history.last_events(),
        }
        lines = [f"{self.name} ({self.scenario.model.name}) at {timestamp(self.timeline.now)}"]
        for title, texts in rows.items():
            lines += (f"  {'' if index else title:<10}{text}" for index, text in enumerate(texts))
        return printable("\n".join(lines))

    def _describe_objects(self) -> list[str]:
        """Those that have a name, and a number that can be read without a warning."""
        table = object_table(self.scenario.model)
        return [
            f"{self.names.object_label(address)} is {self.read(address)}"
            for address in self.names.objects.values()
            if (spec := table.get(address)) and spec.simulated and spec.type is not DataType.STR
        ]


def _high_pins(label: Callable[[int], str], pins: range, mask: int) -> str:
    names = ", ".join(label(pin) for pin in pins if mask & at.pin_bit(pin))
    return f"{names} high" if names else "all low"
