"""A list that stops growing: it keeps its beginning, its end and the places that were marked."""

from collections import deque
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

MAX_MARKS = 40
_MARK_SHARE = 100
"""A mark keeps this fraction of the limit on either side."""


class Stretch(NamedTuple, Generic[T]):
    """Items that followed each other without a gap."""

    skipped: int
    """How many are missing before it."""
    items: list[T]


class Excerpt(Generic[T]):
    def __init__(self, limit: int) -> None:
        """`limit` items are kept at each end."""
        self.count = 0
        self._limit = limit
        self._kept: list[tuple[int, T]] = []
        self._recent: deque[T] = deque()
        self._marks: list[int] = []
        self._marked: set[int] = set()

    def add(self, item: T) -> None:
        self._recent.append(item)
        self.count += 1
        index = self.count - self._limit - 1
        if index >= 0:
            oldest = self._recent.popleft()
            if index < self._limit or index in self._marked:
                self._kept.append((index, oldest))

    def mark(self) -> None:
        """Keep what has just happened, and what comes next."""
        known = self.count < self._limit or self.count in self._marked
        if not known and len(self._marks) < MAX_MARKS:
            self._marks.append(self.count)
            self._marked.update(_around(self.count, self._limit))

    def stretches(self, thinning: int = 1) -> list[Stretch[T]]:
        """What is kept, or a fraction of it."""
        limit = max(1, self._limit // thinning)
        marked = {index for mark in self._marks for index in _around(mark, limit)}
        recent = enumerate(self._recent, self.count - len(self._recent))
        stretches: list[Stretch[T]] = []
        expected = 0
        for index, item in (*self._kept, *recent):
            if index < limit or index >= self.count - limit or index in marked:
                if index != expected or not stretches:
                    stretches.append(Stretch(index - expected, []))
                stretches[-1].items.append(item)
                expected = index + 1
        return stretches


def _around(index: int, limit: int) -> range:
    reach = limit // _MARK_SHARE
    return range(index - reach, index + reach)
