"""The run-time side of the loop hooks: charges for each pass, tries the proofs, and jumps."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, compress, repeat
from operator import length_hint
from types import FrameType
from typing import Any

from movingcap_shim.device.figures import ASSUMED_FIGURES
from movingcap_shim.runtime.language import heap_checker
from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.foresight import Countdown, Counter, Forecast, Foresight, Lap
from movingcap_shim.runtime.loops.instrument import Plan, WaitingLoop
from movingcap_shim.runtime.loops.rehearsal import Stage, StandIn
from movingcap_shim.runtime.loops.repetition import (
    Signs,
    Snapshot,
    holds,
    keeps_cycle,
    variables_of,
)
from movingcap_shim.runtime.loops.steps import Pass
from movingcap_shim.runtime.scheduler import Pace, Task
from movingcap_shim.sim.clock import EVENT_RANK, MILLISECOND, Clock, DryRunEnded

_MAX_BATCHES = 16
_UNCHECKED = 64
"""Passes in which a busy loop need not call its hook, and so the heap is not checked."""
_HEAP_CHECK_INTERVAL = 50 * MILLISECOND
_MAX_BACK_OFF = 64
"""In passes, after the proof of a repetition has failed."""
_MAX_REST = 4095
"""The same for a rehearsal, which costs about as much as `_WORTHWHILE` passes."""
_WORTHWHILE = 64
_SHORTEST_JUMP = 4
"""A forecast for fewer passes is not used."""
_NOT_YET = -1
_UNMOVED = object()


@dataclass(slots=True)
class _Tries:
    """When one loop is next rehearsed. The rest grows with each failure, so failing stays cheap."""

    loop: WaitingLoop
    rest: int = 0
    free_passes: Iterator[bool] = field(default_factory=lambda: repeat(False, 0))
    """The part of the rest that a busy loop counts off by itself."""
    back_off: int = 0
    changes: int = _NOT_YET
    """The scheduler's count, when the two real passes before the rehearsal began."""
    since: int = 0
    """The time then."""
    counters: list[Counter] = field(default_factory=list)
    countdown: Countdown | None = None
    frame: int = 0
    """The `id` of the frame that the countdown belongs to."""

    def note(self, skipped: int) -> None:
        if skipped < _WORTHWHILE:
            self.back_off = min(4 * self.back_off + 3, _MAX_REST)
        else:
            # One short jump must not start the failures of the rest of a cycle all over again.
            self.back_off = max(0, self.back_off * _WORTHWHILE // skipped - 1)
        self.rest, self.changes = self.back_off if skipped < _WORTHWHILE else 0, _NOT_YET


class LoopWatch:
    __slots__ = (
        "_back_off",
        "_batch",
        "_before",
        "_check_heap",
        "_loop",
        "_moved",
        "_pace",
        "_pass_time",
        "_per_batch",
        "_plan",
        "_rest",
        "_stage",
        "_task",
        "_tries",
        "cycle_end",
        "entered_at",
        "notes",
        "passes",
        "repeated",
        "stand_ins",
        "touched",
    )

    def __init__(
        self, pace: Pace, plan: Plan, *, jump: bool, pass_time: int = ASSUMED_FIGURES.pass_time
    ) -> None:
        self._pass_time = pass_time
        self._per_batch = max(1, MILLISECOND // pass_time)
        self._pace = pace
        self._task = pace if jump and isinstance(pace, Task) else None
        self._plan = plan
        self.touched = False
        """Since the head of the pass, the script has changed something or read the clock."""
        self.cycle_end: int | None = None
        """For `sys.cycle_time_ms`. It moves along with a jump."""
        self.entered_at: dict[int, int] = {}
        """When each loop that reaches the drive last began, by its line."""
        self.repeated = range(0)
        """The time of the pass that last stood for skipped ones as well."""
        self.stand_ins: dict[object, StandIn] = {}
        """For each of the drive's functions that a rehearsal may call."""
        self.notes: list[Any] = []
        """The lists and dicts in which those keep notes. A rehearsal leaves them as they were."""
        self._stage = Stage(pace.clock, pass_time, plan.routines, self.stand_ins)
        self._tries = [_Tries(loop) for loop in plan.waiting_loops]
        self._moved: list[object] = []
        """After a jump, the values of the loop's `own_variables`."""
        self._loop = -1
        self._before: Snapshot | None = None
        """From the head of this pass, if it is to prove a repetition."""
        self._rest = self._back_off = 0
        self._batch: Iterator[bool] = repeat(True, self._per_batch)
        self._check_heap = heap_checker()
        self.passes = self._computing()

    def hooks(self) -> dict[str, object]:
        def enter(loop: int, line: int) -> None:
            self.entered_at[line] = self._pace.clock.now
            self._tries[loop].changes = _NOT_YET
            if loop == self._loop:
                self.touched = True
                self._rest = self._back_off = 0

        def count(items: Iterable[int], loop: int) -> Iterable[int]:
            tries = self._tries[loop]
            tries.changes, tries.frame = _NOT_YET, id(sys._getframe(1))
            tries.countdown = countdown = Countdown.over(items, at_least=_WORTHWHILE // 2)
            return countdown.iterator if countdown else items

        def touch() -> None:
            self.touched = True

        def label(function: Callable[..., object], text: str) -> object:
            function.__doc__ = text
            return function

        def attribute(value: object, owner: object, name: str) -> object:
            return item(value, getattr(owner, "__dict__", None), name) if self._before else value

        def item(value: object, owner: object, key: object) -> object:
            if self._before and not holds(owner, key, value):
                self.touched = True
            return value

        return {
            **self._heads(),
            **{hooks.tries_of(number): tries for number, tries in enumerate(self._tries)},
            hooks.CLOCK: self._pace.clock,
            hooks.PASS_TIME: self._pass_time,
            hooks.ATTRIBUTE: attribute,
            hooks.ITEM: item,
            hooks.HAS_MOVED: lambda index: self._moved[index] is not _UNMOVED,
            hooks.CATCH_UP: lambda index: self._moved[index],
            hooks.WATCH: self,
            hooks.TOUCH: touch,
            hooks.LABEL: label,
            hooks.COMPUTE: next,
            hooks.PACED: compress,
            hooks.PASSES: self.passes,
            hooks.ENTER: enter,
            hooks.COUNT: count,
        }

    def _heads(self) -> dict[str, object]:
        """Those that run in most passes have the charge written out, which spares a call."""
        clock, wait_until, task = self._pace.clock, self._pace.wait_until, self._task
        check_heap, check_at, pass_time = self._check_heap, 0, self._pass_time
        all_tries, foresee = self._tries, self._foresee

        def tick() -> bool:
            nonlocal check_at
            then = clock.now + pass_time
            if then > check_at:
                check_heap(1)
                check_at = then + _HEAP_CHECK_INTERVAL
            if then < clock.due:
                clock.now = then
            else:
                wait_until(then)
            return True

        def for_head(loop: int) -> bool:
            tries = all_tries[loop]
            if tries.rest:
                tries.rest -= 1
            elif tries.countdown and foresee(tries, sys._getframe(1)):
                return True
            return not tick()

        def busy_head(loop: int) -> bool:
            """For a loop whose passes never repeat. It has charged this one by itself."""
            clock.now -= pass_time
            tries = all_tries[loop]
            if next(tries.free_passes, True):
                if tries.rest:
                    tries.rest -= 1
                elif foresee(tries, sys._getframe(1)):
                    return True
                free = min(tries.rest, _UNCHECKED)
                tries.rest, tries.free_passes = tries.rest - free, repeat(False, free)
            return not tick()

        def plain_head(loop: int) -> bool:
            then = clock.now + pass_time
            if then < clock.due and then <= check_at:
                clock.now = then
            else:
                tick()
            return False

        def head(loop: int) -> bool:
            tries = all_tries[loop]
            if self.touched or loop != self._loop:
                self.touched, self._before, self._loop = False, None, loop
            elif self._rest:
                self._rest -= 1
            elif task:
                self._examine(task, tries, sys._getframe(1))
            if tries.rest:
                tries.rest -= 1
            elif foresee(tries, sys._getframe(1)):
                return True
            then = clock.now + pass_time
            if then < clock.due and then <= check_at:
                clock.now = then
            else:
                tick()
            return False

        return {
            hooks.TICK: tick,
            hooks.HEAD: head if task else plain_head,
            hooks.BUSY_HEAD: busy_head,
            hooks.FOR_HEAD: for_head if task else plain_head,
        }

    def _computing(self) -> Iterator[bool]:
        """The passes of loops that only compute. It runs in C, and charges once for a batch."""
        clock, wait_until = self._pace.clock, self._pace.wait_until
        size, streak, charged_at = 1, 0, -1
        batch_time = self._per_batch * self._pass_time

        def charge() -> None:
            nonlocal size, streak, charged_at
            self.touched = True
            self._check_heap(size)
            # Batches grow while the script does nothing else. The one in which that ends counts
            # as a small one, or its time would fall as a lump into what comes after.
            batches = size if clock.now == charged_at else 1
            then = clock.now + batches * batch_time
            if then < clock.due:
                clock.now = then
            else:
                wait_until(then)
            streak = streak + 1 if then - batches * batch_time == charged_at else 0
            size, charged_at = min(1 + streak // 8, _MAX_BATCHES), then
            self._batch = repeat(True, size * self._per_batch)
            parts.extend((self._batch, iter(charge, None)))

        # Unlike a generator, these survive an exception, so a script may catch one and go on.
        parts: deque[Iterator[bool]] = deque((self._batch, iter(charge, None)))
        return chain.from_iterable(iter(parts.popleft, None))

    def _examine(self, task: Task, tries: _Tries, frame: FrameType) -> None:
        """Jump if the pass that has just ended repeats. Or else, let the next one try to."""
        clock, before = task.clock, self._before
        signs = Signs(task.scheduler.changes, clock.samples, length_hint(self._batch), id(frame))
        variables = variables_of(frame, self._plan.global_variables, tries.loop.variables)
        now = Snapshot(clock.now, self.cycle_end, signs, variables)
        if before and now.repeats(before):
            self._before, self._back_off = None, 0
            tries.rest, tries.changes = _SHORTEST_JUMP, _NOT_YET
            task.doze(now.time - before.time)
            if clock.now > now.time:
                self.repeated = range(before.time + 1, now.time + 1)
            if now.cycle_end != before.cycle_end and self.cycle_end is not None:
                self.cycle_end += clock.now - now.time
            return
        if before:
            self._rest, self._back_off = self._back_off, min(2 * self._back_off + 1, _MAX_BACK_OFF)
        self._before = None if self._rest else now

    def _foresee(self, tries: _Tries, frame: FrameType) -> bool:
        """Jump if a rehearsal allows it. True if the loop must then fetch its variables."""
        task, loop, countdown = self._task, tries.loop, tries.countdown
        if not (task and loop.one_pass):
            tries.rest = _MAX_REST
            return False
        if tries.changes == _NOT_YET:
            tries.rest, tries.changes, tries.since = 1, task.scheduler.changes, task.clock.now
            return False
        if passes := _passes_to_a_near_event(task.clock, (task.clock.now - tries.since) // 2):
            tries.rest, tries.changes = passes, _NOT_YET
            return False
        forecast = None
        # With recursion or generators, the countdown may be that of another call.
        can_count = not countdown or (tries.frame == id(frame) and countdown.left > 0)
        if tries.changes == task.scheduler.changes and can_count:
            forecast = self._forecast(task, loop.one_pass, frame, tries)
        if (
            not forecast
            or forecast.passes < _SHORTEST_JUMP
            or (task.scheduler.may_watch_variables() and forecast.is_visible)
        ):
            tries.note(0)
            tries.counters = []
            return False
        return self._jump(task, tries, forecast)

    def _forecast(
        self, task: Task, one_pass: Pass, frame: FrameType, tries: _Tries
    ) -> Forecast | None:
        clock = task.clock
        now, samples, cycle_end = clock.now, clock.samples, self.cycle_end
        notes = [each.copy() for each in self.notes]

        def rewind() -> Lap:
            lap = Lap(clock.now - now, self.cycle_end != cycle_end)
            # A sample is a read of something that moves, and has no stand-in.
            if clock.samples != samples or not keeps_cycle(cycle_end, self.cycle_end, lap.period):
                raise DryRunEnded
            clock.now, self.cycle_end = now, cycle_end
            return lap

        foresight = Foresight(self._stage, frame, tries.countdown)
        try:
            return task.dry_run(partial(foresight.forecast, one_pass, rewind, tries.counters))
        except (DryRunEnded, RecursionError):
            return None  # The passes are run, and an error in them comes where it belongs.
        finally:
            self.cycle_end = cycle_end
            for note, saved in zip(self.notes, notes, strict=True):
                note.clear()
                (note.update if isinstance(note, dict) else note.extend)(saved)

    def _jump(self, task: Task, tries: _Tries, forecast: Forecast) -> bool:
        began, (period, is_cycle) = task.clock.now, forecast.lap
        task.doze(period, began + forecast.passes * period + 1)
        passes = (task.clock.now - began) // period
        tries.note(passes)
        tries.counters = forecast.counters()
        if not passes:
            return False
        # A loop around a `for` may still repeat, as long as its marks would not have run.
        self.touched |= not tries.countdown or forecast.changes_objects
        if tries.countdown:
            tries.countdown.skip(passes)
        if is_cycle and self.cycle_end is not None:
            self.cycle_end += passes * period
        moved = forecast.carry_out(passes)
        self._moved = [moved.get(name, _UNMOVED) for name in tries.loop.own_variables]
        return bool(moved)


def _passes_to_a_near_event(clock: Clock, period: int) -> int:
    """Roughly. 0 unless it is cheaper to run them than to rehearse."""
    time, rank, _, action = clock.queue[0]
    passes = (time - clock.now) // period + 1
    return passes if action and rank == EVENT_RANK and 0 < passes < _WORTHWHILE else 0
