"""Iterating, indexing and unpacking."""

import ast

from movingcap.check.analysis import advice, classes, magnitudes
from movingcap.check.analysis.machine import Machine, Refused
from movingcap.check.analysis.oracle import Fails
from movingcap.check.analysis.values import (
    BIG,
    FAILED,
    INT,
    MAX_ITEMS,
    NONE,
    NUMBERS,
    STR,
    UNKNOWN,
    WRECK,
    Atom,
    Const,
    Dict,
    Instance,
    Seq,
    Some,
    Value,
    const,
    constant,
    describe,
    describe_value,
    integer,
    is_a,
    is_vague,
    one,
    only,
    widen,
)
from movingcap.check.problem import Placed, readable
from movingcap.check.rules import differences, language

_MAX_COUNTED = 64
"""The longest range or text whose items are followed one by one."""
_IGNORE_ORDER = ("sorted", "len", "sum", "min", "max", "any", "all", "dict")
_TAKE_EVERY_ITEM = ("list", "tuple", "bytes", "dict", "sum", "min", "max", "sorted")
_INDEXABLE = ("str", "bytes", "list", "tuple", "range", "array")


def is_iterable(atom: Atom) -> bool:
    return is_vague(atom) or isinstance(atom, Seq | Dict) or atom.type in _INDEXABLE


def is_used_up(m: Machine, node: ast.AST) -> bool:
    """Whether a lazy iterable goes straight to something that takes all its items."""
    match m.outline.parents.get(node):
        case ast.Call(func=ast.Name(id=name) as callee):
            return name in _TAKE_EVERY_ITEM and (callee, name) not in m.outline.variables
        case ast.Call(func=ast.Attribute(attr="join" | "extend" as name)):
            return name not in m.outline.attributes
    return False


def warn_if_not_ascii(m: Machine, atom: Atom | None, node: Placed, effect: str) -> None:
    if isinstance(atom, Const) and atom.type == "str" and not atom.value.isascii():
        shown = readable(atom.value)
        if "\ufffd" not in shown:
            message = f"The drive holds {shown[:30]!r} as UTF-8 bytes, so {effect}. Use ASCII text."
            m.warn(differences.NON_ASCII, node, message)


def warn_if_cut_off(m: Machine, code: str, value: Value, node: Placed) -> None:
    """For a number that is stored under a code of `struct` or `array`."""
    number = integer(value)
    if number is None or code not in tuple("bBhHiIlLqQ"):
        return
    round_trip = "import ustruct; ustruct.unpack(a, ustruct.pack(a, b))[0]"
    stored = integer(m.oracle.evaluate(round_trip, [const(f"<{code}"), value], node) or value)
    if stored != number:
        message = f"Under the code {code!r}, the drive silently stores {number} as {stored}."
        m.warn(differences.UNCHECKED_BYTES, node, f"{message} Mask it with &, or use a wider code.")


def _any_item(atom: Atom) -> Value:
    if isinstance(atom, Some) and atom.type == "array":
        return BIG if atom.tag in ("q", "Q") else INT
    return {"str": STR, "bytes": magnitudes.BYTE}.get(atom.type, INT)


def _ask(m: Machine, code: str, operands: list[Value], node: Placed) -> Value | None:
    """About the items or a slice of the first operand."""
    try:
        return m.oracle.evaluate(code, operands, node)
    except Fails as failure:
        hint = "Build a new list." if is_a(operands[0], "list") else "Convert it with list(...)."
        subject = describe_value(operands[0])
        message = f"The drive cannot do this to {subject} ({failure}). {hint}"
        raise Refused(language.VALUE, failure.exception, message) from None


def warn_if_unordered(m: Machine, source: Value, node: Placed) -> None:
    """For an operation whose result shows the order of `source`."""
    atom, parent = only(source), m.outline.parents.get(node)
    if atom is None or atom.type not in ("dict", "dict_view") or known_length(m, atom) in (0, 1):
        return
    if isinstance(parent, ast.Call) and getattr(parent.func, "id", "") in _IGNORE_ORDER:
        return
    if isinstance(parent, ast.For) and not _acts(parent):
        return
    message = (
        "The drive goes through a dict in hash order, not in the order written. "
        "Use a list of pairs, or sorted(...)."
    )
    m.warn(differences.DICT_ORDER, node, message)


def _acts(loop: ast.For) -> bool:
    """As opposed to summing up, searching, or filling another dict."""
    for part in (part for statement in loop.body for part in ast.walk(statement)):
        match part:
            case ast.Expr(value=ast.Call(func=ast.Name(id="setattr"))):
                pass
            case ast.Yield() | ast.Expr(value=ast.Call()):
                return True
    return False


def known_items(m: Machine, value: Value) -> tuple[Value, ...] | None:
    atom = only(value)
    if isinstance(atom, Seq):
        return m.store.items(atom)
    if isinstance(atom, Dict) and (pairs := m.store.pairs(atom)) is not None:
        return tuple(one(key) for key, _ in pairs)
    if isinstance(atom, Const) and atom.type in _INDEXABLE and not atom.value[_MAX_COUNTED:]:
        return tuple(map(const, atom.value))
    return None


def known_length(m: Machine, atom: Atom) -> int | None:
    if isinstance(atom, Const) and atom.type in _INDEXABLE:
        return None if atom.type == "range" and atom.value[MAX_ITEMS:] else len(atom.value)
    if isinstance(atom, Dict):
        pairs = m.store.pairs(atom)
        return None if pairs is None else len(pairs)
    items = m.store.items(atom) if isinstance(atom, Seq) else None
    return None if items is None else len(items)


def element(m: Machine, value: Value, node: Placed) -> Value:
    """What iterating gives."""

    def of(atom: Atom) -> Value:
        if isinstance(atom, Seq):
            m.take_from(atom.site)
            return m.store.element(atom)
        if isinstance(atom, Dict):
            return m.store.keys(atom)
        if atom.type in _INDEXABLE:
            warn_if_not_ascii(m, atom, node, "this goes through bytes, not characters")
            return _any_item(atom)
        if not is_vague(atom):
            hint = "Use range(...) to count." if atom.type == "int" else ""
            message = advice.sentences(f"Cannot iterate over {describe(atom)}.", hint)
            raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
        m.unsure(node)
        return FAILED if atom == WRECK else UNKNOWN

    return m.each(node, value, of)


def consume(m: Machine, value: Value, node: Placed) -> Value:
    """As `element`, for what runs through an iterable in C: `list`, `sum`, unpacking."""
    if value and all(
        isinstance(atom, Seq) and atom.type == "generator" and m.store.read((atom.site, "result"))
        for atom in value
    ):
        message = (
            "The generator returns a value, so StopIteration escapes here on the drive. "
            "Return no value, or collect the items with a for loop."
        )
        m.fail(language.GENERATOR_RETURN, node, "StopIteration", message)
    return element(m, value, node)


def unpack(m: Machine, value: Value, target: ast.Tuple | ast.List) -> list[Value]:
    count = len(target.elts)
    warn_if_unordered(m, value, target)
    star = next((i for i, part in enumerate(target.elts) if isinstance(part, ast.Starred)), None)
    each = consume(m, value, target)
    rows = [known_items(m, one(atom)) for atom in value if is_iterable(atom)]
    if star is not None:
        rest = m.store.sequence("list", target, element=each)
        return [rest if index == star else each for index in range(count)]
    if not rows or None in rows:
        return [each] * count
    if fitting := [row for row in rows if row is not None and len(row) == count]:
        return [frozenset().union(*column) for column in zip(*fitting, strict=True)]
    message = f"Cannot unpack {min(len(row or ()) for row in rows)} values into {count} names."
    return [m.fail(language.CERTAIN_EXCEPTION, target, "ValueError", message)] * count


def load_item(m: Machine, value: Value, index: Value, node: Placed) -> Value:
    def of(atom: Atom) -> Value:
        if isinstance(atom, Dict):
            return _look_up(m, atom, index)
        if atom.type in _INDEXABLE:
            return _item(m, atom, index, node)
        if (result := classes.call_special(m, atom, "__getitem__", node, index)) is not None:
            return result
        if not is_vague(atom) or (isinstance(atom, Instance) and classes.is_plain(m, atom)):
            raise _not_indexable(atom)
        m.unsure(node)
        return FAILED if atom == WRECK else UNKNOWN

    return m.each(node, value, of)


def _not_indexable(atom: Atom) -> Refused:
    if atom.type == "type":
        message = "The drive cannot subscript a type outside an annotation. Use the plain type."
        return Refused(language.OPERATOR, "TypeError", message)
    hint = "Convert it with list(...)." if isinstance(atom, Seq) else ""
    message = advice.sentences(f"Cannot index {describe(atom)}.", hint)
    return Refused(language.CERTAIN_EXCEPTION, "TypeError", message)


def value_at(m: Machine, atom: Dict, key: Value) -> Value | None:
    """Empty if the key is certainly missing, and None if we cannot tell."""
    pairs, wanted = m.store.pairs(atom), constant(key)
    if pairs is None or wanted is None:
        return None
    return next((value for known, value in pairs if known.value == wanted.value), frozenset())


def _look_up(m: Machine, atom: Dict, key: Value) -> Value:
    found, wanted = value_at(m, atom, key), constant(key)
    if is_a(key, "list", "dict") and (pairs := m.store.pairs(atom)) is not None:
        # The drive needs no hash to see that it is none of the strings.
        exception = "KeyError" if all(known.type == "str" for known, _ in pairs) else "TypeError"
        raise Refused(language.CERTAIN_EXCEPTION, exception, advice.NO_KEY)
    if found is None or wanted is None:
        m.may_raise("KeyError")
        m.lose_track()
        return m.store.or_unknown(m.store.values(atom))
    if not found and all(value for _, value in atom.pairs or ()):
        message = f"The dict has no key {readable(repr(wanted.value))[:60]}."
        raise Refused(language.CERTAIN_EXCEPTION, "KeyError", message)
    return found


def _check_index(m: Machine, atom: Atom, index: Value) -> int | None:
    if index and not any(is_vague(each) or each.type in NUMBERS for each in index):
        message = f"The index of {describe(atom)} must be an integer."
        raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
    if (
        isinstance(custom := only(index), Instance)
        and classes.is_plain(m, custom)
        and not classes.method(m, custom, "__int__")
    ):
        message = "The drive never calls __index__. Index with a plain int."
        raise Refused(language.OPERATOR, "TypeError", message)
    position, length = integer(index), known_length(m, atom)
    if position is None or length is None:
        m.may_raise("IndexError")
        m.lose_track()
        return None
    if not -length <= position < length:
        message = f"Index {position} is outside {describe(atom)} of length {length}."
        raise Refused(language.CERTAIN_EXCEPTION, "IndexError", message)
    return position


def _item(m: Machine, atom: Atom, index: Value, node: Placed) -> Value:
    position = _check_index(m, atom, index)
    if isinstance(atom, Seq):
        if position is not None and atom.items:
            return atom.items[position]
        return m.store.or_unknown(m.store.element(atom))
    warn_if_not_ascii(m, atom, node, "an index counts bytes")
    if isinstance(atom, Const) and position is not None:
        return const(atom.value[position])
    return _any_item(atom)


def store_item(m: Machine, target: Value, index: Value, value: Value, node: Placed) -> None:
    """Also for `del`, with no value."""

    def into(atom: Atom) -> Value:
        if isinstance(atom, Dict):
            if value and is_a(index, "list", "dict"):
                raise Refused(language.CERTAIN_EXCEPTION, "TypeError", advice.NO_KEY)
            m.store.change(atom, value, index)
        elif isinstance(atom, Seq) and atom.type == "list":
            m.store.change(atom, value)
        elif is_vague(atom):
            m.store.escape(value)
        elif isinstance(atom, Some) and atom.type == "array":
            _ask(
                m,
                "a[b] = c; a" if value else "del a[b]; a",
                [one(atom), index, value or NONE],
                node,
            )
            warn_if_cut_off(m, atom.tag, value, node)
        else:
            message = f"Cannot change an item of {describe(atom)}. Use a list."
            raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)
        return NONE

    m.each(node, target, into)


def load_slice(m: Machine, value: Value, bounds: list[Value], node: Placed) -> Value:
    def of(atom: Atom) -> Value:
        if is_vague(atom):
            return one(atom) if atom == WRECK else UNKNOWN
        if atom.type not in _INDEXABLE:
            raise _not_indexable(atom)
        warn_if_not_ascii(m, atom, node, "a slice counts bytes")
        answer = _ask(m, "a[b:c:d]", [one(atom), *bounds], node) if m.firmware.slices else None
        if answer and (constant(answer) or known_items(m, answer) is not None):
            return answer
        if isinstance(atom, Seq):
            return m.store.sequence(atom.type, node, element=m.store.element(atom))
        return widen(one(atom))

    return m.each(node, value, of)


def store_slice(m: Machine, target: Value, step: Value, value: Value | None, node: Placed) -> None:
    """`value` is None for `del`."""
    if (
        WRECK in target
        or not m.firmware.slices
        or any(isinstance(atom, Instance) for atom in target)
    ):
        m.store.escape(target, value or frozenset())
        return
    code = "del a[:1:c]; a" if value is None else "a[:1:c] = b; a"
    m.each(node, target, lambda atom: _ask(m, code, [one(atom), value or NONE, step], node) or NONE)
    lists = frozenset(atom for atom in target if atom.type in ("list", "?"))
    store_item(m, lists, INT, element(m, frozenset(filter(is_iterable, value or ())), node), node)
