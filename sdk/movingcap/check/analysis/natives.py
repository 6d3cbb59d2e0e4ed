"""Calls of the drive's own functions: the arguments are checked, then a model gives the result."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

from movingcap.check.analysis import containers
from movingcap.check.analysis.machine import Arguments, Machine, Refused
from movingcap.check.analysis.signatures import SIGNATURES, Signature
from movingcap.check.analysis.store import Opaque
from movingcap.check.analysis.values import (
    NONE,
    NUMBERS,
    TEXTS,
    UNKNOWN,
    Atom,
    Const,
    Value,
    describe_value,
    is_vague,
    join_all,
    some,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import api, language
from movingcap.check.rules.rule import Rule
from movingcap_shim.device.firmware import MACHINE_INT_MAX, SMALL_INT_LIMIT

_TYPES_WITH_METHODS = ("str", "bytes", "int", "list", "tuple", "dict", "McNet")
_CLASS_METHODS = ("int.from_bytes", "dict.fromkeys")
_MODELS_FOR_OPEN_CALLS = ("format", "ReadObject", "WriteObject")
_WANTED = {"i": "an integer", "n": "an integer", "t": "str or bytes", "e": "an iterable"}
_HINTS = {
    "next": "Catch StopIteration, or use a for loop.",
    "iter": "Use a while loop.",
    "startswith": "Test one text at a time, with no end index.",
    "endswith": "Test one text at a time, with no index.",
    "to_bytes": 'Pass the length and "little" or "big" by position.',
    "from_bytes": 'Pass bytes(...) and "little" or "big" by position.',
}


@dataclass(slots=True)
class Call:
    m: Machine
    name: str
    arguments: Arguments
    node: Placed

    def arg(self, index: int, default: Value = frozenset()) -> Value:
        return self.arguments.get(index, default)

    @property
    def count(self) -> int:
        return len(self.arguments.positional)

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]


Model = Callable[[Call], Value | None]
"""Returns None where the signature says all about the result."""
MODELS: dict[str, Model] = {}


def models(names: str) -> Callable[[Model], Model]:
    def register(model: Model) -> Model:
        for name in names.split():
            for kind in ("str.", "bytes."):
                MODELS[name.replace("text.", kind)] = model
        return model

    return register


def fold(call: Call, function: Callable[..., object], value_error: str = "") -> Value | None:
    """The host's result, where every argument is known.

    `value_error` is the message for a ValueError, where the drive raises it just as the host does.
    """
    store = call.m.store
    try:
        return store.lift(function(*map(store.exact, call.arguments.positional)), call.node)
    except ValueError:
        if value_error:
            raise certain("ValueError", value_error) from None
    except (Opaque, TypeError, ArithmeticError):
        pass
    return None


def unsupported(exception: str, message: str) -> Refused:
    return Refused(language.BUILTIN_ARGUMENTS, exception, message)


def certain(exception: str, message: str) -> Refused:
    return Refused(language.CERTAIN_EXCEPTION, exception, message)


def call_native(call: Call) -> Value:
    signature = SIGNATURES.get(call.name)
    if signature is None:
        return call.m.store.escape(*call.arguments.values())
    call.m.use(call.name, call.node)
    try:
        _check_shape(call, signature)
        _check_types(call, signature)
    except Refused as refusal:
        refusal.result = _result(call, signature)
        raise
    model = MODELS.get(call.name)
    if model and (not call.arguments.open or call.short_name in _MODELS_FOR_OPEN_CALLS):
        if (result := model(call)) is not None:
            return result
    elif call.arguments.open:
        call.m.store.escape(*call.arguments.values())
    return _result(call, signature)


def _result(call: Call, signature: Signature) -> Value:
    store, own = call.m.store, some(call.name.partition(".")[0])
    match signature.result:
        case "?":
            return store.escape(*call.arguments.values())
        case "same":
            return own
        case "pieces":
            return store.sequence("list", call.node, element=own)
        case "parts":
            return store.sequence("tuple", call.node, [own] * 3)
    return join_all(NONE if kind == "None" else some(kind) for kind in signature.result.split("|"))


def _rule(call: Call) -> Rule:
    owner = call.name.rpartition(".")[0]
    is_api = owner in call.m.firmware.modules or owner == "McNet"
    return api.ARGUMENTS if is_api else language.BUILTIN_ARGUMENTS


def _receivers(call: Call) -> int:
    return call.name.rpartition(".")[0] in _TYPES_WITH_METHODS and call.name not in _CLASS_METHODS


def _refused(call: Call, message: str, hint: str = "") -> Refused:
    hint = _HINTS.get(call.short_name, hint)
    return Refused(_rule(call), "TypeError", f"On the drive, {message} {hint}".rstrip())


def _check_shape(call: Call, signature: Signature) -> None:
    name = call.short_name
    for keyword in call.arguments.keywords:
        if not {keyword, "**"} & signature.keywords:
            if not signature.keywords:
                raise _refused(call, f"{name} takes no keywords.", f"Pass {keyword} by position.")
            known = " and ".join(sorted(signature.keywords))
            raise _refused(call, f"{name} has no keyword {keyword}, only {known}.", "Remove it.")
    most = len(signature.parameters)
    too_few = call.count < signature.required and not call.arguments.open
    if too_few or (call.count > most and not signature.variadic):
        low, high, given = (n - _receivers(call) for n in (signature.required, most, call.count))
        wanted = f"at least {low}" if signature.variadic else f"{low} to {high}"
        wanted = str(low) if low == high and not signature.variadic else wanted
        noun = "argument" if wanted.endswith(" 1") or wanted == "1" else "arguments"
        raise _refused(call, f"{name} takes {wanted} {noun}, not {given}.")


def _check_types(call: Call, signature: Signature) -> None:
    own = call.name.partition(".")[0]
    pairs = zip(signature.parameters, call.arguments.positional, strict=False)
    for number, (letter, value) in enumerate(pairs, 1 - _receivers(call)):
        if letter == "a" or not value:
            continue
        place = f"argument {number} of {call.short_name}"
        if any(map(is_vague, value)):
            call.m.unsure(call.node)
        elif letter == "s":
            if not any(map(_is_small, value)):
                message = (
                    f"The drive does not check {place}, and acts on garbage here. "
                    f"Pass an int below {SMALL_INT_LIMIT:,}, not {_shown(value)}."
                )
                call.m.warn(api.GARBAGE_ARGUMENT, call.node, message)
        elif not any(_fits(atom, letter, own) for atom in value):
            wanted = _WANTED.get(letter, own)
            raise _refused(call, f"{place} must be {wanted}, not {describe_value(value)}.")
        elif letter == "i" and all(map(_overflows, value)) and not is_counting_loop(call):
            raise _overflow(call, min(atom.value for atom in value if isinstance(atom, Const)))


def _shown(value: Value) -> str:
    numbers = [str(a.value) for a in value if isinstance(a, Const) and a.type == "int"]
    return min(numbers, default=describe_value(value))


def _fits(atom: Atom, letter: str, own: str) -> bool:
    match letter:
        case "i" | "n":
            return atom.type in NUMBERS
        case "t":
            return atom.type in TEXTS
        case "e":
            return containers.is_iterable(atom)
    return atom.type == own or (letter == "M" and atom.type == "NoneType")


def _is_small(atom: Atom) -> bool:
    if isinstance(atom, Const) and atom.type == "int":
        return bool(-SMALL_INT_LIMIT <= atom.value < SMALL_INT_LIMIT)
    return atom.type == "int"


def _overflows(atom: Atom) -> bool:
    return isinstance(atom, Const) and atom.type == "int" and abs(atom.value) > MACHINE_INT_MAX


def _overflow(call: Call, number: int) -> Refused:
    message = (
        f"{call.short_name} takes -{MACHINE_INT_MAX:,} to {MACHINE_INT_MAX:,}, not {number:,}."
    )
    if call.name == "range":
        return Refused(language.VALUE, "OverflowError", f"{message} Count in a while loop.")
    if call.name.startswith("mcdrive.") and 1 << 31 < number < 1 << 32:
        message += f" For the bits of 0x{number:X}, write {number - (1 << 32)}."
    return Refused(api.OVERFLOW, "OverflowError", message)


def is_counting_loop(call: Call) -> bool:
    """The compiler turns `for x in range(...)` into a plain loop, unless the step is computed."""
    node, loop = call.node, call.m.outline.parents.get(call.node)
    if call.name != "range" or not isinstance(node, ast.Call) or not isinstance(loop, ast.For):
        return False
    if not isinstance(loop.target, ast.Name) or any(isinstance(a, ast.Starred) for a in node.args):
        return False
    return len(node.args) < 3 or (
        not any(isinstance(part, ast.Name) for part in ast.walk(node.args[2]))
        and any(map(_is_small, call.arg(2, UNKNOWN)))
    )
