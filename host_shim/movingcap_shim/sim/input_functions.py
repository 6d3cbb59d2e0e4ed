"""What the drive does by itself when an input changes (3511h to 351Ah)."""

from contextlib import suppress
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State
from movingcap_shim.device.models import INPUTS, Mode
from movingcap_shim.device.objects import ObjectError, signed32
from movingcap_shim.sim import commands
from movingcap_shim.sim.clock import MILLISECOND, Alarm

if TYPE_CHECKING:
    from movingcap_shim.sim.drive import SimulatedDrive


class Function(IntEnum):
    NONE = 0
    CAPTURE_1 = 1
    CAPTURE_2 = 2
    COUNT = 3
    MOVE_ABSOLUTE = 4
    QUICK_STOP = 5
    MOVE_RELATIVE = 6
    HOME = 7
    TEACH = 8
    SOFTWARE_ENABLE = 9
    JOG_POSITIVE = 10
    JOG_NEGATIVE = 11


_MOVING_FUNCTIONS = {
    *(Function.MOVE_ABSOLUTE, Function.MOVE_RELATIVE, Function.HOME),
    *(Function.JOG_POSITIVE, Function.JOG_NEGATIVE),
}


def starts_motion(functions: int) -> bool:
    """Of an input's first subindex, which has a byte for each edge."""
    return not _MOVING_FUNCTIONS.isdisjoint(divmod(functions, 0x100))


class Slot(IntEnum):
    """The subindexes of an input's object."""

    FUNCTIONS = 1
    RESULT_1 = 3
    RESULT_2 = 4
    TIMER = 5
    VELOCITY = 6
    ACCELERATION = 7
    TARGET = 8
    DECELERATION = 9
    """For homing, the method."""
    MAX_CURRENT = 10


def slot(pin: int, sub: Slot) -> Address:
    return at.INPUT_FUNCTION_BASE + pin, int(sub)


_RAMPS = {
    Slot.ACCELERATION: at.ACCELERATION,
    Slot.DECELERATION: at.DECELERATION,
    Slot.MAX_CURRENT: at.MAX_CURRENT,
}
_MOVE_SETTINGS = {Slot.VELOCITY: at.PROFILE_VELOCITY, **_RAMPS}
_HOMING_SETTINGS = {
    Slot.VELOCITY: at.HOMING_SPEED,
    Slot.ACCELERATION: at.HOMING_ACCELERATION,
    Slot.MAX_CURRENT: at.MAX_CURRENT,
}


class InputFunctions:
    def __init__(self, drive: "SimulatedDrive") -> None:
        self._drive = drive
        self._values = drive.parameters.values
        self._delayed: dict[int, Function] = {}
        self._timers = {pin: Alarm(drive.clock, partial(self._time_is_up, pin)) for pin in INPUTS}

    def functions(self, pin: int) -> tuple[int, int]:
        """For the rising and the falling edge."""
        return divmod(self._values[slot(pin, Slot.FUNCTIONS)], 0x100)

    def cancel_timers(self) -> None:
        for timer in self._timers.values():
            timer.set(None)

    def enable_is_present(self, inputs: int) -> bool:
        for pin in INPUTS:
            rising, falling = self.functions(pin)
            if Function.SOFTWARE_ENABLE in (rising, falling):
                needs_high = rising == Function.SOFTWARE_ENABLE
                if bool(inputs & at.pin_bit(pin)) != needs_high:
                    return False
        return True

    def edges(self, previous: int, inputs: int) -> None:
        for pin in INPUTS:
            if (previous ^ inputs) & at.pin_bit(pin):
                high = bool(inputs & at.pin_bit(pin))
                self.trigger(pin, self.functions(pin)[0 if high else 1], rising=high)

    def trigger(self, pin: int, number: int, *, rising: bool = True) -> None:
        if number > max(Function):
            self._drive.journal.warn(f"IN{pin} has the function {number}, which is not known")
            return
        values, function = self._values, Function(number)
        match function:
            case Function.CAPTURE_1:
                values[slot(pin, Slot.RESULT_1)] = self._drive.position
            case Function.CAPTURE_2:
                values[slot(pin, Slot.RESULT_2)] = self._drive.position
            case Function.COUNT:
                self._count(slot(pin, Slot.RESULT_1))
            case Function.QUICK_STOP:
                self.cancel_timers()
                commands.quick_stop(self._drive)
            case Function.MOVE_ABSOLUTE if self._teaching():
                values[slot(pin, Slot.TARGET)] = self._drive.position
            case Function.MOVE_ABSOLUTE | Function.MOVE_RELATIVE | Function.HOME:
                if (delay := values[slot(pin, Slot.TIMER)]) > 0:
                    self._delayed[pin] = function
                    self._timers[pin].set(self._drive.clock.now + delay * MILLISECOND)
                else:
                    self._move(pin, function)
            case Function.JOG_POSITIVE | Function.JOG_NEGATIVE if rising:
                self._move(pin, function)
            case Function.JOG_POSITIVE | Function.JOG_NEGATIVE:
                self._drive.write(at.TARGET_VELOCITY, 0)

    def _teaching(self) -> bool:
        inputs = self._drive.inputs
        return any(
            Function.TEACH in self.functions(pin) and inputs & at.pin_bit(pin) for pin in INPUTS
        )

    def _count(self, address: Address) -> None:
        self._values[address] = signed32(self._values[address] + 1)

    def _time_is_up(self, pin: int) -> None:
        self._move(pin, self._delayed[pin])

    def _move(self, pin: int, function: Function) -> None:
        drive = self._drive
        target = self._values[slot(pin, Slot.TARGET)]
        # The drive has warned of what it refused, and there is no caller to tell.
        with suppress(ObjectError):
            if function is Function.HOME:
                self._prepare(pin, Mode.HOMING, _HOMING_SETTINGS)
                drive.write(at.HOME_OFFSET, target)
                commands.go_home(drive, self._values[slot(pin, Slot.DECELERATION)])
            elif function in (Function.JOG_POSITIVE, Function.JOG_NEGATIVE):
                speed = self._values[slot(pin, Slot.VELOCITY)]
                self._copy(pin, _RAMPS)
                commands.go_at(drive, speed if function is Function.JOG_POSITIVE else -speed)
                commands.enable(drive)
            else:
                self._prepare(pin, Mode.POSITION, _MOVE_SETTINGS)
                commands.go_to(drive, target, relative=function is Function.MOVE_RELATIVE)
                if drive.controller.state is State.OPERATION_ENABLED:
                    self._note_target(pin)

    def _prepare(self, pin: int, mode: Mode, settings: dict[Slot, Address]) -> None:
        self._copy(pin, settings)
        commands.select_mode(self._drive, mode)
        commands.enable(self._drive)

    def _copy(self, pin: int, settings: dict[Slot, Address]) -> None:
        """Assumption A17: 0 keeps the present value. The manual's example has a current of 0."""
        for sub, address in settings.items():
            if value := self._values[slot(pin, sub)]:
                self._drive.write(address, value)

    def _note_target(self, pin: int) -> None:
        coordinates = self._drive.axis.coordinates
        target = coordinates.position(self._drive.controller.positioning.target)
        self._values[slot(pin, Slot.RESULT_1)] = signed32(round(target * abs(coordinates.unit)))
        self._count(slot(pin, Slot.RESULT_2))
        self._drive.refresh()
