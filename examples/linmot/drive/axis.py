"""LinMot's control and status words on a MovingCap. Assumption: this whole mapping."""

import time

import mcdrive as mc
import telegram as t
from mclib import MotionError, has_arrived, is_enabled, is_moving, set_position

HOMING_METHOD = 35  # the present position becomes 0; a RABBIT drive has no other
IN_RANGE = (-630_000, 630_000)  # micrometres, for the "in position range" flag
COUNT = 20  # micrometres; a position that is less far off looks the same to the PLC


class Axis:
    def __init__(self):
        # A bit that is high from the start is no edge, so RUN has to be low first.
        self.control = t.RUN | t.INIT
        self.powered = False
        self.homing = False
        self.homed = False
        self.set_point = mc.GetActualPos()

    def follow(self, control):
        """Returns whether the drive has just been enabled."""
        rose = control & ~self.control
        was_frozen = self.frozen()
        self.control = control
        if control & t.STOP or not control & (t.INIT if self.homing else t.RUN | t.INIT):
            self.stop()
        elif rose & (t.RUN | t.INIT) and not self.homing:
            return self.start(rose & t.INIT)
        elif self.frozen() != was_frozen and self.running():
            mc.WriteControl(0x10F if self.frozen() else 0x0F)
            self.go_to(self.set_point)
        return False

    def start(self, with_homing):
        if mc.ChkError() or is_moving():
            return False  # EnableDrive would clear the error, which is the PLC's to do.
        mc.SetOpMode(1)
        mc.EnableDrive()
        self.powered = True
        self.set_point = mc.GetActualPos()
        if with_homing and is_enabled():
            self.homing, self.homed = True, False
            mc.GoHome(HOMING_METHOD, mc.ReadObject(0x6099, 1), mc.ReadObject(0x609A, 0), 0)
            time.sleep_ms(10)  # For a moment, the drive can still be ready from the move before.
        return True

    def stop(self):
        self.homing = False
        if is_enabled():
            mc.StopMotion()

    def tend(self):
        """Finishes what takes time."""
        if self.homing and not (is_enabled() and is_moving() and mc.GetOpMode() == 6):
            self.homing = False
            # Enabled and ready. Assumption A10: as in CiA 402, bit 12 tells that home is found, and
            # bit 13 that homing has failed.
            is_ours = mc.GetOpMode() == 6 and mc.ReadObject(0x6098, 0) == HOMING_METHOD
            self.homed = is_ours and mc.ReadStatusword() & 0x346F == 0x1427
            mc.SetOpMode(1)
            self.set_point = mc.GetActualPos()
        if self.powered and not (self.homing or self.control & (t.RUN | t.STOP)):
            self.stop()
            if not is_moving():
                mc.WriteControl(0)
                self.powered = False

    def frozen(self):
        return self.control & (t.FREEZE | t.FREEZE_A) != 0

    def running(self):
        return self.control & t.RUN != 0 and is_enabled() and not self.homing

    def go_to(self, position):
        if self.running():
            self.set_point = position
            if not self.frozen():
                mc.GoPosAbs(position)
                time.sleep_ms(10)  # "In position" must not be left from the move before.

    def redefine(self, position):
        """The drive can only home while it is enabled."""
        if self.frozen():
            raise MotionError("the axis is frozen")
        set_position(position)
        self.set_point = position

    def reset_error(self):
        if mc.ChkError():
            for controlword in (0, 0x80, 0):
                mc.WriteControl(controlword)

    def status(self, toggle):
        word, position = mc.ReadStatusword(), mc.GetActualPos()
        low = flags(
            (t.INIT_DONE, self.homed),
            (t.RUN_STATE, self.running()),
            (t.ERROR_STATE | t.ERROR_PENDING, word & 0x08),
            (t.INIT_STATE, self.homing),
            (t.DISABLE_STATE, not word & 0x0C),
            (t.EMERGENCY_STOP, word & 0x6F == 0x07),
            (t.WARNING_PENDING, word & 0x80),
            (t.IN_POSITION_A, self.running() and has_arrived(self.set_point, COUNT)),
        )
        high = flags(
            (t.FOLLOWING_ERROR_A, word & 0x08 and mc.ReadObject(0x603F, 0) == 0x7121),
            (t.IN_RANGE_A, IN_RANGE[0] <= position <= IN_RANGE[1]),
            (t.TOO_HOT_A, mc.ChkMfrStatus(3)),
            (t.TOGGLE_A, toggle),
        )
        return [low, high]


def flags(*pairs):
    return sum([bits for bits, is_set in pairs if is_set])
