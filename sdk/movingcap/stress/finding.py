"""A disturbance, and what it brought to light."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from movingcap.running.notation import format_duration
from movingcap.running.result import describe_line
from movingcap.running.scenario import (
    CyclePower,
    KeepReadyStale,
    RaiseFault,
    RemoveCause,
    Scenario,
    Stimulus,
)
from movingcap.stress.story import Site
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND

FOR_EVER = -1


class Kind(StrEnum):
    TICK_WRAP = "tick_wrap"
    FAULT = "fault"
    STALE_READY = "stale_ready"
    POWER_LOSS = "power_loss"
    UNDISTURBED = "undisturbed"


class Disturbance(NamedTuple):
    kind: Kind
    time: int
    amount: int = 0
    """The uptime that puts the wrap there, or how long the fault's cause or the stale bit lasts."""
    fault: str = ""

    def applied_to(self, scenario: Scenario) -> Scenario:
        added: list[Stimulus] = []
        match self.kind:
            case Kind.TICK_WRAP:
                return replace(scenario, uptime=self.amount)
            case Kind.FAULT:
                added.append(RaiseFault(self.time, FAULTS[self.fault], bool(self.amount)))
                if self.amount > 0:
                    added.append(RemoveCause(self.time + self.amount, FAULTS[self.fault]))
            case Kind.STALE_READY:
                added.append(KeepReadyStale(self.time, self.amount))
            case Kind.POWER_LOSS:
                added.append(CyclePower(self.time))
        stimuli = sorted((*scenario.stimuli, *added), key=lambda stimulus: stimulus.time)
        return replace(scenario, stimuli=tuple(stimuli))

    def options(self) -> dict[str, str]:
        """The option of `movingcap run` that does the same."""
        when = format_duration(self.time)
        match self.kind:
            case Kind.TICK_WRAP:
                return {"uptime": format_duration(self.amount)}
            case Kind.FAULT:
                end = format_duration(self.time + self.amount) if self.amount > 0 else ""
                return {"fault": f"{self.fault}@{when}{'..' if self.amount else ''}{end}"}
            case Kind.STALE_READY:
                return {"stale_ready": f"{self.amount / MILLISECOND:.12g}ms@{when}"}
            case Kind.POWER_LOSS:
                return {"power_cycle": when}
        return {}


@dataclass(frozen=True)
class Finding:
    disturbance: Disturbance
    location: Location
    summary: str
    message: str
    advice: str
    related: tuple[Location, ...] = ()
    """The other lines that the message names."""
    is_warning: bool = False
    """It fails nothing: it takes a fault within a few microseconds, or may be intended."""
    runs: int = 1


def where(site: Site, source: Source) -> str:
    """As in " at line 12 (called from line 30)"."""
    if not site:
        return ""
    caller = f" (called from {describe_line(site[1], source)})" if len(site) > 1 else ""
    return f" at {describe_line(site[0], source)}{caller}"
