"""What the checker knows about a value: the set of things that it can be.

Each of those is an atom. The empty set means that no value has arrived yet.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from movingcap_shim.device.firmware import SMALL_INT_LIMIT

MAX_ALTERNATIVES = 16
MAX_ITEMS = 512
"""A longer sequence is known only by the type of its items."""
MAX_TEXT = 32_768
MAX_BITS = 512
_MAX_SHAPES = 3
"""Tuples of more lengths than this are known only by the type of their items."""

FunctionNode = ast.FunctionDef | ast.Lambda


@dataclass(frozen=True, slots=True)
class Atom:
    type: str
    """The name of its type on the drive, or "?"."""


Value = frozenset[Atom]


@dataclass(frozen=True, slots=True)
class Const(Atom):
    value: Any
    big: bool = False
    """For an int: the drive holds it in an object, however small it is."""


@dataclass(frozen=True, slots=True)
class Number(Atom):
    """An int of which we know something about the size. See `magnitudes`."""

    most: int | None = None
    """A bound on its absolute value."""
    big_from: int = SMALL_INT_LIMIT
    """The absolute value from which it is a big integer."""
    factor: int = 1
    """By which an unknown value was multiplied on the way."""
    big: bool = False
    """It is one whatever its value."""


@dataclass(frozen=True, slots=True)
class Some(Atom):
    """Any value of a type."""

    tag: str = ""
    """An int's clock, an exception's class, a str's pattern, an array's code."""


@dataclass(frozen=True, slots=True)
class Seq(Atom):
    """A list, tuple, iterator, generator or dict view, as it was made."""

    items: tuple[Value, ...] | None
    element: Value
    site: ast.AST | None = None
    """Where it was made. Later changes to a list are kept under this key."""
    depth: int = 1
    fields: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Dict(Atom):
    pairs: tuple[tuple[Const, Value], ...] | None
    keys: Value
    values: Value
    site: ast.AST
    depth: int = 1


@dataclass(frozen=True, slots=True)
class Function(Atom):
    node: FunctionNode


@dataclass(frozen=True, slots=True)
class Class(Atom):
    node: ast.ClassDef


@dataclass(frozen=True, slots=True)
class Instance(Atom):
    node: ast.ClassDef


@dataclass(frozen=True, slots=True)
class Super(Atom):
    node: ast.ClassDef
    receiver: Atom


@dataclass(frozen=True, slots=True)
class Bound(Atom):
    """A method with its receiver. `staticmethod` and `classmethod` make one without."""

    function: Atom
    receiver: Atom | None


@dataclass(frozen=True, slots=True)
class Native(Atom):
    """A module, function or type of the drive: `time`, `time.sleep`, `len`, `str.split`."""

    name: str


@dataclass(frozen=True, slots=True)
class Socket(Atom):
    site: ast.AST
    """Where it was opened."""


@dataclass(frozen=True, slots=True)
class Record(Atom):
    """A class made by `namedtuple`."""

    fields: tuple[str, ...]


def one(atom: Atom) -> Value:
    return frozenset((atom,))


@lru_cache(maxsize=1024)
def some(kind: str, tag: str = "") -> Value:
    return one(Some(kind, tag))


@lru_cache(maxsize=4096, typed=True)
def const(value: object, *, big: bool = False) -> Value:
    kind = type(value).__name__
    if isinstance(value, int) and not -SMALL_INT_LIMIT <= value < SMALL_INT_LIMIT:
        return BIG if value.bit_length() > MAX_BITS else one(Const(kind, value, big=True))
    if isinstance(value, str | bytes) and len(value) > MAX_TEXT:
        return some(kind)
    return one(Const(kind, value, big))


NOTHING: Value = frozenset()
ANYTHING = Some("?")
UNKNOWN = one(ANYTHING)
WRECK = Some("?", "failed")
FAILED = one(WRECK)
"""The result of what has been reported. Nothing more is said about it."""
NONE, TRUE, FALSE = const(None), const(True), const(False)
INT, BOOL, STR, BYTES = some("int"), some("bool"), some("str"), some("bytes")
BIG_INTEGER = Number("int", big=True)
BIG = one(BIG_INTEGER)
ZERO = const(0)
NUMBERS = frozenset({"int", "bool"})
TEXTS = frozenset({"str", "bytes"})
_ALWAYS_TRUE = (Function, Class, Bound, Native, Record)


def join(*values: Value) -> Value:
    return join_all(values)


def join_all(values: Iterable[Value]) -> Value:
    total = NOTHING.union(*values)
    return widen(total) if len(total) > MAX_ALTERNATIVES else total


@lru_cache(maxsize=4096)
def widen(value: Value) -> Value:
    """Forgets constants, so that a loop or a recursion settles."""
    atoms: dict[object, Atom] = {}
    lengths = {len(a.items or ()) for a in value if isinstance(a, Seq) and a.type == "tuple"}
    keeps_shapes = len(lengths) <= _MAX_SHAPES and max(lengths, default=0) <= MAX_ALTERNATIVES
    for atom in value:
        if is_big(atom):
            atom = BIG_INTEGER
        elif atom.type == "str" or (isinstance(atom, Const | Number) and atom.type != "NoneType"):
            atom = Some(atom.type)
        if isinstance(atom, Seq):
            if atom.items and not (keeps_shapes and atom.type == "tuple"):
                atom = replace(atom, items=None)
            size = len(atom.items) if atom.items else None
            key = (atom.type, atom.site, size, atom.fields)
            other = atoms.get(key)
            atoms[key] = _merged(atom, other if isinstance(other, Seq) else atom)
        elif isinstance(atom, Dict):
            other = atoms.get(atom.site)
            twin = other if isinstance(other, Dict) else atom
            keys, values = widen(atom.keys | twin.keys), widen(atom.values | twin.values)
            depth = max(atom.depth, twin.depth)
            atoms[atom.site] = Dict("dict", None, keys, values, atom.site, depth)
        else:
            atoms[atom] = atom
    return frozenset(atoms.values())


def _merged(first: Seq, second: Seq) -> Seq:
    items = None
    if first.items and second.items:
        items = tuple(widen(a | b) for a, b in zip(first.items, second.items, strict=True))
    element = widen(first.element | second.element)
    return replace(first, items=items, element=element, depth=max(first.depth, second.depth))


def only(value: Value) -> Atom | None:
    if len(value) != 1:
        return None
    [atom] = value
    return atom


def constant(value: Value) -> Const | None:
    atom = only(value)
    return atom if isinstance(atom, Const) else None


def integer(value: Value) -> int | None:
    atom = constant(value)
    return int(atom.value) if atom and atom.type in NUMBERS else None


def integers(value: Value) -> list[int]:
    """Every number that it can be. Empty unless all are known."""
    known = [int(a.value) for a in value if isinstance(a, Const) and a.type in NUMBERS]
    return sorted(known) if len(known) == len(value) else []


def text(value: Value) -> str | None:
    atom = constant(value)
    return text_of(atom) if atom else None


def text_of(atom: Atom) -> str | None:
    if not isinstance(atom, Const) or atom.type not in TEXTS:
        return None
    return atom.value.decode("latin-1") if atom.type == "bytes" else str(atom.value)


def is_a(value: Value, *kinds: str) -> bool:
    """Whether it is certainly of one of these types."""
    for atom in value:
        if atom.type not in kinds:
            return False
    return bool(value)


def is_big(atom: Atom) -> bool:
    return isinstance(atom, Const | Number) and atom.big


def is_vague(atom: Atom) -> bool:
    """Whether it may behave as any type. An instance may have a built-in base."""
    return atom.type == "?" or isinstance(atom, Instance)


def truth_of(atom: Atom) -> bool | None:
    if isinstance(atom, Const):
        return bool(atom.value) if atom.type != "range" else None
    if isinstance(atom, Seq) and atom.type == "tuple" and atom.items is not None:
        return bool(atom.items)
    return True if isinstance(atom, _ALWAYS_TRUE) else None


def truth(value: Value) -> bool | None:
    answers = {truth_of(atom) for atom in value}
    return answers.pop() if len(answers) == 1 else None


def describe(atom: Atom) -> str:
    """For a message: "a str", "None", "an object of class Axis"."""
    if atom.type == "NoneType":
        return "None"
    if isinstance(atom, Class):
        return f"the class {atom.node.name}"
    if isinstance(atom, Native) and atom.type != "function":
        return f"the {atom.type} {atom.name}"
    if isinstance(atom, Instance):
        return f"an object of class {atom.node.name}"
    name = atom.type.replace("_", " ")
    if name in ("bytes", "?"):
        return "bytes" if name == "bytes" else "this value"
    return f"{'an' if name[0] in 'aeiouAEIOU' else 'a'} {name}"


def describe_value(value: Value) -> str:
    return " or ".join(sorted({describe(atom) for atom in value}))
