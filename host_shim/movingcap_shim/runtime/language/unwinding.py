"""The two ways in which a script's code ends without running its handlers or its clean-up.

One is `Abort`. The other is an abandoned generator: the host closes it, and the drive forgets it.
"""

import sys
import threading
from collections.abc import Generator
from types import TracebackType
from typing import Any, NoReturn

from movingcap_shim.runtime.language.caller import caller
from movingcap_shim.runtime.language.names import stored
from movingcap_shim.runtime.language.objects import (
    exception_class,
    native,
    no_attribute,
    special_method,
)


class Abort(BaseException):
    """Stops a script. The script cannot catch it."""


class _Closing(threading.local):
    depth = 0
    """Calls of a generator's `close` or `throw` that are under way."""


_closing = _Closing()


def uncatchable() -> tuple[type[BaseException], ...]:
    return (Abort,) if _closing.depth else (Abort, GeneratorExit)


def may_clean_up() -> bool:
    return not isinstance(sys.exception(), uncatchable())


@native
def close(generator: Generator[Any, Any, Any], /) -> None:
    _closing.depth += 1
    try:
        generator.close()
    finally:
        _closing.depth -= 1


@native
def throw(
    generator: Generator[Any, Any, Any], error: Any, _value: Any = None, _place: Any = None, /
) -> Any:
    _closing.depth += 1
    try:
        return generator.throw(error)
    finally:
        _closing.depth -= 1


def continue_in_finally() -> NoReturn:
    raise TypeError("'continue' inside 'finally' corrupts the drive's stack")


def break_in_finally() -> None:
    caller().warn(
        "'break' inside 'finally' also leaves the next 'try' around the loop. "
        "If there is none, the drive can crash"
    )


class Managed:
    """Stands between a `with` statement and the script's context manager."""

    __slots__ = ("_enter", "_exit")

    def __init__(self, manager: object) -> None:
        self._exit = _method(manager, "__exit__")
        self._enter = _method(manager, "__enter__")

    def __enter__(self) -> Any:
        return self._enter()

    def __exit__(
        self, kind: type | None, error: BaseException | None, place: TracebackType | None
    ) -> Any:
        if isinstance(error, uncatchable()):
            return False
        return self._exit(kind and exception_class(kind), error, None)


def _method(manager: object, name: str) -> Any:
    method = special_method(manager, stored(name)) or getattr(manager, stored(name), None)
    if method is None:
        raise no_attribute(manager, name)
    return method
