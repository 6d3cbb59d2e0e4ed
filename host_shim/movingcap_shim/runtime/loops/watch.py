"""The run-time side of the loop hooks: charges for each pass, and proves that a loop only waits."""

import sys
from collections import deque
from collections.abc import Iterator
from itertools import chain, compress, cycle, repeat
from operator import length_hint
from types import FrameType

from movingcap_shim.device.figures import ASSUMED_FIGURES
from movingcap_shim.runtime.language import heap_checker
from movingcap_shim.runtime.language.big_integers import Big, big, is_big
from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.instrument import Plan
from movingcap_shim.runtime.loops.timeouts import MAX_WEIGHT
from movingcap_shim.runtime.scheduler import Pace, Task
from movingcap_shim.sim.clock import MILLISECOND, NEVER

_MAX_BATCHES = 16
_UNCHECKED = 64
_HEAP_CHECK_INTERVAL = 50 * MILLISECOND
_MAX_BACK_OFF = 64
_UNBOUND = object()


class LoopWatch:
    __slots__ = (
        "_back_off",
        "_batch",
        "_before",
        "_check_heap",
        "_counts",
        "_left",
        "_loop",
        "_margin",
        "_pace",
        "_pass_time",
        "_per_batch",
        "_plan",
        "_rest",
        "_task",
        "_tick",
        "cycle_end",
        "entered_at",
        "passes",
        "proving",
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
        """The script has changed something since the head of the pass."""
        self.proving = False
        self.cycle_end: int | None = None
        """For `sys.cycle_time_ms`. It moves along with a jump."""
        self.entered_at: dict[int, int] = {}
        """When each loop that reaches the drive last began, by its line."""
        self._loop = -1
        self._before: tuple[int, int | None, tuple[object, ...], list[object]] = (0, None, (), [])
        self._counts: list[int] = []
        self._margin = NEVER
        self._tick = MILLISECOND
        self._left: object = None
        self._rest = self._back_off = 0
        self._batch: Iterator[bool] = repeat(True, self._per_batch)
        self._check_heap = heap_checker()
        self.passes = self._computing()

    def hooks(self) -> dict[str, object]:
        clock, wait_until = self._pace.clock, self._pace.wait_until
        check_heap, check_at, pass_time = self._check_heap, 0, self._pass_time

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

        def head(loop: int) -> bool:
            if self.touched or loop != self._loop:
                self.touched = self.proving = False
                self._loop = loop
                if clock.now > check_at:
                    return not tick()
            elif self._rest:
                self._rest -= 1
            elif self._task and self._examine(self._task, sys._getframe(1)):
                return True
            then = clock.now + pass_time
            if then < clock.due:
                clock.now = then
            else:
                wait_until(then)
            return False

        def enter(loop: int | None, line: int) -> None:
            self.entered_at[line] = clock.now
            if loop == self._loop:
                self.touched = True
                self._rest = self._back_off = 0

        def touch() -> None:
            self.touched = True

        def left(value: object) -> object:
            self._left = value if self.proving else None
            return value

        def right(value: object, weight: int) -> object:
            if self.proving:
                other, self._left = self._left, None
                if isinstance(value, int) and isinstance(other, int):
                    self._margin = min(self._margin, abs(value - other) // weight - 2)
                else:
                    self.touched = True
            return value

        def attribute(value: object, owner: object, name: str) -> object:
            return item(value, getattr(owner, "__dict__", None), name) if self.proving else value

        def item(value: object, owner: object, key: object) -> object:
            if self.proving and not _holds(owner, key, value):
                self.touched = True
            return value

        return {
            hooks.ATTRIBUTE: attribute,
            hooks.ITEM: item,
            hooks.CATCH_UP: lambda index: self._counts[index],
            hooks.WATCH: self,
            hooks.TOUCH: touch,
            hooks.COMPUTE: next,
            hooks.PACED: compress,
            hooks.PASSES: self.passes,
            hooks.TICK: tick,
            hooks.CLOCK: clock,
            hooks.PASS_TIMES: self._pass_times(),
            hooks.ENTER: enter,
            hooks.HEAD: head,
            hooks.LEFT: left,
            hooks.RIGHT: right,
        }

    def clock_was_read(self, tick: int, ticks_to_wrap: int) -> None:
        """Call while `proving`. `tick` is the reading's unit in microseconds."""
        self.touched |= self._plan.clock_escapes
        self._tick = min(self._tick, tick)
        self._margin = min(self._margin, ticks_to_wrap - 2)

    def may_wrap_after(self, ticks: int) -> None:
        """Call while `proving`, for a result that was computed from readings."""
        self._margin = min(self._margin, ticks // MAX_WEIGHT - 2)

    def _pass_times(self) -> Iterator[int]:
        """For loops that are never jumped. Now and then it does what each `tick` does."""
        clock, wait_until = self._pace.clock, self._pace.wait_until

        def catch_up(_: None) -> int:
            self._check_heap(1)
            if clock.now >= clock.due:
                wait_until(clock.now)
            raise StopIteration

        unchecked = (self._pass_time,) * _UNCHECKED
        return chain.from_iterable(cycle((unchecked, map(catch_up, repeat(None)))))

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

    def _examine(self, task: Task, frame: FrameType) -> bool:
        """True after a jump that has moved counters on."""
        clock, loop = task.clock, self._plan.waiting_loops[self._loop]
        began, cycle_end, signs, variables = self._before
        now = clock.now
        signs_now = (task.scheduler.changes, clock.samples, length_hint(self._batch), id(frame))
        variables_now: list[object] = []
        counts = []
        if names := self._plan.global_variables:
            variables_now += map(frame.f_globals.get, names, repeat(_UNBOUND))
        if loop.variables or loop.counters:
            scope = frame.f_locals
            variables_now += map(scope.get, loop.variables, repeat(_UNBOUND))
            counts = [scope.get(name) for name in loop.counters]
        counts_before = self._counts
        if counts or counts_before:
            self._counts = [each for each in counts if type(each) is int or type(each) is Big]
        if self.proving:
            period = now - began
            steps, tick = [], self._tick
            if counts:
                steps = [new - old for new, old in zip(self._counts, counts_before, strict=False)]
                tick = min([tick, *(period // abs(step) for step in steps if step)])
            until = began + self._margin * tick
            cycles = self.cycle_end != cycle_end
            if (
                signs == signs_now
                and len(steps) == len(counts)
                and until > now + 3 * period
                and (not cycles or (cycle_end is not None and self.cycle_end == cycle_end + period))
                and (not variables_now or _same(variables, variables_now))
            ):
                task.doze(period, until, spare_passes=int(loop.holds_readings))
                if cycles and self.cycle_end is not None:
                    self.cycle_end += clock.now - now
                self.proving, self._back_off = False, 0
                for index, step in enumerate(steps):
                    count = self._counts[index] + (clock.now - now) // period * step
                    self._counts[index] = big(count) if is_big(self._counts[index]) else count
                return bool(steps)
            self._rest, self._back_off = self._back_off, min(2 * self._back_off + 1, _MAX_BACK_OFF)
        self.proving = not self._rest
        self._before = (now, self.cycle_end, signs_now, variables_now)
        self._margin, self._tick = NEVER, MILLISECOND
        return False


def _holds(owner: object, key: object, value: object) -> bool:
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
