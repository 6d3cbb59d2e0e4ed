"""Everything that outlives a line-by-line walk: globals, attributes and the contents of lists.

A cell only ever gains values. The script is walked again until no cell grows after it was read.
"""

import ast
from collections.abc import Hashable, Iterable, Sequence

from movingcap.check.analysis.values import (
    MAX_ITEMS,
    NONE,
    NOTHING,
    UNKNOWN,
    Atom,
    Bound,
    Class,
    Const,
    Dict,
    Function,
    FunctionNode,
    Seq,
    Some,
    Value,
    constant,
    join,
    join_all,
    one,
    widen,
)

MAX_ROUNDS = 6
_MAX_DEPTH = 4
_MAX_MIX = 8


class Store:
    def __init__(self) -> None:
        self._cells: dict[Hashable, Value] = {}
        self._read: set[Hashable] = set()
        self.rounds = 0
        self.settled = False
        self.frozen = False
        """Code that never runs changes nothing."""
        self.escaped: dict[FunctionNode, None] = {}
        """Functions that may be called where we do not see it."""
        self.failed: set[ast.AST] = set()
        """The operations that have failed in this round or an earlier one."""

    def next_round(self) -> bool:
        if self.settled or self.rounds == MAX_ROUNDS:
            return False
        self.rounds += 1
        self.settled = True
        self._read.clear()
        return True

    def read(self, key: Hashable) -> Value:
        self._read.add(key)
        return self._cells.get(key, NOTHING)

    def or_unknown(self, value: Value) -> Value:
        """For a cell that the script fills somewhere. The first round may not have got there."""
        if value or self.frozen:
            return value or UNKNOWN
        self.settled &= self.rounds > 1
        return UNKNOWN if self.rounds > 1 else NOTHING

    def write(self, key: Hashable, value: Value) -> None:
        old = self._cells.get(key, NOTHING)
        if self.frozen or _covers(old, value):
            return
        if key in self._read:
            self._cells[key] = widen(old | value) if old else value
            self.settled = False
        else:
            self._cells[key] = join(old, value)

    def sequence(
        self,
        kind: str,
        site: ast.AST | None,
        items: Sequence[Value] | None = None,
        element: Value = NOTHING,
    ) -> Value:
        element = join_all(items) if items is not None else element
        depth = _depth(element) + 1
        if depth > _MAX_DEPTH or (kind == "tuple" and depth > 2 and len(element) > _MAX_MIX):
            items, element, depth = None, self.escape(element), 1
        known = tuple(items) if items is not None and len(items) <= MAX_ITEMS else None
        return one(Seq(kind, known, element, None if kind == "tuple" else site, depth))

    def mapping(self, site: ast.AST, pairs: Sequence[tuple[Value, Value]], *, exact: bool) -> Value:
        keys, values = join_all(key for key, _ in pairs), join_all(value for _, value in pairs)
        depth = _depth(keys | values) + 1
        if depth > _MAX_DEPTH:
            keys = values = self.escape(keys | values)
            exact, depth = False, 1
        known = {atom: value for key, value in pairs if (atom := constant(key))}
        exact = exact and len(known) == len(pairs) <= MAX_ITEMS
        return one(Dict("dict", tuple(known.items()) if exact else None, keys, values, site, depth))

    def change(self, atom: Seq | Dict, values: Value = NOTHING, keys: Value = NOTHING) -> None:
        self.write((atom.site, "changed"), NONE)
        self.write((atom.site, "values"), values)
        self.write((atom.site, "keys"), keys)

    def items(self, atom: Seq) -> tuple[Value, ...] | None:
        changed = atom.type != "tuple" and self.read((atom.site, "changed"))
        return None if changed else atom.items

    def element(self, atom: Seq) -> Value:
        if atom.type != "list":
            return atom.element
        return atom.element | self.read((atom.site, "values"))

    def pairs(self, atom: Dict) -> tuple[tuple[Const, Value], ...] | None:
        return None if self.read((atom.site, "changed")) else atom.pairs

    def keys(self, atom: Dict) -> Value:
        return atom.keys | self.read((atom.site, "keys"))

    def values(self, atom: Dict) -> Value:
        return atom.values | self.read((atom.site, "values"))

    def escape(self, *values: Value) -> Value:
        """We lose sight of these values, so anything may be done to them."""
        waiting = [] if self.frozen else [atom for value in values for atom in value]
        seen: set[Atom] = set()
        while waiting:
            atom = waiting.pop()
            if isinstance(atom, Const) or atom in seen:
                continue
            seen.add(atom)
            if isinstance(atom, Function):
                self.escaped[atom.node] = None
            elif isinstance(atom, Class):
                waiting += self.read((atom.node, "__init__"))
            elif isinstance(atom, Bound):
                waiting += filter(None, (atom.function, atom.receiver))
            elif isinstance(atom, Seq | Dict):
                if atom.type in ("list", "dict", "iterator"):
                    self.change(atom, UNKNOWN, UNKNOWN)
                waiting += self.element(atom) if isinstance(atom, Seq) else self.values(atom)
        return UNKNOWN


def _covers(old: Value, value: Value) -> bool:
    news = [a for a in value - old if not isinstance(a, Const) or a.big or Some(a.type) not in old]
    return not news or (bool(old) and widen(old | value) == old)


def _depth(atoms: Iterable[Atom]) -> int:
    return max((atom.depth for atom in atoms if isinstance(atom, Seq | Dict)), default=0)
