"""Listens to a drive and its script's calls, and takes down the story."""

import sys
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any, NamedTuple

from movingcap.project.names import Names
from movingcap.report.lines import LineJoiner, shorten
from movingcap.stress import calls
from movingcap.stress.story import (
    Act,
    ClockReading,
    Medium,
    Motion,
    Outlet,
    Reading,
    Sign,
    Site,
    Step,
    Story,
    Way,
)
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Control, State, Status
from movingcap_shim.device.models import Mode
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim import events
from movingcap_shim.sim.pins import pins_in

WELL_SHORT = 0.25
"""Nearer to its target than this share of the way, a script may rightly call it arrival."""
_MOMENT = 500
_MAX_TEXT = 200
_SET_POINTS = {
    Mode.POSITION: at.TARGET_POSITION,
    Mode.VELOCITY: at.TARGET_VELOCITY,
    Mode.HOMING: at.HOMING_METHOD,
}

Call = Callable[..., Any]


class _Before(NamedTuple):
    """The drive as it was when a call began."""

    misled: Site
    status: int
    control: int
    mode: int
    was_moving: bool


class Observer:
    """Give `spy` to the drive before its script starts."""

    def __init__(self, drive: VirtualDrive, source: Source, names: Names, max_steps: int) -> None:
        self.story = Story()
        self.written: dict[at.Address, int] = {}
        """The objects that the script has written, and when it first did."""
        self.calls = 0
        self.on_step: Callable[[], None] | None = None
        self._names = names
        self._library = source.library_files
        self._drive = drive
        self._sim = drive.sim
        self._clock = drive.sim.clock
        self._values = drive.sim.parameters.values
        self._max_steps = max_steps
        self._lines = LineJoiner(self._printed)
        self._inputs, self._outputs = drive.sim.inputs, drive.sim.pins.outputs
        self._awaited: Motion | None = None
        self._interrupted = False
        self._stale_reading: Site = ()
        self._recent_settings: dict[Site, str] = {}
        self._recent_readers: set[object] = set()
        self._lookers: set[object] = set()
        self._polled_at = self._slept_at = self._cleared_at = -1
        self._cleared_by: Site = ()
        self._error_checkers: dict[object, Site] = {}
        drive.sim.journal.subscribe(self._hear)

    def finish(self) -> Story:
        self._lines.flush()
        self._close_motion()
        self.story.moves_at_end = self._sim.axis.moving
        self.story.end = self._clock.now
        return self.story

    def spy(self, name: str, function: Call) -> Call:
        if name in calls.CLOCKS:
            return self._watch_clock(name, function)
        if name in calls.SLEEPS:
            return self._watch_sleep(function)
        return self._watch_call(name, function) if name in calls.WATCHED else function

    def _watch_clock(self, name: str, function: Call) -> Call:
        previous = None

        @wraps(function)
        def read(*arguments: object, **keywords: object) -> Any:
            nonlocal previous
            self.calls += 1
            value = function(*arguments, **keywords)
            ticked, previous = value != previous, value
            if self._is_new_reader((name, ticked), sys._getframe(1)):
                reading = ClockReading(self._clock.now, name, self._site(), ticked)
                self.story.clock_readings.append(reading)
            return value

        return read

    def _watch_sleep(self, function: Call) -> Call:
        @wraps(function)
        def sleep(*arguments: object, **keywords: object) -> Any:
            began = self._clock.now
            value = function(*arguments, **keywords)
            if self._clock.now - began > _MOMENT:
                self._slept_at = self._clock.now
            return value

        return sleep

    def _watch_call(self, name: str, function: Call) -> Call:
        values = self._values

        @wraps(function)
        def call(*arguments: object, **keywords: object) -> Any:
            self.calls += 1
            meaning = calls.interpret(name, arguments)
            if isinstance(meaning, Act):
                before = _Before(
                    self._was_misled(),
                    self._status(),
                    values[at.CONTROLWORD],
                    values[at.MODE],
                    self._sim.axis.moving,
                )
                answer = function(*arguments, **keywords)
                if address := calls.object_written(name, arguments):
                    self.written.setdefault(address, self._clock.now)
                if address == at.TARGET_VELOCITY and before.mode != Mode.VELOCITY:
                    meaning = Act.SETTING
                text = calls.describe(name, arguments)
                if meaning is Act.MESSAGE:
                    self._told(text, before.misled, *calls.outlet_of(name, arguments))
                else:
                    self._acted(meaning, text, before)
                return answer
            answer = function(*arguments, **keywords)
            if meaning:
                self._read(meaning, sys._getframe(1))
            return answer

        return call

    def _read(self, sign: Sign, caller: FrameType) -> None:
        sim, now = self._sim, self._clock.now
        if (reader := _fingerprint(caller)) not in self._lookers:
            self._lookers.add(reader)
            self.story.looks.append(now)
        if self.story.motions:
            self.story.motions[-1].last_look = now
        just_cleared: Site = ()
        if sign is Sign.ERROR:
            if not sim.statusword & Status.FAULT:
                self._found_no_fault(caller)
                return
        elif sign is not Sign.POSITION:
            if self._polled_at < self._slept_at <= self._cleared_at >= now - _MOMENT:
                just_cleared = self._cleared_by
            self._polled_at = now
            reached = sim.statusword & Status.TARGET_REACHED
            stale = reached and sim.controller.stale_ready and self._is_under_way()
            self._stale_reading = self._site() if stale else ()
        if self._interrupted and self._is_new_reader((sign, sim.statusword), caller):
            motion = len(self.story.motions) - 1
            self.story.readings.append(Reading(now, sign, self._site(), motion, just_cleared))

    def _found_no_fault(self, caller: FrameType) -> None:
        key = _fingerprint(caller)
        if key not in self._error_checkers:
            self._error_checkers[key] = self._site()
            self.story.error_checks.append((self._clock.now, self._error_checkers[key]))
        self._cleared_at, self._cleared_by = self._clock.now, self._error_checkers[key]

    def _is_new_reader(self, what: object, caller: FrameType) -> bool:
        key = (what, _fingerprint(caller))
        if key in self._recent_readers:
            return False
        self._recent_readers.add(key)
        return True

    def _status(self) -> int:
        """The statusword, with the moving bit also where the firmware lacks it."""
        return self._sim.statusword | (Status.MOVING if self._sim.moving else 0)

    def _is_under_way(self) -> bool:
        reached = self._sim.controller.operation.status() & Status.TARGET_REACHED
        return self._sim.axis.moving and not reached

    def _was_misled(self) -> Site:
        return self._stale_reading if self._stale_reading and self._is_under_way() else ()

    def _told(self, text: str, misled: Site, outlet: Outlet, data: bytes) -> None:
        site = self._site()
        if outlet.medium is Medium.OBJECT:
            # The value stays in the object, so a loop that writes it again tells nothing new.
            if self._recent_settings.get(site) == text:
                return
            self._recent_settings[site] = text
        self._add(Act.MESSAGE, text, site, misled, outlet, data)

    def _acted(self, act: Act, text: str, before: _Before) -> None:
        site, story = self._site(), self.story
        misled, status, control, _, was_moving = before
        if self._values[at.CONTROLWORD] & ~control & Control.NEW_SET_POINT:
            act = Act.MOTION
        elif act is Act.SETTING and self._has_stopped_the_axis(before):
            act = Act.STOP
        elif act is Act.SETTING and self._sim.axis.moving and not was_moving:
            act = Act.MOTION  # As when enabling the drive meets a velocity from before.
        if act is Act.MOTION:
            motion = self._describe_motion(text, site)
            last = story.motions[-1] if story.motions else None
            # A loop may give the same command in every pass.
            if last and motion.goal and (motion.goal, site) == (last.goal, last.site):
                disrupted = last.failed is not None or status != self._status()
                if not disrupted and (motion.goal[0] != Mode.HOMING or last.arrived is None):
                    return
            self._add(Act.MOTION, text, site, misled)
            self._note_stop(status)
            self._begin(motion)
        elif self._recent_settings.get(site) != text or status != self._status():
            self._add(act, text, site, misled)
            if act is Act.STOP:
                self._note_stop(status)
            if act is Act.STOP or self._sim.controller.state is not State.OPERATION_ENABLED:
                self._awaited = None
            self._recent_settings[site] = text

    def _note_stop(self, status_before: int) -> None:
        if self.story.motions and status_before & Status.MOVING:
            last = self.story.motions[-1]
            last.stopped = last.stopped or self._clock.now

    def _has_stopped_the_axis(self, before: _Before) -> bool:
        """By a write to an object."""
        _, status, control, mode, _ = before
        return bool(status & Status.MOVING) and (
            State.of(status) is not State.of(self._sim.statusword)
            or bool(self._values[at.CONTROLWORD] & ~control & Control.HALT)
            or self._values[at.MODE] != mode
        )

    def _describe_motion(self, text: str, site: Site) -> Motion:
        values = self._values
        mode = values[at.MODE]
        set_point = values[_SET_POINTS[Mode(mode)]] if mode in _SET_POINTS else 0
        relative = mode == Mode.POSITION and values[at.CONTROLWORD] & Control.RELATIVE
        stops = mode == Mode.VELOCITY and not set_point
        goal = None if relative else (mode, set_point)
        return Motion(self._clock.now, text, site, goal, self._sim.axis.moving and not stops, mode)

    def _close_motion(self) -> None:
        if self.story.motions:
            axis = self._sim.axis
            self.story.motions[-1].end = axis.to_world(axis.state()[0])

    def _measure(self, motion: Motion) -> None:
        axis = self._sim.axis
        demand, coordinates = axis.demand, axis.coordinates
        motion.origin = axis.to_world(axis.state()[0])
        motion.aim, motion.due = axis.to_world(demand.final_position), demand.end
        motion.speed = axis.to_world(demand.final_velocity)
        if motion.mode == Mode.POSITION and at.PROFILE_VELOCITY in self.written:
            motion.set_speed = self._values[at.PROFILE_VELOCITY]
        if motion.mode == Mode.POSITION and not coordinates.rotary:
            target = coordinates.position(demand.final_position)
            motion.way = Way(axis.position(), target, self._sim.parameters.soft_limits)

    def _begin(self, motion: Motion) -> None:
        self._close_motion()
        self._measure(motion)
        self.story.motions.append(motion)
        self._awaited = motion
        self._stale_reading = ()
        self._error_checkers.clear()
        if self._sim.statusword & Status.FAULT:
            motion.failed, self._awaited = motion.time, None

    def _add(
        self,
        act: Act,
        text: str,
        site: Site,
        misled: Site,
        outlet: Outlet | None = None,
        data: bytes = b"",
    ) -> None:
        story, axis = self.story, self._sim.axis
        under_way, position = self._is_on_the_way(), axis.coordinates.position(axis.state()[0])
        motion = len(story.motions) - 1
        story.steps.append(
            Step(
                self._clock.now, act, text, site, motion, misled, outlet, data, under_way, position
            )
        )
        if self.on_step:
            self.on_step()
        self._recent_readers.clear()
        if act is Act.MOTION:
            self._recent_settings.clear()
        if len(story.steps) >= self._max_steps and not story.cut_off:
            story.cut_off = True
            self._drive.scheduler.interrupt()

    def _site(self) -> Site:
        """What happens in the library is put down to the user's line that called it."""
        stack = self._drive.stack()
        return tuple([place for place in stack if place.path not in self._library] or stack)

    def _printed(self, time: int, text: str, location: Location | None) -> None:
        told = f'print "{shorten(text, _MAX_TEXT)}"'
        outlet, data = Outlet(Medium.CONSOLE), text.encode("utf-8", "replace")
        self._add(Act.MESSAGE, told, self._site(), self._was_misled(), outlet, data)

    def _hear(self, event: events.Event) -> None:
        in_call = self._sim.journal.location is not None
        match event:
            case events.StatusChanged(statusword=word):
                self._interrupted |= bool(word & Status.LIMIT_ACTIVE)
                # Within a command, the bit flickers as the mode changes.
                if word & Status.TARGET_REACHED and not in_call and not self._is_under_way():
                    self._arrive()
            case events.MoveEnded(completed=True) if not in_call:
                self._arrive()
            case events.MoveStarted(location=None):
                motion = self._describe_motion(f"the move to {event.target}", ())
                motion.travels = event.start != event.target
                self._begin(motion)
            case events.CourseChanged() if event.course.pressing and self.story.motions:
                self._block()
            case events.StateChanged() if event.state is not State.OPERATION_ENABLED:
                if self._awaited and not in_call:
                    self._interrupted, self._awaited.interrupted = True, event.time
                    self._awaited = None
            case events.PinsChanged():
                self._pins_changed(event, by_script=in_call)
            case events.Printed():
                self._lines.add(event)
            case events.Warned():
                self.story.warnings.append(event)
            case events.FaultRaised() if not event.fault.is_warning:
                self._interrupted = True
                if self._awaited:
                    self._awaited.arrived = None
                    self._awaited.failed = event.time if self._is_well_short() else None
            case events.ScriptEnded():
                self._lines.flush()
                script = self._drive.script
                self.story.error = self.story.error or (script.error if script else None)
                self.story.left_moving |= event.outcome != "stopped" and self._is_left_moving()
                self._add(Act.END, "the end of the script", (), ())

    def _arrive(self) -> None:
        if self._awaited:
            self._awaited.arrived, self._awaited = self._clock.now, None

    def _block(self) -> None:
        """It stays awaited, since the drive may yet answer the contact with a fault."""
        motion = self.story.motions[-1]
        if not motion.blocked:
            motion.blocked, motion.arrived, self._interrupted = True, self._clock.now, True

    def _is_well_short(self) -> bool:
        motion, axis = self.story.motions[-1], self._sim.axis
        left = abs(motion.aim - axis.to_world(axis.state()[0]))
        return bool(motion.speed) or left > WELL_SHORT * abs(motion.aim - motion.origin)

    def _is_on_the_way(self) -> bool:
        """Also if the call that is being taken down has just cut the move short."""
        motion = self._awaited
        return bool(motion and motion.travels and not motion.blocked and self._is_well_short())

    def _is_left_moving(self) -> bool:
        """An axis that brakes, or has all but arrived, needs no script."""
        motions, axis = self.story.motions, self._sim.axis
        if not (motions and motions[-1].site and axis.moving):
            return False
        return bool(axis.demand.final_velocity) or self._is_on_the_way()

    def _pins_changed(self, event: events.PinsChanged, *, by_script: bool) -> None:
        if event.inputs != self._inputs and not by_script:
            self.story.input_edges.append(event.time)
            self._recent_readers.clear()
        switched = (event.outputs ^ self._outputs) & ~self._sim.pins.owned if by_script else 0
        self._inputs, self._outputs = event.inputs, event.outputs
        for pin in pins_in(switched):
            high = event.outputs & at.pin_bit(pin)
            act, level = (Act.OUTPUT_HIGH, "high") if high else (Act.OUTPUT_LOW, "low")
            outlet = Outlet(Medium.PIN, pin)
            self._add(
                act,
                f"{self._names.output_label(pin)} {level}",
                self._site(),
                self._was_misled(),
                outlet,
            )


def _fingerprint(frame: FrameType) -> tuple[int, int, int]:
    """Tells calls apart far more cheaply than their sites do. Scripts poll a lot."""
    return id(frame.f_code), frame.f_lasti, frame.f_back.f_lasti if frame.f_back else 0
