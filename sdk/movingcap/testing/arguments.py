"""Checks what a test passes in, and says what to write instead."""

from collections.abc import Callable, Mapping
from inspect import Signature, isasyncgenfunction, iscoroutinefunction, isgeneratorfunction
from inspect import signature as signature_of
from typing import Any, TypeVar

from movingcap.project.names import Names
from movingcap.running.notation import MAX_DURATION
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import FAULTS, Fault
from movingcap_shim.device.models import INPUTS, OUTPUTS
from movingcap_shim.errors import InputError, choose
from movingcap_shim.sim.clock import MILLISECOND

T = TypeVar("T")


def duration(name: str, milliseconds: object, *, positive: bool = False) -> int:
    """Microseconds."""
    if isinstance(milliseconds, bool) or not isinstance(milliseconds, int | float):
        raise InputError(
            f"{name} must be a number of milliseconds, such as 1500, not {milliseconds!r}."
        )
    if not 0 <= milliseconds <= MAX_DURATION // MILLISECOND:
        raise InputError(f"{name} must be between 0 and ten years, not {milliseconds} ms.")
    time = round(milliseconds * MILLISECOND)
    if positive and not time:
        raise InputError(f"{name} must be at least 0.001 ms, not {milliseconds}.")
    return time


def whole_number(name: str, value: object, allowed: range | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, int):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if allowed and not allowed.start <= value < allowed.stop:
        raise InputError(f"{name} must be from {allowed[0]} to {allowed[-1]}, not {value}.")
    return value


def input_pin(given: object, names: Names) -> int:
    number = names.input_pin(given) if isinstance(given, str) else given
    return whole_number("an input's number", number, INPUTS)


def output_pin(given: object, names: Names) -> int:
    number = names.output_pin(given) if isinstance(given, str) else given
    return whole_number("an output's number", number, OUTPUTS)


def mechanics(table: Mapping[str, Any], names: Names) -> dict[str, Any]:
    """With the switches' inputs as numbers. `Mechanics.parse` checks all the rest."""

    def numbered(switch: object) -> object:
        if isinstance(switch, Mapping) and isinstance(switch.get("input"), str):
            return {**switch, "input": input_pin(switch["input"], names)}
        return switch

    if isinstance(switches := table.get("switches"), list | tuple):
        return {**table, "switches": [numbered(switch) for switch in switches]}
    return dict(table)


def port(number: object) -> int:
    return whole_number("a port", number, range(1, 1 << 16))


def level(high: object) -> bool:
    if high not in (True, False):
        raise InputError(f"a level must be True for high or False for low, not {high!r}.")
    return bool(high)


def address(index: object, sub: object, names: Names) -> Address:
    """`index` may be the project's name of an object."""
    if isinstance(index, str) and not index[:1].isdigit():
        if sub:
            raise InputError(f"the name {index!r} includes the subindex. Leave out the {sub!r}.")
        return names.address(index)
    return (
        whole_number("an index, such as 0x6064,", index, range(1 << 16)),
        whole_number("a subindex", sub, range(1 << 8)),
    )


def fault(name: object) -> Fault:
    return choose("fault", str(name).replace("-", "_"), FAULTS)


def data(value: object) -> bytes:
    if isinstance(value, str):
        return value.encode("utf-8")
    if not isinstance(value, bytes | bytearray | memoryview):
        raise InputError(f"the data must be bytes or text, not {value!r}.")
    return bytes(value)


def condition(function: Callable[[], T]) -> Callable[[], T]:
    return _callback("condition", function, "lambda: drive.position == 180")


def action(function: Callable[[], T]) -> Callable[[], T]:
    return _callback("action", function, "lambda: drive.set_input(1, True)")


def _callback(kind: str, function: Callable[[], T], example: str) -> Callable[[], T]:
    if not callable(function):
        raise InputError(
            f"the {kind} must be a function, not {function!r}. "
            f"Put `lambda:` before it, as in `{example}`."
        )
    # Calling one of these runs none of its code, so it would pass unnoticed.
    if any(is_(function) for is_ in (iscoroutinefunction, isgeneratorfunction, isasyncgenfunction)):
        raise InputError(f"the {kind} must be a plain function, without `async` or `yield`.")
    try:
        _signature(function).bind()
    except TypeError:
        raise InputError(f"the {kind} must take no arguments, as in `{example}`.") from None
    return function


def _signature(function: Callable[..., object]) -> Signature:
    try:
        return signature_of(function)
    except ValueError:  # Some built-in functions have none.
        return Signature()
