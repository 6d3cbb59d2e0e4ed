"""Reading and setting attributes."""

import ast
from collections.abc import Collection

from movingcap.check.analysis import advice, classes, modules
from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.signatures import SIGNATURES, members_of
from movingcap.check.analysis.values import (
    ANYTHING,
    BYTES,
    FAILED,
    INT,
    STR,
    UNKNOWN,
    WRECK,
    Atom,
    Bound,
    Class,
    Const,
    Instance,
    Native,
    Record,
    Seq,
    Some,
    Super,
    Value,
    const,
    describe,
    join,
    one,
)
from movingcap.check.problem import Placed, readable
from movingcap.check.rules import language

ANY_ATTRIBUTE = "*"
"""Stands for a name that `setattr` got at run time."""
_CLOSED_TYPES = frozenset({"NoneType", "bool", "function", "method", "dict_view", "iterator"})
_OTHER_ATTRIBUTES = {
    "generator": {"send", "throw", "close", "pend_throw", "__next__"},
    "exception": {"args", "value"},
    "McNet": members_of("McNet"),
}
_INTROSPECTION = frozenset({"__class__", "__dict__", "__doc__", "__cause__", "__traceback__"})
_TEXT_ONLY = frozenset(members_of("bytes") - members_of("list"))


def load(m: Machine, value: Value, name: str, node: Placed) -> Value:
    return m.each(node, value, lambda atom: attribute_of(m, atom, name, node))


def attribute_of(m: Machine, atom: Atom, name: str, node: Placed) -> Value:
    match atom:
        case Native(type="module"):
            try:
                return modules.member(m.firmware, atom.name, name)
            except Refused:
                if name in m.outline.attributes and m.store.read((atom, name)):
                    return UNKNOWN
                raise
        case Instance() | Class():
            return _of_own_object(m, atom, name, node)
        case Super():
            return _of_super(m, atom, name)
        case Some(type="?"):
            return FAILED if atom == WRECK else _of_unknown(m, name, node)
        case Some(type="exception") if not atom.tag and name in m.outline.attributes:
            return _of_unknown(m, name, node)
        case Some(type="implementation"):
            return const("micropython") if name == "name" else UNKNOWN
        case Atom(type="range") if name in ("start", "stop", "step"):
            return INT
        case Seq() if name in atom.fields:
            return atom.items[atom.fields.index(name)] if atom.items else atom.element
        case Native(type="type") if name in m.firmware.methods.get(atom.name, ()):
            return one(Native("function", f"{atom.name}.{name}"))
        case Native(type="type") | Record():
            raise _missing(m, atom, name, ())
    known = m.firmware.methods.get(atom.type, _OTHER_ATTRIBUTES.get(atom.type))
    if known is None and atom.type not in _CLOSED_TYPES:
        return UNKNOWN
    if name not in (known or ()):
        if name == "__next__":
            return UNKNOWN
        raise _missing(m, atom, name, known or ())
    if f"{atom.type}.{name}" not in SIGNATURES:
        return m.store.escape(one(atom))
    if name in ("from_bytes", "fromkeys"):
        return one(Native("function", f"{atom.type}.{name}"))
    return one(Bound("method", Native("function", f"{atom.type}.{name}"), atom))


def _of_own_object(m: Machine, atom: Instance | Class, name: str, node: Placed) -> Value:
    lineage = classes.ancestry(m, Class("type", atom.node))
    found = classes.bind(classes.member(m, lineage, name), atom)
    found = join(found, m.store.read((atom, name)), m.store.read((ANYTHING, name)))
    if (
        (m.store.read((atom, ANY_ATTRIBUTE)) or m.store.read((ANYTHING, ANY_ATTRIBUTE)))
        and name not in _INTROSPECTION
        and name != "__name__"
    ):
        return found | UNKNOWN
    if found:
        return found
    if (fallback := classes.call_special(m, atom, "__getattr__", node, const(name))) is not None:
        return fallback
    inherited: set[str] = set()
    for base in classes.foreign_bases(m, atom):
        if isinstance(base, Record):
            inherited |= {*base.fields, *m.firmware.methods["tuple"]}
        elif isinstance(base, Native) and classes.is_exception(base.name):
            inherited |= _OTHER_ATTRIBUTES["exception"]
        elif isinstance(base, Native) and base.name in m.firmware.methods:
            inherited |= m.firmware.methods[base.name]
        else:
            return UNKNOWN
    if name in inherited:
        return UNKNOWN
    if name in m.outline.attributes and name != "__init__":
        return m.store.or_unknown(found)
    raise _missing(m, atom, name, m.outline.attributes)


def _of_super(m: Machine, atom: Super, name: str) -> Value:
    own = Class("type", atom.node)
    if found := classes.member(m, classes.ancestry(m, own)[1:], name):
        return classes.bind(found, atom.receiver)
    if classes.foreign_bases(m, own):
        return UNKNOWN
    message = (
        f"No base class of {atom.node.name} has {name}, and the drive's object has no methods. "
        "Remove the call."
    )
    raise Refused(language.MISSING_ATTRIBUTE, "AttributeError", message)


def _of_unknown(m: Machine, name: str, node: Placed) -> Value:
    """Unless the script defines it, a name can tell the type, or that no type has it."""
    m.unsure(node)
    m.store.escape(own := m.store.read(("named", name)))
    if (
        own
        or {name, "__getattr__"} & m.outline.attributes
        or m.store.read(("named", ANY_ATTRIBUTE))
    ):
        return UNKNOWN
    if name in _INTROSPECTION or name == "__name__":
        raise _missing(m, ANYTHING, name, ())
    parent = m.outline.parents.get(node)
    if not isinstance(parent, ast.Call) or parent.func is not node:
        return UNKNOWN
    if name in _TEXT_ONLY or name == "to_bytes":
        return load(m, INT if name == "to_bytes" else STR | BYTES, name, node)
    if name in advice.ATTRIBUTES:
        raise _missing(m, ANYTHING, name, ())
    return UNKNOWN


def _missing(m: Machine, atom: Atom, name: str, known: Collection[str]) -> Refused:
    if name in ("encode", "decode") and atom.type in ("str", "bytes", "?"):
        result = Bound("method", Native("function", f"str.{name}"), atom)
        message = f"The drive has no {name}. {advice.ATTRIBUTES[name]}"
        return Refused(language.ENCODE, "AttributeError", message, result=one(result))
    if name == "__init__":
        help_text = "Call super().__init__(...), and only where there is a base class."
    elif atom.type == "McNet" and name in advice.SOCKET_METHODS:
        help_text = advice.SOCKET_METHODS[name]
    else:
        help_text = advice.ATTRIBUTES.get(name) or advice.did_you_mean(name, known)
    subject = describe(atom)
    if atom.type == "NoneType":
        use = "does not work in a with statement" if name == "__enter__" else f"has no {name}"
        message = f"The value is None here, which {readable(use)}."
        return Refused(language.CERTAIN_EXCEPTION, "AttributeError", message)
    kind = "str" if atom.type == "?" else atom.type
    message = advice.sentences(
        f"On the drive, {subject} has no {readable(name)}.",
        advice.if_extended(m.firmware, lambda other: name in other.methods.get(kind, ())),
        help_text,
    )
    return Refused(language.MISSING_ATTRIBUTE, "AttributeError", message)


def store(m: Machine, target: Value, name: str, value: Value, node: Placed) -> None:
    def assign(atom: Atom) -> Value:
        if isinstance(atom, Class):
            m.store.write((atom.node, name) if name != ANY_ATTRIBUTE else (ANYTHING, name), value)
        elif isinstance(atom, Instance) or atom.type == "module":
            m.store.write((atom, name), value)
        elif atom.type == "?" or atom == Some("exception"):
            m.store.write((ANYTHING, name), value)
        else:
            rule = language.CERTAIN_EXCEPTION if isinstance(atom, Const) else None
            message = (
                f"The drive cannot set an attribute on {describe(atom)}. "
                "Use a variable, or an object of your own class."
            )
            raise Refused(rule or language.MISSING_ATTRIBUTE, "AttributeError", message)
        return value

    m.store.write(("named", name), value)
    if name == ANY_ATTRIBUTE:
        m.store.escape(value)
    m.each(node, target, assign)
