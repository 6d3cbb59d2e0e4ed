"""The builtins that work on iterables."""

import ast
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from movingcap.check.analysis import advice, comparisons, containers, magnitudes, operators
from movingcap.check.analysis.machine import Arguments, Call
from movingcap.check.analysis.natives import ask, is_counting_loop, models
from movingcap.check.analysis.values import (
    BIG,
    BOOL,
    INT,
    NONE,
    NOTHING,
    UNKNOWN,
    Atom,
    Const,
    Seq,
    Value,
    const,
    constant,
    integer,
    integers,
    is_a,
    is_big,
    join,
    join_all,
    one,
    only,
    some,
    text,
    widen,
)
from movingcap.check.rules import differences
from movingcap_shim.device.firmware import SMALL_INT_LIMIT

_MAX_FOLLOWED = 32
"""The most items for which a function is called one by one."""


@models("len")
def _len(call: Call) -> Value:
    def of(atom: Atom) -> Value:
        containers.warn_if_not_ascii(call.m, atom, call.node, "len counts bytes")
        length = containers.known_length(call.m, atom)
        return INT if length is None else const(length)

    return join_all(map(of, call.arg(0)))


@models("range")
def _range(call: Call) -> Value:
    values = call.arguments.positional
    bounds = [number for value in values[:2] for number in integers(value)]
    if not is_counting_loop(call):
        if any(abs(number) > SMALL_INT_LIMIT for number in bounds):
            message = (
                f"This range's values wrap from {SMALL_INT_LIMIT:,} up. Count in a while loop."
            )
            call.m.warn(differences.RANGE_WRAP, call.node, message)
            return some("range")
    elif call.count > 1 and values[0] and all(map(is_big, values[0])):
        return call.m.store.sequence("iterator", call.node, element=BIG)  # It counts by adding.
    known = [number for value in values if (number := integer(value)) is not None]
    return const(range(*known)) if len(known) == call.count else some("range")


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
    keywords = call.arguments.keywords
    if call.name == "enumerate":
        sources = [call.arg(0, keywords.get("iterable", UNKNOWN))]
    columns = [containers.known_items(m, source) for source in sources]
    elements = _lazy_elements(call, sources)
    if call.name == "enumerate":
        containers.warn_if_unordered(m, call.arg(0), call.node)
        if "start" in keywords and not m.firmware.cpython_compat:
            message = advice.sentences(
                "The drive ignores start= and counts from 0.",
                advice.cure(m.firmware, lambda newer: newer.cpython_compat),
                "Pass the number by position.",
            )
            m.warn(differences.ENUMERATE_START, call.node, message)
        start = None if keywords else integer(call.arg(1, const(0)))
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
        return call.answer or BOOL
    if is_a(element, "instance") and call.count == 1:
        return operators.binary(call.m, ast.Add(), INT, element, call.node)
    if call.answer and constant(call.answer):
        return call.answer
    if not is_a(element | call.arg(1, INT), "int", "bool"):
        return call.m.store.escape(*call.arguments.values())
    return INT | BIG if any(map(is_big, element | call.arg(1))) else INT


@models("min max sorted list.sort")
def _ordering(call: Call) -> Value | None:
    m, keywords, name = call.m, call.arguments.keywords, call.short_name
    if call.count > 1:
        element = join_all(call.arguments.positional)
    else:
        element = containers.consume(m, call.arg(0), call.node)
    key = keywords.get("key", NONE)
    keys = element if key == NONE else m.call(key, Arguments([element]), call.node)
    comparisons.warn_if_items_lack_order(m, keys, call.node)
    if is_a(keys, "instance"):
        op = ast.Gt() if name == "max" else ast.Lt()
        m.each(call.node, keys, lambda atom: comparisons.order(m, op, atom, atom, call.node))
    if name in ("min", "max"):
        return _extreme(call, element)
    if key != NONE and not is_a(keys, "tuple") and not _are_distinct(call, key):
        message = (
            "The drive's sort is not stable, so items with equal keys can change places. "
            "Make the key a tuple that breaks ties."
        )
        m.warn(differences.UNSTABLE_SORT, call.node, message)
    if name == "sorted":
        items = None if keywords else containers.known_items(m, call.arg(0))
        listed = Arguments([m.store.sequence("tuple", None, items, element)])
        answer = ask(replace(call, arguments=listed))  # The oracle has no exact dict or iterator.
        if answer and containers.known_items(m, answer) is not None:
            return answer
        return m.store.sequence("list", call.node, element=element)
    for atom in call.arg(0):
        if isinstance(atom, Seq):
            m.store.change(atom)
    return NONE


def _extreme(call: Call, element: Value) -> Value:
    if call.answer and constant(call.answer):
        return call.answer
    default = call.arguments.keywords.get("default", NOTHING)
    if call.count != 2 or not is_a(element, "int"):
        return join(widen(element), default)
    # A clamp, as in `max(0, min(value, 1000))`.
    limit = integer(call.arg(0)) or integer(call.arg(1)) or 0
    if call.name == "min" and limit > 0:
        return magnitudes.at_most(element, limit)
    return join_all(
        magnitudes.at_most(one(a), abs(a.value)) if isinstance(a, Const) else one(a)
        for a in element
    )


def _are_distinct(call: Call, key: Value) -> bool:
    atom = only(call.arg(0))
    items = atom.items if isinstance(atom, Seq) else None
    if not items or len(items) > _MAX_FOLLOWED:
        return False
    keys = [call.m.call(key, Arguments([item]), call.node) for item in items]
    known = all(integer(each) is not None or text(each) is not None for each in keys)
    return known and len(set(keys)) == len(keys)
