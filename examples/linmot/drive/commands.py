"""LinMot's commands. An even ID reads a value, and the odd one after it sets that value."""

import mcdrive as mc
import telegram as t
from mclib import MotionError, clamp, scale, signed, write_object

# Each unit is a fraction: what one LinMot count is in the drive's units.
POSITION = (625, 32)
SPEED = (190_735, 1000)
ACCELERATION = (238_419, 1000)
CURRENT = (23_438, mc.ReadObject(0x6075, 0))
FARTHEST = 32_256

ERROR_STATE, CODED_ERROR, SET_POINT, ACTUAL_POSITION = 0x08, 0x0A, 0x10, 0x18
ADD_TO_SET_POINT = 0x13
DIRECT_OUT = (0x70, 0x72)
ONE_SHOT = (ADD_TO_SET_POINT, ACTUAL_POSITION + 1)

# ID: objects, unit, lowest and highest count
SETTINGS = {
    0x30: ([(0x6073, 0)], CURRENT, 0, 256),
    0x40: ([(0x607D, 1)], POSITION, -FARTHEST, FARTHEST),
    0x42: ([(0x607D, 2)], POSITION, -FARTHEST, FARTHEST),
    0x50: ([(0x6081, 0)], SPEED, 6, 24_576),
    0x52: ([(0x6083, 0), (0x6084, 0)], ACCELERATION, 1, 1536),
}
# Assumption: Direct Out has the units of the matching commands.
READINGS = {0: (0x6064, POSITION), 3: (0x607A, POSITION), 4: (0x606C, SPEED), 7: (0x6078, CURRENT)}


def to_counts(value, unit):
    return clamp(scale(value, unit[1], unit[0]), -0x8000, 0x7FFF)


def from_counts(counts, unit, lowest=-FARTHEST, highest=FARTHEST):
    if not lowest <= counts <= highest:
        raise ValueError
    return scale(counts, unit[0], unit[1])


class Commands:
    def __init__(self, axis):
        self.axis = axis
        self.toggle = 0
        self.coded_error = 0
        self.choices = {0x70: 0, 0x72: 0}
        self.last = {}

    def forget(self):
        """Lets a command that still stands in the telegram run once more."""
        self.last = {}

    def run(self, module, word, value):
        """Returns the result. A PLC repeats its command in every telegram."""
        number = word & t.COMMAND_ID
        is_new = self.last.get(module) != (word, value)
        self.last[module] = (word, value)
        if number == 0:
            return value
        if module == "addressed" and not word & t.MOTOR_A:
            self.coded_error = t.NO_MOTOR_SELECTED
            return value
        if number % 2 == 0:
            return self.get(number)
        if number in ONE_SHOT:
            is_new = word & t.COMMAND_TOGGLE != self.toggle
            self.toggle = word & t.COMMAND_TOGGLE
        if is_new:
            try:
                self.put(number, signed(value, 16))
            except ValueError:
                self.coded_error = t.OUT_OF_RANGE
            except MotionError as error:
                self.coded_error = t.NOT_CARRIED_OUT
                print("command %02Xh failed:" % number, error)
        return value

    def get(self, number):
        if number == ERROR_STATE:
            return mc.ChkError()
        if number == CODED_ERROR:
            return self.coded_error
        if number == SET_POINT:
            return to_counts(self.axis.set_point, POSITION)
        if number == ACTUAL_POSITION:
            return to_counts(mc.GetActualPos(), POSITION)
        if number in DIRECT_OUT:
            return self.choices[number]
        if number in SETTINGS:
            objects, unit, _, _ = SETTINGS[number]
            return to_counts(mc.ReadObject(objects[0][0], objects[0][1]), unit)
        self.coded_error = t.UNKNOWN_COMMAND
        return 0

    def put(self, number, counts):
        if number in ONE_SHOT and not self.axis.running():
            raise MotionError("the axis does not run")
        target = number - 1
        if target == ERROR_STATE:
            self.axis.reset_error()
        elif target == CODED_ERROR:
            self.coded_error = 0
        elif target == SET_POINT:
            self.axis.go_to(from_counts(counts, POSITION))
        elif number == ADD_TO_SET_POINT:
            # Added in counts, so that rounding to micrometres does not pile up.
            self.axis.go_to(from_counts(self.get(SET_POINT) + counts, POSITION))
        elif target == ACTUAL_POSITION:
            self.axis.redefine(from_counts(counts, POSITION))
        elif target in DIRECT_OUT:
            if counts not in READINGS:
                raise ValueError
            self.choices[target] = counts
        elif target in SETTINGS:
            objects, unit, lowest, highest = SETTINGS[target]
            for index, subindex in objects:
                write_object(index, subindex, from_counts(counts, unit, lowest, highest))
        else:
            self.coded_error = t.UNKNOWN_COMMAND

    def direct_out(self, number):
        index, unit = READINGS[self.choices[DIRECT_OUT[number - 1]]]
        return to_counts(mc.ReadObject(index, 0), unit)
