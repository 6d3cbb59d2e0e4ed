"""Carries out RefGo commands on a simulated drive."""

from collections.abc import Callable

from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.models import INPUTS, OUTPUTS, Mode
from movingcap_shim.device.objects import ObjectError, signed32
from movingcap_shim.device.quirks import AUTOSTART_READ_ONLY, NO_REFGO_STRINGS
from movingcap_shim.refgo.codec import FAILURE, IN_MOTION, WRITE_OK, Command
from movingcap_shim.refgo.repeat import RepeatReverse
from movingcap_shim.sim import commands
from movingcap_shim.sim.clock import MILLISECOND, Alarm
from movingcap_shim.sim.drive import SimulatedDrive

QUERIES = frozenset({"OR", "TP", "TS", "TPSR", "TI"})
"""The commands that change nothing."""

_SETTINGS = {
    "PO": at.TARGET_POSITION,
    "AC": at.ACCELERATION,
    "DE": at.DECELERATION,
    "ACV": at.JERK,
}
_TAKE_OVER_THE_AXIS = frozenset({"G", "GW", "REF", "PQ", "PWC", "JP", "JN", "RR"})
_PROCESS_STATUS = {Status.FAULT: 0x1, Status.TARGET_REACHED: 0x8}
_ALWAYS_SET, _POWERED = 0x2, 0x100
_TEXTS = (at.DEVICE_NAME, at.HARDWARE_VERSION, at.SOFTWARE_VERSION)


class RefGoInterpreter:
    def __init__(self, drive: SimulatedDrive) -> None:
        self._drive = drive
        self._way = 0
        self._repeat = RepeatReverse(drive)
        self._jog_end = Alarm(drive.clock, lambda: drive.write(at.TARGET_VELOCITY, 0))

    def power_off(self) -> None:
        self._stop_timers()
        self._way = self._repeat.way = self._repeat.pause = 0

    def execute(self, command: Command) -> str | None:
        """The answer line, if the command has one."""
        try:
            if command.address:
                return self._access(command, command.address)
            if command.name in QUERIES:
                return self._tell(command.name, command.value)
            self._act(command.name, command.value)
        except ObjectError:
            # The drive has warned. Only OR and OW have an answer that could say so.
            if command.address:
                return f"{command.answer_prefix},{FAILURE}"
        return None

    def _access(self, command: Command, address: at.Address) -> str:
        quirks = self._drive.quirks
        if command.value is not None:
            if address == at.AUTOSTART and AUTOSTART_READ_ONLY in quirks:
                return f"{command.answer_prefix},{FAILURE}"
            self._drive.write(address, command.value)
            return f"{command.answer_prefix},{WRITE_OK}"
        if address in _TEXTS and NO_REFGO_STRINGS not in quirks:
            return f"{command.answer_prefix},{self._drive.read_text(address)}"
        value = self._drive.read(address)
        text = f"{value & 0xFFFFFFFF:X}h" if command.in_hex else signed32(value)
        return f"{command.answer_prefix},{text}"

    def _tell(self, name: str, pin: int | None) -> str:
        drive = self._drive
        statusword, powered = drive.statusword, drive.controller.state.powered
        if name == "TP":
            return str(drive.position)
        if name == "TS":
            if statusword & Status.FAULT:
                return "9"
            return "2" if drive.moving else str(int(powered))
        if name == "TPSR":
            bits = sum(bit for mask, bit in _PROCESS_STATUS.items() if statusword & mask)
            bits |= IN_MOTION if drive.moving else 0
            return f"{bits | _ALWAYS_SET | (_POWERED if powered else 0):08x}"
        if pin is None:
            return f"{drive.inputs >> 16:04X}"
        return str(int(self._exists("IN", pin, INPUTS) and drive.inputs & at.pin_bit(pin) > 0))

    def _act(self, name: str, value: int | None) -> None:
        drive = self._drive
        if name in _TAKE_OVER_THE_AXIS:
            self._stop_timers()
        elif name == "SM":
            # A jog's time runs on, or CM would make an endless jog of it.
            self._repeat.stop()
            drive.pins.input_functions.cancel_timers()
        if name in _WITHOUT_VALUE:
            _WITHOUT_VALUE[name](drive)
        elif name == "G":
            target = drive.read(at.TARGET_POSITION) if value is None else value
            _switch_on(drive)
            commands.go_to(drive, target)
        elif name == "GW":
            self._way = self._way if value is None else value
            _switch_on(drive)
            commands.go_to(drive, self._way, relative=True)
        elif name in ("JP", "JN"):
            speed = drive.read(at.PROFILE_VELOCITY)
            commands.go_at(drive, speed if name == "JP" else -speed)
            commands.enable(drive)
            if value is not None and value > 0:
                self._jog_end.set(drive.clock.now + value * MILLISECOND)
        elif name == "RR":
            _switch_on(drive)
            self._repeat.start(value)
        elif value is not None:
            self._act_on_value(name, value)

    def _act_on_value(self, name: str, value: int) -> None:
        drive = self._drive
        match name:
            case "REF":
                _switch_on(drive, Mode.HOMING)
                commands.go_home(drive, value)
            case "SP":
                drive.write(at.PROFILE_VELOCITY, abs(value))
                if drive.read(at.MODE) == Mode.VELOCITY:
                    # Assumption A4: a new speed does not turn a negative jog round.
                    backwards = drive.read(at.TARGET_VELOCITY) < 0
                    drive.write(at.TARGET_VELOCITY, -abs(value) if backwards else value)
            case "WA":
                self._way = value
            case "RW":
                self._repeat.way = value
            case "WT":
                self._repeat.pause = max(0, value) * MILLISECOND
            case "SO" | "CO":
                if self._exists("OUT", value, OUTPUTS):
                    commands.set_output(drive, value, name == "SO")
            case _:
                drive.write(_SETTINGS[name], value)

    def _exists(self, kind: str, pin: int, pins: range) -> bool:
        if pin not in pins:
            self._drive.journal.warn(f"there is no {kind}{pin}: the numbers are 1 to {pins[-1]}")
        return pin in pins

    def _stop_timers(self) -> None:
        self._repeat.stop()
        self._jog_end.set(None)


def _switch_on(drive: SimulatedDrive, mode: Mode = Mode.POSITION) -> None:
    commands.select_mode(drive, mode)
    if drive.controller.state is not State.OPERATION_ENABLED:
        commands.enable(drive)


_WITHOUT_VALUE: dict[str, Callable[[SimulatedDrive], None]] = {
    "SM": commands.quick_stop,
    "PQ": commands.power_quit,
    "PWC": _switch_on,
    "CM": SimulatedDrive.continue_motion,
}
