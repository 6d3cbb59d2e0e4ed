"""Changes a message so that a comparison in the script comes out the other way.

Guessing never finds a header, a length or a checksum. But a script compares what it was sent with
what it wants, and the probes see both sides. Where one side can be found in the message, the other
is put in its place. Fuzzers know this as input-to-state correspondence.
"""

import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from typing import NamedTuple

from movingcap.running.notation import looks_like_text
from movingcap.stress.frames import BYTE_ORDERS
from movingcap.stress.probes import Comparison

_TRIES = 3
"""How many messages are steered towards one outcome, before it is given up."""
_PLACES = 3
_OFFSETS = (0, 1, -1, 2)
"""A script often compares a field after taking a header's size off it."""
_ORDERINGS = (operator.lt, operator.le, operator.gt, operator.ge)
_LONGEST = 300
_MOST_ARGUMENTS = 8


class Wish(NamedTuple):
    """The script has seen one value, and would go another way with the other."""

    seen: int | bytes
    wanted: int | bytes


class Steering:
    def __init__(self) -> None:
        self._outcomes: set[object] = set()
        self._tries: Counter[object] = Counter()
        self._edges: set[object] = set()

    def steer(
        self, comparisons: list[Comparison], grant: Callable[[Wish], Iterable[bytes]]
    ) -> Iterator[bytes]:
        """`grant` gives the messages that might fulfil a wish."""
        self._outcomes.update(_outcome(each, _holds(each)) for each in comparisons)
        for comparison in comparisons:
            other = _outcome(comparison, not _holds(comparison))
            if other in self._outcomes or self._tries[other] >= _TRIES:
                continue
            messages = [
                message for wish in _wishes(comparison) for message in islice(grant(wish), _PLACES)
            ]
            self._tries[other] += bool(messages)
            yield from messages

    def to_the_edge(
        self, comparisons: list[Comparison], form: object, grant: Callable[[Wish], Iterable[bytes]]
    ) -> Iterator[bytes]:
        """The last values that a range check lets through. An off-by-one mistake lies there."""
        for slot, test, left, right in comparisons:
            if test not in _ORDERINGS or not (isinstance(left, int) and isinstance(right, int)):
                continue
            edge = right if test(right, right) == test(left, right) else right + _sign(left - right)
            if edge != left and (key := (slot, right, form)) not in self._edges:
                for message in islice(grant(Wish(left, edge)), _PLACES):
                    self._edges.add(key)
                    yield message


def _sign(number: int) -> int:
    return (number > 0) - (number < 0)


def _holds(comparison: Comparison) -> bool:
    return bool(comparison.test(comparison.left, comparison.right))


def _outcome(comparison: Comparison, holds: bool) -> object:
    """One line may test against many values, as in a loop over commands or a helper."""
    matters = holds and comparison.test in (operator.eq, operator.and_)
    return comparison.slot, holds, comparison.right if matters else None


def _wishes(comparison: Comparison) -> Iterator[Wish]:
    """Either side may be the one that came from the message."""
    _, test, left, right = comparison
    if isinstance(left, bytes) or isinstance(right, bytes):
        if left != right:
            yield from (Wish(left, right), Wish(right, left))
    elif test is operator.and_:
        yield Wish(left, left & ~right if left & right else left | right & -right)
    else:
        holds = _holds(comparison)
        for value in islice(
            (v for v in (right, right + 1, right - 1) if test(v, right) != holds), 1
        ):
            yield Wish(left, value)
        for value in islice((v for v in (left, left + 1, left - 1) if test(left, v) != holds), 1):
            yield Wish(right, value)


def granted(body: bytes, markers: int, wish: Wish) -> Iterator[bytes]:
    """The body with the wanted value in place of the seen one, likeliest first."""
    seen, wanted = wish
    if isinstance(seen, bytes) and isinstance(wanted, bytes):
        at = body.upper().find(seen.upper().rstrip(b"\r\n")) if seen.strip() else -1
        if at >= 0:
            yield body[:at] + wanted.rstrip(b"\r\n") + body[at + len(seen.rstrip(b"\r\n")) :]
    elif isinstance(seen, int) and isinstance(wanted, int):
        if looks_like_text(body):
            yield from _in_digits(body, seen, wanted)
            yield from _with_other_arguments(body, seen, wanted)
        yield from _resized(body, markers, seen, wanted)
        yield from _in_fields(body, seen, wanted)


def _in_digits(body: bytes, seen: int, wanted: int) -> Iterator[bytes]:
    for number in re.finditer(rb"-?\d{1,30}", body):
        if abs(int(number[0])) == abs(seen):
            yield body[: number.start()] + b"%d" % wanted + body[number.end() :]
    if 0 <= seen <= 0xFF and 0 <= wanted <= 0xFF and (at := body.rfind(b"%02X" % seen)) >= 0:
        yield body[:at] + b"%02X" % wanted + body[at + 2 :]


def _with_other_arguments(body: bytes, seen: int, wanted: int) -> Iterator[bytes]:
    separator = next((bytes([mark]) for mark in b",;:=" if mark in body), b" ")
    parts = body.split(separator)
    if seen == len(parts) and 0 < wanted <= _MOST_ARGUMENTS:
        yield separator.join([*parts, *[b"100"] * wanted][:wanted])


def _resized(body: bytes, markers: int, seen: int, wanted: int) -> Iterator[bytes]:
    length = len(body) + wanted - seen
    if seen in (len(body), len(body) + markers) and seen and 0 < length <= _LONGEST:
        filler = b"1" * length if body and looks_like_text(body) else bytes(range(0xA1, 0xFF)) * 4
        yield (body + filler)[:length]


def _in_fields(body: bytes, seen: int, wanted: int) -> Iterator[bytes]:
    """From the end, where the arguments and the checksum are."""
    is_text = looks_like_text(body)
    found = set()
    for offset, size, order in product(
        _OFFSETS[:1] if is_text else _OFFSETS, (4, 2, 1), BYTE_ORDERS
    ):
        span = 1 << 8 * size
        if not all(-span // 2 <= value + offset < span for value in (seen, wanted)):
            continue
        old, new = (((value + offset) % span).to_bytes(size, order) for value in (seen, wanted))
        for at in range(len(body) - size, -1, -1):
            changed = body[:at] + new + body[at + size :]
            if body[at : at + size] == old and changed not in found:
                found.add(changed)
                yield changed
    if not found and not is_text and 0 <= seen <= 0x7F and 0 <= wanted <= 0x7F:
        # It may have been masked out of a byte that also holds a flag.
        for at in (at for at, byte in enumerate(body) if byte & 0x7F in (seen, seen + 1)):
            yield body[:at] + bytes([(body[at] + wanted - seen) % 0x100]) + body[at + 1 :]
