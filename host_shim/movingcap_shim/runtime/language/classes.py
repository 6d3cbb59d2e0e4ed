"""A script's classes: host classes on which only the drive's special methods take effect."""

import builtins
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import FunctionType, MethodType
from typing import Any

from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.language.builtin_types import (
    OBJECT,
    STAND_INS,
    is_from_module,
    stand_in,
    type_of,
)
from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.cures import has_compat, needing
from movingcap_shim.runtime.language.dicts import Dict
from movingcap_shim.runtime.language.messages import exception_arguments
from movingcap_shim.runtime.language.names import MARK, is_own, shown, stored
from movingcap_shim.runtime.language.objects import (
    BUILT_IN,
    MAKE,
    MISSING,
    NATIVE,
    NO_KEYWORDS,
    Constructed,
    Instance,
    ScriptClass,
    Value,
    characters,
    native,
    no_attribute,
    special_method,
    type_name,
)

EXCEPTIONS: dict[str, type[BaseException]] = {
    name: kind
    for name in NEWEST_FIRMWARE.builtins
    if isinstance(kind := getattr(builtins, name, None), type) and issubclass(kind, BaseException)
}
EXCEPTION_ATTRIBUTES = frozenset(
    name for kind in EXCEPTIONS.values() for name in dir(kind) if not name.startswith("_")
) | {"characters_written", "name_from", "winerror"}
HOST_EXCEPTION_METHODS = frozenset({"add_note", "with_traceback"})
"""They stay on a script's exceptions, for the tools that report them."""

_NEW, _INIT, _HASH = stored("__new__"), stored("__init__"), stored("__hash__")
_CALLED_AS_THEY_ARE = frozenset(
    f"__{name}__"
    for name in (
        *("init", "call", "hash", "int", "len", "iter", "next", "contains"),
        *("getitem", "setitem", "delitem", "add", "sub", "iadd", "isub", "lt", "gt", "le", "ge"),
    )
)
_set_arguments = vars(BaseException)["args"].__set__


def exception_attribute(error: BaseException, name: str) -> Any:
    if name == "args":
        return exception_arguments(error)
    if name == "value" and type(error) is StopIteration:
        return error.args[0] if error.args else None
    raise no_attribute(error, name)


def make_exception(kind: type[BaseException], /, *arguments: object, **keywords: object) -> object:
    """Some of the host's exceptions take keywords, or give their arguments a meaning."""
    if keywords:
        raise TypeError(NO_KEYWORDS)
    error = kind()
    error.args = arguments
    return error


class _ExceptionAttribute:
    """Hides the host's attribute of this name, and lets a script set its own."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, error: BaseException | None, kind: type) -> Any:
        if error is None:
            raise no_attribute(kind, self._name)
        return exception_attribute(error, self._name)


_SCRIPT_EXCEPTION = ScriptClass(
    "BaseException",
    (),
    {name: _ExceptionAttribute(name) for name in EXCEPTION_ATTRIBUTES - HOST_EXCEPTION_METHODS},
)


def host_members(name: str, member: Any) -> dict[str, Any]:
    """What a host class needs for one member of the script's class."""
    members = {stored(name): member}
    if name in _CALLED_AS_THEY_ARE:
        members[name] = member
    elif name == "__bool__":
        members[name] = lambda self: member(self) is True
    elif name == "__getattr__":
        members[name] = _asking(_ask_getattr, member)
    elif name == "__eq__":
        members[name] = _asking(_ask_eq, member)
    return members


def _asking(ask: Callable[[Any, Any, Any], Any], member: Any) -> Callable[[Any, Any], Any]:
    return lambda self, other: ask(member, self, other)


def _ask_getattr(method: Any, instance: object, key: str) -> Any:
    if key.startswith("__") and not key.endswith(MARK):
        raise no_attribute(instance, key)  # The host is probing, not the script.
    return method(instance, shown(key))


def _ask_eq(method: Any, left: object, right: object) -> bool:
    if left is right or right is None or type(right) is str:
        return left is right
    return method(left, right) is True


def build_class(body: FunctionType, name: str, /, *bases: Any, **keywords: object) -> type:
    def create(_: str, __: object, namespace: dict[str, Any]) -> type:
        if keywords:
            raise TypeError(NO_KEYWORDS)
        for key in ("__firstlineno__", "__static_attributes__"):
            namespace.pop(key, None)
        namespace["__qualname__"] = shown(name)
        return _make_class(name, bases, namespace)

    return builtins.__build_class__(body, name, metaclass=create)  # type: ignore[no-any-return]


def _make_class(name: str, bases: tuple[Any, ...], namespace: Mapping[str, Any]) -> type:
    for base in bases:
        if not isinstance(base, type):
            raise TypeError
    members: dict[str, Any] = {"__module__": "__main__"}
    for key, member in namespace.items():
        if key == "__classcell__":
            members[key] = member
        elif not is_own(key):
            members.update(host_members(shown(key), member))
    for base in reversed(bases) if "__hash__" not in members else ():
        if hasattr(base, _HASH):  # The host would drop it for a class with its own `__eq__`.
            members["__hash__"] = getattr(base, _HASH)
    roots = set(filter(None, map(_built_in_base, bases)))
    if len(roots) > 1:
        raise TypeError("multiple bases have instance lay-out conflict")
    parents = [base for base in dict.fromkeys(bases) if base is not OBJECT]
    if any(issubclass(root, BaseException) for root in roots):
        parents.append(_SCRIPT_EXCEPTION)
    if not (roots or _NEW in members or any(type(base) is Constructed for base in parents)):
        return ScriptClass(name, (*parents, Instance), members)
    cls = Constructed(name, (*parents, Instance), members)
    setattr(cls, MAKE, partial(_construct, cls))
    return cls


def _built_in_base(cls: type) -> type | None:
    for each in cls.__mro__[:-1]:
        if each is not OBJECT and (BUILT_IN in vars(each) or not isinstance(each, ScriptClass)):
            return each
    return None


def _construct(cls: Any, /, *arguments: object, **keywords: object) -> Any:
    new = getattr(cls, _NEW, None)
    instance = new(cls, *arguments, **keywords) if new else cls.__new__(cls)
    if type(instance) is not cls:
        return instance
    if init := special_method(instance, _INIT):
        result = init(*arguments, **keywords)
        if result is not None:
            raise TypeError(f"__init__() should return None, not '{type_name(result)}'")
    if NATIVE not in vars(instance):
        _construct_base(instance, *arguments, **keywords)
    return instance


def _construct_base(instance: Any, /, *arguments: object, **keywords: object) -> None:
    base: Any = _built_in_base(type(instance))
    if base is None:
        return
    value = None
    if issubclass(base, BaseException):
        if keywords:
            raise TypeError(NO_KEYWORDS)
        _set_arguments(instance, arguments)
    elif is_from_module(base):
        base.__init__(instance, *arguments, **keywords)
    else:
        value = base(*arguments, **keywords)
    vars(instance)[NATIVE] = value


class Super(Value):
    """It looks only in the bases of its own class, never in a sibling's."""

    __slots__ = ("__mc_class__", "__mc_self__")
    __mc_name__ = "super"

    def __init__(self, cls: type, instance: object) -> None:
        self.__mc_class__ = cls
        self.__mc_self__ = instance

    def __getattr__(self, key: str) -> Any:
        return inherited(self.__mc_class__, self.__mc_self__, key)

    def __mc_pieces__(self) -> Iterator[str | tuple[object]]:
        yield from ("<super: ", (self.__mc_class__,), ", ", (self.__mc_self__,), ">")


def inherited(cls: type, instance: Any, key: str) -> Any:
    """`super(cls, instance).name`, by the stored key."""
    for base in cls.__mro__[1:-1]:
        members = vars(base)
        if key in members and not (key.startswith("_") and not isinstance(base, ScriptClass)):
            member = members[key]
            if type(member) is classmethod and isinstance(instance, type):
                # The drive hands on the type of the first argument, even if that is a class.
                return MethodType(member.__func__, STAND_INS[type])
            if key == _NEW and type(member) is FunctionType:
                return member
            if not hasattr(type(member), "__get__"):
                return member
            return member.__get__(instance, type(instance))
    if key == _INIT and _built_in_base(cls):
        return partial(_init_base, instance)
    error = AttributeError(f"'super' object has no attribute '{shown(key)}'")
    if key not in (_INIT, _NEW):
        raise error
    if not caller().firmware.cpython_compat:
        raise needing(error, has_compat)
    return new_object if key == _NEW else MethodType(init_object, instance)


@native
def _init_base(instance: object, /, *arguments: object) -> None:
    _construct_base(instance, *arguments)


@native
def new_object(cls: Any, /) -> object:
    """`object.__new__`."""
    if not isinstance(cls, ScriptClass) or BUILT_IN in vars(cls):
        raise TypeError("arg must be user-type")
    made: Any = cls
    return made.__new__(cls)


@native
def init_object(instance: object, /) -> None:
    """`object.__init__`."""


@native
def _make_super(cls: Any, instance: object, /) -> Super:
    if not isinstance(cls, type):
        raise TypeError
    return Super(cls, instance)


@native
def _make_type(value: Any, bases: Any = MISSING, members: Any = MISSING, /) -> type:
    if bases is MISSING:
        return type_of(value)
    if members is MISSING:
        raise TypeError("type takes 1 or 3 arguments")
    if type(bases) is not tuple or type(members) is not Dict:
        raise TypeError
    return _make_class(characters(value), bases, members)


STAND_INS[type] = stand_in("type", _make_type, {})
STAND_INS[Super] = stand_in("super", _make_super, {})


@native
def is_subclass(cls: Any, wanted: Any, /) -> bool:
    if not isinstance(wanted, type) and type(wanted) is not tuple:
        raise TypeError("issubclass() arg 2 must be a class or a tuple of classes")
    if not isinstance(cls, type):
        raise TypeError("issubclass() arg 1 must be a class")
    for each in wanted if type(wanted) is tuple else (wanted,):
        if each is OBJECT or each in cls.__mro__:
            return True
    return False


@native
def is_instance(value: object, wanted: Any, /) -> bool:
    kind = type(value)
    return (
        kind is wanted
        or STAND_INS.get(kind) is wanted is not None
        or (is_subclass(type_of(value), wanted))
    )
