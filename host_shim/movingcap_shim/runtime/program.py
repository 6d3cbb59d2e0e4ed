"""A script made ready to run: parsed, instrumented, and compiled under the user's file names."""

import ast
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from types import CodeType

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.location import Location
from movingcap_shim.runtime.language import translate
from movingcap_shim.runtime.loops import Plan, instrument
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse


@dataclass(frozen=True)
class Program:
    pieces: tuple[CodeType, ...]
    """To be executed in order, in the same globals. Each is from one file."""
    plan: Plan
    while_loops: tuple[tuple[Location, int], ...]
    """Where each begins, and its last line."""

    def loop_around(self, place: Location) -> Location | None:
        around = (
            start
            for start, last in self.while_loops
            if start.path == place.path and start.line <= place.line <= last
        )
        return max(around, default=None)


@lru_cache(maxsize=32)
def compile_source(source: Source, firmware: Firmware) -> Program:
    """Raises CompileError where the drive does."""
    return compile_tree(parse(source.data, firmware), source, firmware)


def compile_tree(tree: ast.Module, source: Source, firmware: Firmware) -> Program:
    loops = tuple(
        (source.locate(node.lineno), source.locate(node.end_lineno or node.lineno).line)
        for node in ast.walk(tree)
        if isinstance(node, ast.While)
    )
    plan = instrument(tree)
    tree = translate(tree, firmware)
    pieces = []
    for path, group in groupby(tree.body, lambda node: source.locate(node.lineno).path):
        piece = ast.Module(list(group), [])
        if source.origins:
            _renumber(piece, source)
        with warnings.catch_warnings(action="ignore"):
            pieces.append(compile(piece, path, "exec", dont_inherit=True, optimize=0))
    return Program(tuple(pieces), plan, loops)


def _renumber(piece: ast.Module, source: Source) -> None:
    for node in {id(node): node for node in ast.walk(piece)}.values():
        if hasattr(node, "lineno"):
            line = source.locate(node.lineno).line
            # Columns of the joined text mean nothing in the original.
            vars(node).update(lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
