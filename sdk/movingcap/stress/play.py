"""What the world does to a script in one run, and how that is written as options."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from movingcap.project.names import Names
from movingcap.report.lines import shorten
from movingcap.running.notation import format_bytes, format_duration
from movingcap.running.scenario import (
    CyclePower,
    Disconnect,
    KeepReadyStale,
    PlaceObstacle,
    PlaceWorkpiece,
    RaiseFault,
    Scenario,
    SendBytes,
    SendRefGo,
    SetInput,
    in_order,
)
from movingcap.running.stimuli import NO_NAMES, Cue, format_stimulus
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.quirks import NO_QUIRKS, Quirks
from movingcap_shim.runtime.failure import readable
from movingcap_shim.sim.clock import MILLISECOND

REACTION = 150 * MILLISECOND
"""What a script does this soon after a stimulus, it does because of it."""

_ROUND = 10 * MILLISECOND
_MAX_TEXT = 80


@dataclass(frozen=True)
class Play:
    """All that one run adds to the drive and the machine that the user has described."""

    cues: tuple[Cue, ...]
    """In the order of their times."""
    duration: int
    parameters: tuple[tuple[Address, int], ...] = ()
    uptime: int | None = None
    quirks: Quirks = NO_QUIRKS

    @property
    def last_cue(self) -> int:
        return max((cue.until or cue.time for cue in self.cues), default=0)

    @property
    def size(self) -> int:
        """How many options it takes."""
        extras = len(self.parameters) + len(self.quirks) + (self.uptime is not None)
        return len(self.cues) + extras

    def with_cues(self, cues: Iterable[Cue]) -> "Play":
        return replace(self, cues=tuple(sorted(cues, key=lambda cue: cue.time)))

    def adding(self, *cues: Cue) -> "Play":
        return self.with_cues((*self.cues, *cues))

    def until(self, time: int) -> "Play":
        """Without the cues that begin later."""
        return self.with_cues(cue for cue in self.cues if cue.time <= time)

    def cue_before(self, time: int) -> Cue | None:
        return next((cue for cue in reversed(self.cues) if cue.time <= time), None)

    def shrunk(self, holds: Callable[["Play"], bool], fixed: Collection[Cue], tries: int) -> "Play":
        """Without the cues and parameters that `holds` can do without. Large pieces go first."""
        play, size = self, len(self.cues)
        while size:
            loose = [cue for cue in play.cues if cue not in fixed]
            for first in reversed(range(0, len(loose), size)):
                gone = loose[first : first + size]
                smaller = play.with_cues(
                    c for c in play.cues if not any(c is each for each in gone)
                )
                if (tries := tries - 1) >= 0 and holds(smaller):
                    play = smaller
            size = min(size, len(loose)) // 2
        for parameter in self.parameters:
            smaller = replace(
                play, parameters=tuple(p for p in play.parameters if p is not parameter)
            )
            play = smaller if holds(smaller) else play
        return play

    def scenario(self, base: Scenario) -> Scenario:
        return replace(
            base,
            duration=self.duration,
            parameters=(*base.parameters, *self.parameters),
            stimuli=in_order(stimulus for cue in self.cues for stimulus in cue.stimuli()),
            uptime=base.uptime if self.uptime is None else self.uptime,
            quirks=base.quirks | self.quirks,
        )

    def options(self, names: Names) -> list[tuple[str, str]]:
        """The flags and texts with which `movingcap run` does the same, apart from `--for`."""
        options = [("--set", f"{at[0]:X}.{at[1]:X}={value}") for at, value in self.parameters]
        options += sorted(("--quirk", quirk.name) for quirk in self.quirks)
        if self.uptime is not None:
            options.append(("--uptime", format_duration(self.uptime)))
        return options + [format_stimulus(*cue, names) for cue in self.cues]


def comes_from_a_peer(cue: Cue | None) -> bool:
    return cue is not None and isinstance(cue.stimulus, SendBytes | SendRefGo | Disconnect)


def describe_cue(cue: Cue, names: Names = NO_NAMES) -> str:
    """As in "IN3 goes high"."""
    match cue.stimulus:
        case SetInput(pin=pin, high=high):
            return f"{names.input_label(pin)} goes {'high' if high else 'low'}"
        case RaiseFault(fault=fault):
            return f"the fault {fault.name} strikes"
        case PlaceObstacle(position=position):
            return f"an obstacle stands at {position}"
        case PlaceWorkpiece(workpiece=workpiece) if workpiece:
            return f"a workpiece lies at {workpiece.position}"
        case SendRefGo(text="SM"):
            return "a RefGo client stops the axis"
        case SendRefGo(text=text):
            return f'a RefGo client sends "{shorten(readable(text), _MAX_TEXT)}"'
        case SendBytes(data=b""):
            return "the peer connects"
        case SendBytes(data=data):
            return f'the peer sends "{shorten(format_bytes(data), _MAX_TEXT)}"'
        case Disconnect():
            return "the peer hangs up"
        case CyclePower():
            return "the power fails"
        case KeepReadyStale():
            return "the drive begins to show the last arrival for a moment after each command"
    return "{} {} comes".format(*format_stimulus(*cue))


def round_up(time: int, grid: int = _ROUND) -> int:
    """Round times make a command that a person can read."""
    return -(-time // grid) * grid
