"""The machine around the motor: what stops it, what it trips, and what it has to push.

Positions count from where the axis stands at the start, in the units and direction that hold
when it first moves. Forces are thousandths of the rated current, like 6078h.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf, isnan
from typing import Any

from movingcap_shim.device.models import INPUTS
from movingcap_shim.errors import InputError, unknown_name

LOAD_REFERENCE = 1000
"""`load` is the current that accelerating at this value of 6083h takes."""


@dataclass(frozen=True)
class Switch:
    input: int
    low: float = -inf
    high: float = inf
    every: float | None = None
    """On a turntable, the switch comes round again after this distance."""

    def zone(self, position: float) -> tuple[bool, float, float]:
        """Whether the switch is on here, and the nearest edges below and above."""
        if self.every:
            shift = (position - self.low) // self.every * self.every
            low, high = self.low + shift, self.high + shift
            return (True, low, high) if position <= high else (False, high, low + self.every)
        if position < self.low:
            return False, -inf, self.low
        return (True, self.low, self.high) if position <= self.high else (False, self.high, inf)


@dataclass(frozen=True)
class Workpiece:
    """A part that yields like a spring. It faces where the axis is when it is placed."""

    position: float
    """Where the axis first touches it."""
    stiffness: float
    """The force that each position unit beyond that adds."""

    def __post_init__(self) -> None:
        if abs(_number("a workpiece's position", self.position)) == inf:
            raise InputError("a workpiece's position must be a finite number.")
        if not 0 < _number("a workpiece's stiffness", self.stiffness) < inf:
            raise InputError(
                f"a workpiece's stiffness must be finite and above 0, and is {self.stiffness}. "
                "For a part that does not yield, use an obstacle."
            )


@dataclass(frozen=True)
class Mechanics:
    end_stops: tuple[float, float] = (-inf, inf)
    obstacle: float | None = None
    switches: tuple[Switch, ...] = ()
    load: float = 0
    friction: float = 0
    gravity: float = 0
    """Pulls in the negative direction."""
    workpiece: Workpiece | None = None

    @classmethod
    def parse(cls, settings: Mapping[str, Any]) -> "Mechanics":
        """Read the table of a project file or a test."""
        known = [field.name for field in fields(cls)]
        values: dict[str, Any] = {}
        for key, value in settings.items():
            if key not in known:
                raise unknown_name("mechanics setting", key, known)
            if key == "end_stops":
                values[key] = _end_stops(value)
            elif key == "switches":
                if not isinstance(value, list | tuple):
                    raise InputError(f"switches must be a list, as in [{_SWITCH_EXAMPLE}].")
                values[key] = tuple(map(_switch, value))
            elif key == "workpiece":
                values[key] = _workpiece(value)
            elif key != "obstacle" or value is not None:
                values[key] = _number(key, value, signed=key in ("obstacle", "gravity"))
                if abs(values[key]) == inf:
                    raise InputError(f"{key} must be a finite number.")
        return cls(**values)


_SWITCH_EXAMPLE = "{input = 3, low = 100, high = 120}"
_WORKPIECE_EXAMPLE = "{position = 20000, stiffness = 0.5}"


def _number(name: str, value: object, *, signed: bool = True) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if value < 0 and not signed:
        raise InputError(f"{name} cannot be negative, and is {value}.")
    return value


def _end_stops(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"end_stops must be two positions, as in [-500, 9000], not {value!r}.")
    low = -inf if value[0] is None else _number("an end stop", value[0])
    high = inf if value[1] is None else _number("an end stop", value[1])
    if not low <= 0 <= high:
        raise InputError(
            f"the axis starts at 0, which is not between the end stops {low} and {high}. "
            "Measure them from where the axis stands at power-on."
        )
    return low, high


def _switch(settings: object) -> Switch:
    if not isinstance(settings, Mapping) or "input" not in settings:
        raise InputError(f"a switch must look like {_SWITCH_EXAMPLE}, not {settings!r}.")
    known = [field.name for field in fields(Switch)]
    for key, value in settings.items():
        if key not in known:
            raise unknown_name("switch setting", key, known)
        _number(f"a switch's {key}", value)
    switch = Switch(**settings)
    if not isinstance(switch.input, int) or switch.input not in INPUTS:
        raise InputError(f"a switch needs an input from 1 to {INPUTS[-1]}, not {switch.input}.")
    if switch.low > switch.high:
        raise InputError(f"the switch on IN{switch.input} has its low edge above its high edge.")
    if switch.every is not None and not switch.high - switch.low < switch.every < inf:
        raise InputError(f"the switch on IN{switch.input} is wider than the distance `every`.")
    return switch


def _workpiece(settings: object) -> Workpiece | None:
    if settings is None or isinstance(settings, Workpiece):
        return settings
    known = [field.name for field in fields(Workpiece)]
    if isinstance(settings, Mapping):
        for key in settings:
            if key not in known:
                raise unknown_name("workpiece setting", key, known)
        if len(settings) == len(known):
            return Workpiece(**settings)
    raise InputError(f"a workpiece must look like {_WORKPIECE_EXAMPLE}, not {settings!r}.")
