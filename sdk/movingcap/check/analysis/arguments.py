"""Holds a call of one of the drive's own modules against its signature."""

from collections.abc import Sequence

from movingcap.check.analysis import magnitudes
from movingcap.check.analysis.machine import Call, Refused
from movingcap.check.analysis.signatures import Parameter, Signature, Takes
from movingcap.check.analysis.values import (
    NUMBERS,
    TEXTS,
    Const,
    Value,
    describe_value,
    integers,
    is_big,
    is_vague,
    only,
)
from movingcap.check.rules import api
from movingcap_shim.device.firmware import MACHINE_INT_MAX, SMALL_INT_LIMIT

_FITTING_TYPES = {Takes.TEXT: TEXTS, Takes.BUFFER: TEXTS | {"array"}}
_SHRINK = "Make it small again with int(str(value))."


def _garbage(place: str) -> str:
    return f"The drive does not check {place}, and acts on garbage"


def big_argument(place: str, verb: str = "is") -> str:
    return (
        f"{_garbage(place)} here: the value {verb} a big integer, as it was computed from one of "
        f"{SMALL_INT_LIMIT:,} or more. {_SHRINK}"
    )


def check_arguments(call: Call, signature: Signature) -> None:
    given = call.arguments.positional[call.name.startswith("McNet.") :]
    _check_count(call, signature, given)
    for number, (parameter, value) in enumerate(zip(signature.parameters, given, strict=False), 1):
        if parameter.takes is Takes.ANYTHING or not value or _plainly_fits(parameter, value):
            continue
        place = f"argument {number} of {call.short_name}"
        fitting = _FITTING_TYPES.get(parameter.takes, NUMBERS)
        if any(map(is_vague, value)):
            call.m.unsure(call.node)
        elif parameter.takes is Takes.SMALL_INTEGER:
            check_small(call, value, place, parameter, fatal=not call.name.startswith("time."))
        elif not any(atom.type in fitting for atom in value):
            wanted = parameter.takes.value
            raise _refused(f"{place} must be {wanted}, not {describe_value(value)}.")
        elif (numbers := integers(value)) and min(map(abs, numbers)) > MACHINE_INT_MAX:
            raise _overflow(call, numbers[0])


def _plainly_fits(parameter: Parameter, value: Value) -> bool:
    """Most arguments are one small constant, and need none of the slower tests."""
    atom = only(value)
    return (
        isinstance(atom, Const)
        and atom.type == "int"
        and not atom.big
        and (parameter.takes not in _FITTING_TYPES)
    )


def _refused(message: str) -> Refused:
    return Refused(api.ARGUMENTS, "TypeError", f"On the drive, {message}")


def _check_count(call: Call, signature: Signature, given: Sequence[Value]) -> None:
    name, least, most = call.short_name, signature.required, len(signature.parameters)
    for keyword in call.arguments.keywords:
        raise _refused(f"{name} takes no keywords. Pass {keyword} by position.")
    if len(given) > most or (len(given) < least and not call.arguments.open):
        wanted = str(most) if least == most else f"{least} to {most}"
        noun = "argument" if most == 1 else "arguments"
        raise _refused(f"{name} takes {wanted} {noun}, not {len(given)}.")


def _overflow(call: Call, number: int) -> Refused:
    message = (
        f"{call.short_name} takes -{MACHINE_INT_MAX:,} to {MACHINE_INT_MAX:,}, not {number:,}."
    )
    if call.name.startswith("mcdrive.") and 1 << 31 < number < 1 << 32:
        message += f" For the bits of 0x{number:X}, write {number - (1 << 32)}."
    return Refused(api.OVERFLOW, "OverflowError", message)


def check_small(call: Call, value: Value, place: str, parameter: Parameter, *, fatal: bool) -> None:
    """The drive raises nothing here, so no `except` clause excuses it.

    `fatal` is for what reaches the machine. Elsewhere only a result is meaningless.
    """
    m, numbers = call.m, integers(value)
    garbage = _garbage(place)
    thresholds = [magnitudes.big_from(atom, parameter.usual_limit) for atom in value]
    certain = all(atom.type != "int" or is_big(atom) for atom in value)
    if not any(atom.type == "int" for atom in value):
        message = f"{garbage} here. Pass an int, not {describe_value(value)}."
    elif numbers and min(map(abs, numbers)) >= SMALL_INT_LIMIT and certain:
        message = f"{garbage} here. Pass an int below {SMALL_INT_LIMIT:,}, not {numbers[0]}."
    elif any(map(is_big, value)):
        message = big_argument(place, "is" if certain else "can be")
    elif known := [threshold for threshold in thresholds if threshold is not None]:
        when = f"from about {min(known):,} on" if min(known) else "for large inputs"
        message = (
            f"{garbage} if it is a big integer. It is one {when}, as a step of its computation "
            f"then reaches {SMALL_INT_LIMIT:,}. {_SHRINK}"
        )
    else:
        return
    node = m.origin(call.node)
    if certain and fatal:
        m.fail_silently(api.GARBAGE_ARGUMENT, call.node, node, message)
    else:
        m.warn(api.GARBAGE_ARGUMENT, node, message)
