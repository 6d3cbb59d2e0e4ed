"""One script's world: its globals, builtins and imports."""

import ast
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import repeat
from types import CodeType, FrameType
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language import heap, iteration, libraries
from movingcap_shim.runtime.language.binary_text import make_ubinascii
from movingcap_shim.runtime.language.builtin_functions import shared_builtins
from movingcap_shim.runtime.language.call_errors import PROGRAM
from movingcap_shim.runtime.language.caller import CALLER, Caller
from movingcap_shim.runtime.language.cures import needing
from movingcap_shim.runtime.language.dicts import Namespace, host_scope
from movingcap_shim.runtime.language.names import is_own, stored
from movingcap_shim.runtime.language.objects import MISSING, buffer, characters, native
from movingcap_shim.runtime.language.packing import make_ustruct
from movingcap_shim.runtime.language.printing import to_repr, to_text
from movingcap_shim.runtime.language.support import support
from movingcap_shim.runtime.language.translation import translate
from movingcap_shim.runtime.syntax import CompileError, parse

Instrument = Callable[[ast.Module], ast.Module]

LONGEST_DYNAMIC_CODE = 100_000
"""Bytes that `eval` and `exec` take."""

_FUNCTION_FLAG = 0x1


class Interpreter:
    def __init__(
        self,
        firmware: Firmware,
        *,
        modules: Mapping[str, object],
        write: Callable[[str], None],
        warn: Callable[[str], None] = lambda message: None,
        instrument: Instrument | None = None,
        hooks: Mapping[str, object] | None = None,
        passes: Iterator[object] | None = None,
        heap_size: int | None = None,
    ) -> None:
        """Each item of `passes` charges the time of one pass of a loop."""
        self._passes = passes or repeat(True)
        self._heap_size = heap_size
        self._firmware = firmware
        self._write = write
        self._instrument = instrument
        self._started = False
        visible = shared_builtins(firmware)
        visible.update(self._own_builtins(visible["dir"]))
        own_modules = _own_modules(firmware, visible, write, heap_size)
        self._modules = {
            **{name: module for name, module in own_modules.items() if name in firmware.modules},
            **modules,
        }
        self._program: set[CodeType] = set()
        self._builtins = {
            # The heap check knows a script's frames by the first of these being the runtime's.
            CALLER: Caller(firmware, warn),
            PROGRAM: self._program,
            **support(firmware),
            **(hooks or {}),
            **visible,
            "__name__": "builtins",
        }
        self.globals: dict[str, Any] = {"__name__": "__main__", "__builtins__": self._builtins}

    def execute(self, code: CodeType) -> None:
        if not self._started:
            self._started = True
            heap.start_afresh(self._heap_size)
            iteration.pace_with(self._passes)
        self._note_functions(code)
        exec(code, self.globals)

    def _note_functions(self, code: CodeType) -> None:
        self._program.update(each for each in code.co_consts if isinstance(each, CodeType))

    def owns(self, frame: FrameType) -> bool:
        return frame.f_builtins is self._builtins

    def _own_builtins(self, names_of: Callable[[object], list[str]]) -> dict[str, Any]:
        def evaluate(text: object, scope: object = None, inner: object = None, /) -> Any:
            return self._run_text(text, "eval", scope, inner)

        def execute(text: object, scope: object = None, inner: object = None, /) -> None:
            self._run_text(text, "exec", scope, inner)

        def names(owner: object = MISSING, /) -> list[str]:
            return list(Namespace(self._scopes()[1])) if owner is MISSING else names_of(owner)

        def show(value: object, /) -> None:
            if value is not None:
                self._write(to_repr(value) + "\n")

        functions: dict[str, Callable[..., Any]] = {
            "__import__": self._import,
            "__repl_print__": show,
            "dir": names,
            "eval": evaluate,
            "exec": execute,
            "globals": lambda: Namespace(self._scopes()[0]),
            "locals": lambda: Namespace(self._scopes()[1]),
            "print": lambda *values, **options: self._print(values, options),
        }
        return {name: native(function) for name, function in functions.items()}

    def _print(self, values: tuple[object, ...], options: dict[str, object]) -> None:
        separator, end = " ", "\n"
        if options:
            separator, end = options.pop("sep", " "), options.pop("end", "\n")  # type: ignore[assignment]
            if options:
                raise TypeError("extra keyword arguments given")
            separator, end = characters(separator), characters(end)
        line = ""
        for number, value in enumerate(values):
            line += separator if number else ""
            if line and type(type(value)) is not type:
                # Its `__str__` may print or fail, and the drive has written the rest by then.
                self._write(line)
                line = ""
            try:
                line += to_text(value)
                heap.reserve(len(line))
            except Exception:
                if line:
                    self._write(line[: heap.FEW_ITEMS])
                raise
        self._write(line + end)

    def _import(
        self,
        name: object,
        _globals: object = None,
        _locals: object = None,
        wanted: Any = None,
        level: object = 0,
    ) -> object:
        if level:
            if self._firmware.cpython_compat:
                raise KeyError("__path__")
            raise ValueError("cannot perform relative import")
        first, _, rest = characters(name).partition(".")
        if first not in self._modules:
            error = ImportError(f"no module named '{first}'")
            raise needing(error, lambda other: first in other.modules)
        if rest:
            raise ImportError(f"no module named '{first}.{rest.partition('.')[0]}'")
        module = self._modules[first]
        for member in wanted or ():
            # The host would go on to look among its own modules.
            if member not in ("*", "__name__") and not hasattr(module, stored(member)):
                raise ImportError(f"cannot import name {member}")
        return module

    def _scopes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The caller's globals and locals. A function's variables have no names on the drive."""
        frame: FrameType | None = sys._getframe()
        while frame and not self.owns(frame):
            frame = frame.f_back
        if not frame:
            return self.globals, self.globals
        named = frame.f_locals if not frame.f_code.co_flags & _FUNCTION_FLAG else None
        return frame.f_globals, named if isinstance(named, dict) else frame.f_globals

    def _run_text(self, text: object, mode: str, scope: object, inner: object) -> Any:
        outer, local = self._scopes()
        if scope is not None:
            outer = local = host_scope(scope)
        if inner is not None:
            local = host_scope(inner)
        characters(text)
        code = _compile_text(buffer(text), mode, self._firmware, self._instrument)
        self._note_functions(code)
        borrowed = "__builtins__" not in outer
        outer["__builtins__"] = self._builtins
        try:
            return eval(code, outer, local)
        finally:
            if borrowed:
                for key in list(filter(is_own, dict.keys(outer))):
                    del outer[key]


def _own_modules(
    firmware: Firmware,
    visible: Mapping[str, object],
    write: Callable[[str], None],
    heap_size: int | None,
) -> dict[str, object]:
    """The interpreter's own modules of any firmware, by each name that they go by."""
    return {
        "array": libraries.make_array_module(),
        "builtins": libraries.make_module("builtins", visible),
        "gc": libraries.make_gc(heap_size),
        "micropython": libraries.make_micropython(write, heap_size),
        **dict.fromkeys(("binascii", "ubinascii"), make_ubinascii()),
        **dict.fromkeys(("collections", "ucollections"), libraries.make_collections(firmware)),
        **dict.fromkeys(("struct", "ustruct"), make_ustruct()),
    }


@lru_cache(maxsize=64)
def _compile_text(
    data: bytes, mode: str, firmware: Firmware, instrument: Instrument | None
) -> CodeType:
    if len(data) > LONGEST_DYNAMIC_CODE:
        raise MemoryError("memory allocation failed, the text is too long to compile")
    try:
        tree = parse(data, firmware)
    except CompileError as refusal:
        kinds = {"IndentationError": IndentationError, "NotImplementedError": NotImplementedError}
        raise kinds.get(refusal.kind, SyntaxError)(refusal.message) from None
    if mode == "eval":
        if len(tree.body) != 1 or not isinstance(tree.body[0], ast.Expr):
            raise SyntaxError("invalid syntax")
        # As a statement of its own, a string would be dropped as a docstring.
        tree.body = [ast.copy_location(ast.Return(tree.body[0].value), tree.body[0])]
    tree = translate(instrument(tree) if instrument else tree, firmware, dynamic=True)
    root: Any = tree
    if mode == "eval":
        root = ast.Expression(root.body[-1].value)
    with warnings.catch_warnings(action="ignore"):
        code: CodeType = compile(root, "<string>", mode, dont_inherit=True, optimize=0)
    return code
