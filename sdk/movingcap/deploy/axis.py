"""Whether a real axis moves, and how it is made neutral.

Neutral means that nothing is left that could start it or mislead the next script:

- It stands, and no back-and-forth motion (`RR`) waits for its next turn. No object shows that
  motion in a pause, so an enabled drive always gets the stop. So does one whose inputs can start
  a move after a delay.
- 60FFh is 0. A stop leaves it, and enabling the drive would start the axis at that velocity.
- No missed target is left, from which the next relative move would count.
- 605Ah, which the stop itself changes, is as the drive had it.
"""

import time
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import NamedTuple

from movingcap.deploy.drive import NetworkDrive
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.models import INPUTS, Mode
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError
from movingcap_shim.refgo.codec import IN_MOTION
from movingcap_shim.sim.input_functions import Slot, slot

MAY_BE_MOVING = "IT MAY STILL BE MOVING: use the emergency stop."

_STOP_MOTION = "SM"
_SAMPLES = 4
_SAMPLES_OF_A_DRIFT = 10
"""Noise can go one way for a few samples, but hardly for this many."""
_SAMPLE_GAP = 0.02
_OPTION_CODES = range(9)


class AxisNotStopped(UnreachableError):
    def __init__(self, cause: object) -> None:
        super().__init__(f"COULD NOT STOP THE AXIS. {MAY_BE_MOVING}\n{cause}")
        self.cause = cause


class Rest(NamedTuple):
    """How the axis came to be neutral."""

    was_moving: bool
    switched_off: bool = False
    """The drive answered its own 605Ah by switching off."""

    def __str__(self) -> str:
        text = (
            "the axis was still moving: quick-stopped it" if self.was_moving else "the axis stands"
        )
        if self.switched_off:
            return f"{text}; the drive then SWITCHED OFF, as its quick stop option (605Ah) asks"
        return text


class Axis:
    def __init__(self, drive: NetworkDrive) -> None:
        self.quick_stop_option: int | None = None
        """605Ah as the drive had it, before our first stop and before any script of ours."""
        self._drive = drive
        self._knows_process_status = True

    def state(self) -> State:
        return State.of(self._drive.read(at.STATUSWORD))

    def shows_motion(self) -> bool:
        """One look. Older firmware lacks the statusword's bit for this, but has that of `TPSR`."""
        if self._drive.read(at.STATUSWORD) & Status.MOVING:
            return True
        if self._knows_process_status:
            with suppress(RefGoError, ValueError):
                answer = self._drive.command("TPSR", repeatable=True)
                return bool(int(answer or "", 16) & IN_MOTION)
            self._knows_process_status = False
        return False

    def is_driven(self) -> bool:
        """It moves, or it has a velocity and something holds it back."""
        drive = self._drive
        return self.shows_motion() or (
            self.state() is State.OPERATION_ENABLED
            and drive.read_if_present(at.MODE) == Mode.VELOCITY
            and drive.read(at.TARGET_VELOCITY) != 0
        )

    def stands(self, watch: float = 0) -> bool:
        """Judged from the status and from several positions, over at least `watch` seconds."""
        positions: list[int] = []
        deadline = time.monotonic() + watch
        while (
            len(positions) < _SAMPLES
            or time.monotonic() < deadline
            or (len(positions) < _SAMPLES_OF_A_DRIFT and _drifts(positions))
        ):
            if positions:
                time.sleep(_SAMPLE_GAP)
            if self.shows_motion():
                return False
            positions.append(self._drive.read(at.POSITION))
        if not (span := max(positions) - min(positions)):
            return not self.is_driven()
        # An axis that holds its position trembles within its window, but does not keep going.
        window = self._drive.read_if_present(at.POSITION_WINDOW) or 0
        return not (_drifts(positions) or span > max(1, window) or self.is_driven())

    def is_untouched(self) -> bool:
        """Since it was made neutral. Every motion command enables the drive, or sets 60FFh."""
        enabled = self.state() is State.OPERATION_ENABLED
        return not (enabled or self._drive.read_if_present(at.TARGET_VELOCITY))

    def remember_option(self) -> None:
        if self.quick_stop_option is None:
            self.quick_stop_option = self._drive.read_if_present(
                at.QUICK_STOP_OPTION, _OPTION_CODES
            )

    def make_neutral(self) -> Rest:
        """Raises AxisNotStopped, unless the axis is known to stand."""
        was_moving = False
        for last_try in (False, True):
            try:
                was_moving |= self._quick_stop()
                was_moving |= self._await_standstill()
                break
            except MovingCapError as error:
                # Every step is safe to repeat, and one answer may have been lost or damaged.
                if last_try or self._drive.silent or isinstance(error, AxisNotStopped):
                    raise AxisNotStopped(getattr(error, "cause", error)) from None
        with suppress(MovingCapError):
            return Rest(was_moving, self._clear_up())
        try:
            return Rest(was_moving, self._clear_up())
        except MovingCapError as error:
            option = self.quick_stop_option
            owed = "" if option is None else f", and OW605A,0,{option} for its quick stop option"
            raise type(error)(
                f"the axis stands, but may start when the drive is next enabled: {error}\n"
                f"Use `movingcap stop`{owed}."
            ) from None

    def _quick_stop(self) -> bool:
        """True if the axis was moving, or may have been."""
        drive, moving, may_move = self._drive, True, True
        # Without an answer, the stop is sent blind. It matters more than what it overwrites.
        if not (drive.silent and self.quick_stop_option is not None):
            with suppress(MovingCapError), drive.briefly():
                self.remember_option()
                moving = self.is_driven()
                enabled = moving or self.state() is State.OPERATION_ENABLED
                may_move = enabled or self._has_delayed_inputs()
        if may_move:
            drive.command(_STOP_MOTION, repeatable=True)
        return moving

    def _has_delayed_inputs(self) -> bool:
        """Such a move may be pending, and would switch the drive on by itself."""
        timers = (self._drive.read_if_present(slot(pin, Slot.TIMER)) for pin in INPUTS)
        return any(takewhile(lambda timer: timer is not None, timers))

    def _await_standstill(self) -> bool:
        """True if that took a while. A ramp may outlast the timeout, as long as the axis slows."""
        if self.stands():
            return False
        drive, speed = self._drive, None
        while not drive.wait_for(self.stands, drive.timeout):
            earlier, speed = speed, abs(drive.read(at.VELOCITY))
            if self.state() is State.OPERATION_ENABLED:
                raise AxisNotStopped("It moves again. Does another program command it?")
            if earlier is not None and speed >= earlier:
                raise AxisNotStopped("It does not slow down.")
        return True

    def _clear_up(self) -> bool:
        """For an axis that stands. True if that has switched the drive off."""
        drive = self._drive
        self._put(at.TARGET_VELOCITY, 0)
        holding = self.state() is State.QUICK_STOP_ACTIVE
        if holding and drive.read_if_present(at.MODE) == Mode.POSITION:
            # Entering position mode makes the actual position the base of relative moves (manual,
            # 7.1.7). Every model has homing mode, and it does nothing until it is started.
            drive.write(at.MODE, Mode.HOMING)
            drive.write(at.MODE, Mode.POSITION)
        # The drive stays in its quick stop, because leaving that might take the move up again.
        if self.quick_stop_option is not None:
            self._put(at.QUICK_STOP_OPTION, self.quick_stop_option)
        return holding and not self.state().powered

    def _put(self, address: Address, value: int) -> None:
        if self._drive.read_if_present(address) not in (None, value):
            self._drive.write(address, value)


def _drifts(positions: list[int]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(positions)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)
