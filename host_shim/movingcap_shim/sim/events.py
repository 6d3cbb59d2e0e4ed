"""What a drive tells its listeners. Times are microseconds on the shared clock."""

from collections.abc import Callable
from typing import NamedTuple

from movingcap_shim.device.cia402 import State
from movingcap_shim.device.faults import Fault
from movingcap_shim.location import Location
from movingcap_shim.sim.clock import Clock, DryRunEnded
from movingcap_shim.sim.course import Course


class CourseChanged(NamedTuple):
    """Holds until the next one, and gives position, velocity and current for any time between."""

    time: int
    course: Course


class MoveStarted(NamedTuple):
    time: int
    start: int
    target: int
    location: Location | None


class MoveEnded(NamedTuple):
    time: int
    position: int
    completed: bool


class StatusChanged(NamedTuple):
    time: int
    statusword: int


class StateChanged(NamedTuple):
    time: int
    state: State


class PinsChanged(NamedTuple):
    """The masks are those of 60FDh and 60FEh.01h."""

    time: int
    inputs: int
    outputs: int


class FaultRaised(NamedTuple):
    time: int
    fault: Fault


class EmergencySent(NamedTuple):
    time: int
    data: bytes


class MemoryChanged(NamedTuple):
    """After a store or a factory reset."""

    time: int


class PowerCycled(NamedTuple):
    time: int


class Warned(NamedTuple):
    time: int
    message: str
    location: Location | None


class Printed(NamedTuple):
    """Any piece of a script's output; not always a whole line."""

    time: int
    text: str
    data: bytes
    """The bytes behind the text."""
    location: Location | None


class RefGoAnswered(NamedTuple):
    """What came back for a command that the scenario sent; not always a whole answer."""

    time: int
    command: str
    text: str


class PeerSent(NamedTuple):
    """What the scenario's peer of a socket sent. None if it hung up."""

    time: int
    port: int
    data: bytes | None


class PeerAnswered(NamedTuple):
    """What the script sent to the scenario's peer."""

    time: int
    port: int
    data: bytes


class ScriptStarted(NamedTuple):
    time: int


class ScriptEnded(NamedTuple):
    time: int
    outcome: str
    """`finished`, `error` or `stopped`."""


Event = (
    CourseChanged
    | MoveStarted
    | MoveEnded
    | StatusChanged
    | StateChanged
    | PinsChanged
    | FaultRaised
    | EmergencySent
    | MemoryChanged
    | PowerCycled
    | Warned
    | Printed
    | RefGoAnswered
    | PeerSent
    | PeerAnswered
    | ScriptStarted
    | ScriptEnded
)
Listener = Callable[[Event], None]

MAX_WARNINGS = 200


class Journal:
    """Hands events to listeners, and gives each warning once."""

    def __init__(self, clock: Clock) -> None:
        self.location: Location | None = None
        """The script line whose call is being carried out, if any."""
        self.listeners: tuple[Listener, ...] = ()
        self.on_failure: Callable[[Exception], None] | None = None
        """Takes what a listener raises, which would otherwise look like the script's own error."""
        self._clock = clock
        self._warned: set[tuple[object, Location | None]] = set()

    def subscribe(self, listener: Listener) -> None:
        self.listeners += (listener,)

    def unsubscribe(self, listener: Listener) -> None:
        self.listeners = tuple(other for other in self.listeners if other != listener)

    def publish(self, event: Event) -> None:
        for listener in self.listeners:
            try:
                listener(event)
            except Exception as failure:
                if not self.on_failure:
                    raise
                self.on_failure(failure)

    def forget_warnings(self) -> None:
        """Let each come once more."""
        self._warned.clear()

    def warn(self, message: str, topic: object = None) -> None:
        """A `topic` keeps a message with changing numbers from coming again for the same line."""
        if self._clock.dry:
            raise DryRunEnded
        key = (topic or message, self.location)
        if key in self._warned or len(self._warned) > MAX_WARNINGS:
            return
        self._warned.add(key)
        if len(self._warned) > MAX_WARNINGS:
            message = f"there are more than {MAX_WARNINGS} warnings; the rest are left out"
        self.publish(Warned(self._clock.now, message, self.location))
