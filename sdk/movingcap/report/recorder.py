"""Takes down what one drive does, in bounded memory."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from movingcap.project.names import Names
from movingcap.project.settings import load_project
from movingcap.report.excerpt import Excerpt
from movingcap.report.lines import LineJoiner, shorten
from movingcap.report.motion import CourseFollower, Motion
from movingcap.report.timing import MoveTimes, Rhythm, Site
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Mode
from movingcap_shim.device.objects import DataType, object_table
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import readable
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import SECOND
from movingcap_shim.sim.pins import pins_in

MAX_MOVES = 2000
MAX_EDGES = 3000
MAX_PRINTS = 3000
MAX_NOTICES = 1000
"""Each is kept at both ends of the run."""
_MAX_CALLERS = 4
_MAX_SOURCES = 8
_HOUR = 3600 * SECOND
_SAMPLED_HOURS = 24

Kind = Literal["print", "note", "warning", "fault", "error", "parting"]


class Entry(NamedTuple):
    time: int
    kind: Kind
    text: str
    site: Site


@dataclass(slots=True)
class Move:
    time: int
    start: int
    goal: str
    site: Site
    end: int | None = None
    completed: bool = False


class Tracks:
    """What a report shows of one drive, whether it was simulated or watched."""

    def __init__(self, name: str, names: Names, began: int) -> None:
        self.name = name
        self.names = names
        self.description = ""
        self.named_values: dict[str, int] = {}
        """What the objects of interest hold at the end, by their labels."""
        self.began = self.ended = began
        self.position = 0
        self.motion = Motion()
        self.moves: Excerpt[Move] = Excerpt(MAX_MOVES)
        self.open_ended_count = 0
        """How many of the moves were homing or jogging, which a run's summary does not count."""
        self.move_times = MoveTimes()
        self.prints: Excerpt[Entry] = Excerpt(MAX_PRINTS)
        self.notices: Excerpt[Entry] = Excerpt(MAX_NOTICES)
        self.fault_count = 0
        self.states: Excerpt[tuple[int, str]] = Excerpt(MAX_EDGES)
        self.pins: dict[str, Excerpt[tuple[int, int]]] = {}
        """The edges of each pin that has been high."""
        self.pulses: dict[str, Rhythm] = {}
        self.sources: list[Source] = []
        self.hours: list[int] = []
        """The full hours around which detail was kept."""
        self.is_sampled = False
        self.recorded: Tracks | None = None
        """What a replay is laid over."""
        self._masks = {"IN": 0, "OUT": 0}
        self._move: Move | None = None

    def close(self) -> None:
        """Stop recording at the present time."""

    def _open_move(self, move: Move) -> None:
        self._move = move
        self.moves.add(move)
        self.move_times.start(move.time, move.site, move.goal)

    def _end_move(self, time: int, completed: bool) -> None:
        if self._move:
            self._move.end, self._move.completed = time, completed
            self.move_times.end(time, completed=completed)
        self._move = None

    def _pins_changed(self, event: events.PinsChanged) -> None:
        for side, mask in (("IN", event.inputs), ("OUT", event.outputs)):
            changed, self._masks[side] = self._masks[side] ^ mask, mask
            for pin in pins_in(changed) if changed else ():
                name, high = f"{side}{pin}", bool(mask & at.pin_bit(pin))
                if name not in self.pins:
                    self.pins[name], self.pulses[name] = Excerpt(MAX_EDGES), Rhythm()
                self.pins[name].add((event.time, int(high)))
                if high:
                    self.pulses[name].start(event.time)
                else:
                    self.pulses[name].end(event.time)

    def _keep_detail(self) -> None:
        """Even a long run is not thinned around this instant."""
        excerpts: list[Excerpt[Any]] = [self.motion.pieces, self.moves, self.prints, self.notices]
        for excerpt in (*excerpts, self.states, *self.pins.values()):
            excerpt.mark()


class Recorder(Tracks):
    """Make it before time passes, and hand it to `write_report` afterwards."""

    def __init__(self, drive: VirtualDrive, name: str = "", names: Names | None = None) -> None:
        """A script that is in a file brings its own `names`."""
        sim = drive.sim
        super().__init__(name, names or Names(), sim.clock.now)
        self.description = f"simulated {sim.model.title}, {drive.firmware.name} firmware"
        self.drive = drive
        self.position = sim.position
        self.motion = self._follower = CourseFollower(self.began, sim.axis.course)
        self.states.add((self.began, str(sim.controller.state)))
        self._next_hour = _HOUR
        self._positioning = False
        self._trajectory = sim.axis.trajectory
        self._lines = LineJoiner(self._printed)
        self._closed = False
        self._handlers: dict[type, Callable[[Any], None]] = {
            events.CourseChanged: self._course_changed,
            events.MoveStarted: self._move_started,
            events.MoveEnded: lambda event: self._end_move(event.time, event.completed),
            events.StateChanged: lambda event: self.states.add((event.time, str(event.state))),
            events.PinsChanged: self._pins_changed,
            events.Printed: self._lines.add,
            events.FaultRaised: self._fault_raised,
            events.PowerCycled: lambda _: self._alert("warning", "power cycle"),
            events.MemoryChanged: lambda _: self._notice("note", "stored parameters changed"),
            events.Warned: lambda event: self._notice("warning", event.message, event.location),
            events.ScriptStarted: self._script_started,
            events.ScriptEnded: self._script_ended,
        }
        self._pins_changed(events.PinsChanged(self.began, sim.inputs, sim.pins.outputs))
        self._keep_source()
        sim.journal.subscribe(self._hear)

    def note(self, text: str) -> None:
        """Put a mark on the time axis."""
        if not self._closed:
            self._notice("note", text)

    def note_failure(self, text: str) -> None:
        """Mark the present instant, and the line at which the script is."""
        self._keep_detail()
        site = tuple(self.drive.stack()[:_MAX_CALLERS])
        self.notices.add(Entry(self.drive.sim.clock.now, "error", shorten(text), site))

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            sim = self.drive.sim
            sim.journal.unsubscribe(self._hear)
            self.ended, self.position = sim.clock.now, sim.position
            self._follower.advance(self.ended)
            self._lines.flush()
            self.named_values = self._read_named_objects()

    def _read_named_objects(self) -> dict[str, int]:
        """Only numbers that can be written: reading another may raise a warning in the run."""
        sim, values = self.drive.sim, {}
        for address in self.names.objects.values():
            spec = object_table(sim.model).get(address)
            if spec and spec.writable and spec.type is not DataType.STR:
                values[self.names.object_label(address)] = sim.read(address)
        return values

    def _hear(self, event: events.Event) -> None:
        if event.time >= self._next_hour and len(self.hours) < _SAMPLED_HOURS:
            self.hours.append(event.time - event.time % _HOUR)
            self._next_hour = self.hours[-1] + _HOUR
            self._keep_detail()
        if handler := self._handlers.get(type(event)):
            handler(event)

    def _course_changed(self, event: events.CourseChanged) -> None:
        self._follower.follow(*event)
        previous, self._trajectory = self._trajectory, event.course.trajectory
        if self._trajectory is not previous and not self._positioning:
            self._follow_open_ended_move(event)

    def _follow_open_ended_move(self, event: events.CourseChanged) -> None:
        """The drive announces only position moves. Jogging and homing show in its course."""
        sim, trajectory = self.drive.sim, event.course.trajectory
        if not trajectory.final_velocity:
            self._end_move(event.time, sim.controller.state.powered)
            return
        if sim.read(at.MODE) == Mode.HOMING:
            goal = "homing"
        else:
            goal = f"at velocity {event.course.velocity(trajectory.end)}"
        if not (self._move and self._move.goal == goal):
            self._end_move(event.time, completed=True)
            self._begin_move(event.time, sim.position, goal, sim.journal.location)
            self.open_ended_count += 1

    def _move_started(self, event: events.MoveStarted) -> None:
        self._end_move(event.time, completed=True)
        self._begin_move(event.time, event.start, f"to {event.target}", event.location)
        self._positioning = True

    def _begin_move(self, time: int, start: int, goal: str, location: Location | None) -> None:
        self._open_move(Move(time, start, goal, self._site(location)))

    def _end_move(self, time: int, completed: bool) -> None:
        super()._end_move(time, completed)
        self._positioning = False

    def _site(self, location: Location | None) -> Site:
        if not location:
            return ()
        stack = self.drive.stack()
        # A queued move begins long after its call.
        return tuple(stack[:_MAX_CALLERS]) if stack[:1] == [location] else (location,)

    def _printed(self, time: int, text: str, location: Location | None) -> None:
        self.prints.add(Entry(time, "print", text, (location,) if location else ()))

    def _fault_raised(self, event: events.FaultRaised) -> None:
        if event.fault.is_warning:
            self._alert("warning", f"drive warning: {event.fault}")
        else:
            self.fault_count += 1
            self._alert("fault", f"drive fault: {event.fault}")

    def _script_started(self, event: events.ScriptStarted) -> None:
        self._keep_source()
        self._notice("note", "script started")

    def _keep_source(self) -> None:
        if (script := self.drive.script) and script.source not in self.sources:
            self.sources = [*self.sources, script.source][-_MAX_SOURCES:]
            if (path := Path(script.source.filename)).is_file():
                self.names = load_project(path).names

    def _script_ended(self, event: events.ScriptEnded) -> None:
        self._lines.flush()
        if self.drive.script and (error := self.drive.script.error):
            text = f"{error.type}: {readable(error.message)}".removesuffix(": ")
            self._alert("error", text, error.location)
        else:
            self._notice("note", f"script {event.outcome}")

    def _alert(self, kind: Kind, text: str, location: Location | None = None) -> None:
        self._keep_detail()
        self._notice(kind, text, location)

    def _notice(self, kind: Kind, text: str, location: Location | None = None) -> None:
        site = (location,) if location else ()
        self.notices.add(Entry(self.drive.sim.clock.now, kind, shorten(text), site))
