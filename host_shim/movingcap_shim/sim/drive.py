"""The whole simulated drive behind its narrow waist: read an object, write an object."""

import zlib
from collections.abc import Callable
from functools import partial

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.faults import Fault
from movingcap_shim.device.models import INPUTS, OUTPUTS, Model
from movingcap_shim.device.objects import (
    AbortCode,
    DataType,
    ObjectError,
    find_object,
    signed32,
)
from movingcap_shim.device.quirks import NO_MOVING_BIT, NO_QUIRKS, Quirks
from movingcap_shim.sim import commands
from movingcap_shim.sim.axis import REVERSED_POLARITY, Axis
from movingcap_shim.sim.clock import Clock
from movingcap_shim.sim.controller import Controller
from movingcap_shim.sim.events import Journal, MemoryChanged, PowerCycled, StatusChanged
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.sim.memory import Memory, script_id
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.pins import Pins
from movingcap_shim.sim.validation import checked_value

_MAX_FEEDBACK_ROUNDS = 16
_COORDINATE_OBJECTS = (
    *at.SCALING,
    at.POLARITY,
    at.MIN_POSITION,
    at.MAX_POSITION,
    at.POSITION_OPTIONS,
)
_FORCE_OBJECTS = (
    at.MAX_CURRENT,
    at.ACCELERATION_TORQUE,
    at.DECELERATION_TORQUE,
    at.STALL_TORQUE,
    at.BLOCK_DETECTION_OFF,
)
_SIMULATED_BITS = {at.POLARITY: REVERSED_POLARITY, at.POSITION_OPTIONS: 0xC3}


class SimulatedDrive:
    def __init__(
        self,
        model: Model,
        clock: Clock | None = None,
        *,
        mechanics: Mechanics | None = None,
        memory: Memory | None = None,
        quirks: Quirks = NO_QUIRKS,
    ) -> None:
        self.model = model
        self.quirks = quirks
        self.clock = clock = clock or Clock()
        self.journal = Journal(clock)
        self.memory = memory or Memory()
        self.script = self.memory.script
        """The uploaded source. It is volatile until stored."""
        self.statusword = State.SWITCH_ON_DISABLED.bits
        self.moving = False
        """What bit 8 of the statusword shows, on a firmware that has it."""
        self._status_mask = ~Status.MOVING if NO_MOVING_BIT in quirks else ~0
        self.inputs = 0
        self.texts: dict[Address, str] = {}
        """Text objects that differ from their defaults."""
        self.parameters = Parameters(model, quirks)
        self.axis = Axis(clock, self.parameters, self.journal, mechanics or Mechanics())
        self.read_position = self.axis.position
        self.controller = Controller(
            clock,
            self.parameters,
            self.journal,
            self.axis,
            inputs=lambda: self.inputs,
            changed=self.refresh,
        )
        self.pins = Pins(self)
        self._values = self.parameters.values
        self._table = self.parameters.table
        self._refreshing = self._refresh_again = self._pins_are_due = False
        self.readers = self._make_readers()
        """Objects whose value is computed when read."""
        self.reactions = self._make_reactions()
        """What follows a write."""
        self._power_on()

    @property
    def position(self) -> int:
        return self.axis.position()

    def read(self, address: Address) -> int:
        if reader := self.readers.get(address):
            return reader()
        try:
            spec = self._table.get(address) or find_object(self.model, address)
            if spec.type is DataType.STR:
                raise ObjectError(AbortCode.WRONG_TYPE, f"{spec} is text, not a number")
        except ObjectError as error:
            self.journal.warn(f"reading failed: {error}")
            raise
        if not spec.simulated and not spec.writable:
            self.journal.warn(f"{spec} is not simulated: it always reads {spec.default}")
        return self._values[address]

    def read_text(self, address: Address) -> str:
        if address == at.SCRIPT_ID:
            return script_id(self.script) or ""
        return self.texts.get(address) or str(find_object(self.model, address).default)

    def write(self, address: Address, value: int) -> None:
        try:
            spec = self._table.get(address) or find_object(self.model, address)
            value = int(checked_value(self.model, spec, value))  # No enum may reach a script.
        except ObjectError as error:
            self.journal.warn(f"writing failed: {error}", topic=("write", address))
            raise
        if not spec.simulated and value != self._values[address]:
            self.journal.warn(f"{spec} is not simulated: it keeps its value, and does nothing")
        self.parameters.set(spec, value)
        if reaction := self.reactions.get(address):
            reaction()
            self.refresh()

    def holds(self, address: Address, value: int) -> bool:
        """Whether writing this would be accepted, and change nothing at all."""
        spec = self._table.get(address)
        if not (spec and spec.writable and address in self._values and spec.type.accepts(value)):
            return False
        value = spec.type.wrap(value)
        if value != self._values[address] or address in self.readers:
            return False
        if address in self.reactions and address != at.DIGITAL_OUTPUTS:
            return False
        # After rescaling, the number that an object shows is only near its physical value.
        physical, scaling = self.parameters.physical, self.parameters.scaling
        return not spec.quantity or physical[address] == value * scaling.factor(spec.quantity)

    def continue_motion(self) -> None:
        """Leave a quick stop, and take up the move or the velocity from before it."""
        if self.controller.state not in (State.QUICK_STOP_ACTIVE, State.OPERATION_ENABLED):
            self.journal.warn(
                f"continuing the motion was ignored: {self.controller.why_disabled()}"
            )
        elif commands.enable(self) and self.controller.operation is self.controller.positioning:
            self.controller.positioning.resume()
            self.refresh()

    def send_emergency(self, code: int, register: int, number: int) -> None:
        self.controller.faults.send_emergency(code, register, number)

    def set_input(self, pin: int, high: bool) -> None:
        bit = at.pin_bit(pin)
        self.pins.external = self.pins.external | bit if high else self.pins.external & ~bit
        self.refresh(pins=True)

    def forget_edges(self) -> None:
        """The inputs count as having always been as they are now."""
        self.pins.ever_changed = 0

    def set_position(self, position: int) -> None:
        """Move the zero point, so that the standing axis shows this position."""
        axis = self.axis
        axis.set_zero(axis.state()[0] - position * axis.coordinates.unit)
        self.refresh(pins=True)

    def inject_fault(self, fault: Fault, *, lasting: bool = False) -> None:
        """A lasting fault cannot be reset before `remove_cause`, and outlives a power cycle."""
        if lasting:
            self.controller.faults.causes.append(fault)
        self.controller.raise_fault(fault)
        self.refresh()

    def remove_cause(self, fault: Fault) -> None:
        self.controller.faults.remove_cause(fault)
        self.refresh()

    def set_temperature(self, celsius: int) -> None:
        """Raises no fault, because the threshold is not documented."""
        self._values[at.TEMPERATURE] = celsius

    def set_mechanics(self, mechanics: Mechanics) -> None:
        self.controller.change_world(mechanics)
        self.refresh(pins=True)

    def power_cycle(self) -> None:
        """Assumption A12: the encoder is absolute, so position and zero point stay."""
        self.controller.switch_off()
        self.journal.publish(PowerCycled(self.clock.now))
        self._power_on()

    def refresh(self, *, pins: bool = False) -> None:
        """Let statusword and pins follow a change. A pin's function can make further changes."""
        self._pins_are_due |= pins
        if self._refreshing:
            self._show_status()
            self._refresh_again = True
            return
        self._refreshing = True
        try:
            for _ in range(_MAX_FEEDBACK_ROUNDS):
                self._refresh_again = False
                self._show_status()
                if self._pins_are_due or self.pins.follow_the_axis:
                    self._pins_are_due = False
                    self.pins.update()
                if not self._refresh_again:
                    return
            self.pins.put_off()
        finally:
            self._refreshing = False

    def _show_status(self) -> None:
        statusword = self.controller.statusword()
        self.moving = statusword & Status.MOVING > 0
        statusword &= self._status_mask
        if statusword != self.statusword:
            self.statusword = statusword
            self.journal.publish(StatusChanged(self.clock.now, statusword))

    def _power_on(self) -> None:
        temperature = self._values[at.TEMPERATURE]
        self.parameters.load(self.memory.parameters)
        self._values[at.TEMPERATURE] = temperature
        self.script = self.memory.script
        self._rebase()
        self.pins.power_on()
        for fault in self.controller.faults.causes:
            self.inject_fault(fault)

    def _make_readers(self) -> dict[Address, Callable[[], int]]:
        axis, clock = self.axis, self.clock

        def live(measure: Callable[[int], float], *, actual: bool = False) -> Callable[[], int]:
            """An `actual` value stands still while the axis is blocked and its demand runs on."""

            def read() -> int:
                clock.samples += (axis.trajectory if actual else axis.demand).moves_at(clock.now)
                return signed32(round(measure(clock.now)))

            return read

        def counted(increments: float) -> float:
            zero, unit, *_ = axis.coordinates
            return increments - zero if unit > 0 else zero - increments

        readers = {
            at.STATUSWORD: lambda: self.statusword,
            at.DIGITAL_INPUTS: lambda: self.inputs,
            at.POSITION: axis.position,
            at.POSITION_INCREMENTS: live(lambda now: counted(axis.state()[0]), actual=True),
            at.POSITION_DEMAND: live(lambda now: counted(axis.demand.at(now)[0])),
            at.VELOCITY: live(lambda now: axis.course.velocity(now), actual=True),
            at.VELOCITY_DEMAND: live(
                lambda now: axis.demand.at(now)[1] / axis.coordinates.velocity_unit
            ),
            at.FOLLOWING_ERROR: live(
                lambda now: (axis.demand.at(now)[0] - axis.state()[0]) / axis.coordinates.unit
            ),
            at.CURRENT: live(lambda now: axis.course.current(now), actual=True),
            at.SCRIPT_LENGTH: lambda: len(self.script),
            at.SCRIPT_CRC: lambda: zlib.crc32(self.script),
        }
        return {address: read for address, read in readers.items() if address in self._table}

    def _make_reactions(self) -> dict[Address, Callable[[], None]]:
        controller, update_pins = self.controller, partial(self.refresh, pins=True)
        reactions: dict[Address, Callable[[], None]] = {
            at.CONTROLWORD: controller.control,
            at.MODE: controller.mode_written,
            at.TARGET_VELOCITY: partial(controller.set_point_written, at.TARGET_VELOCITY),
            at.QUICK_STOP_OPTION: controller.quick_stop_option_written,
            at.PAYLOAD: controller.payload_written,
            at.STORE: self._store,
            at.FACTORY_RESET: self._reset_to_factory,
            at.ERROR_COUNT: controller.faults.clear_history,
            at.VIRTUAL_INPUTS: update_pins,
            at.DIGITAL_OUTPUTS: self.pins.outputs_written,
            at.INPUT_FUNCTION_COMMAND: self._run_input_function,
            **dict.fromkeys(_COORDINATE_OBJECTS, self._rebase),
            **dict.fromkeys(_FORCE_OBJECTS, controller.change_world),
        }
        for pin in INPUTS:
            reactions[at.INPUT_FUNCTION_BASE + pin, 1] = partial(self.pins.function_written, pin)
            reactions[at.INPUT_FUNCTION_BASE + pin, 3] = update_pins
        for pin in OUTPUTS:
            for sub in range(1, 7):
                reactions[at.OUTPUT_FUNCTION_BASE + pin, sub] = update_pins
        if self.model.rabbit:
            reactions[at.TARGET_POSITION] = partial(
                controller.set_point_written, at.TARGET_POSITION
            )
            reactions[at.ACCELERATION] = lambda: self.write(
                at.DECELERATION, self._values[at.ACCELERATION]
            )
        return reactions

    def _rebase(self) -> None:
        self.axis.set_zero(self.axis.coordinates.zero)
        for address, simulated in _SIMULATED_BITS.items():
            if others := self._values[address] & ~simulated:
                self.journal.warn(f"the bits {others:X}h of {self._table[address]} do nothing here")

    def _run_input_function(self) -> None:
        pin, function = divmod(self._values[at.INPUT_FUNCTION_COMMAND], 0x100)
        if pin:
            self.pins.input_functions.trigger(pin, function)

    def _store(self) -> None:
        self._values[at.STORE] = 0
        if self.axis.moving:
            self.journal.warn("storing briefly stalls a moving axis; that is not simulated")
        self.memory = Memory(self.parameters.to_store(), self.script)
        self.journal.publish(MemoryChanged(self.clock.now))

    def _reset_to_factory(self) -> None:
        """Assumption A12: it acts at once and switches the drive off. The motor's own data stay."""
        self.controller.switch_off()
        stored = self.memory.parameters.items()
        self.memory = Memory({a: value for a, value in stored if a[0] == at.MOTOR_PARAMETERS_INDEX})
        self._power_on()
        self.journal.publish(MemoryChanged(self.clock.now))
