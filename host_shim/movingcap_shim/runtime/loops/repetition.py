"""What is compared between the heads of two real passes, to prove that the second repeats.

Between them, no mark has run. So no object has changed, and only variables and the world are left.
"""

from collections.abc import Iterable
from itertools import repeat
from types import FrameType
from typing import NamedTuple

from movingcap_shim.runtime.language.big_integers import Big

_UNBOUND = object()


class Signs(NamedTuple):
    """Each differs after something that a mark does not see."""

    changes: int
    """Of any drive, by an event or a script."""
    samples: int
    """Reads of something that moves."""
    batch: int
    """What is left of the passes of computing loops that have been paid for."""
    frame: int
    """Which call of its function runs the loop."""


class Snapshot(NamedTuple):
    time: int
    cycle_end: int | None
    signs: Signs
    variables: list[object]

    def repeats(self, before: "Snapshot") -> bool:
        return (
            self.signs == before.signs
            and keeps_cycle(before.cycle_end, self.cycle_end, self.time - before.time)
            and (not self.variables or _same(self.variables, before.variables))
        )


def keeps_cycle(before: int | None, after: int | None, period: int) -> bool:
    """Whether `sys.cycle_time_ms` is out of use in a pass, or will do the same in the next."""
    return after == before or (before is not None and after == before + period)


def variables_of(frame: FrameType, in_globals: Iterable[str], own: Iterable[str]) -> list[object]:
    values = [*map(frame.f_globals.get, in_globals, repeat(_UNBOUND))] if in_globals else []
    if own:
        values += map(frame.f_locals.get, own, repeat(_UNBOUND))
    return values


def holds(owner: object, key: object, value: object) -> bool:
    """Whether storing the value would change nothing."""
    if isinstance(owner, dict) and type(key) in (int, str):
        held = dict.get(owner, key, _UNBOUND)
    elif type(owner) is list and type(key) is int and 0 <= key < len(owner):
        held = owner[key]
    else:
        return False
    return held is value or (type(value) is not list and _same(held, value))


def _same(a: object, b: object) -> bool:
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, list | tuple) and isinstance(b, list | tuple) and type(a) in (list, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    return type(a) in (int, Big, str, bytes) and a == b
