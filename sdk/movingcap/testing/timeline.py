"""The clock of one test, with its scheduled actions and the conditions that it watches."""

from collections.abc import Callable
from types import TracebackType
from typing import Self

from movingcap_shim.errors import InputError
from movingcap_shim.runtime.scheduler import Scheduler

Condition = Callable[[], object]
Action = Callable[[], object]

_MAX_ACTIONS_AT_ONCE = 10_000


class Handle:
    """Something that stays in force until `cancel()`, or until the end of a `with` block."""

    def __init__(self, cancel: Callable[[], None]) -> None:
        self._cancel: Callable[[], None] | None = cancel

    @property
    def active(self) -> bool:
        """False once it is cancelled."""
        return self._cancel is not None

    def cancel(self) -> None:
        cancel, self._cancel = self._cancel, None
        if cancel:
            cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.cancel()


class Timeline:
    """Simulated time, in microseconds. It passes only inside `advance` and `wait`."""

    def __init__(self) -> None:
        self.scheduler = Scheduler()
        self.clock = self.scheduler.clock
        self.advancing = False
        """The caller is an action or a condition, and not the test itself."""
        self.looking = False
        """The caller is a condition."""
        self.met_at: int | None = None
        """When the last wait for a condition ended."""
        self._closed = False
        self._failure: BaseException | None = None
        self._last_action = (-1, 0)

    @property
    def now(self) -> int:
        # A condition that depends on the time has to be asked again each millisecond.
        self.clock.samples += self.looking
        return self.clock.now

    @property
    def can_wait(self) -> bool:
        return not (self.advancing or self.looking)

    def advance(self, until: int) -> None:
        """Let time pass, up to `until` or an `interrupt`. Raises what fails the test."""
        self.before_waiting()
        self.advancing = True
        try:
            self._run(until)
        finally:
            self.advancing = False
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def wait(self, condition: Condition, timeout: int) -> bool:
        """Advance to the first instant at which the condition holds. False if there is none."""
        self.before_waiting()
        met = False

        def stop() -> None:
            nonlocal met
            met = True
            watch.cancel()
            self.interrupt()

        with self.watch(condition, stop) as watch:
            self.advance(self.now + timeout)
        self.met_at = self.clock.now
        return met

    def interrupt(self) -> None:
        self.scheduler.interrupt()

    def fail(self, failure: BaseException) -> None:
        """End the wait that is under way with this, unless something else failed first."""
        self._failure = self._failure or failure
        self.interrupt()

    def look(self, condition: Condition) -> object:
        looking, self.looking = self.looking, True
        try:
            return condition()
        finally:
            self.looking = looking

    def watch(self, watcher: Condition, if_true: Action = lambda: None) -> Handle:
        """Call it whenever its answer could differ. Both functions must only look."""
        self.before_acting()

        def guarded() -> None:
            self.looking = True
            try:
                if watcher():
                    if_true()
            except BaseException as failure:
                self.scheduler.unwatch(guarded)
                self.fail(failure)
            self.looking = False

        self.scheduler.watch(guarded)
        return Handle(lambda: self.scheduler.unwatch(guarded))

    def at(self, time: int, action: Action) -> Handle:
        def guarded() -> None:
            if self._closed:
                return
            try:
                self._count_action()
                action()
            except BaseException as failure:
                self.fail(failure)

        entry = self.clock.at(time, guarded)
        return Handle(lambda: entry.__setitem__(3, None))

    def on_change(
        self, condition: Condition, action: Callable[[bool], object], answer: bool = False
    ) -> Handle:
        """Call the action with each answer of the condition that differs from the one before."""

        def notice() -> None:
            nonlocal answer
            if bool(condition()) != answer:
                answer = new = not answer
                self.at(self.clock.now, lambda: watch.active and action(new))

        watch = self.watch(notice)
        return watch

    def before_acting(self) -> None:
        if self._closed:
            raise InputError("this drive belongs to a test that has ended. Each test gets its own.")
        self.refuse_in_condition()

    def refuse_in_condition(self) -> None:
        if self.looking:
            raise InputError(
                "a condition must only look: it cannot change anything, wait, or call the script. "
                "Use `when(condition, action)`, or a loop around `run_for`."
            )

    def before_waiting(self) -> None:
        self.before_acting()
        if self.advancing:
            raise InputError(
                "an action cannot wait, because time stands still while it runs. "
                "Schedule its next step with `after(ms, action)`."
            )

    def close(self) -> None:
        self._closed = True
        self.scheduler.close()

    def _run(self, until: int) -> None:
        self.scheduler.run(until)

    def _count_action(self) -> None:
        time, count = self._last_action
        count = count + 1 if time == self.clock.now else 1
        self._last_action = (self.clock.now, count)
        if count > _MAX_ACTIONS_AT_ONCE:
            raise InputError(
                "actions keep triggering each other, and time stands still. "
                "Put a delay into the circle with `after(ms, action)`."
            )
