"""Makes CPython execute a script as the drive's MicroPython would.

A script's numbers, strings, lists and tuples are the host's own, so most code runs at full speed.
`translation` rewrites only the operations whose result could differ, into calls of the other
modules here. Those follow MicroPython 1.9.4 with the drive's options.
"""

from movingcap_shim.runtime.language.heap import heap_checker
from movingcap_shim.runtime.language.interpreter import Interpreter
from movingcap_shim.runtime.language.libraries import make_module
from movingcap_shim.runtime.language.objects import buffer, characters, machine_int
from movingcap_shim.runtime.language.printing import describe_exception, to_repr, to_text
from movingcap_shim.runtime.language.translation import translate
from movingcap_shim.runtime.language.unwinding import Abort

__all__ = [
    "Abort",
    "Interpreter",
    "buffer",
    "characters",
    "describe_exception",
    "heap_checker",
    "machine_int",
    "make_module",
    "to_repr",
    "to_text",
    "translate",
]
