"""One disturbed run and its verdict. A `Trial` travels to each worker process once."""

from dataclasses import dataclass, replace
from typing import Any

from movingcap.running.display import timestamp
from movingcap.running.scenario import Scenario
from movingcap.stress.fault_verdict import judge_fault
from movingcap.stress.finding import Disturbance, Finding, Kind
from movingcap.stress.observer import MAX_STEPS, observe
from movingcap.stress.stale_verdict import judge_stale
from movingcap.stress.story import Story
from movingcap.stress.wrap_verdict import WrapJudge
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.location import Location
from movingcap_shim.runtime.failure import ScriptError, readable
from movingcap_shim.runtime.source import Source

_CRASHES = {
    Kind.TICK_WRAP: (
        "crashes at the tick wrap",
        "The ticks wrap at {time}.",
        "Take differences of clock values with time.ticks_diff().",
    ),
    Kind.FAULT: (
        "crashes after a drive fault",
        "The fault {fault} strikes at {time}.",
        "The script is dead until someone restarts it. To give up on purpose, call sys.exit().",
    ),
    Kind.STALE_READY: (
        "crashes when ChkReady() is stale",
        "From {time} on, the drive shows the last arrival for a moment after each command.",
        "Sleep 10 ms between a command and the first ChkReady().",
    ),
    Kind.POWER_LOSS: (
        "crashes when it starts again after a power failure",
        "The power fails at {time}.",
        "At power-on the axis can stand anywhere, inputs can be high, and only what was stored "
        "is left.",
    ),
    Kind.UNDISTURBED: (
        "crashes without any disturbance",
        "Nothing was disturbed.",
        "Fix this first: the search needs a sound run to compare with.",
    ),
}


@dataclass
class Trial:
    source: Source
    scenario: Scenario
    undisturbed: Story
    wrap_judge: WrapJudge

    def __call__(self, disturbance: Disturbance) -> list[Finding]:
        story = observe(self.source, disturbance.applied_to(self.scenario), 2 * MAX_STEPS)
        crashed = story.error and crash(self.source, story.error, disturbance)
        verdict = None
        match disturbance.kind:
            case Kind.TICK_WRAP if not crashed:
                verdict = self.wrap_judge.judge(story, disturbance)
            case Kind.FAULT:
                verdict = judge_fault(self.source, self.undisturbed, story, disturbance)
            case Kind.STALE_READY:
                verdict = judge_stale(self.source, self.undisturbed, story, disturbance)
        return [finding for finding in (crashed, verdict) if finding]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker must use its own model and firmware, which are compared by identity."""
        vars(self).update(state)
        model, firmware = MODELS[self.scenario.model.name], FIRMWARES[self.scenario.firmware.name]
        self.scenario = replace(self.scenario, model=model, firmware=firmware)


def crash(source: Source, error: ScriptError, disturbance: Disturbance) -> Finding:
    summary, cause, advice = _CRASHES[disturbance.kind]
    problem = f"{error.type}: {readable(error.message)}".removesuffix(": ")
    return Finding(
        disturbance,
        error.location or Location(source.filename, 1),
        summary,
        f"{cause.format(time=timestamp(disturbance.time), fault=disturbance.fault)} "
        f"The script ends with {problem}",
        advice,
        tuple(frame.location for frame in error.frames[-3:-1]),
    )
