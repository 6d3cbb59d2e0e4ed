"""Holds an access to an object, a pin or a mode against the model."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product
from typing import TypeVar

from movingcap.check.analysis.machine import Call
from movingcap.check.analysis.values import Value, integers
from movingcap.check.rules import objects
from movingcap.check.rules.rule import Rule
from movingcap.project.names import Names
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import INPUTS, MODELS, Mode, Model
from movingcap_shim.device.objects import AbortCode, ObjectError, object_table
from movingcap_shim.sim.validation import checked_value

T = TypeVar("T")
Objection = tuple[Rule, str]

_INPUT_FUNCTIONS = range(at.INPUT_FUNCTION_BASE, at.INPUT_FUNCTION_BASE + INPUTS.stop)
_FAULT_OBJECTS = (at.STATUSWORD, at.ERROR_CODE, at.ERROR_REGISTER, at.STATUS_REGISTER)


def _warn_if_all(call: Call, cases: Iterable[T], test: Callable[[T], Objection | None]) -> None:
    """Where a value can be several, another of them may be the one that is meant."""
    objections = [test(case) for case in cases]
    if objections and all(objections) and objections[0]:
        rule, message = objections[0]
        call.m.warn(rule, call.m.origin(call.node), message)


def check_access(call: Call, indexes: Value, subindexes: Value, written: Value | None) -> None:
    addresses = list(product(integers(indexes), integers(subindexes)))
    m, node = call.m, call.node
    if written is None:
        if not addresses or any(
            a in _FAULT_OBJECTS or a[0] == at.ERROR_COUNT[0] for a in addresses
        ):
            m.use("fault check", node)
    elif addresses == [at.STORE]:
        m.use("store", node)
    elif not addresses or any(a == at.CONTROLWORD or a[0] in _INPUT_FUNCTIONS for a in addresses):
        m.use("enable", node)
    values: list[int | None] = [*integers(written or frozenset())] or [None]
    _warn_if_all(
        call,
        product(addresses, values),
        lambda case: _objection(m.model, m.names, *case, writing=written is not None),
    )


def _objection(
    model: Model, names: Names, address: Address, value: int | None, *, writing: bool
) -> Objection | None:
    spec = object_table(model).get(address)
    if spec is None:
        message = f"No object {names.object_label(address)} is known for the {model.name}."
        return objects.UNKNOWN, f"{message} {_lead(model, address)}"
    if own_name := names.object_name(address):
        spec = replace(spec, name=f"{own_name}, {spec.name}")
    if writing and not spec.writable:
        return objects.READ_ONLY, f"{spec} is read-only, so the drive refuses this."
    if value is None:
        return None
    if address == at.HOMING_METHOD and value not in (0, *model.homing_methods):
        known = ", ".join(str(int(method)) for method in model.homing_methods)
        return objects.MODE, f"The {model.name} has no homing method {value}. It has {known}."
    try:
        checked_value(model, spec, value)
    except ObjectError as error:
        is_mode = address == at.MODE and error.code is AbortCode.BAD_VALUE
        return objects.MODE if is_mode else objects.VALUE, f"{error.reason}."
    return None


def _lead(model: Model, address: Address) -> str:
    table, (index, sub) = object_table(model), address
    if index >= 0 and (int(str(index), 16), sub) in table:
        return f"Did you mean 0x{index}?"
    if others := [name for name, other in MODELS.items() if address in object_table(other)]:
        return f"These models have it (--model): {', '.join(others)}."
    subs = [known for number, known in table if number == index]
    if subs == [0]:
        return "That index has only subindex 0."
    return f"Its subindexes end at {subs[-1]}." if subs else "Check the index in the manual."


def check_pin(call: Call, kind: str, pins: Value) -> None:
    model, names = call.m.model, call.m.names
    wired = model.inputs if kind == "input" else model.outputs
    listed = ", ".join(map(str, wired))

    def test(pin: int) -> Objection | None:
        name = names.input_name(pin) if kind == "input" else names.output_name(pin)
        shown = f"{pin} ({name})" if name else pin
        message = f"The {model.name} has no {kind} {shown}. It has {listed}."
        return None if pin in wired else (objects.PIN, message)

    _warn_if_all(call, integers(pins), test)


def check_velocity_mode(call: Call) -> None:
    model = call.m.model
    if Mode.VELOCITY not in model.modes:
        message = f"The {model.name} has no velocity mode. Move to a position instead."
        call.m.warn(objects.MODE, call.node, message)
