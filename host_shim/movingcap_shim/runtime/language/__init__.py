"""Makes CPython execute a script as the drive's MicroPython would."""

from movingcap_shim.runtime.language.interpreter import (
    Abort,
    Interpreter,
    describe_exception,
    machine_int,
    make_module,
    to_repr,
    to_text,
    translate,
)

__all__ = [
    "Abort",
    "Interpreter",
    "describe_exception",
    "machine_int",
    "make_module",
    "to_repr",
    "to_text",
    "translate",
]
