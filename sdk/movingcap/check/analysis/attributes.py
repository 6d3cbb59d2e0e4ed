"""Reading and setting attributes."""

import ast
from collections.abc import Collection

from movingcap.check.analysis import advice, classes, modules
from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.natives import CLASS_METHODS
from movingcap.check.analysis.signatures import members_of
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
from movingcap_shim.device.firmware import NEWEST_FIRMWARE, Firmware

ANY_ATTRIBUTE = "*"
"""Stands for a name that `setattr` got at run time."""
_CLOSED_TYPES = frozenset({"NoneType", "bool", "function", "method", "dict_view", "iterator"})
_OTHER_ATTRIBUTES = {
    "generator": {"send", "throw", "close", "pend_throw", "__next__"},
    "exception": {"args", "value"},
}
_INTROSPECTION = frozenset({"__class__", "__dict__", "__doc__", "__cause__", "__traceback__"})
_TEXT_ONLY = NEWEST_FIRMWARE.methods["str"] - NEWEST_FIRMWARE.methods["list"]


def load(m: Machine, value: Value, name: str, node: Placed) -> Value:
    if name in ("encode", "decode"):
        m.facts.receivers[node].update(atom.type for atom in value if atom != WRECK)
    return m.each(node, value, lambda atom: attribute_of(m, atom, name, node))


def attribute_of(m: Machine, atom: Atom, name: str, node: Placed) -> Value:
    if m.firmware.cpython_compat and _is_compatible(atom, name):
        kind = classes.class_of(atom) if name == "__class__" and atom.type != "exception" else None
        return one(kind or ANYTHING) if name != "__name__" else STR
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
        case Native(type="type") if name in m.firmware.methods.get(_type_name(atom), ()):
            return one(Native("function", f"{_type_name(atom)}.{name}"))
        case Seq(fields=(_, *_)):
            raise _missing(m, atom, name, atom.fields)
        case Native(type="type") | Record():
            raise _missing(m, atom, name, ())
    known: Collection[str] | None
    known = m.firmware.methods.get(atom.type, _OTHER_ATTRIBUTES.get(atom.type))
    known = members_of("McNet") if atom.type == "McNet" else known
    if known is None and atom.type not in _CLOSED_TYPES:
        return UNKNOWN
    if name not in (known or ()):
        if name == "__next__":
            return UNKNOWN
        raise _missing(m, atom, name, known or ())
    if atom.type in _OTHER_ATTRIBUTES or name.startswith("__"):
        return m.store.escape(one(atom))
    return _method(atom, name)


def _type_name(atom: Atom) -> str:
    """Of a value, or of a built-in type itself."""
    if isinstance(atom, Native) and atom.type == "type":
        return atom.name.rpartition(".")[2]
    return atom.type


def _method(atom: Atom, name: str) -> Value:
    function = Native("function", f"{_type_name(atom)}.{name}")
    unbound = function.name in CLASS_METHODS or atom.type == "type"
    return one(function if unbound else Bound("method", function, atom))


def _is_compatible(atom: Atom, name: str) -> bool:
    """Whether the attribute comes with MicroPython's option for compatibility with CPython."""
    if name == "__name__":
        return atom.type == "type" or atom == ANYTHING
    if name == "__dict__":
        return isinstance(atom, Instance) or atom in (ANYTHING, Some("exception"))
    return name == "__class__" and atom != WRECK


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
        elif isinstance(base, Native) and _type_name(base) in m.firmware.methods:
            inherited |= m.firmware.methods[_type_name(base)]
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
    if name in m.firmware.methods["object"]:
        return one(Native("function", f"super.{name}"))
    message = advice.sentences(
        f"No base class of {atom.node.name} has {name}.",
        advice.cure(m.firmware, lambda newer: name in newer.methods["object"]),
        "Remove the call.",
    )
    raise Refused(language.MISSING_ATTRIBUTE, "AttributeError", message)


def _of_unknown(m: Machine, name: str, node: Placed) -> Value:
    """Unless the script defines it, a name can tell the type, or that no type has it."""
    m.unsure(node)
    if name == "set_line_mode":
        m.store.write((ANYTHING, "reads"), STR)  # It may be any of the sockets.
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
        kinds = INT if name == "to_bytes" else STR | BYTES
        return m.each(node, kinds, lambda atom: attribute_of(m, atom, name, node))
    if name in advice.ATTRIBUTES:
        raise _missing(m, ANYTHING, name, ())
    return UNKNOWN


def _missing(m: Machine, atom: Atom, name: str, known: Collection[str]) -> Refused:
    def is_method_on(newer: Firmware) -> bool:
        return name in newer.methods.get(_type_name(atom), ()) and not getattr(atom, "fields", ())

    def works_on(newer: Firmware) -> bool:
        return is_method_on(newer) or (newer.cpython_compat and _is_compatible(atom, name))

    cure = advice.cure(m.firmware, works_on)
    expected = _method(atom, name) if is_method_on(NEWEST_FIRMWARE) else FAILED
    if name in ("encode", "decode") and atom.type in ("str", "bytes"):
        message = advice.sentences(f"The drive has no {name}.", cure, advice.ATTRIBUTES[name])
        return Refused(language.ENCODE, "AttributeError", message, result=expected)
    if name == "__init__":
        help_text = "Call super().__init__(...), and only where there is a base class."
    elif atom.type == "array" and name not in advice.ATTRIBUTES:
        help_text = "It has only append and extend. Use a list."
    elif atom.type == "McNet" and name in advice.SOCKET_METHODS:
        help_text = advice.SOCKET_METHODS[name]
    else:
        help_text = advice.ATTRIBUTES.get(name) or advice.did_you_mean(name, known)
    subject = describe(atom)
    if atom.type == "NoneType":
        use = "does not work in a with statement" if name == "__enter__" else f"has no {name}"
        message = f"The value is None here, which {readable(use)}."
        return Refused(language.CERTAIN_EXCEPTION, "AttributeError", message)
    message = advice.sentences(f"On the drive, {subject} has no {readable(name)}.", cure, help_text)
    return Refused(language.MISSING_ATTRIBUTE, "AttributeError", message, result=expected)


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
