"""`str` and `repr` as the drive has them."""

from collections.abc import Iterable
from types import FunctionType, GeneratorType, ModuleType, SimpleNamespace
from typing import Any

from movingcap_shim.runtime.language.big_integers import Big
from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.dicts import Dict
from movingcap_shim.runtime.language.heap import FEW_ITEMS, address, reserve
from movingcap_shim.runtime.language.messages import exception_arguments
from movingcap_shim.runtime.language.names import shown, stored
from movingcap_shim.runtime.language.objects import (
    NATIVE,
    Instance,
    Value,
    class_name,
    is_native,
    special_method,
    type_name,
)

_STR, _REPR = stored("__str__"), stored("__repr__")
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(0x20), 0x7F)} | {
    ord(character): repr(character)[1:-1] for character in "\\\n\r\t"
}
_HOST_PRINTS_ALIKE = frozenset({Big, bool, type(None), type(...)})
_BITS_THE_HOST_PRINTS = 2000


def to_text(value: Any) -> str:
    kind = type(value)
    if kind is str:
        return value  # type: ignore[no-any-return]
    if kind is int:
        return str(value) if value.bit_length() <= _BITS_THE_HOST_PRINTS else decimal(value)
    if isinstance(value, Instance):
        if method := special_method(value, _STR):
            return to_text(method())
        if not isinstance(value, BaseException) and NATIVE in getattr(value, "__dict__", ()):
            return to_text(vars(value)[NATIVE])
    return _exception_text(value) if isinstance(value, BaseException) else to_repr(value)


def to_repr(value: Any) -> str:
    kind = type(value)
    if kind is int:
        return decimal(value)
    if kind is str:
        return _quoted(value)
    if kind in _HOST_PRINTS_ALIKE:
        return repr(value)
    if kind is bytes:
        reserve(len(value))
        return repr(value)
    if kind is list:
        return f"[{_listed(value)}]"
    if kind is tuple:
        return f"({_listed(value)}{',' if len(value) == 1 else ''})"
    if kind is dict:
        return to_repr(Dict(value))
    if isinstance(value, Value):
        pieces = value.__mc_pieces__()
        return _joined("", (part if type(part) is str else to_repr(part[0]) for part in pieces))
    if isinstance(value, Instance) and (method := special_method(value, _REPR)):
        return to_text(method())
    return _other_repr(value)


def decimal(number: int) -> str:
    """The host refuses to convert long numbers in one go."""
    if number.bit_length() <= _BITS_THE_HOST_PRINTS:
        return str(number)
    digits = number.bit_length() * 3 // 20
    high, low = divmod(abs(number), 10**digits)
    return "-" * (number < 0) + decimal(high) + decimal(low).zfill(digits)


def describe_exception(error: BaseException) -> tuple[str, str]:
    """The two parts of a traceback's last line. The drive does not ask `__str__` for it."""
    try:
        text = _exception_text(error)
    except Exception:
        text = ""
    return type_name(error), text


def _exception_text(error: BaseException) -> str:
    arguments = exception_arguments(error)
    if len(arguments) == 1:
        return to_text(arguments[0])
    return to_repr(arguments) if arguments else ""


def _other_repr(value: Any) -> str:
    if isinstance(value, BaseException):
        return type_name(value) + to_repr(exception_arguments(value))
    if isinstance(value, type):
        return f"<class '{class_name(value)}'>"
    if isinstance(value, Instance):
        if NATIVE in vars(value):
            return to_repr(vars(value)[NATIVE])
        return f"<{type_name(value)} object at {address(value):x}>"
    if isinstance(value, GeneratorType):
        return f"<generator object '{shown(value.__name__)}' at {address(value):x}>"
    if type(value) is FunctionType and not is_native(value):
        if type_name(value) == "function" and caller().firmware.cpython_compat:
            return f"<function {shown(value.__name__)} at 0x{address(value):x}>"
    elif isinstance(value, slice):
        return "slice" + to_repr((value.start, value.stop, value.step))
    if isinstance(value, ModuleType):
        return f"<module '{value.__name__}'>"
    if isinstance(value, SimpleNamespace):
        return f"({', '.join(f'{name}={to_repr(item)}' for name, item in vars(value).items())})"
    return f"<{type_name(value)}>"


def _quoted(text: str) -> str:
    reserve(len(text))
    if text.isascii():
        return repr(text)
    body = text.translate(_ESCAPES)
    if "'" in text and '"' not in text:
        return f'"{body}"'
    return "'" + body.replace("'", "\\'") + "'"


def _listed(items: Iterable[object]) -> str:
    return _joined(", ", (to_repr(item) for item in items))


def _joined(separator: str, parts: Iterable[str]) -> str:
    """A list can hold one long value many times over, so the length is watched on the way."""
    kept, length, checked = [], 0, 0
    for part in parts:
        kept.append(part)
        length += len(part) + len(separator)
        if length > checked + FEW_ITEMS:
            reserve(checked := length)
    return separator.join(kept)
