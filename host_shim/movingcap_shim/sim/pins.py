"""Digital inputs and outputs: who drives each, and what follows from a change."""

from typing import TYPE_CHECKING

from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import INPUTS, OUTPUTS
from movingcap_shim.sim.clock import MILLISECOND, Alarm
from movingcap_shim.sim.events import PinsChanged
from movingcap_shim.sim.input_functions import InputFunctions, Slot, slot
from movingcap_shim.sim.output_functions import OutputReading

if TYPE_CHECKING:
    from movingcap_shim.sim.drive import SimulatedDrive

_ALL_INPUTS = sum(map(at.pin_bit, INPUTS))
_ALL_OUTPUTS = sum(map(at.pin_bit, OUTPUTS))
_FUNCTIONS = [(at.OUTPUT_FUNCTION_BASE + pin, 1) for pin in OUTPUTS]


def pins_in(mask: int) -> list[int]:
    return [pin for pin in INPUTS if mask & at.pin_bit(pin)]


class Pins:
    def __init__(self, drive: "SimulatedDrive") -> None:
        self._drive = drive
        self._values = drive.parameters.values
        self.external = 0
        """The inputs that the world outside holds high."""
        self.outputs = 0
        self.ever_changed = 0
        """The inputs that have had an edge."""
        self.owned = 0
        """The outputs that have a function."""
        self.follow_the_axis = False
        self.input_functions = InputFunctions(drive)
        self._next_edge = Alarm(drive.clock, drive.refresh)

    def power_on(self) -> None:
        """Assumption A16: an input that is high already makes no edge."""
        self.input_functions.cancel_timers()
        self.update(edges=False)
        self.configure()

    def configure(self) -> None:
        """Take up changed functions or switches."""
        drive = self._drive
        drive.controller.set_enable(self.input_functions.enable_is_present(drive.inputs))
        drive.refresh(pins=True)

    def function_written(self, pin: int) -> None:
        self._values[slot(pin, Slot.RESULT_1)] = self._values[slot(pin, Slot.RESULT_2)] = 0
        self.configure()

    def outputs_written(self) -> None:
        for pin in pins_in((self._values[at.DIGITAL_OUTPUTS] ^ self.outputs) & self.owned):
            self._drive.journal.warn(f"OUT{pin} was not switched: it has an output function")
        self._drive.refresh(pins=True)

    def put_off(self) -> None:
        """An output that triggers itself through its input must not stop the clock."""
        self._next_edge.set(self._drive.clock.now + MILLISECOND)

    def update(self, *, edges: bool = True) -> None:
        drive, values = self._drive, self._values
        inputs = self.external | values[at.VIRTUAL_INPUTS]
        outputs = values[at.DIGITAL_OUTPUTS]
        has_functions = any(map(values.__getitem__, _FUNCTIONS))
        was_following = self.follow_the_axis
        self.follow_the_axis = has_functions or bool(drive.axis.mechanics.switches)
        if self.follow_the_axis or was_following:
            reading = OutputReading(drive)
            self.owned = reading.owned
            outputs = values[at.DIGITAL_OUTPUTS] = outputs & ~reading.owned | reading.levels
            inputs |= self._read_switches(reading)
        outputs &= _ALL_OUTPUTS
        if drive.model.combined_pins:
            inputs |= outputs
        inputs &= _ALL_INPUTS
        previous = drive.inputs
        if inputs == previous and outputs == self.outputs:
            return
        drive.inputs, self.outputs = inputs, outputs
        drive.journal.publish(PinsChanged(drive.clock.now, inputs, outputs))
        if inputs != previous and edges:
            self.ever_changed |= inputs ^ previous
            drive.controller.set_enable(self.input_functions.enable_is_present(inputs))
            drive.controller.operation.inputs_changed()
            self.input_functions.edges(previous, inputs)
            drive.refresh(pins=True)

    def _read_switches(self, reading: OutputReading) -> int:
        """Also sets the alarm for the next position at which a switch or an output changes."""
        axis, now = self._drive.axis, self._drive.clock.now
        here = axis.state()[0]
        turns = axis.coordinates.unwrapped(here) - reading.position
        low, high = reading.lowest + turns, reading.highest + turns
        zones = [(switch, switch.zone(axis.to_world(here))) for switch in axis.mechanics.switches]

        def unchanged(p: float) -> bool:
            return low <= axis.coordinates.unwrapped(p) <= high and all(
                switch.zone(axis.to_world(p)) == zone for switch, zone in zones
            )

        self._next_edge.set(axis.trajectory.leaves(unchanged, now))
        return sum({at.pin_bit(switch.input) for switch, (on, _, _) in zones if on})
