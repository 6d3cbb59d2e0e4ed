"""Proves by rehearsal that a loop's next passes only drift, and works out where they lead.

A slot that the pass writes before it reads needs no proof: after n passes it holds what pass n - 1
wrote. A *carried* slot that changes, such as a counter or the time of the last scan, needs a
formula for its value at the head of pass k. It is guessed from one rehearsal, in a way that is
right for k = 0. If a rehearsal that starts from the formulas for k ends in those for k + 1, they
hold by induction, for as long as the guards do.
"""

from collections.abc import Callable, Iterator
from operator import length_hint
from types import FrameType
from typing import Any, NamedTuple

from movingcap_shim.runtime.language.big_integers import INTEGER_TYPES, fits_small, is_big, is_small
from movingcap_shim.runtime.loops.drift import Drift
from movingcap_shim.runtime.loops.rehearsal import (
    Activation,
    Place,
    Rehearsal,
    Slot,
    Stage,
    is_same,
)
from movingcap_shim.runtime.loops.steps import Pass
from movingcap_shim.sim.clock import DryRunEnded

_MOST_PASSES = 1 << 32
_ROUNDS = 3
"""Enough for a value that is handed on twice, as by `older = last; last = now`."""


class Countdown(NamedTuple):
    """A running `for` loop over a range."""

    numbers: range
    iterator: Iterator[int]

    @property
    def left(self) -> int:
        return length_hint(self.iterator)

    def next_item(self) -> Drift:
        return Drift.counting(self.numbers[-self.left], self.numbers.step)

    def skip(self, items: int) -> None:
        # Python 3.11 keeps an index into the whole range. Later ones keep only what is left of it.
        iterator: Any = self.iterator
        iterator.__setstate__((iterator.__reduce__()[2] or 0) + items)

    @staticmethod
    def over(items: object, at_least: int) -> "Countdown | None":
        if type(items) is not range or not (fits_small(items.start) and fits_small(items.stop)):
            return None
        return Countdown(items, iter(items)) if len(items) >= at_least else None


class Lap(NamedTuple):
    period: int
    is_cycle: bool
    """The pass calls `sys.cycle_time_ms`."""


class Counter(NamedTuple):
    """A slot that counted passes in one forecast, and so is likely to in the next."""

    owner: Any
    """None for the variables of the function that runs the loop."""
    key: Any
    step: int


class Forecast(NamedTuple):
    lap: Lap
    passes: int
    """So many, from this one on, take the same path."""
    changed: list[Slot]
    rehearsal: Rehearsal

    def counters(self) -> list[Counter]:
        own = self.rehearsal.variables
        return [
            Counter(None if slot.owner is own else slot.owner, slot.key, slot.value.step)
            for slot in self.changed
            if slot.carried and type(slot.value) is Drift and not slot.value.terms
        ]

    @property
    def is_visible(self) -> bool:
        """A test can see anything but the variables of a function."""
        return any(slot.owner is not self.rehearsal.variables for slot in self.changed)

    @property
    def changes_objects(self) -> bool:
        variables, module = self.rehearsal.variables, self.rehearsal.globals
        return any(
            each.owner is not variables and each.owner is not module for each in self.changed
        )

    def carry_out(self, passes: int) -> dict[str, object]:
        """Do what so many would have. Returns the local variables, which only the loop can set."""
        variables = {}
        for slot in self.changed:
            value = _in_pass(slot.value, passes - 1, self.lap.period)
            if slot.owner is self.rehearsal.variables:
                variables[slot.key] = value
            else:
                slot.store(value)
        return variables


class Foresight:
    """Call `forecast` in a dry run, at the head of a pass."""

    def __init__(self, stage: Stage, frame: FrameType, countdown: Countdown | None) -> None:
        self._stage = stage
        self._frame = frame
        self._variables = {} if frame.f_locals is frame.f_globals else dict(frame.f_locals)
        self._next_item = countdown and countdown.next_item()
        self._most = countdown.left if countdown else _MOST_PASSES

    def forecast(self, one_pass: Pass, rewind: Callable[[], Lap], hints: list[Counter]) -> Forecast:
        """Raises DryRunEnded if there is none. `rewind` undoes a pass's time.

        Right `hints` spare one rehearsal, and wrong ones cost one.
        """
        guesses: dict[Place, Drift] = {}
        for owner, key, step in hints:
            owner = self._variables if owner is None else owner
            if isinstance(owner, dict) and is_small(count := dict.get(owner, key)):
                guesses[id(owner), key] = Drift.counting(count, step)
        is_hinted = bool(guesses)
        for _ in range(_ROUNDS + is_hinted):
            rehearsal = Rehearsal(self._stage, self._frame, self._variables, guesses)
            rehearsal.begin_pass()
            if not one_pass(Activation(rehearsal), self._next_item):
                break
            period, _ = lap = rewind()
            changed = {place: slot for place, slot in rehearsal.slots.items() if slot.disturbed}
            moving = {
                place: slot
                for place, slot in changed.items()
                if slot.carried and not is_same(slot.value, slot.actual)
            }
            if moving.keys() == guesses.keys() and all(
                guesses[place].shifted(1, period).matches(slot.value)
                for place, slot in moving.items()
            ):
                passes = self._most
                for drift, (low, high) in reversed(rehearsal.guards.items()):
                    passes = drift.passes_within(low, high, period, passes)
                return Forecast(lap, passes, list(changed.values()), rehearsal)
            if is_hinted:
                guesses, is_hinted = {}, False
            else:
                guesses = {place: _guess(slot, period) for place, slot in moving.items()}
        raise DryRunEnded


def _guess(slot: Slot, period: int) -> Drift:
    """What the pass before has left in it. If that is not what it holds, it counts by the gap."""
    value, actual = slot.value, slot.actual
    if type(actual) not in INTEGER_TYPES or type(value) not in (*INTEGER_TYPES, Drift):
        raise DryRunEnded
    earlier = value.shifted(-1, period) if type(value) is Drift else Drift.fixed(value)
    gap = earlier.value - actual
    guess = Drift(int(actual), earlier.constant - gap, earlier.step + gap, earlier.terms)
    guess.is_big = is_big(actual) or (value.is_big if type(value) is Drift else is_big(value))
    return guess


def _in_pass(value: Any, number: int, period: int) -> Any:
    if type(value) is Drift:
        return value.in_pass(number, period)
    if type(value) is not tuple:
        return value
    items = tuple(_in_pass(item, number, period) for item in value)
    return value if all(new is old for new, old in zip(items, value, strict=True)) else items
