"""Compiles a script so that a run tells which code it reached, and which values it compared.

The probes are added after the loops have been timed, and call nothing of the drive. So a probed run
is the very run that `movingcap run` makes with the same options.
"""

import ast
import operator
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.location import Location
from movingcap_shim.runtime.language.translation.nodes import is_verbatim
from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.program import Program, compile_tree
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse

Value = int | bytes
Test = Callable[[Any, Any], Any]

_REACH, _FIRST, _NEXT = "__mc_reach__", "__mc_first_operand__", "__mc_next_operand__"
_TESTS: dict[type, Test] = {
    **dict.fromkeys((ast.Eq, ast.NotEq), operator.eq),
    **dict.fromkeys((ast.In, ast.NotIn), operator.contains),
    **dict.fromkeys((ast.Lt, ast.GtE), operator.lt),
    **dict.fromkeys((ast.Gt, ast.LtE), operator.gt),
    ast.BitAnd: operator.and_,
}
_MAX_VALUES = 40
"""Of one comparison in one run. A loop may compare a new reading in every pass."""


class Comparison(NamedTuple):
    slot: int
    """Which comparison of the script it is."""
    test: Test
    """`eq`, `lt`, `gt` or `and_`. Membership comes as one `eq` for each member."""
    left: Value
    right: Value


class Probes:
    """One for each process. A run clears it, executes the program, and reads it out."""

    def __init__(self, source: Source) -> None:
        self.trace = array("I")
        """The numbers of the statements and branches that ran, in their order."""
        self.lines: dict[int, Location] = {}
        """Of the statements, by number. A branch within an expression has none."""
        self.comparisons: dict[Comparison, None] = {}
        self.gaps: dict[int, tuple[int, int]] = {}
        """By slot: how far apart the two sides were last, and before that changed."""
        self._source = source
        self._programs: dict[bool, Program] = {}
        self._tests: list[Test] = []
        self._count = 0
        self._operands: dict[int, object] = {}
        self._noted: dict[int, int] = {}

    def clear(self) -> None:
        del self.trace[:]
        self.gaps.clear()
        self.take_comparisons()

    def take_comparisons(self) -> list[Comparison]:
        """Those since the last call."""
        taken = list(self.comparisons)
        self.comparisons.clear()
        self._noted.clear()
        return taken

    def program(self, firmware: Firmware, *, comparing: bool) -> Program:
        """Raises CompileError where the drive does."""

        def add_probes(tree: ast.Module) -> None:
            self._count = 0
            ast.fix_missing_locations(tree)  # Of the statements that the runtime has added.
            for node in list(ast.walk(tree)):
                # A loop that the runtime has rebuilt still has the script's own body.
                if is_verbatim(node) and not isinstance(node, ast.For):
                    continue
                self._probe_branches(node)
                if comparing:
                    self._probe_operands(node)

        if comparing not in self._programs:
            tree = parse(self._source.data, firmware)
            program = compile_tree(tree, self._source, firmware, add_probes)
            calls = {_REACH: self.trace.append, _FIRST: self._first, _NEXT: self._next}
            self._programs[comparing] = replace(program, hooks=calls)
        return self._programs[comparing]

    def _number(self) -> ast.Constant:
        self._count += 1
        return ast.Constant(self._count)

    def _probe_branches(self, node: ast.AST) -> None:
        if isinstance(node, ast.BoolOp):
            node.values[1:] = map(self._reached, node.values[1:])
        elif isinstance(node, ast.Lambda):
            node.body = self._reached(node.body)
        elif isinstance(node, ast.IfExp):
            node.body, node.orelse = self._reached(node.body), self._reached(node.orelse)
        else:
            for name in ("body", "orelse", "finalbody"):
                if block := getattr(node, name, None):
                    block[:] = self._with_probes(block)

    def _with_probes(self, block: list[ast.stmt]) -> Iterator[ast.stmt]:
        for statement in block:
            if not (is_verbatim(statement) or isinstance(statement, ast.Global | ast.Nonlocal)):
                yield hooks.statement(_REACH, statement, self._number())
                self.lines[self._count] = self._source.locate(statement.lineno)
            yield statement

    def _reached(self, value: ast.expr) -> ast.expr:
        """The probe gives None, so the `or` gives the value."""
        place = next((each for each in ast.walk(value) if hasattr(each, "lineno")), value)
        probe = hooks.call(_REACH, place, self._number())
        return ast.copy_location(ast.BoolOp(ast.Or(), [probe, value]), place)

    def _probe_operands(self, node: ast.AST) -> None:
        match node:
            case ast.Compare(ops=ops) if all(type(op) in _TESTS for op in ops):
                operands = self._watched(node, [node.left, *node.comparators], ops)
                node.left, *node.comparators = operands
            case ast.BinOp(op=ast.BitAnd()):
                node.left, node.right = self._watched(node, [node.left, node.right], [node.op])
            case ast.Call(func=ast.Attribute(value=ast.Name() as owner, attr="get"), args=[_, *_]):
                # Looking a key up is asking whether it is in there. A name can be evaluated twice.
                table = ast.copy_location(ast.Name(owner.id, ast.Load()), owner)
                key, table_probe = self._watched(node, [node.args[0], table], [ast.In()])
                pair = ast.copy_location(ast.Tuple([key, table_probe], ast.Load()), node)
                first = ast.Subscript(pair, ast.Constant(0), ast.Load())
                node.args[0] = ast.copy_location(first, node)

    def _watched(self, place: ast.expr, operands: list[ast.expr], ops: list[Any]) -> list[ast.expr]:
        watched = [hooks.call(_FIRST, place, operands[0], ast.Constant(len(self._tests)))]
        for operand, op in zip(operands[1:], ops, strict=True):
            watched.append(hooks.call(_NEXT, place, operand, ast.Constant(len(self._tests))))
            self._tests.append(_TESTS[type(op)])
        return watched

    def _first(self, value: object, slot: int) -> object:
        self._operands[slot] = value
        return value

    def _next(self, value: object, slot: int) -> object:
        # In a chain such as `a < b < c`, this operand is also the left one of the next slot.
        left, self._operands[slot + 1] = _plain(self._operands.get(slot)), value
        test = self._tests[slot]
        if test is operator.contains:
            for member in _members(value):
                self._note(slot, operator.eq, left, _plain(member))
        else:
            self._note(slot, test, left, _plain(value))
        return value

    def _note(self, slot: int, test: Test, left: Value | None, right: Value | None) -> None:
        if left is None or right is None or type(left) is not type(right):
            return
        if isinstance(left, int) and isinstance(right, int) and test is not operator.and_:
            gap = abs(left - right)
            last, _ = self.gaps.get(slot, (gap, gap))
            if gap != last or slot not in self.gaps:
                self.gaps[slot] = gap, last
        comparison = Comparison(slot, test, left, right)
        if comparison not in self.comparisons and self._noted.get(slot, 0) < _MAX_VALUES:
            self._noted[slot] = self._noted.get(slot, 0) + 1
            self.comparisons[comparison] = None


def _plain(value: object) -> Value | None:
    """Through the built-in types, so that no method of the script's own classes runs."""
    if isinstance(value, int):
        return int.__add__(value, 0)
    if isinstance(value, str):
        return str.encode(value, "latin-1", "replace")
    return bytes(memoryview(value)) if isinstance(value, bytes | bytearray) else None


def _members(container: object) -> list[object]:
    if isinstance(container, range):
        return [container.start, container.stop - 1]
    if isinstance(container, dict):
        return list(dict.keys(container))[:_MAX_VALUES]
    if type(container) in (list, tuple, bytes) and isinstance(container, list | tuple | bytes):
        return list(container[:_MAX_VALUES])
    return []
