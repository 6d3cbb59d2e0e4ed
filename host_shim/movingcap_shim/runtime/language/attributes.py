"""Attributes as a script sees them: the drive's, and none that only the host has."""

from collections.abc import Callable, Iterator
from functools import partial
from types import BuiltinMethodType, GeneratorType, MethodType, ModuleType
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language.builtin_types import OBJECT, STAND_INS, is_from_module, type_of
from movingcap_shim.runtime.language.classes import (
    EXCEPTION_ATTRIBUTES,
    HOST_EXCEPTION_METHODS,
    Super,
    exception_attribute,
    host_members,
    init_object,
    new_object,
)
from movingcap_shim.runtime.language.cures import has_compat, needing
from movingcap_shim.runtime.language.dicts import Dict, grown_dict, sized_dict
from movingcap_shim.runtime.language.methods import METHODS
from movingcap_shim.runtime.language.names import MARK, is_own, shown, stored
from movingcap_shim.runtime.language.objects import (
    BUILT_IN,
    MISSING,
    Instance,
    ScriptClass,
    class_name,
    native,
    no_attribute,
    type_name,
)

INTROSPECTED = frozenset({"__class__", "__dict__"})
"""With `cpython_compat`, an instance of a script's class has these beside its own attributes."""

_COMPAT_NAMES = INTROSPECTED | {"__name__", "__init__", "__new__"}
_AS_ON_THE_HOST = frozenset(
    {
        *("append", "pop", "remove", "reverse", "clear", "get", "setdefault"),
        *("keys", "values", "items", "update", "popitem"),
    }
)
_HOST_TYPES = (str, bytes, int, list, tuple, dict, type, slice, GeneratorType, partial)
_HOST_ATTRIBUTES = (
    frozenset(name for kind in _HOST_TYPES for name in dir(kind))
    | EXCEPTION_ATTRIBUTES
    | {"is_integer"}
) - _AS_ON_THE_HOST


def needs_lookup(name: str) -> bool:
    """Whether the host might find an attribute of this name that differs from the drive's."""
    return name.startswith("_") or name in _HOST_ATTRIBUTES


def attribute_getter(firmware: Firmware) -> Callable[[Any, str], Any]:
    lacking = METHODS[str].keys() - firmware.methods["str"]
    text = {name: method for name, method in METHODS[str].items() if name not in lacking}
    tables = METHODS | {str: text, bytes: text}
    text_types = (STAND_INS[str], STAND_INS[bytes])

    def lacks(owner: Any, name: str) -> AttributeError:
        error = no_attribute(owner, name)
        return needing(error, lambda other: name in other.methods["str"])

    def attribute(owner: Any, name: str) -> Any:
        kind = type(owner)
        if name in _COMPAT_NAMES and (found := _introspect(owner, name)) is not MISSING:
            if firmware.cpython_compat:
                return found
            try:
                return _find(owner, name)
            except AttributeError as error:
                raise needing(error, has_compat) from None
        if kind in tables:
            if name in tables[kind]:
                return MethodType(tables[kind][name], owner)
            raise lacks(owner, name) if name in METHODS[kind] else no_attribute(owner, name)
        if type(kind) is ScriptClass:
            return getattr(owner, name + MARK if name[:2] == "__" else name)
        found = _find(owner, name)
        if name in lacking and any(
            getattr(found, "__func__", found) is getattr(each, name) for each in text_types
        ):
            raise lacks(owner, name)
        return found

    return attribute


def _introspect(owner: Any, name: str) -> Any:
    """The attributes that `cpython_compat` adds. They come before any that a script has set."""
    if name == "__class__":
        return type_of(owner)
    if name == "__name__" and isinstance(owner, type):
        return class_name(owner)
    if name == "__dict__" and isinstance(owner, Instance) and stored(name) not in vars(owner):
        return _copy_of_members(owner)
    if name == "__new__" and (owner is OBJECT or type_of(owner) is OBJECT):
        return new_object
    if name == "__init__" and owner is OBJECT:
        return _init_plain_object
    if name == "__init__" and type_of(owner) is OBJECT:
        return MethodType(init_object, owner)
    return MISSING


def _copy_of_members(instance: Instance) -> Dict:
    """They sit in a table that has grown, and are copied in its order to one that just fits."""
    own = vars(instance).items()
    members = grown_dict({shown(key): value for key, value in own if not is_own(key)})
    return sized_dict(members.items(), len(members))


@native
def _init_plain_object(instance: object, /) -> None:
    """A built-in method that is taken from its type wants exactly that type."""
    if type_of(instance) is not OBJECT:
        raise TypeError(f"argument should be a 'object' not a '{type_name(instance)}'")


def _find(owner: Any, name: str) -> Any:
    if isinstance(owner, Instance | Super):
        found = getattr(owner, stored(name))
        if name in HOST_EXCEPTION_METHODS and type(found) is BuiltinMethodType:
            raise no_attribute(owner, name)
        return found
    if isinstance(owner, BaseException):
        return exception_attribute(owner, name)
    found = MISSING
    if isinstance(owner, ScriptClass):
        own = (each for each in owner.__mro__ if not issubclass(BaseException, each))
        if any(stored(name) in vars(each) for each in own):
            found = getattr(owner, stored(name))
    elif isinstance(owner, type):
        if is_from_module(owner) and not name.startswith("_"):
            found = vars(owner).get(name, MISSING)
    elif isinstance(owner, ModuleType):
        found = owner.__name__ if name == "__name__" else vars(owner).get(stored(name), MISSING)
    elif isinstance(owner, tuple):
        if isinstance(vars(type(owner)).get(stored(name)), property):
            found = getattr(owner, stored(name))
    elif name == "__next__" and isinstance(owner, Iterator):
        found = owner.__next__
    elif not name.startswith("_") and not isinstance(owner, partial | slice):
        found = getattr(owner, name, MISSING)
    if found is MISSING:
        raise no_attribute(owner, name)
    return found


def changeable(owner: Any, name: str) -> Any:
    """The owner, if a script can set attributes on it: only its own classes and their instances."""
    if isinstance(owner, Instance):
        return owner
    if isinstance(owner, ScriptClass) and BUILT_IN not in vars(owner):
        return _ClassMembers(owner) if name.startswith("__") else owner
    if isinstance(owner, tuple) and type(owner) is not tuple:
        raise AttributeError("can't set attribute")
    raise no_attribute(owner, name)


class _ClassMembers:
    """Makes a special method take effect that is set on a finished class."""

    def __init__(self, cls: type) -> None:
        vars(self)["cls"] = cls

    def __getattr__(self, key: str) -> Any:
        return getattr(self.cls, key)

    def __setattr__(self, key: str, member: object) -> None:
        for host_key, host_member in host_members(shown(key), member).items():
            setattr(self.cls, host_key, host_member)

    def __delattr__(self, key: str) -> None:
        for host_key in host_members(shown(key), None):
            delattr(self.cls, host_key)


def candidate_names(owner: object) -> list[str]:
    """Every name that might be one of its attributes."""
    kinds = owner.__mro__ if isinstance(owner, type) else type(owner).__mro__
    keys = [*getattr(owner, "__dict__", ()), *(key for kind in kinds for key in vars(kind))]
    return list(
        dict.fromkeys(map(shown, [*keys, *METHODS.get(type(owner), ()), *sorted(_COMPAT_NAMES)]))
    )
