"""Text of which only some parts are known, such as `"G%d" % position`.

Its pattern travels as the tag of a str. Only RefGo commands are judged by it.
"""

import re

from movingcap.check.analysis.machine import Machine
from movingcap.check.analysis.values import STR, Atom, Some, Value, some, text_of

NUMBER_HOLE, TEXT_HOLE = "\u2460", "\u2026"
"""Neither can occur in a script's text, which holds bytes."""

_LONGEST = 60
_PERCENT_FIELD = re.compile(r"%(?:\([^)]*\))?[-+ #\d.*]*(.?)")
_BRACE_FIELD = re.compile(r"\{[^{}]*?([a-zA-Z]?)\}")


def pattern_of(atom: Atom) -> str:
    known = text_of(atom)
    if known is not None:
        return known
    return atom.tag if isinstance(atom, Some) and atom.type == "str" and atom.tag else TEXT_HOLE


def partly_known(m: Machine, pattern: str) -> Value:
    useful = "cmd" in m.outline.mentioned and pattern[:1].isalpha() and len(pattern) <= _LONGEST
    return some("str", pattern) if useful else STR


def percent_pattern(template: str, *, only_numbers: bool) -> str:
    def hole(field: re.Match[str]) -> str:
        is_number = field[1] in "diuoxX" or (only_numbers and field[1] in "sr")
        return NUMBER_HOLE if is_number else TEXT_HOLE

    return _PERCENT_FIELD.sub(hole, template)


def format_pattern(template: str, *, only_numbers: bool) -> str:
    def hole(field: re.Match[str]) -> str:
        code = field[1] if ":" in field[0] else ""
        is_number = code in ("d", "x", "X") or (only_numbers and code != "c")
        return NUMBER_HOLE if is_number else TEXT_HOLE

    pattern = _BRACE_FIELD.sub(hole, template)
    return TEXT_HOLE if "{" in pattern else pattern
