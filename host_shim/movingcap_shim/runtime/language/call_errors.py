"""The drive's wording for a call whose arguments do not fit a script's own function.

The host's message names the function and what is missing. The drive's tells how many arguments
the function takes, and differs if the call has keywords. So both code and call are looked up.
"""

import dis
import re
from collections.abc import Iterator
from inspect import CO_VARKEYWORDS
from types import CodeType, TracebackType

from movingcap_shim.runtime.language.names import helper, shown

PROGRAM = helper("program")
"""Among a script's builtins: the code of its outermost functions and classes."""

_TOO_MANY = r"(.+)\(\) takes (?:from \d+ to )?(\d+) positional arguments? but (\d+) .*given"
_MISSING = r"(.+)\(\) missing \d+ required (positional|keyword-only) arguments?: (.*)"


def wrong_call(error: BaseException, text: str) -> str | None:
    """None unless `text` is the host's complaint about such a call."""
    if text.startswith("<native"):
        return None
    if match := re.fullmatch(_TOO_MANY, text):
        return wrong_count_of(match[1].rpartition(".")[2], int(match[2]), int(match[3]))
    match, place = re.fullmatch(_MISSING, text), _last_place_in_script(error.__traceback__)
    if not match or not place:
        return None
    missing = re.findall("'(.*?)'", match[3])
    for code in _functions(place.tb_frame.f_builtins[PROGRAM]):
        names = list(map(shown, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]))
        if code.co_qualname == match[1] and set(missing) <= set(names):
            break
    else:
        return None
    with_keywords = _has_keywords(place)
    if match[2] == "keyword-only":
        if with_keywords or code.co_kwonlyargcount > len(missing):
            return f"function missing required keyword argument '{missing[0]}'"
        return "function missing keyword-only argument"
    last = names.index(missing[-1])
    if with_keywords or code.co_kwonlyargcount:
        return f"function missing required positional argument #{last}"
    return wrong_count_of(code.co_name, last + 1, last + 1 - len(missing))


def wrong_count_of(name: str, expected: int, given: int) -> str:
    return f"{name}() takes {expected} positional arguments but {given} were given"


def _last_place_in_script(place: TracebackType | None) -> TracebackType | None:
    last = None
    while place:
        if PROGRAM in place.tb_frame.f_builtins:
            last = place
        place = place.tb_next
    return last


def _functions(program: set[CodeType]) -> Iterator[CodeType]:
    pending = sorted(program, key=lambda code: (code.co_filename, code.co_firstlineno))
    while pending:
        code = pending.pop()
        yield code
        pending += [each for each in code.co_consts if isinstance(each, CodeType)]


def _has_keywords(place: TracebackType) -> bool:
    """Whether the call that failed has any, going by its last instructions."""
    code = place.tb_frame.f_code
    done = [each.opname for each in dis.get_instructions(code) if each.offset <= place.tb_lasti]
    last = [name for name in done if name not in ("PRECALL", "EXTENDED_ARG")][-2:]
    if "DICT_MERGE" in last:
        # A wrapper that hands on its own `**keywords` mostly has none.
        return not code.co_flags & CO_VARKEYWORDS
    return "KW_NAMES" in last or last[-1] == "CALL_KW"
