"""Integers to and from bytes: `to_bytes`, `struct` and `array`. The drive checks little."""

import re
from collections.abc import Sequence

from movingcap.check.analysis import containers, magnitudes
from movingcap.check.analysis.machine import Call
from movingcap.check.analysis.natives import models, refusal
from movingcap.check.analysis.oracle import Fails
from movingcap.check.analysis.values import (
    BYTES,
    INT,
    NONE,
    UNKNOWN,
    Some,
    Value,
    constant,
    integer,
    only,
    some,
    text,
)
from movingcap.check.rules import differences

_FIELD = re.compile(r"(\d*)([a-zA-Z])")
_MAX_FIELDS = 999


@models("int.to_bytes int.from_bytes")
def _convert(call: Call) -> None:
    packing = call.short_name == "to_bytes"
    order = text(call.arg(2 if packing else 1))
    if order not in (None, "little", "big"):
        message = f'The drive takes the order {order!r} as "big". Write "little" or "big".'
        call.m.warn(differences.UNCHECKED_BYTES, call.node, message)
    number, size = integer(call.arg(0)), integer(call.arg(1))
    if packing and number is not None and size and (number < 0 or number.bit_length() > 8 * size):
        message = (
            f"{number} does not fit {size} unsigned bytes, and the drive does not complain. "
            "Mask it with &, or use more bytes."
        )
        call.m.warn(differences.UNCHECKED_BYTES, call.node, message)


@models("ustruct.calcsize ustruct.pack ustruct.pack_into ustruct.unpack ustruct.unpack_from")
def _struct(call: Call) -> Value | None:
    m, layout, name = call.m, text(call.arg(0)), call.short_name
    result = {"calcsize": INT, "pack": BYTES, "pack_into": NONE}.get(name)
    if layout is None:
        return result or m.store.sequence("tuple", None, element=UNKNOWN)
    size = integer(_ask(call, "import ustruct; ustruct.calcsize(a)") or INT)
    fields = [(int(count[:9] or 1), code) for count, code in _FIELD.findall(layout)]
    if sum(count for count, code in fields if code != "s") > _MAX_FIELDS:
        return result or UNKNOWN
    codes = [code for count, code in fields for _ in range(1 if code == "s" else count)]
    if "f" in codes or "d" in codes:
        _warn_of_floats(call)
    if call.arguments.open:
        return result
    if name.startswith("pack"):
        _check_packed(call, codes, call.arguments.positional[1 if name == "pack" else 3 :])
    if result:
        return call.answer or result
    data = text(call.arg(1))
    if name == "unpack" and data and size is not None and call.count == 2 and size < len(data):
        message = f"The format takes {size} bytes, and the data has {len(data)}."
        m.warn(differences.UNCHECKED_BYTES, call.node, f"{message} The rest is ignored.")
    if data is not None and all(map(constant, call.arguments.positional)):
        return call.answer
    m.may_raise("ValueError")
    return m.store.sequence("tuple", None, [_unpacked(code) for code in codes])


def _ask(call: Call, code: str) -> Value | None:
    """About the first argument alone: a sample for another would hide its ValueError."""
    try:
        return call.m.oracle.evaluate(code, [call.arg(0)], call.node)
    except Fails as failure:
        raise refusal(call, failure) from None


def _unpacked(code: str) -> Value:
    if code in "bBhH":
        return magnitudes.at_most(INT, 0xFF if code in "bB" else 0xFFFF)
    return BYTES if code == "s" else INT


def _warn_of_floats(call: Call) -> None:
    message = "The drive has no floats, so the codes f and d give wrong numbers. Use whole ones."
    call.m.warn(differences.UNCHECKED_BYTES, call.node, message)


def _check_packed(call: Call, codes: list[str], values: Sequence[Value]) -> None:
    if len(values) != len(codes):
        message = f"The format takes {len(codes)} values, and gets {len(values)}."
        call.m.warn(differences.UNCHECKED_BYTES, call.node, f"{message} The drive packs anyway.")
    for code, value in zip(codes, values, strict=False):
        containers.warn_if_cut_off(call.m, code, value, call.node)


@models("array.array")
def _array(call: Call) -> Value:
    m, code = call.m, text(call.arg(0))
    if code is None or code == "O":
        return m.store.escape(*call.arguments.values())  # Its items may be anything.
    _ask(call, "import array; array.array(a)")
    if code in "fd":
        _warn_of_floats(call)
    if text(call.arg(1)) is None:
        containers.consume(m, call.arg(1), call.node)
        for item in containers.known_items(m, call.arg(1)) or ():
            containers.warn_if_cut_off(m, code, item, call.node)
    return some("array", code)


@models("array.append")
def _append(call: Call) -> None:
    if isinstance(atom := only(call.arg(0)), Some):
        containers.warn_if_cut_off(call.m, atom.tag, call.arg(1), call.node)


@models("binascii.unhexlify binascii.a2b_base64")
def _decode(call: Call) -> Value:
    if not constant(call.arg(0)):
        call.m.may_raise("ValueError")
    return call.answer or BYTES
