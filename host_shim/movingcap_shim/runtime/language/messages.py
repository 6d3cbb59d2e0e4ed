"""The drive's wording for errors that the host raises by itself.

Operators and calls run natively for speed, so the text is put right only when someone looks at it.
"""

import re
from collections.abc import Callable
from opcode import opmap
from types import FunctionType, MethodType, TracebackType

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
    "insert": (3, 3),
    "get": (2, 3),
    "setdefault": (2, 3),
    "pop": (1, 2),
}
_RAISE = opmap["RAISE_VARARGS"]
_host_args = vars(BaseException)["args"].__get__


def _operands(symbol: str, left: str, right: str) -> str:
    left, right = drive_name(left), drive_name(right)
    if left == "str" and symbol in _OPERATORS:
        return _not_text(right)
    return f"unsupported types for {_OPERATORS.get(symbol, '')}: '{left}', '{right}'"


def _not_text(kind: str) -> str:
    return f"can't convert '{kind}' object to str implicitly"


def _host_call(name: str, given: str) -> str:
    if name in _HOST_METHODS:
        return wrong_count(*_HOST_METHODS[name], int(given) + 1)
    count = 2 if name == "divmod" else 1
    return wrong_count(count, count, int(given))


_WORDINGS: dict[type[BaseException], tuple[tuple[str, Wording], ...]] = {
    TypeError: (
        (r"unsupported operand type\(s\) for (\S+).*: '(.*)' and '(.*)'", _operands),
        (r"'(\S+)' not supported between instances of '(.*)' and '(.*)'", _operands),
        (r'can only concatenate (\w+) \(not "(.*)"\).*', lambda a, b: _operands("+", a, b)),
        (r"can't concat (.*) to bytes", "unsupported types for __add__: 'bytes', '{}'"),
        (r"can't multiply sequence by non-int of type '(.*)'", "can't convert {} to int"),
        (r"'in <string>' requires string as left operand, not (.*)", _not_text),
        (r"bad operand type for unary .: '.*Union.*'", "unsupported types for : 'type', 'type'"),
        (r"bad operand type for (?:unary .|abs\(\)): '(.*)'", "unsupported type for : '{}'"),
        (r"unhashable type: '(.*)'", "unsupported type for __hash__: '{}'"),
        (r"'(.*)' object is not (callable|iterable|subscriptable)", "'{}' object isn't {}"),
        (r"'(.*)' object is not an iterator", "'{}' object isn't an iterator"),
        (r"type '.*' is not subscriptable", "'type' object isn't subscriptable"),
        (
            r"(?:argument of type '|cannot unpack non-iterable )(\w+).*",
            "'{}' object isn't iterable",
        ),
        (r"'(.*)' object does(?: not|n't) support (.*)", "'{}' object doesn't support {}"),
        (r"object of type '(.*)' has no len\(\)", "object of type '{}' has no len()"),
        (r"'(.*)' object cannot be interpreted as an integer", "can't convert {} to int"),
        (r"%. format: .* is required, not (.*)", "can't convert {} to int"),
        (r"string indices must be integers, not '(.*)'", "str indices must be integers, not {}"),
        (r"byte indices must be .*, not (.*)", "bytes indices must be integers, not {}"),
        (r"(\w+) indices must be .*, not (.*)", "{} indices must be integers, not {}"),
        (r"ord\(\) expected string of length 1, but (.*) found", _not_text),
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
            r".*\(\) takes (?:from \d+ to )?(\d+) positional arguments? but (\d+) .*given",
            "function takes {} positional arguments but {} were given",
        ),
        (
            r".*\(\) got an unexpected keyword argument '(.*?)'.*",
            "unexpected keyword argument '{}'",
        ),
        (
            r".*\(\) missing (\d+) required positional arguments?: .*",
            "function missing {} required positional arguments",
        ),
        (r".*\(\) got multiple .* '(.*)'", "function got multiple values for argument '{}'"),
        (
            r".*\(\) missing \d+ required keyword-only arguments?: '(.*?)'.*",
            "function missing required keyword argument '{}'",
        ),
    ),
    AttributeError: (
        (r"module '.*' has no attribute '(.*)'", "'module' object has no attribute '{}'"),
        (r"'(.*)' object has no attribute '(.*?)'.*", "'{}' object has no attribute '{}'"),
        (r"type object '(.*)' has no attribute '(.*)'", "type object '{}' has no attribute '{}'"),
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
    if isinstance(error, TypeError) and (counted := _missing_arguments(error, text)):
        return (counted,)
    for kind in type(error).__mro__:
        for pattern, wording in _WORDINGS.get(kind, ()):
            if match := re.fullmatch(pattern, text, re.DOTALL):
                parts = match.groups("")
                if isinstance(wording, str):
                    return (wording.format(*map(drive_name, parts)),)
                return (wording(*parts),)
    return (text,)


def _missing_arguments(error: BaseException, text: str) -> str | None:
    """The drive tells how many arguments the function takes, so the function has to be found."""
    match = re.fullmatch(r"([\w.]+)\(\) missing (\d+) required positional .*", text)
    if not match or not error.__traceback__:
        return None
    first, *rest = match[1].split(".")
    found = _innermost(error.__traceback__).tb_frame.f_globals.get(first)
    for name in rest:
        found = getattr(found, name, None) if isinstance(found, type) else None
    function = found.__func__ if type(found) is MethodType else found
    if type(function) is not FunctionType or function.__qualname__ != match[1]:
        return None
    needed = function.__code__.co_argcount - len(function.__defaults__ or ())
    return wrong_count(needed, needed, needed - int(match[2]))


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
