"""Homing mode (6)."""

from collections.abc import Mapping
from enum import Enum, auto
from math import copysign, inf

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Status
from movingcap_shim.device.models import INPUTS, HomingMethod
from movingcap_shim.sim.clock import MILLISECOND, Alarm
from movingcap_shim.sim.modes.base import Context, Operation
from movingcap_shim.sim.profiles import plan_speed

PRESS_TIME = 50 * MILLISECOND
"""Assumption A10: how long block homing presses before it takes the stop for home."""

_SWITCH_INPUT_BITS = 0x0F


def switch_input(values: Mapping[Address, int]) -> int:
    return values[at.HOME_SWITCH_INPUT] & _SWITCH_INPUT_BITS


class _Step(Enum):
    IDLE = auto()
    TO_STOP = auto()
    TO_SWITCH = auto()
    OFF_SWITCH = auto()
    ATTAINED = auto()
    FAILED = auto()


_SEARCHING = (_Step.TO_STOP, _Step.TO_SWITCH, _Step.OFF_SWITCH)
_BITS = {_Step.ATTAINED: Status.MODE_SPECIFIC, _Step.FAILED: Status.MODE_ERROR}


class Homing(Operation):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._step = _Step.IDLE
        self._search: tuple[int, Address] = (1, at.HOMING_SPEED)
        self._pressed = Alarm(self.clock, self._take_stop)

    def status(self) -> int:
        if self._step in _SEARCHING:
            return 0
        return _BITS.get(self._step, 0) | super().status()

    def leave(self) -> None:
        self._pressed.set(None)
        self._step = _Step.IDLE
        self.expects_contact = False

    def start(self, controlword: int) -> None:
        self.leave()
        method, model = self.values[at.HOMING_METHOD], self.context.parameters.model
        if self.halted:
            self.journal.warn("homing was ignored: the halt bit (8) of the controlword is set")
        elif method not in model.homing_methods:
            known = ", ".join(str(each.value) for each in model.homing_methods)
            self.journal.warn(f"homing method {method} failed: the {model.name} has {known}")
            self._end(_Step.FAILED)
        elif method in (HomingMethod.HERE, HomingMethod.HERE_37):
            self._take_home()
        elif method == HomingMethod.SWITCH:
            self._seek_switch()
        else:
            self._seek_stop(1 if method == HomingMethod.BLOCK_POSITIVE else -1)

    def release(self) -> None:
        if self._step in _SEARCHING:
            self.journal.warn("homing was cut short: bit 4 of the controlword was cleared")
            self._end(_Step.IDLE)

    def halt_changed(self) -> None:
        if self.halted and self._step in _SEARCHING:
            self._end(_Step.IDLE)

    def inputs_changed(self) -> None:
        if self._step is _Step.TO_SWITCH and self._on_switch():
            self._run(_Step.OFF_SWITCH, -1, at.HOMING_RETURN_SPEED)
        elif self._step is _Step.OFF_SWITCH:
            # Braking can carry the axis out at the far side of a short switch. That is not home.
            returning = self.axis.state()[1] * self.axis.coordinates.unit <= 0
            if returning and not self._on_switch():
                self._take_home()

    def blocked(self) -> None:
        if self._step is _Step.TO_STOP:
            self._pressed.set(self.clock.now + PRESS_TIME)

    def freed(self) -> None:
        self._pressed.set(None)
        if self._step in _SEARCHING:
            self._run(self._step, *self._search)
        else:
            self.axis.stand()

    def _seek_stop(self, direction: int) -> None:
        low, high = self.axis.free_range()
        if abs(high if direction * self.axis.coordinates.unit > 0 else low) == inf:
            self.journal.warn(
                f"block homing will not end: the mechanics have no end stop in the "
                f"{'positive' if direction > 0 else 'negative'} direction. "
                "Give them one, as with --end-stops=-5000:5000"
            )
        self.expects_contact = True
        self._run(_Step.TO_STOP, direction, at.HOMING_SPEED)

    def _seek_switch(self) -> None:
        pin = switch_input(self.values)
        if pin not in INPUTS:
            self.journal.warn(f"homing method 19 failed: 60B8h names input {pin}, not 1 to 10")
            self._end(_Step.FAILED)
        elif self._on_switch():
            self._run(_Step.OFF_SWITCH, -1, at.HOMING_RETURN_SPEED)
        else:
            self._run(_Step.TO_SWITCH, 1, at.HOMING_SPEED)

    def _on_switch(self) -> bool:
        pin = switch_input(self.values)
        return bool(self.context.inputs() & at.pin_bit(pin))

    def _run(self, step: _Step, direction: int, speed: Address) -> None:
        velocity = self.limiter.velocity(speed)
        ramp = self.limiter.ramp(at.HOMING_ACCELERATION, at.MAX_ACCELERATION)
        if not (velocity and ramp):
            self.refuse_zero("homing", speed, at.HOMING_ACCELERATION)
            self._end(_Step.FAILED)
            return
        self._step, self._search = step, (direction, speed)
        goal = copysign(velocity, direction * self.axis.coordinates.unit)
        self.axis.follow(plan_speed(self.clock.now, self.axis.state(), goal, ramp, ramp))

    def _take_stop(self) -> None:
        self._take_home()
        self.context.changed()

    def _take_home(self) -> None:
        offset = self.values[at.HOME_OFFSET] * self.axis.coordinates.unit
        self.axis.set_zero(self.axis.state()[0] - offset)
        self._end(_Step.ATTAINED)

    def _end(self, step: _Step) -> None:
        self.leave()
        self._step = step
        self.brake(at.HOMING_ACCELERATION)
