"""Reads the options that make something happen during a run, such as `--input 1=high@2s`."""

import re

from movingcap.running.notation import parse_address, parse_duration, parse_integer
from movingcap.running.scenario import (
    CyclePower,
    KeepReadyStale,
    PlaceObstacle,
    RaiseFault,
    RemoveCause,
    SendRefGo,
    SetInput,
    SetTemperature,
    Stimulus,
)
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.models import INPUTS
from movingcap_shim.errors import InputError, choose
from movingcap_shim.runtime.failure import as_bytes
from movingcap_shim.sim.clock import MILLISECOND

PULSE = 100 * MILLISECOND

_LEVELS = {
    "high": True,
    "low": False,
    "pulse": True,
    "on": True,
    "off": False,
    "1": True,
    "0": False,
}


def _timed(text: str) -> tuple[str, int]:
    what, at, time = text.rpartition("@")
    return (what, parse_duration(time)) if at else (text, 0)


def _span(text: str) -> tuple[str, int, int | None, bool]:
    """What, from when, until when, and whether there was a `..` at all."""
    first, dots, last = text.partition("..")
    what, start = _timed(first)
    end = parse_duration(last) if last.strip() else None
    if end is not None and end <= start:
        raise InputError(f"{text!r} ends before it begins.")
    return what, start, end, bool(dots)


def _pin(text: str) -> int:
    match = re.fullmatch(r"(?:in)?([0-9]{1,2})", text.strip().lower())
    if not match or int(match[1]) not in INPUTS:
        raise InputError(f"{text!r} is not an input. The numbers are 1 to {INPUTS[-1]}.")
    return int(match[1])


def parse_setting(text: str) -> tuple[Address, int]:
    address, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} needs an object and a value, as in 6092.1=360.")
    return parse_address(address), parse_integer(value)


def parse_input(text: str) -> list[Stimulus]:
    what, start, end, _ = _span(text)
    pin_text, equals, level = what.partition("=")
    if not equals:
        raise InputError(f"{text!r} needs an input and a level, as in 1=high@2s.")
    pin, high = _pin(pin_text), choose("level", level, _LEVELS)
    if end is None and level.strip().lower() == "pulse":
        end = start + PULSE
    return [SetInput(start, pin, high), *([] if end is None else [SetInput(end, pin, not high)])]


def parse_fault(text: str) -> list[Stimulus]:
    name, start, end, lasting = _span(text)
    fault = choose("fault", name.replace("-", "_"), FAULTS)
    return [RaiseFault(start, fault, lasting), *([] if end is None else [RemoveCause(end, fault)])]


def parse_obstacle(text: str) -> list[Stimulus]:
    position, start, end, _ = _span(text)
    placed = PlaceObstacle(start, parse_integer(position))
    return [placed, *([] if end is None else [PlaceObstacle(end, None)])]


def parse_temperature(text: str) -> list[Stimulus]:
    value, time = _timed(text)
    if not 0 <= (celsius := parse_integer(value)) <= 255:
        raise InputError(f"the drive reports 0 to 255 degrees Celsius, not {celsius}.")
    return [SetTemperature(time, celsius)]


def parse_refgo(text: str) -> list[Stimulus]:
    command, time = _timed(text)
    return [SendRefGo(time, as_bytes(command))]


def parse_stale_ready(text: str) -> KeepReadyStale:
    duration, time = _timed(text)
    return KeepReadyStale(time, parse_duration(duration))


def parse_power_cycle(text: str) -> list[Stimulus]:
    return [CyclePower(parse_duration(text.removeprefix("@")))]


def parse_end_stops(text: str) -> list[int | None]:
    return _range(text, "-500:9000")


def parse_switch(text: str) -> dict[str, int]:
    pin, _, rest = text.partition("=")
    zone, slash, every = rest.partition("/")
    low, high = _range(zone, "3=100:120")
    switch = {"input": _pin(pin), "low": low, "high": high}
    switch["every"] = parse_integer(every) if slash else None
    return {key: value for key, value in switch.items() if value is not None}


def _range(text: str, example: str) -> list[int | None]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"{text!r} needs two positions with a colon between, as in {example}.")
    return [parse_integer(end) if end.strip() else None for end in ends]
