"""Runs the start of a script on the runtime's language layer, with no drive behind it.

This file is the program of a process of its own, and imports only the shim. It takes one `Part`
on each line of its input and answers with an `Outcome`, both as JSON.

Nothing that the script does gets out: `print` writes nowhere, and the drive's functions are
stand-ins that do nothing. The run ends where the script would need a real answer from one.
"""

import ast
import faulthandler
import json
import sys
import time
import warnings
from collections.abc import Callable
from enum import StrEnum
from traceback import walk_tb
from types import FrameType
from typing import Any, NamedTuple, NoReturn

from movingcap_shim.device.firmware import FIRMWARES, MACHINE_INT_MAX
from movingcap_shim.runtime.language import (
    Abort,
    Interpreter,
    describe_exception,
    heap_checker,
    make_module,
    translate,
)
from movingcap_shim.runtime.language.big_integers import is_big, is_small
from movingcap_shim.runtime.syntax import parse

WATCHDOG_S = 20
"""Ends the process inside one endless step of the host's, as in comparing two tangled lists."""
_MAX_STEPS = 60_000
"""Lines of the script, and calls inside the runtime."""
_MAX_DRIVE_CALLS = 300
_MAX_DEPTH = 150
_MAX_CPU_S = 1.0
_STEPS_PER_CHECK = 64
_FILE = "<start run>"
_MACHINE_FACTS = frozenset(
    {
        *("implementation", "platform", "version", "version_info", "byteorder"),
        *("stdin", "stdout", "stderr", "id", "dir", "heap_lock"),
    }
)
"""Names whose value or effect only a real drive knows. A line that has one ends the run."""


class Part(NamedTuple):
    text: str
    """One character for each byte."""
    firmware: str
    modules: dict[str, str]
    """The drive's own: each name to import, with the module that it stands for."""
    functions: dict[str, tuple[list[str], int, bool]]
    """What each parameter takes, how many are required, and whether the result is always None."""


class Ending(StrEnum):
    FINISHED = "finished"
    RAISED = "raised"
    BIG_ARGUMENT = "big argument"
    UNDECIDED = "undecided"


class Outcome(NamedTuple):
    ending: str
    lines_run: list[int]
    traceback: list[int]
    """The lines, outermost first."""
    exception: str
    text: str


class _Stop(Abort):
    def __init__(self, ending: Ending = Ending.UNDECIDED, text: str = "") -> None:
        super().__init__(text)
        self.ending = ending


class _Performance:
    def __init__(self, part: Part) -> None:
        self._part = part
        self._firmware = FIRMWARES[part.firmware]
        self._tree = parse(part.text.encode("latin-1"), self._firmware)
        self._lines_run: set[int] = set()
        self._steps = self._drive_calls = self._depth = 0
        self._deadline = time.process_time() + _MAX_CPU_S
        self._check_heap = heap_checker()
        self._stop_lines: set[int] = set()
        self._calls_for_effect: set[tuple[int, str]] = set()
        self._survey()

    def _survey(self) -> None:
        discarded, used = set[ast.AST](), set[tuple[int, str]]()
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Expr):
                discarded.add(node.value)
            elif isinstance(node, ast.Call):
                lines = range(node.lineno, (node.end_lineno or node.lineno) + 1)
                calls = self._calls_for_effect if node in discarded else used
                calls.update((line, _word(node.func)) for line in lines)
            elif isinstance(node, ast.expr | ast.alias) and _word(node) in _MACHINE_FACTS:
                self._stop_lines.add(node.lineno)
        self._calls_for_effect -= used

    def run(self) -> Outcome:
        tree = translate(_with_visible_passes(self._tree), self._firmware)
        with warnings.catch_warnings(action="ignore"):
            code = compile(tree, _FILE, "exec", dont_inherit=True, optimize=0)
        interpreter = Interpreter(
            self._firmware,
            modules=self._modules(),
            write=lambda text: None,
            instrument=_with_visible_passes,
        )
        sys.settrace(self._enter)
        try:
            interpreter.execute(code)
        except BaseException as error:
            if not isinstance(error, SystemExit):
                return self._failed(error)
        finally:
            sys.settrace(None)
        return Outcome(Ending.FINISHED, sorted(self._lines_run), [], "", "")

    def _failed(self, error: BaseException) -> Outcome:
        frames = walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == _FILE]
        if isinstance(error, _Stop):
            return Outcome(error.ending, sorted(self._lines_run), lines, "", str(error))
        # The runtime's limits on memory and depth are not the drive's.
        is_limit = isinstance(error, MemoryError | RecursionError)
        ending = Ending.UNDECIDED if is_limit else Ending.RAISED
        try:
            exception, text = describe_exception(error)
        except _Stop:  # An argument of the exception has an endless `__str__`.
            exception, text = type(error).__name__, ""
        return Outcome(ending, sorted(self._lines_run), lines, exception, text[:200])

    def _enter(self, frame: FrameType, event: str, argument: object) -> Any:
        self._step()
        if frame.f_code.co_filename not in (_FILE, "<string>"):
            return None
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise _Stop
        return self._follow

    def _follow(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "return":
            self._depth -= 1
        elif event == "line":
            self._step()
            if frame.f_code.co_filename == _FILE:
                self._lines_run.add(frame.f_lineno)
                if frame.f_lineno in self._stop_lines:
                    raise _Stop
        return self._follow

    def _step(self) -> None:
        self._steps += 1
        if self._steps % _STEPS_PER_CHECK:
            return
        if self._steps > _MAX_STEPS or time.process_time() > self._deadline:
            raise _Stop
        try:
            self._check_heap(1)
        except MemoryError:
            raise _Stop from None

    def _modules(self) -> dict[str, object]:
        made = {}
        for module in set(self._part.modules.values()):
            members = {name: self._member(module, name) for name in self._firmware.modules[module]}
            made[module] = make_module(module, members)
        return {name: made[module] for name, module in self._part.modules.items()}

    def _member(self, module: str, name: str) -> Callable[..., object]:
        def stand_in(*arguments: object, **keywords: object) -> None:
            self._drive_calls += 1
            if keywords or self._drive_calls > _MAX_DRIVE_CALLS:
                raise _Stop
            takes, required, returns_none = self._part.functions[f"{module}.{name}"]
            if not required <= len(arguments) <= len(takes):
                raise _Stop
            for number, (wanted, value) in enumerate(zip(takes, arguments, strict=False), 1):
                if wanted == "SMALL_INTEGER" and module != "time" and is_big(value):
                    raise _Stop(Ending.BIG_ARGUMENT, f"argument {number} of {name}")
                if not _fits(value, wanted):
                    raise _Stop
            if not returns_none and (_script_line(), name) not in self._calls_for_effect:
                raise _Stop

        if f"{module}.{name}" == "sys.exit":
            return _exit
        if f"{module}.{name}" == "micropython.const":
            return lambda value, /: value
        return stand_in if f"{module}.{name}" in self._part.functions and name != "McNet" else _stop


def _with_visible_passes(tree: ast.Module) -> ast.Module:
    """The host makes one jump of `while True: pass`, and tells a tracer nothing about it."""
    for loop in [node for node in ast.walk(tree) if isinstance(node, ast.While)]:
        filler = ast.copy_location(ast.Expr(ast.List([], ast.Load())), loop.body[0])
        loop.body.insert(0, ast.fix_missing_locations(filler))
    return tree


def _word(node: ast.AST) -> str:
    """The name that a node spells, also as a string for `getattr`."""
    match node:
        case ast.Name(id=word) | ast.Attribute(attr=word) | ast.alias(name=word):
            return word
        case ast.Constant(value=str(word)):
            return word
    return ""


def _script_line() -> int:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename != _FILE:
        frame = frame.f_back
    return frame.f_lineno if frame else 0


def _fits(value: object, wanted: str) -> bool:
    """Whether the real function takes it without an exception. The other rules judge the rest."""
    if wanted in ("TEXT", "BUFFER"):
        return type(value) is str
    if wanted == "ANYTHING":
        return True
    if wanted == "SMALL_INTEGER":
        return is_small(value)
    return isinstance(value, int) and abs(value) <= MACHINE_INT_MAX


def _exit(code: object = None, /) -> NoReturn:
    raise SystemExit() if code is None else SystemExit(code)


def _stop(*arguments: object, **keywords: object) -> NoReturn:
    raise _Stop


def main() -> None:
    for request in sys.stdin:
        faulthandler.dump_traceback_later(WATCHDOG_S, exit=True)
        outcome = _Performance(Part(*json.loads(request))).run()
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(outcome), flush=True)


if __name__ == "__main__":
    main()
