"""Tells which lines the runs have reached, and which option might reach the others."""

import ast
from collections.abc import Collection, Iterator
from typing import NamedTuple

from movingcap.stress.bench import Bench
from movingcap.stress.surface import Surface
from movingcap_shim.device import addresses as at
from movingcap_shim.location import Location

_DEPTH = 3
"""Through how many names and functions a condition is followed."""
_BLOCKS = ("body", "orelse", "finalbody")


class Gap(NamedTuple):
    """Lines in a row that no run has executed."""

    path: str
    first: int
    last: int
    hint: str
    """As in "try --fault stroke@1s"."""


class Reach(NamedTuple):
    lines: int
    """Those with a statement, in the user's own files."""
    reached: int
    gaps: list[Gap]


def measure_reach(
    bench: Bench, tree: ast.Module, statements: Collection[int], surface: Surface
) -> Reach:
    own = {
        number: place
        for number, place in bench.probes.lines.items()
        if place.path not in bench.source.library_files
    }
    reached = {place for number, place in own.items() if number in statements}
    missed = set(own.values()) - reached
    finder = _GapFinder(bench, tree, missed, surface)
    return Reach(len(reached) + len(missed), len(reached), sorted(finder.gaps(tree, None)))


class _GapFinder:
    def __init__(
        self, bench: Bench, tree: ast.Module, missed: set[Location], surface: Surface
    ) -> None:
        self._locate = bench.source.locate
        self._missed = missed
        self._surface = surface
        self._meanings: dict[str, list[ast.AST]] = {}
        """What each name is set to, or the function that it is. Scopes do not matter for a hint."""
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                self._meanings.setdefault(node.name, []).append(node)
            elif isinstance(node, ast.Assign | ast.AugAssign):
                tops = node.targets if isinstance(node, ast.Assign) else [node.target]
                for target in (each for top in tops for each in ast.walk(top)):
                    if name := _name(target):
                        self._meanings.setdefault(name, []).append(node.value)

    def gaps(self, node: ast.AST, guard: ast.AST | None) -> Iterator[Gap]:
        """`guard` is what decides whether a block of the node is entered."""
        for handler in getattr(node, "handlers", ()):
            yield from self.gaps(handler, node)
        for block in (getattr(node, name, []) for name in _BLOCKS):
            for before, statement in zip([None, *block], block, strict=False):
                if self._locate(statement.lineno) in self._missed:
                    path, first = self._locate(statement.lineno)
                    lines = [self._locate(each.lineno).line for each in _statements(block[-1])]
                    hint = self._hint(before or node, guard, is_entered=before is not None)
                    yield Gap(path, first, max([first, *lines]), hint)
                    break
                yield from self.gaps(statement, None)

    def _hint(self, cause: ast.AST, guard: ast.AST | None, *, is_entered: bool) -> str:
        if isinstance(cause, ast.FunctionDef) and not is_entered:
            return f"no line that ran calls {cause.name}()"
        if isinstance(cause, ast.ExceptHandler):
            caught = _name(cause.type) if cause.type else None
            if caught != "MotionError":
                option = self._option(guard) if caught == "ValueError" and guard else None
                return f"try {option}" if option else f"nothing raised {caught or 'an exception'}"
        if is_entered and self._never_ends(cause):
            return "the loop above never ended"
        if isinstance(cause, ast.If) and not is_entered and self._is_constant(cause.test):
            return "the script's own constants rule it out"
        option = self._option(getattr(cause, "test", cause)) or self._any_option()
        return f"try {option}"

    def _never_ends(self, statement: ast.AST) -> bool:
        """A main loop, or the call of a function that ends in one."""
        match statement:
            case ast.While(test=test):
                return self._is_constant(test)
            case ast.Expr(value=ast.Call(func=function)):
                meanings = self._meanings.get(_name(function) or "", [])
                lasts = [each.body[-1] for each in meanings if isinstance(each, ast.FunctionDef)]
                return any(isinstance(last, ast.While) and self._never_ends(last) for last in lasts)
        return False

    def _is_constant(self, condition: ast.AST) -> bool:
        parts = list(ast.walk(condition))
        meanings = [self._meanings.get(name, []) for name in map(_name, parts) if name]
        return all(len(each) == 1 and isinstance(each[0], ast.Constant) for each in meanings)

    def _option(self, condition: ast.AST) -> str | None:
        """For the nearest thing from outside that the condition depends on."""
        nodes, followed = [condition], set()
        for _ in range(_DEPTH + 1):
            parts = [part for node in nodes for part in ast.walk(node)]
            if option := next(filter(None, map(self._option_for, parts)), None):
                return option
            names = [name for name in map(_name, parts) if name and name not in followed]
            followed.update(names)
            nodes = [node for name in dict.fromkeys(names) for node in self._meanings.get(name, ())]
        return None

    def _option_for(self, node: ast.AST) -> str | None:
        if _name(node) == "MotionError":
            return "--fault stroke@1s"
        if not isinstance(node, ast.Call):
            return None
        numbers = [self._number(argument) for argument in node.args]
        match _name(node.func), numbers:
            case "ChkIn" | "Button", [pin, *_]:
                return f"--input {pin or next(iter(self._surface.pins), 1)}=high@1s"
            case "ChkError" | "ChkMfrStatus" | "EnableDrive" | "is_enabled", _:
                return "--fault over_temperature@1s.."
            case "ReadStatusword" | "has_arrived", _:
                return "--refgo SM@1s"
            case "ReadObject", [int(index), int(sub)]:
                return _option_for_object((index, sub))
            case "is_connected", _:
                return f"--disconnect {self._port()}@2s"
            case "read" | "readline" | "read_until" | "in_waiting", _:
                return self._message()
            case "ticks_ms" | "ticks_us" | "time" | "expired" | "is_silent", _:
                return "a longer --for, or an --obstacle that lets the time run out"
        return None

    def _number(self, node: ast.AST) -> int | None:
        value = self._meanings.get(_name(node) or "", [node])[0]
        is_number = isinstance(value, ast.Constant) and isinstance(value.value, int)
        return int(ast.literal_eval(ast.unparse(value))) if is_number else None

    def _port(self) -> int | str:
        return next((link.port for link in self._surface.links if link.port), "PORT")

    def _message(self) -> str:
        if self._surface.links and not self._surface.links[0].port:
            return "--refgo TEXT@1s"
        return f"--send {self._port()}=TEXT@1s"

    def _any_option(self) -> str:
        if self._surface.links:
            return self._message()
        if self._surface.pins:
            return f"--input {self._surface.pins[0]}=high@1s"
        return "a longer --for, or other settings with --set"


def _option_for_object(address: at.Address) -> str:
    if address in (at.CURRENT, at.FOLLOWING_ERROR):
        return "--workpiece POSITION:STIFFNESS"
    if address == at.TEMPERATURE:
        return "--temperature 90@1s"
    if address in (at.STATUSWORD, at.CONTROLWORD):
        return "--refgo SM@1s"
    if address in (at.ERROR_CODE, at.STATUS_REGISTER):
        return "--fault NAME@1s"
    if address[0] in at.USER_INDEXES:
        return f"--refgo OW{address[0]:X},{address[1]:X},VALUE@1s"
    return f"--set {address[0]:X}.{address[1]:X}=VALUE"


def _name(node: ast.AST) -> str | None:
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.id if isinstance(node, ast.Name) else None


def _statements(node: ast.AST) -> Iterator[ast.stmt]:
    return (each for each in ast.walk(node) if isinstance(each, ast.stmt))
