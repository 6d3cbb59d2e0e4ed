"""The values in the object dictionary, and what they mean in increments."""

from collections.abc import Mapping

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import ObjectSpec, Quantity, object_table
from movingcap_shim.device.quirks import NO_QUIRKS, NO_RESCALING, ROUNDED_SPEEDS, Quirks
from movingcap_shim.device.units import Scaling


class Parameters:
    def __init__(self, model: Model, quirks: Quirks = NO_QUIRKS) -> None:
        self.model = model
        self.quirks = quirks
        self._rounds_speeds = ROUNDED_SPEEDS in quirks and not model.linear
        self.table = object_table(model)
        self.values: dict[Address, int] = {}
        self.physical: dict[Address, float] = {}
        """Positions and velocities in increments, so that rescaling never adds up rounding."""
        self._scaled = [spec for spec in self.table.values() if spec.quantity]
        self.load({})

    def load(self, stored: Mapping[Address, int]) -> None:
        """Take the defaults, and over them what was stored."""
        self.values.update(
            (address, spec.default)
            for address, spec in self.table.items()
            if isinstance(spec.default, int)
        )
        self.scaling = self._scaling()
        for spec in self._scaled:
            self.set(spec, self.values[spec.address])
        for address in sorted(stored, key=lambda address: address not in at.SCALING):
            if (entry := self.table.get(address)) and entry.stored:
                self.set(entry, stored[address])

    def to_store(self) -> dict[Address, int]:
        return {
            address: value for address, value in self.values.items() if self.table[address].stored
        }

    def set(self, spec: ObjectSpec, value: int) -> None:
        address = spec.address
        previous, self.values[address] = self.values[address], value
        if spec.quantity:
            self.physical[address] = value * self.scaling.factor(spec.quantity)
            if self._rounds_speeds and spec.quantity is Quantity.VELOCITY:
                rpm = self.scaling.rpm
                self.physical[address] = round(self.physical[address] / rpm) * rpm
                self._show(spec)
        elif value != previous and address in at.SCALING:
            self._rescale()

    def _scaling(self) -> Scaling:
        values = tuple(self.values[address] for address in at.SCALING)
        return Scaling.of(values, linear=self.model.linear)

    def _rescale(self) -> None:
        """Assumption A3: the slots of the I/O functions are not among the scaled objects."""
        self.scaling = self._scaling()
        for spec in self._scaled:
            if NO_RESCALING in self.quirks:
                self.set(spec, self.values[spec.address])
            else:
                self._show(spec)

    def _show(self, spec: ObjectSpec) -> None:
        """Give an object the number that stands for its physical value."""
        assert spec.quantity
        value = round(self.physical[spec.address] / self.scaling.factor(spec.quantity))
        self.values[spec.address] = max(spec.type.minimum, min(spec.type.maximum, value))

    @property
    def soft_limits(self) -> tuple[int, int] | None:
        low, high = self.values[at.MIN_POSITION], self.values[at.MAX_POSITION]
        return (low, high) if low or high else None
