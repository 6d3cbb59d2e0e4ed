"""Calls of what the drive has built in.

A function of the drive's own modules is held against its stub. Any other is put to the runtime.
A model then adds what neither can tell: warnings, and where the arguments flow.
"""

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from movingcap.check.analysis import advice
from movingcap.check.analysis.arguments import check_arguments
from movingcap.check.analysis.machine import Arguments, Call, Refused
from movingcap.check.analysis.oracle import Fails, Oracle, listed
from movingcap.check.analysis.signatures import signatures
from movingcap.check.analysis.values import (
    FAILED,
    NONE,
    UNKNOWN,
    ZERO,
    Seq,
    Value,
    const,
    is_a,
    is_big,
    is_vague,
    join_all,
    only,
    some,
)
from movingcap.check.rules import language
from movingcap.check.rules.rule import Rule
from movingcap_shim.device.firmware import NEWEST_FIRMWARE

CLASS_METHODS = ("int.from_bytes", "dict.fromkeys", "object.__new__", "object.__init__")
_NOT_ASKED = frozenset(
    """
    eval exec __import__ __build_class__ globals locals dir open id hash type isinstance issubclass
    callable getattr hasattr setattr delattr staticmethod classmethod super super.__new__
    super.__init__ object.__new__ str.format bytes.format
    """.split()  # noqa: SIM905
)
"""They run code or look at the script's objects, for which no sample stands. `format` is asked
by `formats`."""
_MODELS_FOR_OPEN_CALLS = ("format", "ReadObject", "WriteObject", "pack", "pack_into")
_PLAIN_TYPES = ("int", "bool", "str", "bytes", "McNet")
_FAIL_ON_EVERY_PYTHON = ("len", "int", "join", "sum", "min", "max", "sorted", "sort", "next")
"""With a TypeError for an operand's type, as opposed to a keyword or a surplus argument."""
_REFUSED_VALUES = {
    "chr pow": "ValueError",
    "ord": "length",
    "range": "OverflowError",
    "int": "_",
    "array calcsize pack pack_into unpack unpack_from": "typecode",
}
"""For some functions, a part of the failure that shows a value which a PC would take."""

Model = Callable[[Call], Value | None]
"""Returns None where the stub or the runtime says all about the result."""
MODELS: dict[str, Model] = {}


def models(names: str) -> Callable[[Model], Model]:
    def register(model: Model) -> Model:
        for name in names.split():
            for kind in ("str.", "bytes."):
                MODELS[name.replace("text.", kind)] = model
        return model

    return register


def call_native(call: Call) -> Value:
    m = call.m
    m.use(call.name, call.node)
    if signature := signatures().get(call.name):
        call.answer = _declared_result(signature.results)
        try:
            check_arguments(call, signature)
        except Refused as refusal:
            refusal.result = call.answer
            raise
        is_used = not isinstance(m.outline.parents.get(call.node), ast.Expr)
        if is_used and not signature.returns_none and call.name != "micropython.const":
            m.note_input(call)
    elif call.name not in _NOT_ASKED and not call.arguments.open:
        call.answer = ask(call)
    elif not call.name.startswith("super"):
        _check_shape(call)
    model = MODELS.get(call.name)
    if model and (not call.arguments.open or call.short_name in _MODELS_FOR_OPEN_CALLS):
        if (result := model(call)) is not None:
            return result
    elif call.arguments.open:
        m.store.escape(*call.arguments.values())
    if call.answer is None or call.answer == UNKNOWN:
        return m.store.escape(*call.arguments.values())
    return call.answer


@cache
def _declared_result(kinds: tuple[str, ...]) -> Value:
    def of(kind: str) -> Value:
        if kind in ("None", "NoReturn"):
            return NONE
        return some(kind) if kind in _PLAIN_TYPES else UNKNOWN

    return join_all(map(of, kinds))


def ask(call: Call) -> Value | None:
    """The runtime's result. Raises `Refused` where the call fails for all that it can be given."""
    m, arguments = call.m, call.arguments
    if call.name == "print":
        arguments = arguments._replace(positional=())  # Everything can be printed.
    if is_counting_loop(call) and all(is_a(value, "int") for value in arguments.positional):
        return None
    if (parts := listed(len(arguments.positional), arguments.keywords)) is None:
        return None
    if any(is_vague(atom) for value in arguments.positional for atom in value):
        m.unsure(call.node)
    owner, _, name = call.name.rpartition(".")
    is_method = name in NEWEST_FIRMWARE.methods.get(owner, ())
    # A missing method has been reported. What its author expected lets us check the rest.
    is_missing = is_method and name not in m.firmware.methods[owner]
    oracle = Oracle(NEWEST_FIRMWARE, m.store) if is_missing else m.oracle
    code = f"{call.name}({', '.join(parts)})"
    if is_method and call.count and call.name not in CLASS_METHODS:
        code = f"a.{name}({', '.join(parts[1:])})"
    elif owner in m.firmware.modules:
        code = f"import {owner}; {code}"
    if call.name in ("list.pop", "list.remove") and isinstance(items := only(call.arg(0)), Seq):
        m.store.change(items)  # What it holds depends on changes that may be yet to come.
    try:
        return oracle.evaluate(code, arguments.values(), call.node)
    except Fails as failure:
        if is_missing:
            return FAILED
        raise refusal(call, failure) from None


def _check_shape(call: Call) -> None:
    """Asks only about the keywords and the number of the arguments, with harmless ones."""
    arguments, harmless = call.arguments, const("")
    if arguments.open:
        positional = [*arguments.positional, UNKNOWN] if call.name not in _NOT_ASKED else []
    else:
        positional = [harmless] * call.count
    keywords = dict.fromkeys(arguments.keywords, harmless)
    try:
        ask(replace(call, arguments=Arguments(positional, keywords)))
    except Refused as refused:
        miscounted = "positional arguments" in refused.message or "at most" in refused.message
        if "keyword" in refused.message or (miscounted and not arguments.open):
            raise


def refusal(call: Call, failure: Fails) -> Refused:
    name, text = call.short_name, str(failure)
    cause = f"On the drive, {name} fails here ({text})."
    message = advice.sentences(cause, failure.cure, advice.for_call(name, text))
    return Refused(_rule(name, failure), failure.exception, message)


def _rule(name: str, failure: Fails) -> Rule:
    """The runtime does not say whether a PC would fail too, which is what the rules differ in."""
    text = str(failure)
    if any(name in names.split() and words in text for names, words in _REFUSED_VALUES.items()):
        return language.VALUE
    if failure.exception not in ("TypeError", "NotImplementedError"):
        return language.CERTAIN_EXCEPTION
    is_about_the_drive = "argument" in text or "dict_view" in text
    if name in _FAIL_ON_EVERY_PYTHON and not is_about_the_drive:
        return language.CERTAIN_EXCEPTION
    return language.BUILTIN_ARGUMENTS


def is_counting_loop(call: Call) -> bool:
    """The compiler turns `for x in range(...)` into a plain loop, unless the step is computed."""
    node, loop = call.node, call.m.outline.parents.get(call.node)
    if call.name != "range" or not isinstance(node, ast.Call) or not isinstance(loop, ast.For):
        return False
    if not isinstance(loop.target, ast.Name) or any(isinstance(a, ast.Starred) for a in node.args):
        return False
    if node.keywords or not 1 <= len(node.args) <= 3:
        return False
    return len(node.args) < 3 or (
        not any(isinstance(part, ast.Name) for part in ast.walk(node.args[2]))
        and not any(map(is_big, call.arg(2)))
        and call.arg(2) != ZERO
    )
