"""What the functions of the drive's own modules take and return, read from their stubs.

The builtins and the modules that only work on data need none: the runtime is asked about those.
"""

import ast
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cache
from typing import NamedTuple

from movingcap.resources import data_folder

DRIVE_MODULES = ("mcdrive", "refgo", "mcnet", "sys", "time", "gc", "micropython")


class Takes(Enum):
    ANYTHING = "anything"
    TEXT = "str or bytes"
    BUFFER = "str, bytes or an array"
    INTEGER = "an integer"
    SMALL_INTEGER = "a small integer"
    """The drive does not check it, and takes the bits of anything else for a number."""


class Parameter(NamedTuple):
    takes: Takes
    usual_limit: int = 0
    """For a small integer: the largest value that scripts commonly pass."""


class Signature(NamedTuple):
    parameters: tuple[Parameter, ...]
    """Without a method's `self`."""
    required: int
    results: tuple[str, ...]
    """The names of the types that it can return."""

    @property
    def returns_none(self) -> bool:
        return self.results == ("None",)


_USUAL_LIMITS = {
    "mcdrive": {
        "index": 0xFFFF,
        "subindex": 0xFF,
        "control": 0xFFFF,
        "torque": 3000,
        "mode": 8,
        "n": 10,
        "bit": 15,
    },
    "sys": {"ms": 10_000},
    "time": {"ticks": 0, "start": 0, "end": 0},
}
"""The parameters that take only a small integer. A stub has no way to say that."""
_BY_TYPE = {"ReadableBuffer": Takes.BUFFER, "str": Takes.TEXT, "int": Takes.INTEGER}
"""The first that an annotation names decides."""
_IGNORES_ITS_ARGUMENT = "refgo.close"


@cache
def signatures() -> Mapping[str, Signature]:
    """By names such as `mcdrive.GoVel`, `mcnet.McNet` and `McNet.read`."""
    return {name: found for module in DRIVE_MODULES for name, found in _read(module)}


@cache
def members_of(owner: str) -> frozenset[str]:
    return frozenset(
        name.partition(".")[2] for name in signatures() if name.startswith(f"{owner}.")
    )


def _read(module: str) -> Iterator[tuple[str, Signature]]:
    for node in ast.parse((data_folder("stubs") / f"{module}.pyi").read_bytes()).body:
        if isinstance(node, ast.FunctionDef):
            yield f"{module}.{node.name}", _signature(module, node)
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            for method in (each for each in node.body if isinstance(each, ast.FunctionDef)):
                signature = _signature(module, method)
                if method.name == "__init__":
                    yield f"{module}.{node.name}", signature._replace(results=(node.name,))
                else:
                    yield f"{node.name}.{method.name}", signature


def _signature(module: str, function: ast.FunctionDef) -> Signature:
    limits, parameters = _USUAL_LIMITS.get(module, {}), []
    for each in (*function.args.posonlyargs, *function.args.args):
        if each.arg in limits:
            parameters.append(Parameter(Takes.SMALL_INTEGER, limits[each.arg]))
        elif f"{module}.{function.name}" == _IGNORES_ITS_ARGUMENT:
            parameters.append(Parameter(Takes.ANYTHING))
        elif each.arg != "self":
            named = ast.unparse(each.annotation).split(" | ") if each.annotation else []
            fitting = (takes for name, takes in _BY_TYPE.items() if name in named)
            parameters.append(Parameter(next(fitting, Takes.ANYTHING)))
    results = ast.unparse(function.returns).split(" | ") if function.returns else ["Any"]
    required = len(parameters) - len(function.args.defaults)
    return Signature(tuple(parameters), required, tuple(results))
