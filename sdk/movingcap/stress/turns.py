"""Lets groups take turns, so that a small one is not drowned by a large one."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from random import Random
from typing import TypeVar

T = TypeVar("T")
Family = Iterable[tuple[Hashable, T]]
"""Items, each with the key of its group: most often the line that it belongs to."""


def by_group(random: Random, *families: Family[T]) -> Iterator[T]:
    """The first of each group, then one more of each, and so on."""
    groups: dict[Hashable, list[T]] = defaultdict(list)
    for number, family in enumerate(families):
        for key, item in family:
            groups[number, key].append(item)
    return in_turn(
        iter([first, *random.sample(rest, len(rest))]) for first, *rest in groups.values()
    )


def in_turn(streams: Iterable[Iterator[T]]) -> Iterator[T]:
    waiting = deque(streams)
    while waiting:
        stream = waiting.popleft()
        for item in islice(stream, 1):
            yield item
            waiting.append(stream)
