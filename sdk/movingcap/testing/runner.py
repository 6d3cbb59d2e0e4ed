"""Letting time pass, and what happens meanwhile. A drive and a cell have this in common."""

from collections.abc import Callable

from movingcap.running.result import milliseconds
from movingcap.testing import arguments
from movingcap.testing.arrival import finish_arrival, finish_signals
from movingcap.testing.bench import Bench
from movingcap.testing.quoting import describe_condition
from movingcap.testing.rule import Grace, Rule
from movingcap.testing.timeline import Handle

DEFAULT_TIMEOUT_MS = 60_000


class Runner:
    """All drives of a test share one clock, so each of these methods runs them all."""

    __slots__ = ("_bench", "_timeline")

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._timeline = bench.timeline

    @property
    def time_ms(self) -> int:
        """The time since the test began."""
        return milliseconds(self._timeline.now)

    def run_for(self, ms: float) -> None:
        """Let `ms` milliseconds pass."""
        self._timeline.advance(self._timeline.now + arguments.duration("the time", ms))

    def run_until(
        self, condition: Callable[[], object], timeout_ms: float = DEFAULT_TIMEOUT_MS
    ) -> int:
        """Run until `condition()` is true, and return the milliseconds that this took.

        It is asked after each change, and each millisecond while what it reads is moving. If it
        only waits for the position at which a move ends, the script also gets to see the arrival.
        """
        condition = arguments.condition(condition)
        timeout = arguments.duration("timeout_ms", timeout_ms)
        timeline, devices = self._timeline, self._bench.devices
        timeline.before_waiting()
        began = timeline.now
        if not timeline.wait(condition, timeout):
            raise self._bench.timeout(describe_condition(condition), timeout)
        took = timeline.now - began
        if took:
            finish_arrival(timeline, devices, condition)
            finish_signals(timeline, devices, condition)
        return milliseconds(took)

    def after(self, ms: float, action: Callable[[], object]) -> Handle:
        """Call `action()` once, `ms` milliseconds from now."""
        self._timeline.before_acting()
        time = self._timeline.now + arguments.duration("the delay", ms)
        return self._timeline.at(time, arguments.action(action))

    def every(self, ms: float, action: Callable[[], object]) -> Handle:
        """Call `action()` every `ms` milliseconds, the first time after one period."""
        timeline = self._timeline
        timeline.before_acting()
        period = arguments.duration("the period", ms, positive=True)
        action = arguments.action(action)

        def repeat() -> None:
            # In real time, slow actions leave out turns, and do not pile up.
            pending[0] = timeline.at(max(timeline.clock.now + period, timeline.now), repeat)
            action()

        pending = [timeline.at(timeline.now + period, repeat)]
        return Handle(lambda: pending[0].cancel())

    def when(self, condition: Callable[[], object], action: Callable[[], object]) -> Handle:
        """Call `action()` each time `condition()` becomes true, and now if it is true already."""
        condition, action = arguments.condition(condition), arguments.action(action)
        return self._timeline.on_change(condition, lambda holds: holds and action())

    def always(
        self, condition: Callable[[], object], message: str = "", *, grace_ms: float = 0
    ) -> Handle:
        """Fail the test at the first instant, from now on, at which `condition()` is false.

        With `grace_ms`, it fails only once that has lasted for longer.
        """
        return self._invariant(condition, message, grace_ms, wanted=True)

    def never(
        self, condition: Callable[[], object], message: str = "", *, grace_ms: float = 0
    ) -> Handle:
        """Fail the test at the first instant, from now on, at which `condition()` is true.

        With `grace_ms`, it fails only once that has lasted for longer.
        """
        return self._invariant(condition, message, grace_ms, wanted=False)

    def _invariant(
        self, condition: Callable[[], object], message: str, grace_ms: float, *, wanted: bool
    ) -> Handle:
        length = arguments.duration("grace_ms", grace_ms)
        grace = Grace(self._timeline, length) if length else None
        return self._bench.enforce(Rule(arguments.condition(condition), wanted, message, grace))
