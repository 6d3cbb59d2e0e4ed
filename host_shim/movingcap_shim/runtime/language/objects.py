"""The kinds of object that a script has besides the host's numbers, strings, lists and tuples."""

from collections.abc import Callable, Iterator
from inspect import CO_GENERATOR, CO_VARARGS
from operator import attrgetter
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any, ClassVar, NoReturn, TypeVar

from movingcap_shim.device.firmware import MACHINE_INT_MAX, NEWEST_FIRMWARE
from movingcap_shim.runtime.language.names import helper, shown

Function = TypeVar("Function", bound=Callable[..., Any])

MISSING: Any = object()
NATIVE = helper("native")
"""In an instance of a built-in type's subclass: the built-in value that it wraps."""
MAKE = helper("make")
"""In a class: what a call of the class runs."""
BUILT_IN = helper("built_in")
"""In a class of ours that stands for one of the drive's: the same as `MAKE`, but inherited."""
NO_KEYWORDS = "function doesn't take keyword arguments"
ONLY_STEP_ONE = "only slices with step=1 (aka None) are supported"

_ANY_NUMBER = 0xFFFF
_LAST: dict[type, int] = {Exception: 4, BaseException: 5, object: 6}


class ScriptClass(type):
    """The type of a script's classes."""

    def mro(cls) -> list[type]:
        """Depth first, as the drive looks attributes up."""
        found = dict.fromkeys([cls, *(each for base in cls.__bases__ for each in base.__mro__)])
        return sorted(found, key=_precedence)


def _precedence(cls: type) -> int:
    if isinstance(cls, ScriptClass):
        return int(BUILT_IN in vars(cls)) + int(cls.__base__ is object)
    return _LAST.get(cls, 3)


class Constructed(ScriptClass):
    """For built-in types, their subclasses, and classes with `__new__`."""

    __call__ = property(attrgetter(MAKE))


def _unordered(name: str) -> Callable[[object, object], NoReturn]:
    def refuse(left: object, right: object) -> NoReturn:
        raise unsupported(name, left, right)

    return refuse


class Instance(metaclass=ScriptClass):
    """The root of a script's classes. It keeps the host from trying the mirrored comparison."""

    __slots__ = ()
    __lt__, __gt__ = _unordered("__lt__"), _unordered("__gt__")
    __le__, __ge__ = _unordered("__le__"), _unordered("__ge__")

    def __init__(self, /, *arguments: object, **keywords: object) -> None:
        """Without an `__init__`, the drive ignores the arguments."""

    # The host has one slot for both, and would miss the other with an AttributeError.
    def __setitem__(self, key: object, value: object) -> None:
        raise TypeError(f"'{type_name(self)}' object doesn't support item assignment")

    def __delitem__(self, key: object) -> None:
        raise TypeError(f"'{type_name(self)}' object doesn't support item deletion")


class Value:
    """One of the drive's built-in values for which the host's type will not do."""

    __slots__ = ()
    __mc_name__: ClassVar[str]

    def __init_subclass__(cls) -> None:
        """The host's error messages then have the drive's name for the type."""
        cls.__name__ = getattr(cls, "__mc_name__", cls.__name__)

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        """Its text: strings as they are, and values in a tuple of their own."""
        yield f"<{self.__mc_name__}>"


class Buffer(Value):
    """A value with bytes that C functions can read and write."""

    __slots__ = ("_data",)
    _data: bytearray


_HOST_NAMES = {
    "builtin_function_or_method": "function",
    "method_descriptor": "function",
    "partial": "function",
    "method": "bound_method",
    "ellipsis": "",
    "list_reverseiterator": "reversed",
    "ScriptClass": "type",
    "Constructed": "type",
    "SimpleNamespace": "tuple",
    "UnboundLocalError": "NameError",
    "RecursionError": "RuntimeError",
}


def drive_name(host_name: str) -> str:
    """For the name of a type."""
    return "iterator" if host_name.endswith("_iterator") else _HOST_NAMES.get(host_name, host_name)


def exception_class(kind: type) -> type:
    """The host raises subclasses that the drive does not have."""
    if isinstance(kind, ScriptClass):
        return kind
    return next(each for each in kind.__mro__ if each.__name__ in NEWEST_FIRMWARE.builtins)


def class_name(kind: type) -> str:
    if isinstance(kind, ScriptClass):
        return shown(kind.__name__)
    if issubclass(kind, BaseException):
        return exception_class(kind).__name__
    return kind.__mc_name__ if issubclass(kind, Value) else drive_name(kind.__name__)


def type_name(value: object) -> str:
    if type(value) is FunctionType and not is_native(value):
        if value.__closure__:
            return "closure"
        if value.__code__.co_flags & CO_GENERATOR:
            return "generator"
    if type(value) is BuiltinFunctionType and isinstance(value.__self__, list | dict | str):
        return "bound_method"
    return class_name(type(value))


def special_method(value: object, key: str) -> Any:
    """The bound method that the value's class has under a stored key, or None."""
    method = getattr(type(value), key, None)
    return MethodType(method, value) if type(method) is FunctionType else method


def unwrap(value: Any) -> Any:
    """The built-in value inside an instance of a subclass; any other value as it is."""
    if type(type(value)) is not Constructed or not hasattr(type(value), BUILT_IN):
        return value
    if NATIVE not in getattr(value, "__dict__", ()):
        raise TypeError("call super().__init__() before using the built-in base")
    return vars(value)[NATIVE]


def native(function: Function) -> Function:
    """Marks it as a C function of the drive, so that a wrong call gets the drive's text."""
    inner: Any = function
    while type(inner) is FunctionType:
        most = inner.__code__.co_argcount
        least = most - len(inner.__defaults__ or ())
        if inner.__code__.co_flags & CO_VARARGS:
            most = _ANY_NUMBER
        inner.__qualname__ = f"<native {least} {most}>"
        inner = getattr(inner, "__wrapped__", None)
    return function


def is_native(function: object) -> bool:
    return getattr(function, "__qualname__", "").startswith("<native")


def wrong_count(least: int, most: int, given: int) -> str:
    if least == most:
        return f"function takes {most} positional arguments but {given} were given"
    if given < least:
        return f"function missing {least - given} required positional arguments"
    return f"function expected at most {most} arguments, got {given}"


def unsupported(operator: str, left: object, right: object) -> TypeError:
    """The drive has no name for the operators that a class cannot define."""
    left_name = "int" if type(left) is bool else type_name(left)
    return TypeError(f"unsupported types for {operator}: '{left_name}', '{type_name(right)}'")


def mismatch(operator: str, left: object, right: object) -> TypeError:
    """As `unsupported`, for the operators for which a str first wants another str."""
    if type(left) is str and type(right) is not str:
        return not_convertible(right)
    return unsupported(operator, left, right)


def not_convertible(value: object) -> TypeError:
    wanted = "bytes" if type(value) is str else "str"
    return TypeError(f"can't convert '{type_name(value)}' object to {wanted} implicitly")


def no_attribute(owner: object, name: str) -> AttributeError:
    if isinstance(owner, type):
        return AttributeError(f"type object '{class_name(owner)}' has no attribute '{name}'")
    return AttributeError(f"'{type_name(owner)}' object has no attribute '{name}'")


def to_int(value: Any) -> int:
    if isinstance(value, int) or (isinstance(value, Instance) and hasattr(type(value), "__int__")):
        return int(value)  # type: ignore[arg-type]
    raise TypeError(f"can't convert {type_name(value)} to int")


def machine_int(value: object) -> int:
    """An argument as a C function gets it."""
    number = value if type(value) is int else to_int(value)
    if -MACHINE_INT_MAX <= number <= MACHINE_INT_MAX:
        return number
    raise OverflowError("overflow converting long int to machine word")


def item_index(sequence: Any, index: object) -> int:
    """Where an item is, for an index that may count from the end."""
    if not isinstance(index, int):
        raise TypeError(f"{type_name(sequence)} indices must be integers, not {type_name(index)}")
    position, length = machine_int(index), len(sequence)
    if not -length <= position < length:
        raise IndexError(f"{type_name(sequence)} index out of range")
    return position % length


def characters(value: object) -> str:
    """Of a str or of bytes: the drive's C functions mostly take either."""
    if type(value) is str:
        return value
    if type(value) is bytes:
        return value.decode("latin-1")
    raise not_convertible(value)


def has_buffer(value: object) -> bool:
    return isinstance(unwrap(value), bytes | str | Buffer)


def buffer(value: object) -> bytes:
    value = unwrap(value)
    if type(value) is bytes:
        return value
    if type(value) is str:
        return value.encode("latin-1")
    return bytes(writable(value))


def writable(value: object) -> bytearray:
    value = unwrap(value)
    if isinstance(value, Buffer):
        return value._data
    raise TypeError("object with buffer protocol required")


def array(value: object) -> list[Any] | tuple[Any, ...]:
    if type(value) is list or type(value) is tuple:
        return value
    raise TypeError(f"object '{type_name(value)}' isn't a tuple or list")
