"""The builtins that work on iterables."""

import ast
import builtins
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from movingcap.check.analysis import containers, operators
from movingcap.check.analysis.machine import Arguments
from movingcap.check.analysis.natives import (
    Call,
    certain,
    fold,
    is_counting_loop,
    models,
    unsupported,
)
from movingcap.check.analysis.values import (
    INT,
    NONE,
    UNKNOWN,
    Atom,
    Seq,
    Value,
    const,
    describe,
    describe_value,
    integer,
    integers,
    is_a,
    join,
    join_all,
    only,
    text,
    widen,
)
from movingcap.check.rules import differences
from movingcap_shim.device.firmware import SMALL_INT_LIMIT

_MAX_FOLLOWED = 32
"""The most items for which a function is called one by one."""


@models("len")
def _len(call: Call) -> Value:
    m = call.m

    def of(atom: Atom) -> Value:
        if atom.type == "dict_view":
            raise unsupported("TypeError", "On the drive, a dict view has no len. Use the dict's.")
        if not containers.is_iterable(atom) or atom.type in ("iterator", "generator"):
            raise certain("TypeError", f"len does not work on {describe(atom)}.")
        containers.warn_if_not_ascii(m, atom, call.node, "len counts bytes")
        length = containers.known_length(m, atom)
        return INT if length is None else const(length)

    return m.each(call.node, call.arg(0), of)


@models("range")
def _range(call: Call) -> Value | None:
    if call.count == 3 and integer(call.arg(2)) == 0:
        raise certain("ValueError", "The step of a range cannot be 0.")
    bounds = [number for value in call.arguments.positional[:2] for number in integers(value)]
    if any(abs(number) > SMALL_INT_LIMIT for number in bounds) and not is_counting_loop(call):
        message = f"This range's values wrap from {SMALL_INT_LIMIT:,} up. Count in a while loop."
        call.m.warn(differences.RANGE_WRAP, call.node, message)
        return None
    return fold(call, range)


@models("list tuple")
def _collect(call: Call) -> Value:
    m, source = call.m, call.arg(0)
    if "sort" not in m.outline.mentioned:
        containers.warn_if_unordered(m, source, call.node)
    items = containers.known_items(m, source) if call.count else ()
    return m.store.sequence(call.name, call.node, items, containers.consume(m, source, call.node))


@models("dict")
def _dict(call: Call) -> Value:
    store = call.m.store
    pairs = [(const(key), value) for key, value in call.arguments.keywords.items()]
    if call.count:
        if is_a(call.arg(0), "generator", "iterator"):
            containers.element(call.m, call.arg(0), call.node)
        pairs.append((UNKNOWN, store.escape(call.arg(0))))
    return store.mapping(call.node, pairs, exact=not call.count)


@models("iter reversed filter")
def _iterator(call: Call) -> Value:
    m, source = call.m, call.arg(call.count - 1)
    if call.name == "reversed" and is_a(source, "dict_view", "iterator", "generator"):
        message = f"The drive cannot reverse {describe_value(source)}. Convert it with list(...)."
        raise unsupported("TypeError", message)
    if call.name == "iter" and is_a(source, "generator", "iterator"):
        return source
    [element] = _lazy_elements(call, [source])
    containers.warn_if_unordered(m, source, call.node)
    if call.name == "filter" and call.arg(0) != NONE:
        with m.lazily(call.node):
            m.call(call.arg(0), Arguments([element]), call.node)
    return m.store.sequence("iterator", call.node, element=element)


def _lazy_elements(call: Call, sources: Sequence[Value]) -> list[Value]:
    """The drive refuses what is not iterable at once, but takes no item yet."""
    m, elements = call.m, []
    for source in sources:
        with m.lazily(call.node) if is_a(source, "generator", "iterator") else nullcontext():
            elements.append(containers.element(m, source, call.node))
    return elements


@models("next")
def _next(call: Call) -> Value:
    call.m.may_raise("StopIteration")
    if is_a(call.arg(0), "list", "tuple", "str", "bytes", "dict", "range"):
        raise certain("TypeError", "next needs an iterator. Make one with iter(...).")
    for atom in call.arg(0):
        if isinstance(atom, Seq):
            call.m.store.change(atom)
    return containers.element(call.m, call.arg(0), call.node)


@models("map")
def _map(call: Call) -> Value:
    m = call.m
    elements = _lazy_elements(call, call.arguments.positional[1:])
    followed = call.count == 2 and containers.is_used_up(m, call.node)
    items = containers.known_items(m, call.arg(1)) if followed else None
    rows = [[item] for item in items] if items and len(items) <= _MAX_FOLLOWED else [elements]
    with m.lazily(call.node):
        result = join_all([m.call(call.arg(0), Arguments(row), call.node) for row in rows])
    return m.store.sequence("iterator", call.node, element=result)


@models("zip enumerate")
def _zip(call: Call) -> Value:
    m, sources = call.m, call.arguments.positional
    if call.name == "enumerate":
        sources = sources[:1]
    columns = [containers.known_items(m, source) for source in sources]
    elements = _lazy_elements(call, sources)
    if call.name == "enumerate":
        containers.warn_if_unordered(m, call.arg(0), call.node)
        if "start" in call.arguments.keywords:
            message = "The drive ignores start= and counts from 0. Pass the number by position."
            m.warn(differences.ENUMERATE_START, call.node, message)
        start = None if call.arguments.keywords else integer(call.arg(1, const(0)))
        count = len(columns[0] or ())
        numbers = None if start is None else tuple(const(start + n) for n in range(count))
        columns, elements = [numbers, *columns], [INT, *elements]
    known = [column for column in columns if column is not None]
    rows = None
    if len(known) == len(columns):
        rows = [m.store.sequence("tuple", None, row) for row in zip(*known, strict=False)]
    return m.store.sequence("iterator", call.node, rows, m.store.sequence("tuple", None, elements))


@models("all any sum")
def _reduce(call: Call) -> Value | None:
    element = containers.consume(call.m, call.arg(0), call.node)
    if call.name != "sum":
        return None
    if is_a(element, "instance") and call.count == 1:
        return operators.binary(call.m, ast.Add(), INT, element, call.node)
    return fold(call, sum) or (INT if is_a(element | call.arg(1, INT), "int", "bool") else None)


@models("min max sorted list.sort")
def _ordering(call: Call) -> Value | None:
    m, keywords, name = call.m, call.arguments.keywords, call.short_name
    if call.count > 1:
        element = join_all(call.arguments.positional)
    else:
        element = containers.consume(m, call.arg(0), call.node)
    key = keywords.get("key", NONE)
    keys = element if key == NONE else m.call(key, Arguments([element]), call.node)
    if is_a(keys, "instance"):
        op = ast.Gt() if name == "max" else ast.Lt()
        m.each(call.node, keys, lambda atom: operators.order(m, op, atom, atom, call.node))
    if name in ("min", "max"):
        if not keywords and containers.known_items(m, call.arg(0)) == () and call.count == 1:
            raise certain("ValueError", f"{name} of nothing fails. Pass default=...")
        known = None if keywords else fold(call, getattr(builtins, name))
        return known or join(widen(element), keywords.get("default", frozenset()))
    if key != NONE and not is_a(keys, "tuple") and not _are_distinct(call, key):
        message = (
            "The drive's sort is not stable, so items with equal keys can change places. "
            "Make the key a tuple that breaks ties."
        )
        m.warn(differences.UNSTABLE_SORT, call.node, message)
    if name == "sorted":
        items = None if keywords else containers.known_items(m, call.arg(0))
        listed = Arguments([m.store.sequence("tuple", None, items, element)])
        known = fold(replace(call, arguments=listed), sorted)
        return known or m.store.sequence("list", call.node, element=element)
    for atom in call.arg(0):
        if isinstance(atom, Seq):
            m.store.change(atom)
    return None


def _are_distinct(call: Call, key: Value) -> bool:
    atom = only(call.arg(0))
    items = atom.items if isinstance(atom, Seq) else None
    if not items or len(items) > _MAX_FOLLOWED:
        return False
    keys = [call.m.call(key, Arguments([item]), call.node) for item in items]
    known = all(integer(each) is not None or text(each) is not None for each in keys)
    return known and len(set(keys)) == len(keys)
