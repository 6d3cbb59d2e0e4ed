"""Finds a script's main loop, and compiles the script with a pause before it."""

import ast
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError
from movingcap_shim.location import Location
from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.survey import Survey, callee, names_in
from movingcap_shim.runtime.program import Program, compile_tree
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse

PAUSE = "__mc_pause__"
"""The script calls this global before its main loop, and after its last line."""

_Loop = ast.While | ast.For


class _Candidate(NamedTuple):
    loop: _Loop
    certain: bool
    """No `if` decides whether the script gets there."""


@lru_cache(maxsize=32)
def compile_with_pause(source: Source, firmware: Firmware, line: int | None) -> Program:
    """Pause before `line` of the main file, or else before the main loop."""
    tree = parse(source.data, firmware)
    stops = _Flow(tree).main_loops() if line is None else [_statement_at(tree, source, line)]
    for node in list(ast.walk(tree)):
        for name in ("body", "orelse", "finalbody"):
            block = getattr(node, name, None)
            for stop in stops if isinstance(block, list) else ():
                if isinstance(block, list) and stop in block:
                    block.insert(block.index(stop), hooks.statement(PAUSE, stop))
    last = tree.body[-1] if tree.body else ast.Pass(lineno=1, col_offset=0)
    tree.body.append(hooks.statement(PAUSE, last))
    return compile_tree(tree, source, firmware)


def _statement_at(tree: ast.Module, source: Source, line: int) -> ast.stmt:
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt) and source.locate(node.lineno) == Location(
            source.filename, line
        ):
            return node
    raise InputError(f"no statement begins at line {line} of {source.filename}. Check until_line.")


class _Flow:
    """The main flow is the top level, and the functions that it calls from one place only."""

    def __init__(self, tree: ast.Module) -> None:
        self._tree = tree
        self._survey = survey = Survey(tree)
        self._functions = {function.name: function for function in survey.functions}
        self._call_counts = Counter(map(callee, survey.nodes))

    def main_loops(self) -> list[ast.stmt]:
        """The first of them that the script gets to is its main loop."""
        body = self._tree.body
        endless = [each for each in self._loops(body, True) if _is_endless(each.loop)]
        stops: list[ast.stmt] = [each.loop for each in endless]
        if any(each.certain for each in endless):
            return stops
        # A loop above the last definition is part of the setup, and so is one that fills a table.
        definitions = (ast.FunctionDef, ast.ClassDef)
        first = max(
            (i + 1 for i, node in enumerate(body) if isinstance(node, definitions)), default=0
        )
        others = [
            each.loop
            for each in self._loops(body[first:], True)
            if self._survey.may_reach_drive(each.loop) and each not in endless
        ]
        return [*stops, max(reversed(others), key=self._size)] if others else stops

    def _loops(self, block: list[ast.stmt], certain: bool) -> Iterator[_Candidate]:
        for statement in block:
            match statement:
                case ast.While() | ast.For():
                    yield _Candidate(statement, certain)
                case ast.If(test, body, orelse):
                    yield from self._loops(body, certain and "__name__" in names_in(test))
                    yield from self._loops(orelse, False)
                case ast.Try(body, _, orelse):
                    yield from self._loops([*body, *orelse], certain)
                case ast.With(_, body):
                    yield from self._loops(body, certain)
                case ast.Expr() | ast.Assign() | ast.Return():
                    for name in filter(None, map(callee, ast.walk(statement))):
                        if name in self._functions and self._call_counts[name] == 1:
                            yield from self._loops(self._functions[name].body, certain)

    def _size(self, loop: _Loop) -> int:
        names = set(map(callee, ast.walk(loop)))
        called = [function for name, function in self._functions.items() if name in names]
        return sum(1 for part in (loop, *called) for _ in ast.walk(part))


def _is_endless(loop: _Loop) -> bool:
    if not (isinstance(loop, ast.While) and isinstance(loop.test, ast.Constant)):
        return False
    return bool(loop.test.value) and not any(_leaves(node, nested=False) for node in loop.body)


def _leaves(node: ast.AST, *, nested: bool) -> bool:
    if isinstance(node, ast.FunctionDef):
        return False
    if isinstance(node, ast.Return) or (isinstance(node, ast.Break) and not nested):
        return True
    nested = nested or isinstance(node, _Loop)
    return any(_leaves(child, nested=nested) for child in ast.iter_child_nodes(node))
