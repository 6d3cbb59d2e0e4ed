"""Makes up what a peer might send: its honest first tries, and what real peers get wrong."""

import re
from collections.abc import Iterator
from random import Random

from movingcap.running.notation import looks_like_text
from movingcap.stress.exploring.vocabulary import Vocabulary
from movingcap.stress.surface import REFGO, Link

_NUMBER = re.compile(rb"-?\d+")
_ROUND_NUMBERS = (0, 1, 2, 5, 10, 100, 1000, 10_000, 100_000, 1_000_000, -1, -100, -10_000)
_BAD_ARGUMENTS = (
    *(b"", b"x", b"0", b"-1", b"1.5", b"2147483648", b"-2147483649", b"1073741824", b"2147483647"),
    *(b"99999999999999999999", b"1 2 3"),
)
"""2**30 is the first big integer on the drive, and 2**31 the first that no object takes."""
_BAD_LINES = (b"", b" ", b"\r", b"?", b"\xff\xfe\x00\x80", b"\xc3\xa4", b"7", b"A" * 300)
_FRAME_LENGTHS = (1, 2, 4, 6, 8, 12)
_MODBUS_REQUESTS = (
    *("01 0000 0001", "02 0000 0001", "03 0000 0001", "04 0000 0001", "05 0000 ff00"),
    *("06 0000 0001", "06 0002 2710", "0f 0000 0001 01 01", "10 0000 0003 06 0001 0000 2710"),
)
"""One of each common function. Of all binary protocols, this is the one that most PLCs speak."""


class Talker:
    """Speaks to one link. It deals in bodies, and `frame` gives them their markers."""

    def __init__(self, link: Link, vocabulary: Vocabulary) -> None:
        self.link = link
        self._vocabulary = vocabulary
        self._ends = vocabulary.ends if link.end is None else (link.end,)
        self._may_be_binary = not link.is_text

    def frame(self, body: bytes, end: bytes | None = None) -> bytes:
        return self.link.start + body + (self._ends[0] if end is None else end)

    def unframe(self, message: bytes) -> tuple[bytes, bytes]:
        """Its body, and its end."""
        ends = sorted((end for end in self._ends if message.endswith(end)), key=len)
        is_marked = ends and (self.link.end or looks_like_text(message))
        end = ends[-1] if is_marked else b""
        return message.removeprefix(self.link.start).removesuffix(end), end

    def first_tries(self) -> Iterator[bytes]:
        if self.link != REFGO:
            yield b""  # Only a connection.
        if self._may_be_binary:
            yield from self._binary_tries()
        for end in self._ends:
            yield self.frame(b"x", end)
            for word in self._vocabulary.words:
                yield self.frame(word, end)

    def _binary_tries(self) -> Iterator[bytes]:
        markers = len(self.link.start) + len(self.link.end or b"")
        lengths = [self.link.length - markers] if self.link.length else []
        for length in dict.fromkeys([*lengths, *_FRAME_LENGTHS]):
            # No two bytes alike, so that a compared value shows which of them it came from.
            yield self.frame(bytes(0x81 + n % 0x7F for n in range(length)), self.link.end or b"")
            yield self.frame(bytes(max(0, length)), self.link.end or b"")
        if not (self.link.start or self.link.end):
            for request in map(bytes.fromhex, _MODBUS_REQUESTS):
                yield bytes([0, 1, 0, 0, 0, len(request) + 1, 1]) + request

    def with_arguments(self, word: bytes, end: bytes) -> Iterator[bytes]:
        for separator in self._vocabulary.separators:
            yield self.frame(word + separator + b"100", end)
        between = self._vocabulary.separators[2:] or (b" ",)
        for first in dict.fromkeys((b" ", *between)):
            yield self.frame(word + first + between[0].join([b"1", b"100"]), end)
        yield self.frame(word + between[0] + between[0].join([b"1000", b"100", b"100"]), end)

    def bad_lines(self, end: bytes | None = None) -> list[bytes]:
        lines = [self.frame(line, end) for line in _BAD_LINES]
        if self.link == REFGO:
            # `--refgo` takes text, and the drive hands no empty line to the script.
            return [line for line in lines if line.strip(b"\r") and b"\xff" not in line]
        return lines

    def bad_forms(self, message: bytes) -> list[bytes]:
        """Of a message that the script knows."""
        body, end = self.unframe(message)
        if not looks_like_text(body):
            bodies = [*_nearly_empty(body), body[:-1], body + b"\0", body[:1]]
            bodies.append(body[:1] + b"\xff" * (len(body) - 1))
            bodies += [_put(body, at, b"\xff\xff") for at in range(1, min(len(body), 16))]
            bodies += [_put(body, at, b"\0\0") for at in range(1, min(len(body), 16), 2)]
        elif numbers := list(_NUMBER.finditer(body)):
            bodies = [
                body[: number.start()] + argument + body[number.end() :]
                for number in numbers[:3]
                for argument in _BAD_ARGUMENTS
            ]
            bodies += [body[: number.start()].rstrip(b" ,=:") for number in numbers[:3]]
        else:
            bodies = [body + b" x", body + b"?", body.lower()]
        return [self.frame(each, end) for each in dict.fromkeys(bodies)]

    def other_numbers(self, message: bytes) -> list[bytes]:
        """For moves of other lengths."""
        body, end = self.unframe(message)
        numbers = list(_NUMBER.finditer(body))[:3] if looks_like_text(body) else []
        return [
            self.frame(body[: number.start()] + value + body[number.end() :], end)
            for number in numbers
            for value in (b"1", b"10", b"1000", b"10000", b"100000", b"10000000", b"-100")
        ]

    def invent(self, random: Random) -> bytes:
        words, end = self._vocabulary.words or (b"x",), random.choice(self._ends)
        body = random.choice(words)
        for _ in range(random.choice((0, 1, 1, 2))):
            argument = (
                random.choice(words) if random.random() < 0.3 else b"%d" % self.number(random)
            )
            body += random.choice(self._vocabulary.separators) + argument
        return self.frame(body, end)

    def vary(self, message: bytes, random: Random) -> bytes:
        body, end = self.unframe(message)
        if not body:
            return message
        if not looks_like_text(body) or (self._may_be_binary and random.random() < 0.1):
            return self.frame(self._vary_bytes(body, random), end)
        numbers = list(_NUMBER.finditer(body))
        if numbers and random.random() < 0.8:
            number = random.choice(numbers)
            body = body[: number.start()] + b"%d" % self.number(random) + body[number.end() :]
        else:
            more, _ = self.unframe(self.invent(random))
            body += random.choice(self._vocabulary.separators) + more
        return self.frame(body, end)

    def _vary_bytes(self, body: bytes, random: Random) -> bytes:
        # Headers come first, and the script has already taken this one.
        at = max(random.randrange(len(body)), random.randrange(len(body)))
        if random.random() < 0.25:
            return _put(body, at, bytes([body[at] ^ 1 << random.randrange(8)]))
        size = random.choice((1, 1, 2, 2, 4))
        value = self.number(random) % (1 << 8 * size)
        field = value.to_bytes(size, "big" if random.random() < 0.5 else "little")
        return _put(body, max(0, at + 1 - size), field)

    def number(self, random: Random) -> int:
        return a_number(self._vocabulary, random)


def a_number(vocabulary: Vocabulary, random: Random) -> int:
    if vocabulary.numbers and random.random() < 0.5:
        return random.choice(vocabulary.numbers) + random.choice((0, 0, 0, 1, -1))
    return random.choice(_ROUND_NUMBERS)


def _nearly_empty(body: bytes) -> Iterator[bytes]:
    """Where a byte counts those after it: frames with next to nothing there, and a true count."""
    for at, count in enumerate(body):
        if count == len(body) - at - 1:
            yield from (body[:at] + bytes([n]) + body[at + 1 :][:n] for n in range(min(count, 3)))


def _put(body: bytes, at: int, field: bytes) -> bytes:
    return (body[:at] + field + body[at + len(field) :])[: len(body)]
