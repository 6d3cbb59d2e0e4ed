"""`%` and `str.format` with a known template. The runtime fills it, and we add the warnings."""

import ast
import re
import string
from collections.abc import Collection, Sequence

from movingcap.check.analysis import advice, containers
from movingcap.check.analysis.machine import Arguments, Machine, Refused
from movingcap.check.analysis.oracle import DUE_TO_TYPES, OPERANDS, Fails, Oracle, listed
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import (
    INT,
    NOTHING,
    STR,
    Const,
    Dict,
    Seq,
    Some,
    Value,
    const,
    is_big,
    is_vague,
    one,
    only,
    text_of,
)
from movingcap.check.problem import Placed, readable
from movingcap.check.rules import differences, language
from movingcap_shim.device.firmware import Firmware

_KEY = re.compile(r"(?<=%)\(([^)]*)\)")
_NESTED_FIELD = re.compile(r"\{[^{}]*\{")
_PADDED_FIELD = re.compile(r"%-?\d+s|:\D?\D?\d+s?\}")
_DUE_TO_THE_TEMPLATE = (*DUE_TO_TYPES, "ValueError", "IndexError", "KeyError")
_SILENTLY_DIFFERENT = {
    r":[^{}\d]*0\d+,": "The drive puts no commas in the zeros of this format.",
    r":[^{}]*(\.\d*[bcdnoxX]|,[bcnoxX])\}": "CPython refuses this format, and the drive does not.",
}


def note_exception_text(m: Machine, value: Value, node: Placed, *, as_repr: bool) -> None:
    atom = only(value)
    if as_repr and isinstance(atom, Some) and atom.type == "exception":
        message = "The drive's repr of an exception reads ValueError('x',). Use str(...) or args."
        m.warn(differences.EXCEPTION_TEXT, node, message)
    elif atom == Some("exception", "KeyError"):
        message = "On the drive, the text of a KeyError has no quotes. Use args[0] for the key."
        m.warn(differences.EXCEPTION_TEXT, node, message)


def _bad(exception: str, message: str) -> Refused:
    return Refused(language.FORMAT, exception, message, result=STR)


def _refusal(failure: Fails) -> Refused:
    if code := re.search(r"format (?:code|character) '([eEfFgG%])'", str(failure)):
        hint = 'Print whole numbers, as in "%d.%03d" % divmod(value, 1000).'
        return _bad(failure.exception, f"The drive has no float format {code[1]!r}. {hint}")
    cause = f"The drive cannot fill this format ({failure})."
    return _bad(failure.exception, advice.sentences(cause, advice.for_call("format", cause)))


def _fill(
    m: Machine, code: str, operands: Sequence[Value], node: Placed, decisive: Collection[str]
) -> Value | None:
    """The text, if it is known. A format takes anything only as a number or as a text."""
    plain = [INT | STR if any(map(is_vague, value)) else value for value in operands]
    try:
        result = m.oracle.evaluate(code, plain, node, decisive)
    except Fails as failure:
        raise _refusal(failure) from None
    return result if result and isinstance(only(result), Const) else None


def percent(m: Machine, template: Const, operand: Value, node: Placed) -> Value | None:
    written, atom = text_of(template) or "", only(operand)
    for key in _KEY.findall(written):
        if isinstance(atom, Dict) and containers.value_at(m, atom, const(key)) == NOTHING:
            raise _bad("KeyError", f"The format needs {readable(key)!r}, which the dict lacks.")
    values: Sequence[Value] | None = [operand]
    if isinstance(atom, Seq) and atom.type == "tuple" and not atom.fields:
        values = atom.items
    elif any(is_vague(each) or each.type in ("tuple", "dict") for each in operand):
        values = None
    if values is None or len(values) >= len(OPERANDS):
        # Every code takes a number, and a bad one is found before the surplus is.
        return _fill(
            m, "a % ((b,) * 999)", [const(_KEY.sub("", written)), INT], node, ["ValueError"]
        )
    _warn_of_values(m, written, values, node)
    code = f"a % tuple([{', '.join(OPERANDS[1 : len(values) + 1])}])"
    return _fill(m, code, [one(template), *values], node, _DUE_TO_THE_TEMPLATE)


def braces(m: Machine, template: str, arguments: Arguments, node: Placed) -> Value | None:
    """The template is also the first of the arguments."""
    if failure := bad_field(template, m.firmware):
        raise _refusal(failure)
    for pattern, message in _SILENTLY_DIFFERENT.items():
        if re.search(pattern, template):
            m.warn(differences.FORMAT, node, message)
    values = arguments.values()[1:]
    if re.search(r":[^{}]*,d?\}", template) and any(map(is_big, NOTHING.union(*values))):
        message = "For a big integer, {:,} can begin with a comma, as in ,600,000,000."
        m.warn(differences.FORMAT, node, message)
    _warn_of_values(m, template, values, node)
    parts = listed(len(arguments.positional), arguments.keywords)
    if arguments.open or parts is None:
        return None
    # A sample that becomes part of a field's spec can make a bad one.
    decisive = DUE_TO_TYPES if _NESTED_FIELD.search(template) else _DUE_TO_THE_TEMPLATE
    return _fill(m, f"a.format({', '.join(parts[1:])})", arguments.values(), node, decisive)


def _warn_of_values(m: Machine, template: str, values: Sequence[Value], node: Placed) -> None:
    for value in values:
        if "%r" in template or "!r" in template:
            note_exception_text(m, value, node, as_repr=True)
        if _PADDED_FIELD.search(template):
            containers.warn_if_not_ascii(m, only(value), node, "padding counts bytes")


def bad_field(template: str, firmware: Firmware) -> Fails | None:
    """How the first field fails that no value can fill."""
    oracle = Oracle(firmware, Store())
    try:
        for _, name, spec, conversion in string.Formatter().parse(template):
            if spec and "{" in spec:
                spec = spec[-1] if spec[-1] in "eEfFgG" else ""  # Only a float code is certain.
            if name is not None and (spec or conversion):
                field = "{" + (f"!{conversion}" if conversion else "") + f":{spec}}}"
                operands = [const(field), INT | STR]
                oracle.evaluate("a.format(b)", operands, ast.Pass(), _DUE_TO_THE_TEMPLATE)
    except Fails as failure:
        return failure
    except ValueError:
        return Fails("ValueError", "the braces do not match")
    return None
