"""Says whether a rule that is broken in a disturbed run is the script's doing.

A fault breaks `never(lambda: drive.faults and drive.output(READY))` at its very instant, however
good the script is, and `always(lambda: drive.enabled)` for good. So where the disturbance itself
breaks a rule, the script gets a moment to put that right. And if the rule reads nothing that the
script could put right, it is let pass. Any other breach counts at once, however brief. The one
exception: after a stop from outside, a script may switch outputs off while the axis still brakes.
"""

from collections.abc import Callable, Sequence

from movingcap.testing.device import Device
from movingcap.testing.rule import Rule
from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.stress.disturbances import Kind
from movingcap.testing.timeline import Timeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Control, State, Status
from movingcap_shim.location import Location
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import MILLISECOND

REACTION_TIME = 100 * MILLISECOND

_BRAKING_STEP = 10 * MILLISECOND
_AXIS = {
    *(at.STATUSWORD, at.POSITION, at.POSITION_INCREMENTS, at.POSITION_DEMAND, at.VELOCITY),
    *(at.VELOCITY_DEMAND, at.FOLLOWING_ERROR, at.CURRENT, at.CONTROLWORD),
    *(at.STATUS_REGISTER, at.ERROR_REGISTER, at.ERROR_CODE, at.ERROR_COUNT, *at.ERROR_HISTORY),
    *(at.MIN_POSITION, at.MAX_POSITION),
}
"""What a disturbance that stops the axis takes out of the script's hands."""


class Referee:
    def __init__(self, timeline: Timeline, devices: Sequence[Device]) -> None:
        self.let_pass: set[str] = set()
        """The rules that a disturbance broke beyond any script's help."""
        self._timeline = timeline
        self._clock = timeline.clock
        self._devices = devices
        self._stopped: dict[SimulatedDevice, Kind] = {}
        """The drives whose axis a disturbance has interfered with."""
        self._struck_at = -1
        self._changed_at: dict[Device, int] = {}
        """When a drive's status or course last changed without its script."""
        self._commanded: dict[Device, bool] = {}
        """Whether a drive's latest motion is its script's."""
        self._last_act: tuple[int, Location | None] = (-1, None)
        self._switched_off_at = -1

    @property
    def acting_line(self) -> Location | None:
        """Of a script that has changed something at this very instant."""
        time, line = self._last_act
        return line if time == self._clock.now else None

    def follow(self, device: SimulatedDevice) -> None:
        journal, axis = device.sim.journal, device.sim.axis
        outputs = device.sim.pins.outputs

        def hear(event: events.Event) -> None:
            nonlocal outputs
            if type(event) is events.PinsChanged:
                if event.outputs != outputs and not event.outputs & ~outputs:
                    self._switched_off_at = event.time
                outputs = event.outputs
            elif type(event) is events.CourseChanged and axis.demand.start == event.time:
                self._commanded[device] = journal.location is not None
            if line := event.location if type(event) is events.Printed else journal.location:
                self._last_act = (event.time, line)
            else:
                self._changed_at[device] = event.time

        journal.subscribe(hear)

    def struck(self, device: SimulatedDevice, kind: Kind) -> None:
        """A disturbance acts at this instant."""
        self._struck_at = self._clock.now
        if kind.stops_the_axis:
            self._stopped[device] = kind

    def checker(self, rule: Rule, on_breach: Callable[[int], None]) -> Callable[[], None]:
        """A watcher for the timeline. `on_breach` gets the time since which the rule is broken."""
        since: int | None = None
        deadline: int | None = None

        def check() -> None:
            nonlocal since, deadline
            if not rule.is_broken():
                since = None
                return
            now = self._clock.now
            if since is None:
                since = now
                if self._is_switching_off_in_a_stop():
                    self.let_pass.add(f"{rule}, while the axis brakes after a stop from outside")
                elif not self._is_forced(rule):
                    on_breach(since)
                deadline = self._ask_again(REACTION_TIME)
            if deadline is None or now < deadline:
                return
            reads = self._reads(rule)
            if any(map(_is_braking, reads)):
                deadline = self._ask_again(_BRAKING_STEP)
            elif any(objects - self._out_of_hand(device) for device, objects in reads.items()):
                on_breach(since)
            else:
                deadline = None
                self.let_pass.add(str(rule))

        return check

    def _is_switching_off_in_a_stop(self) -> bool:
        return self._switched_off_at == self._clock.now and any(
            kind is Kind.STOP and _is_held_up(device) and device.sim.axis.moving
            for device, kind in self._stopped.items()
        )

    def _is_forced(self, rule: Rule) -> bool:
        now = self._clock.now
        if self.acting_line:
            return False
        if now == self._struck_at:
            return True
        for device, kind in self._stopped.items():
            axis = device.sim.axis
            if kind is Kind.BLOCK and axis.pressing:
                # How hard its own moves press is the script's choice.
                reads_force = at.CURRENT in self._reads(rule).get(device, ())
                return not (reads_force and self._commanded.get(device))
            if _is_held_up(device) and (axis.moving or self._changed_at.get(device) == now):
                return True
        return False

    def _out_of_hand(self, device: Device) -> set[Address]:
        return {at.DIGITAL_INPUTS, *(_AXIS if device in self._stopped else ())}

    def _reads(self, rule: Rule) -> dict[Device, set[Address]]:
        """What the rule looks at just now. A script's variables count as an object."""
        before = {device: (device.looked_at, device.variables_read) for device in self._devices}
        for device in self._devices:
            device.looked_at = set()
        rule.is_broken()
        reads = {}
        for device, (looked_at, variables_read) in before.items():
            variables = {at.SCRIPT_CONTROL} if device.variables_read > variables_read else set()
            if objects := device.looked_at | variables:
                reads[device] = objects
            device.looked_at |= looked_at
        return reads

    def _ask_again(self, delay: int) -> int:
        """Watchers are asked after each event, so one that does nothing will do."""
        time = self._clock.now + delay
        self._timeline.at(time, lambda: None)
        return time


def _is_held_up(device: SimulatedDevice) -> bool:
    sim = device.sim
    return bool(
        sim.controller.state is not State.OPERATION_ENABLED
        or sim.parameters.values[at.CONTROLWORD] & Control.HALT
        or sim.statusword & Status.LIMIT_ACTIVE
    )


def _is_braking(device: Device) -> bool:
    _, velocity, acceleration = device.simulated("be disturbed").sim.axis.state()
    return velocity * acceleration < 0
