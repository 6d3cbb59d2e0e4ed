"""A disturbance, and what it brought to light."""

from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from movingcap.running.result import describe_line
from movingcap.running.scenario import Disconnect
from movingcap.running.stimuli import Cue
from movingcap.stress.play import Play
from movingcap.stress.story import Site, Step
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.quirks import Quirk
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source


class Kind(StrEnum):
    TICK_WRAP = "tick_wrap"
    FAULT = "fault"
    STALE_READY = "stale_ready"
    POWER_LOSS = "power_loss"
    STOP = "stop"
    LIMIT = "limit"
    PEER = "peer"
    QUIRK = "quirk"
    STIMULUS = "stimulus"
    """Inputs, objects and messages alone, with no disturbance on top."""
    UNDISTURBED = "undisturbed"


DISTURBANCES = tuple(kind for kind in Kind if kind not in (Kind.STIMULUS, Kind.UNDISTURBED))


class Mishap(Enum):
    """What a peer does wrong."""

    LEAVES = auto()
    SPLITS = auto()
    JOINS = auto()
    RETURNS = auto()


class Disturbance(NamedTuple):
    """A change to a play in which the script has done its work."""

    kind: Kind
    time: int = 0
    text: str = ""
    """What happens, as in "the fault stroke strikes"."""
    cues: tuple[Cue, ...] = ()
    dropped: tuple[Cue, ...] = ()
    parameters: tuple[tuple[Address, int], ...] = ()
    uptime: int | None = None
    quirk: Quirk | None = None
    duration: int | None = None
    mishap: Mishap | None = None

    @property
    def hangs_up(self) -> bool:
        return any(isinstance(cue.stimulus, Disconnect) for cue in self.cues)

    def applied_to(self, play: Play) -> Play:
        kept = (cue for cue in play.cues if cue not in self.dropped)
        return replace(
            play.with_cues((*kept, *self.cues)),
            duration=self.duration or play.duration,
            parameters=(*play.parameters, *self.parameters),
            uptime=self.uptime,
            quirks=frozenset([self.quirk] if self.quirk else []),
        )


class Trial(NamedTuple):
    play: Play
    disturbance: Disturbance

    @property
    def disturbed(self) -> Play:
        return self.disturbance.applied_to(self.play)


class Topic(Enum):
    """With a line, it is one cause, however many disturbances show it."""

    CRASH = auto()
    UNWATCHED_MOTION = auto()
    FALSE_ARRIVAL = auto()
    STALE_ARRIVAL = auto()
    CLOCK = auto()
    FRAMING = auto()
    ASSUMPTION = auto()


class Expectation(NamedTuple):
    """What a test asserts of the mended script: that it takes a step in this time, or does not."""

    since: int
    until: int
    step: Step | None = None
    """Without one, the axis must stand at the end."""
    happens: bool = False
    travel: int | None = None
    """How far the axis must have moved in this time, if that is the point."""
    speed: int | None = None
    """The profile velocity at the end of this time, if that is the point."""


@dataclass(frozen=True)
class Finding:
    topic: Topic
    location: Location
    summary: str
    message: str
    advice: str
    related: tuple[Location, ...] = ()
    """The other lines that the message names."""
    expectation: Expectation | None = None
    """None where it is enough that the script does not crash."""
    is_warning: bool = False
    """It fails nothing: it takes a fault within a few microseconds, or may be intended."""
    detail: str = ""
    """Tells two causes on one line apart."""

    @property
    def cause(self) -> tuple[Location, int, str]:
        return self.location, self.topic.value, self.detail


def where(site: Site, source: Source) -> str:
    """As in " at line 12 (called from line 30)"."""
    if not site:
        return ""
    caller = f" (called from {describe_line(site[1], source)})" if len(site) > 1 else ""
    return f" at {describe_line(site[0], source)}{caller}"
