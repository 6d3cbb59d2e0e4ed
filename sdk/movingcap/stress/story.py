"""What a script did and what it had seen, in the form in which two runs can be compared."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import ScriptError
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

    @property
    def role(self) -> tuple[Site, str]:
        """The same for steps that differ only in their values."""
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


@dataclass(slots=True)
class Motion:
    time: int
    text: str
    site: Site
    """Empty if a RefGo client or an input function commanded it."""
    goal: tuple[int, int] | None
    """Mode and set-point. None for a relative move, whose repetition goes elsewhere."""
    travels: bool
    arrived: int | None = None
    failed: int | None = None
    """When a fault ended it well short of its goal, or kept it from starting."""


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
    input_edges: list[int] = field(default_factory=list)
    warnings: list[Warned] = field(default_factory=list)
    error: ScriptError | None = None
    end: int = 0
    cut_off: bool = False
    """It grew too long, and was ended before its time."""
