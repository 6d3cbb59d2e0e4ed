"""The script's own classes: ancestry, and looking a name up in it."""

import builtins

from movingcap.check.analysis.machine import Arguments, Machine
from movingcap.check.analysis.values import (
    ANYTHING,
    NOTHING,
    Atom,
    Bound,
    Class,
    Function,
    Instance,
    Native,
    Some,
    Value,
    one,
    only,
)
from movingcap.check.problem import Placed

CALLED_BY_THE_DRIVE = frozenset(
    f"__{name}__"
    for name in (
        *("new", "call", "hash", "int", "bool", "len", "iter", "next", "contains", "getattr"),
        *("getitem", "setitem", "delitem", "enter", "exit", "str", "repr"),
        *("add", "sub", "iadd", "isub", "eq", "lt", "gt", "le", "ge"),
    )
)
"""Besides `__init__`. The body of any other special method runs only if it is called by name."""


def is_exception(name: str) -> bool:
    kind = getattr(builtins, name, None)
    return isinstance(kind, type) and issubclass(kind, BaseException)


def ancestry(m: Machine, kind: Atom) -> list[Atom]:
    """The class and its bases, depth first as on the drive. An unknown base is `ANYTHING`."""
    found: dict[Atom, None] = {}
    waiting = [kind]
    while waiting:
        atom = waiting.pop()
        if atom in found:
            continue
        found[atom] = None
        if isinstance(atom, Class):
            waiting += [only(base) or ANYTHING for base in reversed(m.bases.get(atom.node, ()))]
        elif isinstance(atom, Native) and is_exception(atom.name):
            names = [base.__name__ for base in getattr(builtins, atom.name).__mro__[1:-1]]
            found.update(dict.fromkeys(Native("type", name) for name in names))
        elif atom.type != "type":
            found[ANYTHING] = None
    return list(found)


def class_of(atom: Atom) -> Atom | None:
    if isinstance(atom, Instance):
        return Class("type", atom.node)
    if isinstance(atom, Some) and atom.type == "exception":
        return Native("type", atom.tag) if atom.tag else None
    plain = atom.type in ("int", "bool", "str", "bytes", "list", "tuple", "dict", "NoneType")
    return Native("type", atom.type) if plain and not getattr(atom, "fields", ()) else None


def foreign_bases(m: Machine, atom: Instance | Class) -> list[Atom]:
    """The bases that the script does not define, without `object`."""
    lineage = ancestry(m, Class("type", atom.node))
    return [b for b in lineage if not isinstance(b, Class) and b != Native("type", "object")]


def is_plain(m: Machine, atom: Instance | Class) -> bool:
    """Whether it can do only what the script's own methods do."""
    bases = foreign_bases(m, atom)
    return all(isinstance(base, Native) and is_exception(base.name) for base in bases)


def member(m: Machine, lineage: list[Atom], name: str) -> Value:
    for base in lineage:
        if isinstance(base, Class) and (value := m.store.read((base.node, name))):
            return value
    return NOTHING


def bind(value: Value, receiver: Atom) -> Value:
    """A class's member, as reached through an instance or the class."""
    owner = class_of(receiver) if isinstance(receiver, Instance) else receiver

    def bound(atom: Atom) -> Atom:
        if isinstance(atom, Bound) and atom.type == "staticmethod":
            return atom.function
        if isinstance(atom, Bound) and atom.type == "classmethod":
            return Bound("method", atom.function, owner)
        if isinstance(atom, Function) and not isinstance(receiver, Class):
            return Bound("method", atom, receiver)
        return atom

    return frozenset(map(bound, value))


def method(m: Machine, instance: Instance, name: str) -> Value:
    return bind(member(m, ancestry(m, Class("type", instance.node)), name), instance)


def call_special(m: Machine, atom: Atom, name: str, node: Placed, *values: Value) -> Value | None:
    """None if the script defines no such method for the value."""
    found = method(m, atom, name) if isinstance(atom, Instance) else NOTHING
    return m.call(found, Arguments(values), node) if found else None


def instance_of(kind: Atom) -> Value:
    if isinstance(kind, Class):
        return one(Instance("instance", kind.node))
    return one(Some("exception", kind.name) if isinstance(kind, Native) else ANYTHING)
