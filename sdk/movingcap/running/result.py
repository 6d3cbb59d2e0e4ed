"""How a run ended, and its form as JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from movingcap_shim.device.cia402 import State
from movingcap_shim.location import Location
from movingcap_shim.runtime.diagnosis import Waiting
from movingcap_shim.runtime.failure import ScriptError, readable
from movingcap_shim.runtime.record import Record
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND


def milliseconds(time: int) -> int:
    return (time + MILLISECOND // 2) // MILLISECOND


def describe_line(location: Location, source: Source) -> str:
    """Names the file only if it is not the main one."""
    if location.path == source.filename:
        return f"line {location.line}"
    return f"line {location.line} of {Path(location.path).name}"


@dataclass(frozen=True)
class Result:
    source: Source
    running: bool
    time: int
    script_ended_at: int | None
    error: ScriptError | None
    position: int
    velocity: int
    statusword: int
    faults: tuple[str, ...]
    outputs: tuple[int, ...]
    record: Record
    waiting: Waiting | None = None

    @property
    def outcome(self) -> str:
        if self.running:
            return "time_limit"
        return "error" if self.error else "finished"

    @property
    def state(self) -> State:
        return State.of(self.statusword)

    def describe_wait(self) -> str | None:
        if not self.waiting:
            return None
        location, reason, _, option = self.waiting
        text = f"{'waiting' if reason else 'running'} at {describe_line(location, self.source)}"
        if option:
            reason += f"; try {option}"
        return f"{text} {reason}".rstrip()

    def warnings(self) -> list[str]:
        texts = [
            self._describe_warning(each.message, each.location) for each in self.record.warnings
        ]
        if self.waiting and self.waiting.stuck:
            texts.append(self.describe_wait() or "")
        if self.velocity and not self.running:
            texts.append("the script has ended, and the axis still moves")
        return texts + self.record.losses()

    def _describe_warning(self, message: str, location: Location | None) -> str:
        if not location:
            return message
        line = describe_line(location, self.source)
        if " was ignored: " in message:
            return message.replace(" was ignored: ", f" at {line} was ignored: ", 1)
        return f"{line}: {message}"

    def to_json(self) -> dict[str, Any]:
        error, stdout = self.error, self.record.stdout
        return {
            "outcome": self.outcome,
            "time_ms": milliseconds(self.time),
            "script_end_ms": _optional_time(self.script_ended_at),
            "stdout": stdout,
            "error": error
            and {"type": error.type, "message": readable(error.message), **_place(error.location)},
            "position": self.position,
            "velocity": self.velocity,
            "statusword": self.statusword,
            "state": str(self.state),
            "outputs": list(self.outputs),
            "move_count": self.record.move_count,
            "moves": [
                {
                    "start_ms": milliseconds(move.start_time),
                    "end_ms": _optional_time(move.end_time),
                    "start": move.start,
                    "target": move.target,
                    "completed": move.completed,
                    **_place(move.location),
                }
                for move in self.record.moves
            ],
            "answers": [
                {"time_ms": milliseconds(time), "port": port, "text": data.decode("latin-1")}
                for time, port, data in self.record.answers
            ],
            "warnings": self.warnings(),
            "waiting": self.waiting
            and {"message": self.describe_wait(), **_place(self.waiting.location)},
        }


def _optional_time(time: int | None) -> int | None:
    return None if time is None else milliseconds(time)


def _place(location: Location | None) -> dict[str, Any]:
    return {"path": location and location.path, "line": location and location.line}
