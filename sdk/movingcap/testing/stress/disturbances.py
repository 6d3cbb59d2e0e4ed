"""What can be done to a test's drive, and how `--drive-replay` writes it: `[DRIVE:]KIND=WHAT@TIME`.

Where `movingcap run` has an option for the same thing, the part after `=` is that option's.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import ClassVar, NamedTuple, Self

from movingcap.project.names import Names
from movingcap.running.display import timestamp
from movingcap.running.notation import format_duration, parse_duration, parse_integer
from movingcap.running.scenario import PlaceObstacle, RaiseFault, Scenario, SetInput
from movingcap.running.stimuli import format_stimulus, parse_fault, parse_input
from movingcap.testing import arguments
from movingcap.testing.device import THE_TEST
from movingcap.testing.history import format_ms
from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.stress import links
from movingcap_shim.device import addresses as at
from movingcap_shim.device.faults import Fault
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.device.quirks import Quirk, choose_quirks
from movingcap_shim.errors import InputError, choose
from movingcap_shim.refgo.codec import parse_command
from movingcap_shim.sim.clock import MILLISECOND

INT32 = range(-(1 << 31), 1 << 31)


class Kind(StrEnum):
    FAULT = "fault"
    STOP = "stop"
    BLOCK = "block"
    LIMIT = "limit"
    SWITCH = "switch"
    BOUNCE = "bounce"
    WRAP = "wrap"
    DISCONNECT = "disconnect"
    SILENCE = "silence"
    QUIRK = "quirk"
    STALE_READY = "stale_ready"

    @property
    def stops_the_axis(self) -> bool:
        return self in (Kind.FAULT, Kind.STOP, Kind.BLOCK, Kind.LIMIT)

    @property
    def hinders(self) -> bool:
        """Whether even a perfect script may miss its goal."""
        return self.stops_the_axis or self in (Kind.SWITCH, Kind.DISCONNECT, Kind.SILENCE)


class Step(NamedTuple):
    time: int
    act: Callable[[SimulatedDevice], None]


@dataclass(frozen=True)
class Disturbance(ABC):
    kind: ClassVar[Kind]
    example: ClassVar[str]

    time: int
    """0 for one that is there from the start."""
    drive: str | None = field(default=None, kw_only=True)
    """None stands for each drive of the test."""

    @classmethod
    @abstractmethod
    def parse(cls, text: str) -> Self: ...

    @abstractmethod
    def notation(self) -> str:
        """What `parse` takes."""

    @abstractmethod
    def describe(self, names: Names) -> str:
        """For the timeline, so without the time and the drive."""

    def set_up(self, scenario: Scenario, powered_on_at: int) -> Scenario:
        return scenario

    def begin(self, device: SimulatedDevice) -> None:  # noqa: B027
        """Called at `time`."""

    def ending(self) -> Step | None:
        return None

    def __str__(self) -> str:
        return f"{f'{self.drive}:' if self.drive else ''}{self.kind}={self.notation()}"

    def headline(self, names: Names) -> str:
        place = f" on {self.drive}" if self.drive else ""
        when = "" if self.kind in (Kind.QUIRK, Kind.STALE_READY) else f" at {timestamp(self.time)}"
        return f"{self.describe(names)}{place}{when}"

    def _timed(self, what: object) -> str:
        return f"{what}@{format_duration(self.time)}"


@dataclass(frozen=True)
class DriveFault(Disturbance):
    kind, example = Kind.FAULT, "over_temperature@1.5s"

    fault: Fault
    lasting: bool = False
    until: int | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        raised, *removed = parse_fault(text)
        assert isinstance(raised, RaiseFault)
        return cls(raised.time, raised.fault, raised.lasting, removed[0].time if removed else None)

    def notation(self) -> str:
        return format_stimulus(RaiseFault(self.time, self.fault, self.lasting), self.until)[1]

    def describe(self, names: Names) -> str:
        if self.until is not None:
            return f"a fault ({self.fault.name}) that lasts {format_ms(self.until - self.time)}"
        return f"a {'lasting' if self.lasting else 'passing'} fault ({self.fault.name})"

    def begin(self, device: SimulatedDevice) -> None:
        device.sim.inject_fault(self.fault, lasting=self.lasting)

    def ending(self) -> Step | None:
        if self.until is None:
            return None
        return Step(self.until, lambda device: device.sim.remove_cause(self.fault))


class Way(NamedTuple):
    """Of stopping an axis."""

    name: str
    command: str


STOPS = {
    way.name.replace(" ", "_"): way
    for way in (Way("quick stop", "SM"), Way("halt", "OW6040,0,271"), Way("switch off", "PQ"))
}


@dataclass(frozen=True)
class Stop(Disturbance):
    kind, example = Kind.STOP, "quick_stop@1.5s"

    way: Way

    @classmethod
    def parse(cls, text: str) -> Self:
        name, time = _split(text, cls)
        return cls(time, choose("stop", name, STOPS))

    def notation(self) -> str:
        return self._timed(self.way.name.replace(" ", "_"))

    def describe(self, names: Names) -> str:
        return f"a {self.way.name} from outside (as by RefGo's {self.way.command})"

    def begin(self, device: SimulatedDevice) -> None:
        # Past the port: a stop may as well come by wire or bus, where no script can intercept it.
        command = parse_command(self.way.command)
        assert command
        device.virtual.refgo_port.interpreter.execute(command)


@dataclass(frozen=True)
class Block(Disturbance):
    kind, example = Kind.BLOCK, "4500@1.5s"

    position: int

    @classmethod
    def parse(cls, text: str) -> Self:
        position, time = _split(text, cls)
        return cls(time, parse_integer(position))

    def notation(self) -> str:
        return self._timed(self.position)

    def describe(self, names: Names) -> str:
        return f"an obstacle (position {self.position})"

    def begin(self, device: SimulatedDevice) -> None:
        PlaceObstacle(self.time, self.position).apply(device.virtual)


@dataclass(frozen=True)
class SoftLimit(Disturbance):
    kind, example = Kind.LIMIT, "max:4500@1.5s"

    position: int
    upper: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        what, time = _split(text, cls)
        side, _, position = what.partition(":")
        upper = choose("limit", side, {"min": False, "max": True})
        return cls(time, arguments.whole_number("a limit", parse_integer(position), INT32), upper)

    def notation(self) -> str:
        return self._timed(f"{'max' if self.upper else 'min'}:{self.position}")

    def describe(self, names: Names) -> str:
        return f"a soft limit ({'maximum' if self.upper else 'minimum'} {self.position})"

    def begin(self, device: SimulatedDevice) -> None:
        low, high = device.sim.parameters.soft_limits or (INT32[0], INT32[-1])
        device.sim.write(at.MIN_POSITION, low if self.upper else self.position)
        device.sim.write(at.MAX_POSITION, self.position if self.upper else high)


@dataclass(frozen=True)
class Switch(Disturbance):
    """A limit switch, a guard or a permit changes, as if the test had set it."""

    kind, example = Kind.SWITCH, "8=low@1.5s"

    pin: int
    high: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        match parse_input(text):
            case [SetInput(time, pin, high)]:
                return cls(time, pin, high)
        raise InputError(f"a switch has no end, as in switch={cls.example}.")

    def notation(self) -> str:
        return format_stimulus(SetInput(self.time, self.pin, self.high))[1]

    def describe(self, names: Names) -> str:
        return f"{names.input_label(self.pin)} going {'high' if self.high else 'low'}"

    def begin(self, device: SimulatedDevice) -> None:
        device.hold_input(self.pin, THE_TEST, self.high)


@dataclass(frozen=True)
class Bounce(Disturbance):
    """Shortly after an edge, the contact is back at its old level for a moment."""

    kind, example = Kind.BOUNCE, "1=low@1.504s..1.505s"

    pin: int
    high: bool
    until: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match parse_input(text):
            case [SetInput(time, pin, high), back]:
                return cls(time, pin, high, back.time)
        raise InputError(f"a bounce needs an end, as in bounce={cls.example}.")

    def notation(self) -> str:
        return format_stimulus(SetInput(self.time, self.pin, self.high), self.until)[1]

    def describe(self, names: Names) -> str:
        level, length = "high" if self.high else "low", format_ms(self.until - self.time)
        return f"a bounce of {names.input_label(self.pin)} ({level} for {length})"

    def begin(self, device: SimulatedDevice) -> None:
        device.override_input(self.pin, self.high)

    def ending(self) -> Step:
        return Step(self.until, lambda device: device.override_input(self.pin, None))


@dataclass(frozen=True)
class Wrap(Disturbance):
    """At the wrap of the milliseconds, `ticks_us` and `sys.time` wrap too."""

    kind, example = Kind.WRAP, "1.5s"

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(parse_duration(text))

    def notation(self) -> str:
        return format_duration(self.time)

    def describe(self, names: Names) -> str:
        return "the tick wrap"

    def set_up(self, scenario: Scenario, powered_on_at: int) -> Scenario:
        uptime = (powered_on_at - self.time) % (TICKS_PERIOD * MILLISECOND)
        return replace(scenario, uptime=uptime)


@dataclass(frozen=True)
class _LostPeer(Disturbance):
    example = "5000@1.5s"

    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        port, time = _split(text, cls)
        return cls(time, arguments.port(parse_integer(port)))

    def notation(self) -> str:
        return self._timed(self.port)


@dataclass(frozen=True)
class Disconnect(_LostPeer):
    kind = Kind.DISCONNECT

    def describe(self, names: Names) -> str:
        return f"a peer that hangs up (port {self.port})"

    def begin(self, device: SimulatedDevice) -> None:
        links.hang_up(device.virtual, self.port)


@dataclass(frozen=True)
class Silence(_LostPeer):
    kind = Kind.SILENCE

    def describe(self, names: Names) -> str:
        return f"a peer that goes silent (port {self.port})"

    def begin(self, device: SimulatedDevice) -> None:
        links.silence(device.virtual, self.port)


@dataclass(frozen=True)
class OtherReading(Disturbance):
    kind, example = Kind.QUIRK, "no_moving_bit"

    quirk: Quirk

    @classmethod
    def parse(cls, text: str) -> Self:
        [quirk] = choose_quirks([text])
        return cls(0, quirk)

    def notation(self) -> str:
        return self.quirk.name

    def describe(self, names: Names) -> str:
        return f"the quirk {self.quirk.name}"

    def set_up(self, scenario: Scenario, powered_on_at: int) -> Scenario:
        return replace(scenario, quirks=scenario.quirks | {self.quirk})


@dataclass(frozen=True)
class StaleReady(Disturbance):
    kind, example = Kind.STALE_READY, "5ms"

    length: int

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(0, parse_duration(text))

    def notation(self) -> str:
        return format_duration(self.length)

    def describe(self, names: Names) -> str:
        return f"a ready bit that stays set for {format_ms(self.length)} into each move"

    def set_up(self, scenario: Scenario, powered_on_at: int) -> Scenario:
        return replace(scenario, stale_ready=self.length)


_TYPES: dict[str, type[Disturbance]] = {
    each.kind.value: each
    for each in (
        *(DriveFault, Stop, Block, SoftLimit, Switch, Bounce),
        *(Wrap, Disconnect, Silence, OtherReading, StaleReady),
    )
}
_UNTIL = "until"


class Replay(NamedTuple):
    """All that tells one run of a test from another."""

    disturbances: tuple[Disturbance, ...]
    until: int | None = None
    """The simulation ends here, whether the test is over by then or not."""

    @classmethod
    def parse(cls, texts: Iterable[str]) -> "Replay":
        disturbances, until = [], None
        for text in texts:
            match = re.fullmatch(r"(?:(.+):)?([A-Za-z_]+)=(.+)", text.strip())
            if not match:
                raise InputError(
                    f"{text!r} is not a disturbance. Write one as fault={DriveFault.example}."
                )
            drive, kind, what = match.groups()
            if kind == _UNTIL:
                until = parse_duration(what)
            else:
                parsed = choose("disturbance", kind, _TYPES).parse(what)
                disturbances.append(replace(parsed, drive=drive))
        return cls(tuple(disturbances), until)

    def texts(self) -> list[str]:
        end = [] if self.until is None else [f"{_UNTIL}={format_duration(self.until)}"]
        return [*map(str, self.disturbances), *end]


def _split(text: str, owner: type[Disturbance]) -> tuple[str, int]:
    what, _, time = text.rpartition("@")
    if not what:
        raise InputError(f"{text!r} needs a value and a time, as in {owner.kind}={owner.example}.")
    return what, parse_duration(time)
