"""A script made ready to run: parsed, instrumented, and compiled under the user's file names."""

import ast
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from types import CodeType
from typing import NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.location import Location
from movingcap_shim.runtime.language import translate
from movingcap_shim.runtime.loops import Plan, instrument
from movingcap_shim.runtime.loops.survey import callee
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse


class WhileLoop(NamedTuple):
    start: Location
    last_line: int
    key: int
    """Its line in the joined text, by which the hooks know it."""
    endless: bool
    tests_position: bool


@dataclass(frozen=True)
class Program:
    pieces: tuple[CodeType, ...]
    """To be executed in order, in the same globals. Each is from one file."""
    plan: Plan
    while_loops: tuple[WhileLoop, ...]
    hooks: Mapping[str, object] = field(default_factory=dict)
    """What the calls that a tool has added to the code stand for."""

    def loop_around(self, place: Location) -> WhileLoop | None:
        around = (
            loop
            for loop in self.while_loops
            if loop.start.path == place.path and loop.start.line <= place.line <= loop.last_line
        )
        return max(around, default=None)


@lru_cache(maxsize=32)
def compile_source(source: Source, firmware: Firmware) -> Program:
    """Raises CompileError where the drive does."""
    return compile_tree(parse(source.data, firmware), source, firmware)


def compile_tree(
    tree: ast.Module,
    source: Source,
    firmware: Firmware,
    add_probes: Callable[[ast.Module], None] | None = None,
) -> Program:
    """`add_probes` gets the tree once its loops are timed, so what it adds takes no time."""
    loops = tuple(
        WhileLoop(
            source.locate(node.lineno),
            source.locate(node.end_lineno or node.lineno).line,
            node.lineno,
            _is_endless(node),
            any(callee(each) == "GetActualPos" for each in ast.walk(node.test)),
        )
        for node in ast.walk(tree)
        if isinstance(node, ast.While)
    )
    plan = instrument(tree)
    if add_probes:
        add_probes(tree)
    tree = translate(tree, firmware)
    pieces = []
    for path, group in groupby(tree.body, lambda node: source.locate(node.lineno).path):
        piece = ast.Module(list(group), [])
        if source.origins:
            _renumber(piece, source)
        with warnings.catch_warnings(action="ignore"):
            pieces.append(compile(piece, path, "exec", dont_inherit=True, optimize=0))
    return Program(tuple(pieces), plan, loops)


def _is_endless(loop: ast.While) -> bool:
    exits = any(isinstance(node, ast.Break | ast.Return) for node in ast.walk(loop))
    return isinstance(loop.test, ast.Constant) and not exits


def _renumber(piece: ast.Module, source: Source) -> None:
    for node in {id(node): node for node in ast.walk(piece)}.values():
        if hasattr(node, "lineno"):
            line = source.locate(node.lineno).line
            # Columns of the joined text mean nothing in the original.
            vars(node).update(lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
