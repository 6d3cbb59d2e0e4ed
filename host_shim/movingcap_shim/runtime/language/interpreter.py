"""One script's world: its globals, builtins and imports."""

import ast
import builtins
from collections.abc import Callable, Mapping
from types import CodeType, FrameType, ModuleType
from typing import Any

from movingcap_shim.device.firmware import MACHINE_INT_MAX, Firmware


class Abort(BaseException):
    """Stops a script. The script cannot catch it."""


def make_module(name: str, members: Mapping[str, object]) -> object:
    module = ModuleType(name)
    vars(module).update(members)
    return module


def machine_int(value: object) -> int:
    if not isinstance(value, int):
        raise TypeError(f"can't convert {type(value).__name__} to int")
    if abs(value) > MACHINE_INT_MAX:
        raise OverflowError("overflow converting long int to machine word")
    return int(value)


def to_text(value: object) -> str:
    return str(value)


def to_repr(value: object) -> str:
    return repr(value)


def describe_exception(error: BaseException) -> tuple[str, str]:
    return type(error).__name__, str(error)


def translate(tree: ast.Module, firmware: Firmware) -> ast.Module:
    for node in ast.walk(tree):
        if isinstance(node, ast.Try) and node.handlers:
            abort = ast.Name("__mc_Abort__", ast.Load())
            node.handlers.insert(0, ast.ExceptHandler(abort, None, [ast.Raise()]))
    return ast.fix_missing_locations(tree)


class Interpreter:
    def __init__(
        self,
        firmware: Firmware,
        *,
        modules: Mapping[str, object],
        write: Callable[[str], None],
        instrument: Callable[[ast.Module], ast.Module] | None = None,
        hooks: Mapping[str, object] | None = None,
    ) -> None:
        def import_module(name: str, *_: object) -> object:
            if name not in modules:
                raise ImportError(f"no module named '{name}'")
            return modules[name]

        def print_values(*values: object, sep: str = " ", end: str = "\n") -> None:
            write(sep.join(map(to_text, values)) + end)

        names = {name: getattr(builtins, name, None) for name in firmware.builtins}
        names.update(
            hooks or {},
            __import__=import_module,
            print=print_values,
        )
        names["__mc_Abort__"] = Abort
        self._instrument = instrument
        self.globals: dict[str, Any] = {"__name__": "__main__", "__builtins__": names}

    def execute(self, code: CodeType) -> None:
        exec(code, self.globals)

    def owns(self, frame: FrameType) -> bool:
        return frame.f_builtins is self.globals["__builtins__"]
