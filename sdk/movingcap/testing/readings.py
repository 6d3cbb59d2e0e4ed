"""What a test can see of a drive."""

from movingcap.testing import arguments
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.history import Emergency, Move, Pulse
from movingcap.testing.runner import Runner
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status


class Readings(Runner):
    """None of these changes anything, so conditions can use them all."""

    __slots__ = ("_device",)

    def __init__(self, bench: Bench, device: Device) -> None:
        super().__init__(bench)
        self._device = device

    def __repr__(self) -> str:
        return f"<Drive {self.name!r}>"

    @property
    def name(self) -> str:
        return self._device.name

    @property
    def position(self) -> int:
        """6064h."""
        # Conditions ask for this every millisecond, so it saves the call of `_read`.
        self._device.looked_at.add(at.POSITION)
        return self._device.read(at.POSITION)

    @property
    def velocity(self) -> int:
        """606Ch."""
        return self._read(at.VELOCITY)

    @property
    def current(self) -> int:
        """6078h, in thousandths of the rated current."""
        return self._read(at.CURRENT)

    @property
    def statusword(self) -> int:
        """6041h."""
        return self._read(at.STATUSWORD)

    @property
    def enabled(self) -> bool:
        """Whether the state is Operation enabled."""
        return State.of(self.statusword) is State.OPERATION_ENABLED

    @property
    def moving(self) -> bool:
        self._device.looked_at.add(at.STATUSWORD)
        return self._device.moving

    @property
    def target_reached(self) -> bool:
        """Unlike the script's `ChkReady()`, this is false after a fault."""
        return bool(self.statusword & Status.TARGET_REACHED)

    @property
    def faults(self) -> list[str]:
        """The names of the active faults, as `inject_fault` takes them."""
        self._device.looked_at.add(at.STATUS_REGISTER)
        return [fault.name for fault in self._device.faults()]

    @property
    def running(self) -> bool:
        """Whether a script is running."""
        return self._device.running

    @property
    def stdout(self) -> str:
        """All that the script has printed in this test."""
        return self._device.stdout

    @property
    def moves(self) -> list[Move]:
        """The position moves so far."""
        return self._device.simulated("list its moves").history.moves()

    @property
    def emergencies(self) -> list[Emergency]:
        """The emergency messages so far."""
        return list(self._device.simulated("list its emergency messages").history.emergencies)

    @property
    def warnings(self) -> list[str]:
        """What the simulator warned of. pytest's summary shows those that the test did not read."""
        device = self._device.simulated("give the simulator's warnings")
        warnings = device.warnings()
        device.warnings_seen = len(warnings)
        return warnings

    def input(self, number: int | str) -> bool:
        """Whether an input is high. Here and elsewhere, the project's name for a pin will do."""
        pin = arguments.input_pin(number, self._device.names)
        self._bench.input_read(self._device, pin)
        return bool(self._read(at.DIGITAL_INPUTS) & at.pin_bit(pin))

    def output(self, number: int | str) -> bool:
        """Whether an output is high."""
        pin = arguments.output_pin(number, self._device.names)
        return bool(self._read(at.DIGITAL_OUTPUTS) & at.pin_bit(pin))

    def output_pulses(self, number: int | str) -> list[Pulse]:
        """Each time that an output went high and low again."""
        pin = arguments.output_pin(number, self._device.names)
        return list(self._device.simulated("time the pulses of its outputs").history.pulses[pin])

    def read(self, index: int | str, sub: int = 0) -> int:
        """Read an object, as in `read(0x6092, 1)`, or by the project's name: `read("count")`."""
        return self._read(arguments.address(index, sub, self._device.names))

    def _read(self, address: Address) -> int:
        self._device.looked_at.add(address)
        return self._device.read(address)
