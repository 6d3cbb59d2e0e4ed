"""`mcdrive`. The functions that scripts poll spend their time inline, because that is faster."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from typing import Any

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.firmware import MACHINE_INT_MAX
from movingcap_shim.device.models import INPUTS, OUTPUTS, Mode, Model
from movingcap_shim.device.objects import DataType, ObjectError, object_table, signed32
from movingcap_shim.device.quirks import COMMANDS_ENABLE
from movingcap_shim.runtime.language import machine_int, make_module
from movingcap_shim.runtime.modules.environment import Environment, Poll, members, small_int
from movingcap_shim.sim import commands

_READY = Status.TARGET_REACHED | Status.FAULT
_READY_POLL, _ERROR_POLL = int(Poll.READY), int(Poll.ERROR)
_POSITION_INDEX = at.POSITION[0]


def make_mcdrive(environment: Environment) -> object:
    return make_module(
        "mcdrive", {**_queries(environment), **_commands(environment), **_pins(environment)}
    )


@cache
def _plain_objects(model: Model) -> frozenset[Address]:
    """Reading these never earns a warning."""
    table = object_table(model)
    return frozenset(a for a, s in table.items() if s.simulated and s.type is not DataType.STR)


def _queries(environment: Environment) -> dict[str, object]:
    drive, polls, spend = environment.platform.drive, environment.polls, environment.spend
    clock, wait_until = environment.pace.clock, environment.pace.wait_until
    plain_objects, read_position = _plain_objects(drive.model), drive.read_position
    reads, call_time = environment.reads, environment.platform.figures.call_time

    def ChkReady() -> int:
        then = clock.now + call_time
        if then < clock.due:
            clock.now = then
        else:
            wait_until(then)
        polls[_READY_POLL] = then
        return 1 if drive.statusword & _READY else 0

    def GetActualPos() -> int:
        then = clock.now + call_time
        if then < clock.due:
            clock.now = then
        else:
            wait_until(then)
        return read_position()

    def ChkEnabled() -> int:
        return ChkReady()

    def ChkError() -> int:
        spend()
        polls[_ERROR_POLL] = clock.now
        return 1 if drive.statusword & Status.FAULT else 0

    def ChkMoving() -> int:
        spend()
        reads[at.STATUSWORD] = clock.now
        return 1 if drive.statusword & Status.MOVING else 0

    def ReadStatusword() -> int:
        spend()
        reads[at.STATUSWORD] = clock.now
        return drive.statusword

    def GetOpMode() -> int:
        spend()
        return drive.read(at.MODE)

    def ChkMfrStatus(bit: object, /) -> int:
        number = small_int(bit, "the bit")
        spend()
        if not 0 <= number <= 15:
            environment.warn(f"ChkMfrStatus takes the number of a bit, 0 to 15, and not {number}")
            return 0
        polls[_ERROR_POLL] = clock.now
        return drive.read(at.STATUS_REGISTER) >> number & 1

    def ReadObject(index: object, subindex: object, /) -> int:
        then = clock.now + call_time
        if then < clock.due:
            clock.now = then
        else:
            wait_until(then)
        try:
            if type(index) is int and type(subindex) is int:
                if index == _POSITION_INDEX and not subindex:
                    return read_position()
                if (address := (index, subindex)) in plain_objects:
                    reads[address] = then
                    value = drive.read(address)
                    return value if value <= MACHINE_INT_MAX else signed32(value)
            address = (small_int(index, "the index"), small_int(subindex, "the subindex"))
            return signed32(environment.located(drive.read, address))
        except ObjectError as error:
            return int(error.code)

    return members(
        ChkReady,
        ChkEnabled,
        ChkError,
        ChkMoving,
        ChkMfrStatus,
        ReadStatusword,
        ReadObject,
        GetOpMode,
        GetActualPos,
    )


def _commands(environment: Environment) -> dict[str, object]:
    drive = environment.platform.drive
    commands_enable = COMMANDS_ENABLE in environment.platform.quirks

    def enable_for(mode: Mode) -> None:
        if commands_enable and commands.state_of(drive) is not State.FAULT:
            commands.select_mode(drive, mode)
            commands.enable(drive)

    def WriteObject(index: object, subindex: object, value: object, /) -> int:
        address = (small_int(index, "the index"), small_int(subindex, "the subindex"))
        try:
            drive.write(address, machine_int(value))
        except ObjectError as error:
            return int(error.code)
        return 0

    def WriteControl(control: object, /) -> None:
        drive.write(at.CONTROLWORD, small_int(control, "the controlword"))

    def EnableDrive() -> int:
        environment.polls[_ERROR_POLL] = environment.pace.clock.now
        return int(commands.enable(drive))

    def PowerQuit() -> None:
        commands.power_quit(drive)

    def StopMotion() -> None:
        commands.quick_stop(drive)

    def ContinueMotion() -> None:
        drive.continue_motion()

    def GoPosAbs(position: object, /) -> None:
        target = machine_int(position)
        enable_for(Mode.POSITION)
        commands.go_to(drive, target)

    def GoPosRel(distance: object, /) -> None:
        way = machine_int(distance)
        enable_for(Mode.POSITION)
        commands.go_to(drive, way, relative=True)

    def GoVel(velocity: object, /) -> None:
        commands.go_at(drive, machine_int(velocity))
        enable_for(Mode.VELOCITY)
        if velocity and (state := commands.state_of(drive)) is not State.OPERATION_ENABLED:
            drive.journal.warn(
                f"GoVel has no effect before EnableDrive(): the drive is not enabled ({state})"
            )

    def GoHome(method: object, velocity: object, acceleration: object, offset: object, /) -> None:
        number, speed, ramp, position = map(machine_int, (method, velocity, acceleration, offset))
        drive.write(at.HOMING_SPEED, speed)
        drive.write(at.HOMING_ACCELERATION, ramp)
        drive.write(at.HOME_OFFSET, position)
        enable_for(Mode.HOMING)
        commands.go_home(drive, number)

    def SetTargetPos(position: object, /) -> None:
        drive.write(at.TARGET_POSITION, machine_int(position))

    def SetPosVel(velocity: object, /) -> None:
        drive.write(at.PROFILE_VELOCITY, machine_int(velocity))

    def SetAcc(acceleration: object, /) -> None:
        drive.write(at.ACCELERATION, machine_int(acceleration))

    def SetDec(deceleration: object, /) -> None:
        drive.write(at.DECELERATION, machine_int(deceleration))

    def SetTorque(torque: object, /) -> None:
        drive.write(at.MAX_CURRENT, small_int(torque, "the torque"))

    def SetOpMode(mode: object, /) -> None:
        drive.write(at.MODE, small_int(mode, "the mode"))

    def StorePermanent() -> None:
        drive.write(at.STORE, at.STORE_SIGNATURE)

    def ResetToFactory() -> None:
        drive.write(at.FACTORY_RESET, at.FACTORY_RESET_SIGNATURE)

    def SendEmcyMsg(number: object, register: object = 0, code: object = 0x509B, /) -> None:
        drive.send_emergency(machine_int(code), machine_int(register), machine_int(number))

    def holds(index: object, subindex: object, value: object) -> bool:
        """Scan cycles write the same value again and again. Only a real change counts."""
        if type(index) is int and type(subindex) is int and isinstance(value, int):
            return abs(value) <= MACHINE_INT_MAX and drive.holds((index, subindex), value)
        return False

    commanding: tuple[Callable[..., Any], ...] = (
        *(WriteControl, EnableDrive, PowerQuit, StopMotion, ContinueMotion),
        *(GoPosAbs, GoPosRel, GoVel, GoHome, SetTargetPos),
        *(SetTorque, SetOpMode, StorePermanent, ResetToFactory, SendEmcyMsg),
    )
    functions: tuple[Callable[..., Any], ...] = (
        *map(environment.acting, commanding),
        environment.acting(WriteObject, holds, 0),
        environment.acting(SetPosVel, partial(holds, *at.PROFILE_VELOCITY)),
        environment.acting(SetAcc, partial(holds, *at.ACCELERATION)),
        environment.acting(SetDec, partial(holds, *at.DECELERATION)),
    )
    return members(*map(_without_refusals, functions))


def _without_refusals(function: Callable[..., Any]) -> Callable[..., Any]:
    """A script gets no exception when the drive refuses a value. The drive has warned."""

    @wraps(function)
    def call(*arguments: object, **keywords: object) -> Any:
        try:
            return function(*arguments, **keywords)
        except ObjectError:
            return None

    return call


def _pins(environment: Environment) -> dict[str, object]:
    drive, spend = environment.platform.drive, environment.spend
    polls, clock, looked_at = environment.polls, environment.pace.clock, environment.input_polls
    model = drive.model

    def exists(kind: str, pin: int, wired: tuple[int, ...], numbers: range) -> bool:
        if pin not in numbers:
            environment.warn(f"there is no {kind}{pin}: the numbers are 1 to {numbers[-1]}")
        elif pin not in wired:
            listed = ", ".join(map(str, wired))
            environment.warn(f"the {model.name} has no pin {kind}{pin}, only {listed}")
        return pin in numbers

    def ChkIn(n: object, /) -> int:
        spend()
        if type(n) is int and n in model.inputs:
            pin = n
        elif not exists("IN", pin := small_int(n, "the input's number"), model.inputs, INPUTS):
            return 0
        polls[pin], looked_at[pin] = looked_at[pin], clock.now
        return drive.inputs >> 15 + pin & 1

    def switch(n: object, high: bool) -> None:
        pin = small_int(n, "the output's number")
        spend()
        if pin not in model.outputs and not exists("OUT", pin, model.outputs, OUTPUTS):
            return
        # Polling loops often set an output again and again. Only a real change counts.
        if bool(drive.read(at.DIGITAL_OUTPUTS) & at.pin_bit(pin)) != high:
            environment.change()
            with suppress(ObjectError):
                environment.located(commands.set_output, drive, pin, high)

    def SetOut(n: object, /) -> None:
        switch(n, True)

    def ClearOut(n: object, /) -> None:
        switch(n, False)

    return members(ChkIn, SetOut, ClearOut)
