"""The drive's wording for errors that the host raises by itself.

Operators and calls run natively for speed, so the text is put right only when someone looks at it.
"""

import re
from collections.abc import Callable
from opcode import opmap
from types import TracebackType

from movingcap_shim.runtime.language.call_errors import wrong_call
from movingcap_shim.runtime.language.names import MARK
from movingcap_shim.runtime.language.objects import (
    NO_KEYWORDS,
    ScriptClass,
    drive_name,
    wrong_count,
)

Wording = str | Callable[..., str]

_OPERATORS = {
    "+": "__add__",
    "-": "__sub__",
    "+=": "__iadd__",
    "-=": "__isub__",
    "<": "__lt__",
    ">": "__gt__",
    "<=": "__le__",
    ">=": "__ge__",
}
_NATIVE = r"<native (\d+) (\d+)>\(\) "
_HOST_METHODS = {
    "append": (2, 2),
    "clear": (1, 1),
    "reverse": (1, 1),
    "remove": (2, 2),
    "get": (2, 3),
    "setdefault": (2, 3),
    "pop": (1, 2),
    "count": (2, 2),
    "index": (2, 4),
}
_RAISE = opmap["RAISE_VARARGS"]
_host_args = vars(BaseException)["args"].__get__


def _operands(symbol: str, left: str, right: str) -> str:
    if left == "str" and right != "str" and symbol != "*":
        return _not_text(right)
    left = "int" if left == "bool" else left
    return f"unsupported types for {_OPERATORS.get(symbol, '')}: '{left}', '{right}'"


def _not_text(kind: str) -> str:
    return f"can't convert '{kind}' object to str implicitly"


def _host_call(name: str, given: str) -> str:
    if name in _HOST_METHODS:
        return wrong_count(*_HOST_METHODS[name], int(given) + 1)
    return wrong_count(1, 1, int(given))


_TYPE, _OTHER_TYPE = "(?P<type>.*)", "(?P<other>.*)"
"""A named group holds the name of a type, which may be another on the drive."""

_WORDINGS: dict[type[BaseException], tuple[tuple[str, Wording], ...]] = {
    TypeError: (
        (
            rf"unsupported operand type\(s\) for ([^ :]+).*: '{_TYPE}' and '{_OTHER_TYPE}'",
            _operands,
        ),
        (rf"'(\S+)' not supported between instances of '{_TYPE}' and '{_OTHER_TYPE}'", _operands),
        (rf'can only concatenate (\w+) \(not "{_TYPE}"\).*', lambda a, b: _operands("+", a, b)),
        (rf"can't concat {_TYPE} to bytes", "unsupported types for __add__: 'bytes', '{}'"),
        (rf"can't multiply sequence by non-int of type '{_TYPE}'", "can't convert {} to int"),
        (rf"'in <string>' requires string as left operand, not {_TYPE}", _not_text),
        (r"bad operand type for unary .: '.*Union.*'", "unsupported types for : 'type', 'type'"),
        (rf"bad operand type for (?:unary .|abs\(\)): '{_TYPE}'", "unsupported type for : '{}'"),
        (rf"unhashable type: '{_TYPE}'", "unsupported type for __hash__: '{}'"),
        (rf"'{_TYPE}' object is not (callable|iterable|subscriptable)", "'{}' object isn't {}"),
        (rf"'{_TYPE}' object is not an iterator", "'{}' object isn't an iterator"),
        (rf"iter\(\) returned non-iterator of type '{_TYPE}'", "'{}' object isn't an iterator"),
        (r"type '.*' is not subscriptable", "'type' object isn't subscriptable"),
        (
            r"(?:argument of type '|cannot unpack non-iterable )(?P<type>\w+).*",
            "'{}' object isn't iterable",
        ),
        (rf"'{_TYPE}' object does(?: not|n't) support (.*)", "'{}' object doesn't support {}"),
        (rf"object of type '{_TYPE}' has no len\(\)", "object of type '{}' has no len()"),
        (rf"'{_TYPE}' object cannot be interpreted as an integer", "can't convert {} to int"),
        (rf"%. format: .* is required, not {_TYPE}", "can't convert {} to int"),
        (
            rf"string indices must be integers, not '{_TYPE}'",
            "str indices must be integers, not {}",
        ),
        (rf"byte indices must be .*, not {_TYPE}", "bytes indices must be integers, not {}"),
        (rf"(\w+) indices must be .*, not {_TYPE}", "{} indices must be integers, not {}"),
        (rf"ord\(\) expected string of length 1, but {_TYPE} found", _not_text),
        (r"catching classes that .*", "exceptions must derive from BaseException"),
        (_NATIVE + r"got .*keyword.*|.* takes no keyword arguments", NO_KEYWORDS),
        (
            _NATIVE + r"missing (\d+) required positional.*",
            lambda least, most, lack: wrong_count(int(least), int(most), int(least) - int(lack)),
        ),
        (
            _NATIVE + r"takes .* but (\d+) .*given",
            lambda least, most, given: wrong_count(int(least), int(most), int(given)),
        ),
        (r"(?:\w+\.)?(\w+)\(\) takes (?:exactly one|no) arguments? \((\d+) given\)", _host_call),
        (r"(\w+) expected .*arguments?, got (\d+)", _host_call),
        (
            r".*\(\) got an unexpected keyword argument '(.*?)'.*",
            "unexpected keyword argument '{}'",
        ),
        (r".*\(\) got multiple .* '(.*)'", "function got multiple values for argument '{}'"),
    ),
    AttributeError: (
        (r"module '.*' has no attribute '(.*)'", "'module' object has no attribute '{}'"),
        (rf"'{_TYPE}' object has no attribute '(.*?)'.*", "'{}' object has no attribute '{}'"),
    ),
    NameError: (
        (r"name '(.*)' is not defined", "name '{}' isn't defined"),
        (r"cannot access .* variable .*", "local variable referenced before assignment"),
    ),
    IndexError: (
        (r"list assignment index out of range|pop index out of range", "list index out of range"),
        (r"string index out of range", "str index out of range"),
        (r"range object index out of range", "range index out of range"),
        (r"index out of range", "bytes index out of range"),
    ),
    ValueError: (
        (r"not enough values to unpack .*got (\d+)\)", "need more than {} values to unpack"),
        (r".* is not in list|.*: x not in (?:list|tuple)", "object not in sequence"),
        (r"m..\(\) (?:arg is an empty sequence|iterable .* empty)", "arg is an empty sequence"),
        (r"range\(\) arg 3 must not be zero", "zero step"),
    ),
    ZeroDivisionError: ((r".*", "divide by zero"),),
    RuntimeError: (
        (r"maximum recursion depth exceeded.*", "maximum recursion depth exceeded"),
        (r"No active exception to reraise", "no active exception to reraise"),
    ),
}


def exception_arguments(error: BaseException) -> tuple[object, ...]:
    """What the exception's `args` would be on the drive."""
    arguments: tuple[object, ...] = _host_args(error)
    if len(arguments) != 1 or type(arguments[0]) is not str or not _is_from_host(error):
        return arguments
    text = arguments[0].replace(MARK, "")
    if isinstance(error, TypeError) and (counted := wrong_call(error, text)):
        return (counted,)
    for kind in type(error).__mro__:
        for pattern, wording in _WORDINGS.get(kind, ()):
            if match := re.fullmatch(pattern, text, re.DOTALL):
                named = match.groupdict().values()
                parts = [drive_name(part) if part in named else part for part in match.groups("")]
                return (wording.format(*parts) if isinstance(wording, str) else wording(*parts),)
    return (text,)


def _is_from_host(error: BaseException) -> bool:
    """A `raise` statement, in the script or in the runtime, already has the right words."""
    if error.__traceback__ is None or isinstance(type(error), ScriptClass):
        return False
    place = _innermost(error.__traceback__)
    return place.tb_frame.f_code.co_code[place.tb_lasti] != _RAISE


def _innermost(place: TracebackType) -> TracebackType:
    while place.tb_next:
        place = place.tb_next
    return place
