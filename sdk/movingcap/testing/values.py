"""Values on their way between a test and a script, whose strings hold one byte per character."""

from collections.abc import Callable
from inspect import isroutine
from operator import getitem
from typing import Any, Protocol

from movingcap.testing.timeline import Timeline
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.failure import as_bytes, readable
from movingcap_shim.runtime.language.dicts import Dict

Copies = list[tuple[Any, Any]]
"""A test's lists and dicts, each with the copy that the script got."""


class Caller(Protocol):
    """Runs the script's code, which only the script's own thread may do."""

    timeline: Timeline

    def call(self, name: str, function: Any, /, *args: Any, **kwargs: Any) -> Any: ...


def to_test(value: Any, name: str, caller: Caller) -> Any:
    if value is None or isinstance(value, int | bytes):
        return value
    if isinstance(value, str):
        return readable(value)
    if isinstance(value, list | tuple | dict):
        return _converted(value, lambda item: to_test(item, name, caller))
    if issubclass(value if isinstance(value, type) else type(value), BaseException):
        return value
    return Reference(caller, value, name)


def to_script(value: Any, caller: Caller, copies: Copies | None = None) -> Any:
    if isinstance(value, Reference):
        return value._mc_target
    if isinstance(value, str):
        return as_bytes(value)
    if isinstance(value, float | set | frozenset | bytearray):
        raise InputError(f"the drive has no {type(value).__name__}, so it cannot take {value!r}.")
    if isinstance(value, list | tuple | dict):
        result = _converted(value, lambda item: to_script(item, caller, copies))
        if type(result) is dict:
            result = Dict(result)
        if copies is not None and result is not value and not isinstance(value, tuple):
            copies.append((value, result))
        return result
    return _stand_in(value, caller) if isroutine(value) else value


def copy_back(copies: Copies, caller: Caller) -> None:
    """Show the test what a call did to its arguments."""
    for original, copy in copies:
        content = to_test(copy, "argument", caller)
        if isinstance(original, dict):
            original.clear()
            original.update(dict.items(content))
        else:
            original[:] = content


def _stand_in(function: Callable[..., object], caller: Caller) -> Callable[..., object]:
    """A function of the test's, for the script to call."""

    def stand_in(*args: object, **kwargs: object) -> object:
        args, kwargs = to_test((args, kwargs), "argument", caller)
        return to_script(function(*args, **kwargs), caller)

    return stand_in


def _converted(container: Any, convert: Callable[[Any], Any]) -> Any:
    """The container itself if no item changes, so that both sides see what the other does to it."""
    before = list(dict.items(container) if isinstance(container, dict) else container)
    after = [convert(item) for item in before]
    pairs = zip(before, after, strict=True)
    if all(old is new or (type(old) is str and old == new) for old, new in pairs):
        return container
    if isinstance(container, dict):
        return dict(after)
    return after if isinstance(container, list) else tuple.__new__(type(container), after)


class Reference:
    """A function, class, module or object of the script's."""

    __slots__ = ("_mc_caller", "_mc_name", "_mc_target")
    _mc_caller: Caller
    _mc_name: str
    _mc_target: Any

    def __init__(self, caller: Caller, target: object, name: str) -> None:
        for slot, value in zip(self.__slots__, (caller, name, target), strict=True):
            object.__setattr__(self, slot, value)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._mc_caller.call(self._mc_name, self._mc_target, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_mc_")):
            raise AttributeError(name)
        path, target = f"{self._mc_name}.{name}", self._mc_target
        if hasattr(type(target), "__getattr__") and name not in dir(target):
            return self._mc_caller.call(path, getattr, self, name)
        return to_test(getattr(target, name), path, self._mc_caller)

    def __setattr__(self, name: str, value: object) -> None:
        self._mc_caller.timeline.refuse_in_condition()
        setattr(self._mc_target, name, to_script(value, self._mc_caller))

    def __getitem__(self, key: object) -> Any:
        return self._mc_caller.call(f"{self._mc_name}.__getitem__", getitem, self, key)

    def __iter__(self) -> Any:
        yield from self._mc_caller.call(f"{self._mc_name}.__iter__", list, self)

    def __bool__(self) -> bool:
        if not any(hasattr(type(self._mc_target), name) for name in ("__bool__", "__len__")):
            return True
        return bool(self._mc_caller.call(f"{self._mc_name}.__bool__", bool, self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reference) and other._mc_target is self._mc_target

    def __hash__(self) -> int:
        return id(self._mc_target)

    def __repr__(self) -> str:
        return f"<the script's {self._mc_name}>"
