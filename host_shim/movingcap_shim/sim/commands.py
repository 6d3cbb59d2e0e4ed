"""The drive's high-level commands, as reads and writes of objects.

`mcdrive`, RefGo and the input functions all use these, on a simulated or a remote drive.
"""

from typing import Protocol

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Command, Control, QuickStopOption, State
from movingcap_shim.device.models import Mode

_ENABLED = Command.ENABLE_OPERATION.bits
_ENABLING_STEPS = {
    State.SWITCH_ON_DISABLED: (Command.SHUTDOWN, Command.SWITCH_ON, Command.ENABLE_OPERATION),
    State.READY_TO_SWITCH_ON: (Command.SWITCH_ON, Command.ENABLE_OPERATION),
    State.SWITCHED_ON: (Command.ENABLE_OPERATION,),
    State.QUICK_STOP_ACTIVE: (Command.ENABLE_OPERATION,),
}


class Objects(Protocol):
    """The narrow waist. Both methods raise ObjectError where the drive refuses."""

    def read(self, address: Address) -> int: ...

    def write(self, address: Address, value: int) -> None: ...


def state_of(drive: Objects) -> State:
    return State.of(drive.read(at.STATUSWORD))


def enable(drive: Objects) -> bool:
    state = state_of(drive)
    if state is State.FAULT:
        _raise_bit(drive, Control.FAULT_RESET, Control.FAULT_RESET)
        state = state_of(drive)
    if state is State.OPERATION_ENABLED:
        return True
    for command in _ENABLING_STEPS.get(state, ()):
        drive.write(at.CONTROLWORD, command.bits)
    return state_of(drive) is State.OPERATION_ENABLED


def power_quit(drive: Objects) -> None:
    drive.write(at.CONTROLWORD, Command.DISABLE_VOLTAGE.bits)
    drive.write(at.MODE, int(Mode.NONE))
    if state_of(drive) is State.FAULT:
        drive.write(at.CONTROLWORD, Control.FAULT_RESET)
        drive.write(at.CONTROLWORD, Command.DISABLE_VOLTAGE.bits)


def quick_stop(drive: Objects) -> None:
    drive.write(at.QUICK_STOP_OPTION, QuickStopOption.QUICK_RAMP_AND_HOLD.value)
    drive.write(at.CONTROLWORD, Command.QUICK_STOP.bits)


def select_mode(drive: Objects, mode: Mode) -> None:
    if drive.read(at.MODE) != mode:
        drive.write(at.MODE, int(mode))


def go_to(drive: Objects, target: int, *, relative: bool = False) -> None:
    select_mode(drive, Mode.POSITION)
    drive.write(at.TARGET_POSITION, target)
    word = _ENABLED | Control.NEW_SET_POINT | Control.IMMEDIATE
    _raise_bit(drive, word | Control.RELATIVE if relative else word, Control.NEW_SET_POINT)


def go_at(drive: Objects, velocity: int) -> None:
    # The velocity goes first, so that a remote axis never starts on an old one.
    drive.write(at.TARGET_VELOCITY, velocity)
    select_mode(drive, Mode.VELOCITY)


def go_home(drive: Objects, method: int) -> None:
    select_mode(drive, Mode.HOMING)
    drive.write(at.HOMING_METHOD, method)
    _raise_bit(drive, _ENABLED | Control.NEW_SET_POINT, Control.NEW_SET_POINT)


def set_output(drive: Objects, pin: int, high: bool) -> None:
    outputs, bit = drive.read(at.DIGITAL_OUTPUTS), at.pin_bit(pin)
    drive.write(at.DIGITAL_OUTPUTS, outputs | bit if high else outputs & ~bit)


def _raise_bit(drive: Objects, word: int, bit: int) -> None:
    if drive.read(at.CONTROLWORD) & bit:
        drive.write(at.CONTROLWORD, word & ~bit)
    drive.write(at.CONTROLWORD, word)
