"""The methods of the built-in types."""

from movingcap.check.analysis import containers, formats, templates
from movingcap.check.analysis.arguments import check_small
from movingcap.check.analysis.machine import Call, Refused
from movingcap.check.analysis.natives import models
from movingcap.check.analysis.signatures import Parameter, Takes
from movingcap.check.analysis.values import (
    INT,
    NONE,
    NOTHING,
    UNKNOWN,
    Dict,
    Record,
    Seq,
    Value,
    const,
    constant,
    describe_value,
    is_a,
    is_vague,
    join,
    one,
    only,
    some,
    text,
)
from movingcap.check.rules import differences, language

_COUNTS_BYTES = ("find", "rfind", "index", "rindex")
_NEEDS_ASCII = ("lower", "upper", "isalpha", "islower", "isupper")


@models(" ".join(f"text.{name}" for name in (*_COUNTS_BYTES, *_NEEDS_ASCII)))
def _text_method(call: Call) -> Value | None:
    name = call.short_name
    effect = "positions count bytes" if name in _COUNTS_BYTES else f"{name} knows only A to Z"
    containers.warn_if_not_ascii(call.m, only(call.arg(0)), call.node, effect)
    return _index(call) if name.endswith("index") else None


@models("list.index tuple.index")
def _index(call: Call) -> Value:
    if call.answer and constant(call.answer):
        return call.answer
    call.m.may_raise("ValueError")
    return INT


@models("text.partition text.rpartition")
def _partition(call: Call) -> Value:
    if call.answer and containers.known_items(call.m, call.answer):
        return call.answer
    return call.m.store.sequence("tuple", None, [some(call.name.partition(".")[0])] * 3)


@models("text.join")
def _join(call: Call) -> None:
    kind = call.name.partition(".")[0]
    element = containers.consume(call.m, call.arg(1), call.node)
    containers.warn_if_unordered(call.m, call.arg(1), call.node)
    for item in containers.known_items(call.m, call.arg(1)) or [element]:
        if item and not any(is_vague(atom) or atom.type == kind for atom in item):
            message = f"join needs items of type {kind}, not {describe_value(item)}. Convert each."
            raise Refused(language.CERTAIN_EXCEPTION, "TypeError", message)


@models("text.format")
def _format(call: Call) -> Value:
    template, kind = text(call.arg(0)), call.name.partition(".")[0]
    if template is None:
        return some(kind)
    result = formats.braces(call.m, template, call.arguments, call.node)
    if result or call.arguments.open or kind != "str":
        return result or some(kind)
    only_numbers = all(is_a(value, "int") for value in call.arguments.values()[1:])
    pattern = templates.format_pattern(template, only_numbers=only_numbers)
    return templates.partly_known(call.m, pattern)


@models("list.append list.insert list.extend list.remove list.clear list.reverse list.pop")
def _change_list(call: Call) -> Value | None:
    m, name, receiver = call.m, call.short_name, only(call.arg(0))
    if not isinstance(receiver, Seq):
        return m.store.escape(*call.arguments.values())
    added = call.arg(call.count - 1) if name in ("append", "insert") else NOTHING
    if name == "insert" and is_a(call.arg(1), "int"):
        check_small(
            call, call.arg(1), "the index of insert", Parameter(Takes.SMALL_INTEGER), fatal=False
        )
    if name == "extend":
        added = containers.consume(m, call.arg(1), call.node)
    elif name == "pop" and m.store.rounds > 1 and not m.store.element(receiver):
        m.may_raise("IndexError")
    m.store.change(receiver, added)
    return m.store.or_unknown(m.store.element(receiver)) if name == "pop" else NONE


@models("list.copy dict.copy")
def _copy(call: Call) -> Value | None:
    store, receiver = call.m.store, only(call.arg(0))
    if isinstance(receiver, Dict):
        return store.mapping(
            call.node, [(store.keys(receiver), store.values(receiver))], exact=False
        )
    if isinstance(receiver, Seq):
        return store.sequence("list", call.node, store.items(receiver), store.element(receiver))
    return UNKNOWN


@models("dict.keys dict.values dict.items")
def _view(call: Call) -> Value | None:
    store, receiver = call.m.store, only(call.arg(0))
    if not isinstance(receiver, Dict):
        return UNKNOWN

    def shown(key: Value, value: Value) -> Value:
        if call.short_name == "items":
            return store.sequence("tuple", None, [key, value])
        return key if call.short_name == "keys" else value

    pairs = store.pairs(receiver)
    items = None if pairs is None else [shown(one(key), value) for key, value in pairs]
    element = shown(store.keys(receiver), store.values(receiver))
    return store.sequence("dict_view", receiver.site, items, element)


@models("dict.get dict.pop dict.setdefault dict.update dict.clear dict.popitem")
def _use_dict(call: Call) -> Value | None:
    store, name, receiver = call.m.store, call.short_name, only(call.arg(0))
    if not isinstance(receiver, Dict) or name in ("update", "popitem"):
        store.escape(*call.arguments.values())
        return NONE if name in ("update", "clear") else UNKNOWN
    default = call.arg(2, NOTHING if name == "pop" else NONE)
    if name == "setdefault":
        store.change(receiver, default, call.arg(1))
    elif name != "get":
        store.change(receiver)
    if name == "clear":
        return NONE
    found = containers.value_at(call.m, receiver, call.arg(1))
    return join(store.values(receiver), default) if found is None else found or default


@models("dict.fromkeys")
def _fromkeys(call: Call) -> Value:
    keys = containers.consume(call.m, call.arg(0), call.node)
    return call.m.store.mapping(call.node, [(keys, call.arg(1, NONE))], exact=False)


@models("micropython.const")
def _const(call: Call) -> Value:
    return call.arg(0)


@models("collections.namedtuple")
def _namedtuple(call: Call) -> Value | None:
    items = containers.known_items(call.m, call.arg(1))
    if (listed := text(call.arg(1))) is not None:
        items = tuple(map(const, listed.split()))
        if "," in listed:
            message = "The drive splits the names only at spaces, and keeps the commas. Drop them."
            call.m.warn(differences.CLASSES, call.node, message)
    fields = tuple(name for item in items or () if (name := text(item)) is not None)
    for name in fields:
        call.m.store.write(("named", name), UNKNOWN)
    return one(Record("type", fields)) if items and len(fields) == len(items) else None
