"""Experiments that switch the motor on.

Every move goes to a position between the start and the end of one short course, at a crawl. So the
axis stays there even if the link is lost in mid-move. Velocity mode and homing are never used.
"""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from movingcap.deploy.profiling.bench import Bench, script
from movingcap.deploy.profiling.stroke import Stroke, read_scaling
from movingcap.deploy.profiling.unknown import Unknown, neither_reading
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Command, QuickStopOption, State, Status
from movingcap_shim.device.models import Mode
from movingcap_shim.errors import MovingCapError
from movingcap_shim.sim import commands

_RAMPS = (at.ACCELERATION, at.DECELERATION, at.QUICK_STOP_DECELERATION)
_RELATIVE_BASE = 0x03
_NEAR = 1 / 8
"""Of the course. Positions that are closer than this count as the same."""
_REACTION = 0.3
"""Seconds. Assumption A28: within these the drive follows a controlword."""
_POLL = 0.005
_TRIES = 3
_LONGEST_STALE_US = 200_000


class _Sample(NamedTuple):
    progress: float
    """0 at the start of the course, and 1 at its end."""
    statusword: int


class Course:
    """Making one slows the drive down. Raises Unknown if the axis must not be moved."""

    def __init__(self, bench: Bench, stroke: Stroke) -> None:
        drive = self._drive = bench.drive
        self.bench, self._stroke = bench, stroke
        self._obstacle = ""
        self._require_health()
        if read_scaling(drive, bench.plan.objects_of) != stroke.scaling:
            raise Unknown("the drive's gear or feed changed after the distance was stated")
        self.start = drive.read(at.POSITION)
        self.end = stroke.end_from(drive, self.start)
        drive.write(at.PROFILE_VELOCITY, stroke.speed)
        self.speed = drive.read(at.PROFILE_VELOCITY)
        if not 0 < self.speed <= 2 * stroke.speed:
            raise Unknown("the drive did not take a low speed")
        for address in _RAMPS:
            if drive.read(address) < stroke.ramp:
                drive.write(address, stroke.ramp)
        if (options := drive.read(at.POSITION_OPTIONS)) & _RELATIVE_BASE:
            drive.write(at.POSITION_OPTIONS, options & ~_RELATIVE_BASE)

    def enable(self) -> None:
        # Enabling would clear a fault, which is the user's to see.
        self._require_health()
        self.bench.session.take_axis()
        commands.select_mode(self._drive, Mode.POSITION)
        if not self._drive.wait_for(self._take_enabling_step, self._drive.timeout):
            raise self._give_up("the drive could not be enabled")

    def switch_off(self) -> None:
        self.require_no_load()
        self._drive.write(at.CONTROLWORD, Command.DISABLE_VOLTAGE.bits)
        if not self.comes_to(lambda state: not state.powered):
            raise Unknown("the drive did not switch off")

    def require_no_load(self) -> None:
        if self.bench.belongings.was_powered:
            raise Unknown(
                "it switches the motor off, which was holding the axis. If nothing can fall, "
                "send PQ with `movingcap refgo` and probe again"
            )

    def comes_to(self, is_wanted: Callable[[State], bool]) -> bool:
        axis = self.bench.session.axis
        deadline = time.monotonic() + _REACTION
        # The last look is one that began after the deadline, however late this PC is.
        while time.monotonic() < deadline:
            if is_wanted(axis.state()):
                return True
            time.sleep(_POLL)
        return is_wanted(axis.state())

    def set_out(self, until: float) -> list[_Sample]:
        """From the start towards the end. The axis is still under way when this returns."""
        self.come_back()
        commands.go_to(self._drive, self.end)
        return self._watch(lambda sample: sample.progress >= until)

    def come_back(self) -> None:
        """Leaves the drive enabled."""
        self.enable()
        commands.go_to(self._drive, self.start)
        self._watch(lambda sample: abs(sample.progress) <= _NEAR)
        self.rest()

    def rest(self, watch: float = 0) -> float:
        """Wait until the axis stands. Gives its progress."""
        axis = self.bench.session.axis
        self._watch(lambda _: axis.stands(watch))
        return self.look().progress

    def look(self) -> _Sample:
        position = self._drive.read(at.POSITION)
        sample = _Sample(self._progress(position), self._drive.read(at.STATUSWORD))
        if not -_NEAR <= sample.progress <= 1 + _NEAR:
            raise MovingCapError(
                f"the axis is at {position}, outside its course from {self.start} to {self.end}, "
                "so the probe ends. Does another program command it?"
            )
        if sample.statusword & Status.FAULT:
            raise self._give_up("the drive had a fault during a move")
        return sample

    def guarded_script(self, body: str) -> dict[str, str]:
        """Should it be left on the drive and started later, it finds another speed, and ends."""
        guard = (
            "import sys, time\nimport mcdrive as mc\n"
            f"if mc.ReadObject(0x6081, 0) != {self.speed} or mc.ChkError() or "
            f"abs(mc.GetActualPos() - {self.start}) > {self._stroke.distance}:\n    sys.exit()\n"
        )
        self._require_health()
        return self.bench.run(script(guard + body))

    def _progress(self, position: int) -> float:
        way = position - self.start
        if abs(way) > 2 * self._stroke.distance:
            # A rotary axis that stands at its wrap trembles across it.
            span = self._drive.read(at.MAX_POSITION) - self._drive.read(at.MIN_POSITION)
            way = min((way, way - span, way + span), key=abs)
        return way / (self.end - self.start)

    def _watch(self, is_over: Callable[[_Sample], bool]) -> list[_Sample]:
        deadline = time.monotonic() + 2 * self._stroke.seconds + self._drive.timeout
        samples = [self.look()]
        while not is_over(samples[-1]):
            if time.monotonic() > deadline:
                raise self._give_up("the axis did not follow; it may be blocked")
            time.sleep(_POLL)
            samples.append(self.look())
        return samples

    def _take_enabling_step(self) -> bool:
        self._require_health()
        return commands.enable(self._drive)

    def _require_health(self) -> None:
        if self._obstacle:
            raise Unknown(self._obstacle)
        if self._drive.read(at.STATUSWORD) & Status.FAULT:
            raise Unknown("the drive has a fault, which the probe does not clear")

    def _give_up(self, obstacle: str) -> Unknown:
        self._obstacle = obstacle
        self.bench.session.warn(f"{obstacle}, so the axis is moved no more")
        return Unknown(obstacle)


def no_moving_bit(course: Course) -> bool:
    for _ in range(_TRIES):
        samples = [*course.set_out(until=0.35), course.look()]
        commands.quick_stop(course.bench.drive)
        course.rest()
        # A statusword counts if it was read between two positions that were both under way.
        under_way = [
            before.statusword
            for before, after in pairwise(samples)
            if _NEAR <= before.progress < after.progress <= 1 - _NEAR
        ]
        if any(word & Status.MOVING for word in under_way):
            return False
        if len(under_way) >= 2:
            return True
    raise Unknown("the link was too slow to see the axis under way")


def relative_from_position(course: Course) -> bool:
    drive = course.bench.drive
    for _ in range(_TRIES):
        course.set_out(until=_NEAR)
        commands.quick_stop(drive)
        stopped = course.rest()
        if stopped > 1 - 3 * _NEAR:
            continue
        # Not by `course.enable`: making the axis neutral would forget the missed target.
        drive.write(at.CONTROLWORD, Command.ENABLE_OPERATION.bits)
        if not course.comes_to(lambda state: state is State.OPERATION_ENABLED):
            raise Unknown("the drive did not leave its quick stop")
        if abs(course.rest(_REACTION) - stopped) > _NEAR:
            raise neither_reading("leaving the quick stop took the move up again")
        commands.go_to(drive, 0, relative=True)
        reached = course.rest(_REACTION)
        if min(abs(reached - stopped), abs(reached - 1)) > _NEAR:
            raise neither_reading("a relative move by 0 ended at a third place")
        return abs(reached - stopped) <= _NEAR
    raise Unknown("the link was too slow to stop the axis in mid-move")


def commands_enable(course: Course) -> bool:
    course.switch_off()
    told = course.guarded_script(
        f"mc.GoPosAbs({course.start})\nsys.wait({round(_REACTION * 1000)})\n"
        'tell("status", mc.ReadStatusword())\n'
    )
    if not told.get("status", "").isdecimal():
        raise Unknown("the script did not report the statusword")
    state = State.of(int(told["status"]))
    if state in (State.FAULT, State.FAULT_REACTION_ACTIVE, State.QUICK_STOP_ACTIVE):
        raise neither_reading(f"the drive went to the state {state}")
    return state is State.OPERATION_ENABLED


def quick_stop_not_latched(course: Course) -> bool:
    course.require_no_load()
    drive = course.bench.drive
    course.enable()
    commands.quick_stop(drive)
    holds = course.comes_to(lambda state: state is State.QUICK_STOP_ACTIVE)
    if not holds or course.comes_to(lambda state: not state.powered):
        raise neither_reading("a quick stop did not hold the axis")
    drive.write(at.QUICK_STOP_OPTION, QuickStopOption.SWITCH_OFF.value)
    return course.comes_to(lambda state: not state.powered)


def stale_ready(course: Course) -> dict[str, int]:
    if abs(course.end - course.start) <= 2 * course.bench.drive.read(at.POSITION_WINDOW):
        raise Unknown("the position window (6067h) needs a longer --distance")
    course.come_back()
    told = course.guarded_script(f"""\
mc.EnableDrive()
mc.GoPosAbs({course.start})
sys.wait({round(_REACTION * 1000)})
for i in range(200):
    if mc.ChkReady():
        break
    sys.wait(10)
if mc.ChkReady() and not mc.ChkError():
    mc.GoPosAbs({course.end})
    began, stale = time.ticks_us(), 0
    while mc.ChkReady() and stale < {_LONGEST_STALE_US}:
        stale = time.ticks_diff(time.ticks_us(), began)
    mc.GoPosAbs({course.start})
    tell("stale", stale)
""")
    course.look()
    if not told.get("stale", "").isdecimal():
        raise Unknown("the script did not see ChkReady() at 1 before the move")
    if int(told["stale"]) >= _LONGEST_STALE_US:
        raise Unknown("ChkReady() stayed 1 during the move")
    return {"stale_ready_us": int(told["stale"])}
