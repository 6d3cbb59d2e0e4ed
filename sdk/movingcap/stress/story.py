"""What a script did and what it had seen, in the form in which two runs can be compared."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from movingcap.running.notation import looks_like_text
from movingcap.stress.frames import without_position
from movingcap_shim.device.models import Mode
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import ScriptError
from movingcap_shim.runtime.network import Role
from movingcap_shim.sim.events import Warned

Site = tuple[Location, ...]
"""A line and the calls that led to it, innermost first."""

_NUMBER = re.compile(r"-?\d+")


class Act(Enum):
    MOTION = auto()
    STOP = auto()
    OUTPUT_HIGH = auto()
    OUTPUT_LOW = auto()
    MESSAGE = auto()
    """A print, or anything else that a person or a controller can read."""
    SETTING = auto()
    END = auto()


class Medium(Enum):
    PIN = auto()
    SOCKET = auto()
    REFGO = auto()
    OBJECT = auto()
    EMERGENCY = auto()
    CONSOLE = auto()


class Outlet(NamedTuple):
    """Where an output or a message goes."""

    medium: Medium
    number: int = 0
    """The pin, the port or the object's index."""
    subindex: int = 0
    role: Role | None = None
    """Of the script's socket."""


class Step(NamedTuple):
    """Something that the script did."""

    time: int
    act: Act
    text: str
    site: Site
    motion: int
    """The index of the last motion before it, or -1."""
    stale_reading: Site = ()
    """Where the script had been told of an arrival that has not happened yet."""
    outlet: Outlet | None = None
    data: bytes = b""
    """Of a reply or a print."""
    under_way: bool = False
    """The axis was on a move, and well short of its end."""
    position: int = 0

    @property
    def is_signal(self) -> bool:
        """Whether a controller may act on it: an output going high, a reply or a user object."""
        if not self.outlet or self.act is Act.OUTPUT_LOW:
            return False
        return self.outlet.medium is not Medium.CONSOLE

    @property
    def role(self) -> tuple[Site, str]:
        """The same for steps that differ only in their values."""
        if not looks_like_text(self.data):
            return self.site, without_position(self.data, self.position)
        is_output = self.act in (Act.OUTPUT_HIGH, Act.OUTPUT_LOW)
        return self.site, self.text if is_output else _NUMBER.sub("#", self.text)


class Sign(Enum):
    """What a reading tells the script of a drive whose move has failed."""

    READY = auto()
    """Looks like arrival."""
    STATUS = auto()
    """Looks like arrival or like a fault, depending on the bits that the script tests."""
    ERROR = auto()
    POSITION = auto()


class Reading(NamedTuple):
    time: int
    sign: Sign
    site: Site
    motion: int
    just_cleared: Site = ()
    """A check that found no fault a moment before, in a loop that mostly sleeps."""


class ClockReading(NamedTuple):
    time: int
    clock: str
    site: Site
    ticked: bool
    """It differs from the reading before it, so a wrap fits between the two."""


class Way(NamedTuple):
    """A move in the script's own units, and the soft limits that held for it."""

    start: int
    target: int
    soft_limits: tuple[int, int] | None


@dataclass(slots=True)
class Motion:
    """Its positions are in the terms of the mechanics, which homing and scaling do not shift."""

    time: int
    text: str
    site: Site
    """Empty if a RefGo client or an input function commanded it."""
    goal: tuple[int, int] | None
    """Mode and set-point. None for a relative move, whose repetition goes elsewhere."""
    travels: bool
    mode: int = 0
    origin: float = 0
    speed: float = 0
    """The velocity at which it would run on for ever. 0 for a move with an end."""
    set_speed: int = 0
    """The profile velocity of a move to a position, if the script has set one."""
    aim: float = 0
    """Where it would end, or else have reached its speed."""
    due: int = 0
    """When it would get to `aim`."""
    way: Way | None = None
    """Of a move to a position, on an axis that does not wrap."""
    end: float = 0
    """Where the axis was when the next motion began, or the run ended."""
    last_look: int = 0
    """When the script last read the drive's status or position, before the next motion."""
    blocked: bool = False
    stopped: int | None = None
    """When the script itself stopped or replaced it, before it had come to an end."""
    interrupted: int | None = None
    """When a fault or somebody else stopped it."""
    arrived: int | None = None
    """Also against a part, if that raised no fault."""
    failed: int | None = None
    """When a fault ended it well short of its goal, or kept it from starting."""

    @property
    def finished(self) -> int | None:
        """When its work was over. Reaching its speed is not the end of an endless one."""
        by_itself = self.blocked or not self.speed or self.mode == Mode.HOMING
        return self.arrived if by_itself and self.arrived is not None else self.stopped


@dataclass
class Story:
    steps: list[Step] = field(default_factory=list)
    motions: list[Motion] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    """Only those after a fault."""
    clock_readings: list[ClockReading] = field(default_factory=list)
    """Of each line, the first after a step or an input's edge."""
    error_checks: list[tuple[int, Site]] = field(default_factory=list)
    """Of each line, the first in every motion."""
    looks: list[int] = field(default_factory=list)
    """When a line first read the drive's status or position."""
    input_edges: list[int] = field(default_factory=list)
    warnings: list[Warned] = field(default_factory=list)
    error: ScriptError | None = None
    left_moving: bool = False
    """The script ended while a motion of its own was under way."""
    moves_at_end: bool = False
    end: int = 0
    cut_off: bool = False
    """It grew too long, and was ended before its time."""

    @property
    def script_end(self) -> int | None:
        return self.steps[-1].time if self.steps and self.steps[-1].act is Act.END else None
