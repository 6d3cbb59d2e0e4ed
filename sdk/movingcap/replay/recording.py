"""What a trace holds: how the drive was set up, samples of its signals, and notes of events."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from movingcap.running.notation import format_duration
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.faults import FAULTS_BY_CODE, Fault
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.device.quirks import NO_QUIRKS, Quirks
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.pins import pins_in

FORMAT = 2
"""A trace of format 1 ends with the column `event`. Later columns only ever follow that one."""

SIGNAL_COLUMNS = ("time_ms", "position", "velocity", "current", "statusword")

_SPARE_STATUS_BIT = 15


class Origin(StrEnum):
    RUN = "run"
    """Written by the simulator, which misses nothing."""
    VIRTUAL = "virtual"
    DRIVE = "drive"


class Sample(NamedTuple):
    """Times are microseconds, and the pins are masks as in 60FDh."""

    time: int
    position: int
    velocity: int
    current: int
    statusword: int
    inputs: int
    outputs: int
    error: int = 0
    """603Fh, which keeps the last fault's code after a reset."""
    span: int = 0
    """A drive is asked for one value after another. Each is from this long before `time`."""
    objects: tuple[int | None, ...] = ()

    @property
    def state(self) -> State:
        return State.of(self.statusword)

    @property
    def has_fault(self) -> bool:
        return bool(self.statusword & Status.FAULT)

    def changes_since(self, before: "Sample") -> Iterator[str]:
        """As the column `event` has them."""
        if self.statusword != before.statusword and self.state is not before.state:
            yield f"state: {self.state}"
        sides = (("IN", before.inputs, self.inputs), ("OUT", before.outputs, self.outputs))
        for side, was, mask in sides:
            for pin in pins_in(was ^ mask) if was != mask else ():
                yield f"{side}{pin}: {'high' if mask & at.pin_bit(pin) else 'low'}"


class Note(NamedTuple):
    """A cell of the column `event`, which reads `kind: text`."""

    time: int
    kind: str
    text: str


@dataclass(frozen=True)
class Setup:
    """The drive at the trace's first row. None stands for what is not known."""

    origin: Origin = Origin.RUN
    model: Model | None = None
    firmware: Firmware | None = None
    parameters: dict[Address, int] = field(default_factory=dict)
    began: datetime | None = None
    running: bool | None = None
    """The script had been started before."""
    script: str | None = None
    """Its CRC, in hex."""
    uptime: int = 0
    stale_ready: int = 0
    quirks: Quirks = NO_QUIRKS

    def __str__(self) -> str:
        """Words of the form `key=value`, for one cell. None holds a separator or a quote."""
        words = {
            "origin": self.origin,
            "model": self.model and self.model.name,
            "firmware": self.firmware and self.firmware.name,
            "began": self.began and self.began.isoformat(timespec="milliseconds"),
            "running": None if self.running is None else int(self.running),
            "script": self.script,
            "uptime": format_duration(self.uptime) if self.uptime else None,
            "stale_ready": format_duration(self.stale_ready) if self.stale_ready else None,
            "quirks": "+".join(sorted(quirk.name for quirk in self.quirks)) or None,
            **{at.label(address): value for address, value in self.parameters.items()},
        }
        return " ".join(f"{key}={value}" for key, value in words.items() if value is not None)


def fault_with(code: int) -> Fault:
    """Also for a code that the manual does not list."""
    return FAULTS_BY_CODE.get(code) or Fault("unknown", code, _SPARE_STATUS_BIT, 1)


def describe_rate(samples: int, duration: int) -> str:
    """`duration` is what the samples took, without gaps."""
    if not (samples and duration):
        return "too few samples for a rate"
    rate, period = samples * SECOND / duration, duration / samples / MILLISECOND
    return f"{rate:.{1 if rate >= 1 else 3}f} samples/s, one every {period:.0f} ms"


@dataclass(frozen=True)
class Recording:
    path: Path
    setup: Setup
    samples: list[Sample]
    """In the order of time, and at least one."""
    notes: list[Note]
    pins: int
    """The inputs that have a column."""
    objects: tuple[Address, ...] = ()
    format: int = FORMAT

    @property
    def is_sampled(self) -> bool:
        return self.setup.origin is not Origin.RUN

    @property
    def end(self) -> int:
        """The last sample's time, unless the trace ends in a gap."""
        last = self.samples[-1].time
        is_lost = any(note.kind == "gap" and note.time >= last for note in self.notes)
        return self.notes[-1].time if is_lost else last

    @cached_property
    def times(self) -> list[int]:
        return [sample.time for sample in self.samples]

    @cached_property
    def gaps(self) -> dict[int, int]:
        """From the last sample before each, to the first after it or to the end."""
        times = [*self.times, self.end]
        lost = (note.time for note in self.notes if note.kind == "gap")
        places = (max(1, bisect_right(self.times, time)) for time in lost)
        return {times[place - 1]: times[place] for place in places}

    @cached_property
    def _intervals(self) -> list[int]:
        pairs = zip(self.times, self.times[1:], strict=False)
        return [later - time for time, later in pairs if time not in self.gaps]

    @cached_property
    def period(self) -> int:
        """The usual time from one sample to the next."""
        return median_low(self._intervals or [self.samples[0].span])

    @property
    def rate(self) -> str:
        return describe_rate(len(self._intervals), sum(self._intervals))

    def wall_time(self, time: int) -> str | None:
        began = self.setup.began
        return f"{began + timedelta(microseconds=time):%Y-%m-%d %H:%M:%S}" if began else None
