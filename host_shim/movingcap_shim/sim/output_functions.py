"""Outputs that the drive switches by itself (3611h to 3614h)."""

from enum import IntEnum
from typing import TYPE_CHECKING

from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Status
from movingcap_shim.device.models import INPUTS, OUTPUTS
from movingcap_shim.sim.input_functions import Function as InputFunction
from movingcap_shim.sim.input_functions import Slot, slot

if TYPE_CHECKING:
    from movingcap_shim.sim.drive import SimulatedDrive

BIT_CODED = 255
_RIGHT, _LEFT = 1, 2


class Function(IntEnum):
    NONE = 0
    STATUSWORD = 1
    STATUS_REGISTER = 2
    LIMITS = 3
    POSITION = 4
    HEALTHY = 5
    POSITION_AND_HEALTHY = 6


class OutputReading:
    """The levels at one instant, and the positions between which they stay the same."""

    def __init__(self, drive: "SimulatedDrive") -> None:
        self._drive = drive
        self._values = drive.parameters.values
        self._coordinates = coordinates = drive.axis.coordinates
        self.position = coordinates.position(drive.axis.state()[0])
        self.lowest = coordinates.lowest
        self.highest = coordinates.lowest + coordinates.span - 1
        self.owned = self.levels = 0
        for pin in OUTPUTS:
            if function := self._values[at.OUTPUT_FUNCTION_BASE + pin, 1]:
                self.owned |= at.pin_bit(pin)
                if self._level(pin, function):
                    self.levels |= at.pin_bit(pin)

    def _level(self, pin: int, function: int) -> bool:
        setting, right, left, right_width, left_width = (
            self._values[at.OUTPUT_FUNCTION_BASE + pin, sub] for sub in range(2, 7)
        )
        statusword = self._drive.statusword
        healthy = not statusword & (Status.FAULT | Status.WARNING)
        match function:
            # Assumption A18: any one bit of a mask is enough.
            case Function.STATUSWORD:
                return bool(statusword & setting)
            case Function.STATUS_REGISTER:
                return bool(self._values[at.STATUS_REGISTER] & setting)
            case Function.LIMITS:
                in_right = bool(setting & _RIGHT) and self._within(right, right + right_width)
                in_left = bool(setting & _LEFT) and self._within(left - left_width, left)
                return in_right or in_left
            case Function.HEALTHY:
                return healthy
            case Function.POSITION | Function.POSITION_AND_HEALTHY:
                held = self._holds(pin, setting, left_width, right_width)
                return held and (healthy or function == Function.POSITION)
        self._drive.journal.warn(f"OUT{pin} has the function {function}, which is not known")
        return False

    def _holds(self, pin: int, source: int, left: int, right: int) -> bool:
        def near(target: int | None) -> bool:
            return target is not None and self._within(target - left, target + right)

        if source == BIT_CODED:
            moves = self._drive.pins.input_functions.functions
            candidates = (n for n in INPUTS if InputFunction.MOVE_ABSOLUTE in moves(n))
            held = next((n for n in candidates if near(self._target_of(n))), 0)
            return bool(held >> pin - 1 & 1)
        if source in INPUTS:
            return near(self._target_of(source))
        if source:
            self._drive.journal.warn(f"OUT{pin} reports on input {source}, which does not exist")
            return False
        if self._values[at.POSITION_OPTIONS] & 0x03:
            # Compared with the demand or with itself, the position is always there.
            return True
        return near(self._coordinates.position(self._drive.controller.positioning.target))

    def _target_of(self, pin: int) -> int | None:
        """Assumption A18: an input that never started a move has no position to hold."""
        increments = self._values[slot(pin, Slot.RESULT_1)]
        if not increments and not self._values[slot(pin, Slot.RESULT_2)]:
            return None
        return round(increments / abs(self._coordinates.unit))

    def _within(self, low: int, high: int) -> bool:
        for edge in map(self._coordinates.wrap, (low, high + 1)):
            if edge <= self.position:
                self.lowest = max(self.lowest, edge)
            else:
                self.highest = min(self.highest, edge - 1)
        return (self.position - low) % self._coordinates.span <= high - low
