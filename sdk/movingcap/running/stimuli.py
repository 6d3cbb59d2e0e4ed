"""Reads and writes the options that make something happen in a run, as `--input 1=high@2s`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from movingcap.project.names import Names, parse_address
from movingcap.running.notation import (
    format_bytes,
    format_duration,
    parse_bytes,
    parse_duration,
    parse_integer,
)
from movingcap.running.scenario import (
    CyclePower,
    Disconnect,
    KeepReadyStale,
    PlaceObstacle,
    PlaceWorkpiece,
    RaiseFault,
    RemoveCause,
    SendBytes,
    SendRefGo,
    SetInput,
    SetTemperature,
    Stimulus,
)
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.models import INPUTS
from movingcap_shim.errors import InputError, choose
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.mechanics import Workpiece

PULSE = 100 * MILLISECOND
NO_NAMES = Names()

_LEVELS = {
    "high": True,
    "low": False,
    "pulse": True,
    "on": True,
    "off": False,
    "1": True,
    "0": False,
}


class Cue(NamedTuple):
    """What one option stands for: a stimulus, and the time at which it is taken back, if any."""

    stimulus: Stimulus
    until: int | None = None

    @property
    def time(self) -> int:
        return self.stimulus.time

    def stimuli(self) -> list[Stimulus]:
        return [
            self.stimulus,
            *([] if self.until is None else [_undone(self.stimulus, self.until)]),
        ]

    def moved_to(self, time: int) -> "Cue":
        until = None if self.until is None else self.until + time - self.time
        return Cue(self.stimulus._replace(time=time), until)


def _undone(stimulus: Stimulus, time: int) -> Stimulus:
    match stimulus:
        case SetInput(pin=pin, high=high):
            return SetInput(time, pin, not high)
        case RaiseFault(fault=fault):
            return RemoveCause(time, fault)
        case PlaceObstacle():
            return PlaceObstacle(time, None)
        case PlaceWorkpiece():
            return PlaceWorkpiece(time, None)
    raise ValueError(f"{stimulus} cannot be taken back")


def cues_of(stimuli: Iterable[Stimulus]) -> list[Cue]:
    """Pairs each stimulus that takes one back with the last that it can belong to."""
    cues: list[Cue] = []
    lasting: list[int] = []
    for stimulus in stimuli:
        for index in reversed(lasting):
            first = cues[index].stimulus
            undone = _undone(first, stimulus.time)
            if first.time < stimulus.time and (type(undone), undone) == (type(stimulus), stimulus):
                cues[index] = Cue(first, stimulus.time)
                lasting.remove(index)
                break
        else:
            if _lasts(stimulus):
                lasting.append(len(cues))
            cues.append(Cue(stimulus))
    return cues


def _lasts(stimulus: Stimulus) -> bool:
    match stimulus:
        case SetInput(high=True) | RaiseFault(lasting=True) | PlaceObstacle(position=int()):
            return True
    return isinstance(stimulus, PlaceWorkpiece) and stimulus.workpiece is not None


def format_stimulus(
    stimulus: Stimulus, until: int | None = None, names: Names = NO_NAMES
) -> tuple[str, str]:
    """The flag and the text of the option that gives this `Cue`."""
    at = f"@{format_duration(stimulus.time)}"
    span = at if until is None else f"{at}..{format_duration(until)}"
    from_the_start = "" if until is None and not stimulus.time else span
    match stimulus:
        case SetInput(pin=pin, high=True) if until == stimulus.time + PULSE:
            return "--input", f"{names.input_name(pin) or pin}=pulse{at}"
        case SetInput(pin=pin, high=high):
            level = "high" if high else "low"
            return "--input", f"{names.input_name(pin) or pin}={level}{from_the_start}"
        case RaiseFault(fault=fault, lasting=lasting):
            return "--fault", f"{fault.name}{span}{'..' if lasting and until is None else ''}"
        case PlaceObstacle(position=int(position)):
            return "--obstacle", f"{position}{from_the_start}"
        case PlaceWorkpiece(workpiece=Workpiece(position=position, stiffness=stiffness)):
            return "--workpiece", f"{position}:{stiffness!r}{from_the_start}"
        case SetTemperature(celsius=celsius):
            return "--temperature", f"{celsius}{at}"
        case SendRefGo(text=text):
            return "--refgo", f"{readable(text)}{at}"
        case SendBytes(port=port, data=data):
            return "--send", f"{port}={format_bytes(data)}{at}"
        case Disconnect(port=port):
            return "--disconnect", f"{port}{at}"
        case CyclePower():
            return "--power-cycle", format_duration(stimulus.time)
        case KeepReadyStale(duration=duration):
            return "--stale-ready", f"{duration / MILLISECOND:.12g}ms{at}"
    raise ValueError(f"{stimulus} only ends another stimulus: give that one an `until`")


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


def _pin(text: str, names: Names) -> int:
    match = re.fullmatch(r"(?:in)?([0-9]{1,2})", text.strip().lower())
    pin = int(match[1]) if match else names.input_pin(text) if names else None
    if pin is None or pin not in INPUTS:
        raise InputError(f"{text!r} is not an input. The numbers are 1 to {INPUTS[-1]}.")
    return pin


def _port(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", text.strip()) or not 0 < int(text) < 1 << 16:
        raise InputError(f"{text!r} is not a port. Give the number that the script's McNet has.")
    return int(text)


def parse_object(text: str, names: Names) -> Address:
    """A name comes first, since one such as `feed` is also a hex number."""
    is_hex = re.fullmatch(r"[0-9a-f]{1,4}h?", text.strip().lower())
    is_named = text.strip().lower() in map(str.lower, names.objects)
    if is_named or (names and text.strip().isidentifier() and not is_hex):
        return names.address(text)
    return parse_address(text)


def parse_setting(text: str, names: Names = NO_NAMES) -> tuple[Address, int]:
    address, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} needs an object and a value, as in 6092.1=360.")
    return parse_object(address, names), parse_integer(value)


def parse_input(text: str, names: Names = NO_NAMES) -> list[Stimulus]:
    what, start, end, _ = _span(text)
    pin_text, equals, level = what.partition("=")
    if not equals:
        raise InputError(f"{text!r} needs an input and a level, as in 1=high@2s.")
    pin, high = _pin(pin_text, names), choose("level", level, _LEVELS)
    if end is None and level.strip().lower() == "pulse":
        end = start + PULSE
    return Cue(SetInput(start, pin, high), end).stimuli()


def parse_fault(text: str) -> list[Stimulus]:
    name, start, end, lasting = _span(text)
    fault = choose("fault", name.replace("-", "_"), FAULTS)
    return Cue(RaiseFault(start, fault, lasting), end).stimuli()


def parse_obstacle(text: str) -> list[Stimulus]:
    position, start, end, _ = _span(text)
    return Cue(PlaceObstacle(start, parse_integer(position)), end).stimuli()


def parse_workpiece(text: str) -> list[Stimulus]:
    what, start, end, _ = _span(text)
    position, _, stiffness = what.partition(":")
    if not re.fullmatch(r"[0-9]*[.,]?[0-9]+(e[-+]?[0-9]+)?", stiffness.strip()):
        raise InputError(f"{text!r} needs a position and a stiffness, as in 20000:0.5.")
    workpiece = Workpiece(parse_integer(position), float(stiffness.replace(",", ".")))
    return Cue(PlaceWorkpiece(start, workpiece), end).stimuli()


def parse_temperature(text: str) -> list[Stimulus]:
    value, time = _timed(text)
    if not 0 <= (celsius := parse_integer(value)) <= 255:
        raise InputError(f"the drive reports 0 to 255 degrees Celsius, not {celsius}.")
    return [SetTemperature(time, celsius)]


def parse_refgo(text: str) -> list[Stimulus]:
    command, time = _timed(text)
    return [SendRefGo(time, as_bytes(command))]


def parse_send(text: str) -> list[Stimulus]:
    port, equals, rest = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} needs a port and a text, as in 5000=RUN\\n@2s.")
    # An @ that no number follows is part of the text.
    data, time = _timed(rest) if re.search(r"@\s*[-.,0-9][^@\\]*$", rest) else (rest, 0)
    return [SendBytes(time, _port(port), parse_bytes(data))]


def parse_disconnect(text: str) -> list[Stimulus]:
    if "@" not in text:
        raise InputError(f"{text!r} needs a port and a time, as in 5000@3s.")
    port, time = _timed(text)
    return [Disconnect(time, _port(port))]


def parse_stale_ready(text: str) -> KeepReadyStale:
    duration, time = _timed(text)
    return KeepReadyStale(time, parse_duration(duration))


def parse_power_cycle(text: str) -> list[Stimulus]:
    return [CyclePower(parse_duration(text.removeprefix("@")))]


def parse_end_stops(text: str) -> list[int | None]:
    return _range(text, "-500:9000")


def parse_switch(text: str, names: Names = NO_NAMES) -> dict[str, int]:
    pin, _, rest = text.partition("=")
    zone, slash, every = rest.partition("/")
    low, high = _range(zone, "3=100:120")
    switch = {"input": _pin(pin, names), "low": low, "high": high}
    switch["every"] = parse_integer(every) if slash else None
    return {key: value for key, value in switch.items() if value is not None}


def _range(text: str, example: str) -> list[int | None]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"{text!r} needs two positions with a colon between, as in {example}.")
    return [parse_integer(end) if end.strip() else None for end in ends]
