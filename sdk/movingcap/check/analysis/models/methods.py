"""The methods of the built-in types, and the modules that work on data."""

import re
import struct

from movingcap.check.analysis import containers, formats, templates
from movingcap.check.analysis.machine import Refused
from movingcap.check.analysis.natives import Call, certain, fold, models, unsupported
from movingcap.check.analysis.values import (
    BYTES,
    INT,
    NONE,
    NOTHING,
    UNKNOWN,
    Dict,
    Record,
    Seq,
    Value,
    describe_value,
    integer,
    integers,
    is_a,
    is_vague,
    join,
    one,
    only,
    text,
)
from movingcap.check.rules import differences, language

_COUNTS_BYTES = ("find", "rfind", "index", "rindex")
_NEEDS_ASCII = ("lower", "upper", "isalpha", "islower", "isupper")
_STRUCT_FIELD = re.compile(r"(\d*)(.)", re.DOTALL | re.ASCII)


@models(
    """text.count text.find text.index text.rfind text.rindex text.startswith text.endswith
    text.isalpha text.isdigit text.islower text.isspace text.isupper text.lower text.upper
    text.strip text.lstrip text.rstrip text.split text.rsplit text.splitlines text.partition
    text.rpartition"""
)
def _text_method(call: Call) -> Value | None:
    name, receiver = call.short_name, only(call.arg(0))
    if name == "rsplit" and call.arg(1) == NONE and (integer(call.arg(2)) or -1) >= 0:
        message = 'The drive has no rsplit(None, n). Name the separator, as in rsplit(" ", n).'
        raise unsupported("NotImplementedError", message)
    if name == "endswith" and call.count > 2:
        raise unsupported("NotImplementedError", "On the drive, endswith takes no index.")
    if name in _COUNTS_BYTES:
        containers.warn_if_not_ascii(call.m, receiver, call.node, "positions count bytes")
    elif name in _NEEDS_ASCII:
        containers.warn_if_not_ascii(call.m, receiver, call.node, f"{name} knows only A to Z")
    own, result = text(call.arg(0)), None
    absent = "The text does not contain that. Use find, or test with `in`." * name.endswith("index")
    # The host also takes other bytes for letters, spaces and line ends.
    if own is not None and not call.arguments.keywords and not re.search(r"[^\t\n\r -~]", own):
        result = fold(call, lambda value, *rest: getattr(value, name)(*rest), absent)
    if absent and result is None:
        call.m.may_raise("ValueError")
    return result


@models("list.index tuple.index")
def _index(call: Call) -> Value | None:
    absent = "The item is not there. Test with `in` first."
    result = fold(call, lambda items, *rest: items.index(*rest), absent)
    if result is None:
        call.m.may_raise("ValueError")
    return result


@models("text.join")
def _join(call: Call) -> None:
    kind = call.name.partition(".")[0]
    element = containers.consume(call.m, call.arg(1), call.node)
    containers.warn_if_unordered(call.m, call.arg(1), call.node)
    for item in containers.known_items(call.m, call.arg(1)) or [element]:
        if item and not any(is_vague(atom) or atom.type == kind for atom in item):
            message = f"join needs items of type {kind}, not {describe_value(item)}. Convert each."
            raise certain("TypeError", message)


@models("text.format")
def _format(call: Call) -> Value | None:
    template, values = text(call.arg(0)), call.arguments.positional[1:]
    if template is None:
        return None
    formats.check_format(call.m, template, call.arguments._replace(positional=values), call.node)
    if call.arguments.open or call.name != "str.format":
        return None
    if result := formats.rendered(call.m, template, str.format, values):
        return result
    only_numbers = all(is_a(value, "int") for value in call.arguments.values()[1:])
    pattern = templates.format_pattern(template, only_numbers=only_numbers)
    return templates.partly_known(call.m, pattern)


@models("int.to_bytes int.from_bytes")
def _convert(call: Call) -> Value | None:
    packing = call.short_name == "to_bytes"
    order = text(call.arg(2 if packing else 1))
    if order not in (None, "little", "big"):
        message = f'The drive takes the order {order!r} as "big". Write "little" or "big".'
        call.m.warn(differences.UNCHECKED_BYTES, call.node, message)
    if not packing:
        return fold(call, int.from_bytes)
    number, size = integer(call.arg(0)), integer(call.arg(1))
    if number is None or size is None or not 0 <= size <= 64:
        return None
    if not 0 <= number < 256**size:
        message = (
            f"{number} does not fit {size} unsigned bytes, and the drive does not complain. "
            "Mask it with &, or use more bytes."
        )
        call.m.warn(differences.UNCHECKED_BYTES, call.node, message)
    return fold(call, int.to_bytes)


@models("list.append list.insert list.extend list.remove list.clear list.reverse list.pop")
def _change_list(call: Call) -> Value | None:
    m, name, receiver = call.m, call.short_name, only(call.arg(0))
    if not isinstance(receiver, Seq):
        return m.store.escape(*call.arguments.values())
    added = call.arg(call.count - 1) if name in ("append", "insert") else NOTHING
    if name == "extend":
        added = containers.consume(m, call.arg(1), call.node)
    elif name == "pop" and m.store.rounds > 1 and not m.store.element(receiver):
        m.may_raise("IndexError")
    m.store.change(receiver, added)
    return m.store.or_unknown(m.store.element(receiver)) if name == "pop" else None


@models("list.copy dict.copy")
def _copy(call: Call) -> Value | None:
    store, receiver = call.m.store, only(call.arg(0))
    if isinstance(receiver, Dict):
        return store.mapping(
            call.node, [(store.keys(receiver), store.values(receiver))], exact=False
        )
    if isinstance(receiver, Seq):
        return store.sequence("list", call.node, store.items(receiver), store.element(receiver))
    return None


@models("dict.keys dict.values dict.items")
def _view(call: Call) -> Value | None:
    store, receiver = call.m.store, only(call.arg(0))
    if not isinstance(receiver, Dict):
        return None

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
        return None
    default = call.arg(2, NOTHING if name == "pop" else NONE)
    if name == "setdefault":
        store.change(receiver, default, call.arg(1))
    elif name != "get":
        store.change(receiver)
    if name == "clear":
        return None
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
    if is_a(call.arg(1), "str"):
        message = 'On the drive, namedtuple needs a list of names, as in ["x", "y"].'
        raise unsupported("TypeError", message)
    items = containers.known_items(call.m, call.arg(1))
    fields = tuple(name for item in items or () if (name := text(item)) is not None)
    for name in fields:
        call.m.store.write(("named", name), UNKNOWN)
    return one(Record("type", fields)) if items and len(fields) == len(items) else None


@models("ustruct.calcsize ustruct.pack ustruct.pack_into ustruct.unpack ustruct.unpack_from")
def _struct(call: Call) -> Value | None:
    layout, name = text(call.arg(0)), call.short_name
    if layout is None:
        return None
    order = layout[:1] if layout[:1] in ("<", ">", "!", "=", "@") else ""
    codes: list[str] = []
    for count, code in _STRUCT_FIELD.findall(layout[len(order) :]):
        if code not in "bBhHiIlLqQPOSsfd":
            message = (
                f"The drive's ustruct has no code {code!r}. Use B for one byte, and no spaces."
            )
            raise Refused(language.VALUE, "ValueError", message)
        if code in "fd":
            message = f"The drive has no floats: the code {code!r} works on an integer's bits."
            call.m.warn(differences.UNCHECKED_BYTES, call.node, message)
        if len(count) > 3:
            return None
        codes += [code] * (1 if code == "s" else int(count or 1))
    if name == "pack":
        _check_packed(call, codes)
    if not name.startswith("unpack"):
        return None
    data = text(call.arg(1))
    if order and data is not None and call.count == 2 and not set(codes) & set("POS"):
        size = struct.calcsize(layout) if order != "@" and not layout[-1].isdigit() else len(data)
        message = f"The format takes {size} bytes, and the data has {len(data)}."
        if size > len(data):
            raise certain("ValueError", message)
        if size < len(data) and name == "unpack":
            call.m.warn(differences.UNCHECKED_BYTES, call.node, f"{message} The rest is ignored.")
    return call.m.store.sequence("tuple", None, [BYTES if c == "s" else INT for c in codes])


def _check_packed(call: Call, codes: list[str]) -> None:
    values = call.arguments.positional[1:]
    if len(values) != len(codes):
        message = f"The format takes {len(codes)} values, and gets {len(values)}."
        call.m.warn(differences.UNCHECKED_BYTES, call.node, f"{message} The drive packs anyway.")
    for code, value in zip(codes, values, strict=False):
        for number in integers(value)[:1] if len(value) == 1 and code in "bBhHiIlLqQ" else ():
            try:
                struct.pack(f"<{code}", number)
            except struct.error:
                message = f"{number} does not fit the code {code!r}, and the drive cuts it off."
                call.m.warn(differences.UNCHECKED_BYTES, call.node, message)
