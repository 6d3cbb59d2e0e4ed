"""Takes turns between scripts, the drives' events and whoever controls the run.

Each script has a thread, but only the holder of the baton runs, so a run is deterministic. A
thread that has to wait runs the due events itself, and hands over only when another's turn comes.

A script that provably just polls can doze: it leaves the queue. Before anything changes, it is put
back at the last pass that it would have begun, and catches up from there.
"""

import sys
import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from movingcap_shim.runtime.language import Abort
from movingcap_shim.sim.clock import EVENT_RANK, MILLISECOND, NEVER, Clock, DryRunEnded, Entry

_WATCH_RANK = 1 << 40
_CONTROLLER_RANK = 1 << 41
_STACK_RESERVE = 100
"""Frames that the simulator needs on top of a script's."""
_PATIENCE = 0.1
"""Seconds between looks at Ctrl-C and progress. It never decides a simulated result."""


Result = TypeVar("Result")


class _Rhythm(NamedTuple):
    """When the passes of a dozing script would begin."""

    since: int
    period: int


class Halt(Abort):
    """Unwinds a script that was stopped."""


class Pace(Protocol):
    """How time passes for one script."""

    clock: Clock

    def wait_until(self, time: int) -> None:
        """Needed only if `time` is not before `clock.due`."""

    def before_change(self) -> None:
        """The script is about to change something that others can see."""


class Scheduler:
    def __init__(self) -> None:
        self.clock = Clock()
        self.changes = 0
        self.on_wait: Callable[[], None] | None = None
        """Called now and then while a script has the baton. It must only look."""
        self.variables_are_shown = False
        """A watcher has read a script's variable, or may have got hold of one of its objects."""
        self._watchers_sample = False
        self._dozers: list[Task] = []
        self._busy: list[Task] = []
        self._watchers: tuple[Callable[[], None], ...] = ()
        self._check: Entry | None = None
        self._checked_at = 0
        self._controller = Task(self, _CONTROLLER_RANK)
        self._ranks = 0
        self._failure: BaseException | None = None
        self._cancelled = False
        self._threads: list[threading.Thread] = []
        self._running = False

    def new_task(self) -> "Task":
        self._ranks += 1
        return Task(self, self._ranks)

    def run(self, until: int) -> None:
        """Let time pass, up to `until` or an `interrupt`. Raises what a callback raised."""
        if self._running:
            raise RuntimeError("time cannot be advanced from inside a callback or a condition")
        self._running = True
        self.changed()
        self._controller.schedule(max(until, self.clock.now))
        self._dispatch(self._controller)
        self._running = False
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def interrupt(self) -> None:
        """End the current `run` at this instant."""
        if self._controller.wake:
            self._controller.schedule(self.clock.now)

    def preempt(self) -> None:
        """End the current `run` at the script's next call or loop pass. Needs no baton."""
        self._cancelled, self.clock.due = True, 0

    def fail(self, failure: BaseException) -> None:
        """End the current `run`, and raise this from it."""
        if not self._running:
            raise failure
        self._failure = self._failure or failure
        self.interrupt()

    def next_event(self) -> int | None:
        times = (entry[0] for entry in self.clock.queue if entry[3] and entry[1] < _WATCH_RANK)
        return min(times, default=None)

    def watch(self, watcher: Callable[[], None]) -> None:
        """Call it after each change, and each millisecond in which its answer could differ.

        It must only look. To act, it queues an event with `clock.at`.
        """
        self._watchers += (watcher,)

    def unwatch(self, watcher: Callable[[], None]) -> None:
        self._watchers = tuple(other for other in self._watchers if other != watcher)

    def may_watch_variables(self) -> bool:
        """If not, a script's variables may lag until the next change.

        A watcher that has read no variable and nothing that moves takes the same path each time.
        """
        return bool(self._watchers) and (self.variables_are_shown or self._watchers_sample)

    def changed(self) -> None:
        self.changes += 1
        if self._watchers:
            self._check_by(self.clock.now)

    def close(self) -> None:
        """Stop all scripts, and leave no thread behind."""
        self._watchers = ()
        if self._running:
            return
        while self._busy:
            for task in self._busy:
                task.halt()
            self.run(self.clock.now)
        for thread in self._threads:
            thread.join()

    def _dispatch(self, me: "Task | None") -> None:
        """Returns when it is `me`'s turn; without `me`, once the baton is handed on."""
        clock = self.clock
        queue = clock.queue
        while True:
            if self._cancelled:
                self._cancelled = False
                self.interrupt()
            time, rank, _, action = queue[0]
            if action and self._dozers and rank in (EVENT_RANK, _CONTROLLER_RANK):
                self._rouse(time)
                continue
            clock.pop()
            if not action:
                continue
            clock.now = time
            if type(action) is Task:
                action.wake = None
                if self._watchers and not self._check:
                    self._check_by(_next_millisecond(max(time, self._checked_at)))
                if action is not me:
                    action.turn.release()
                    if me is self._controller:
                        self._wait_for_baton()
                    elif me:
                        me.turn.acquire()
                return
            try:
                action()
            except BaseException as failure:
                self.fail(failure)
            if rank == EVENT_RANK:
                self.changed()

    def _wait_for_baton(self) -> None:
        turn = self._controller.turn
        try:
            while not turn.acquire(timeout=_PATIENCE):
                if self.on_wait:
                    self.on_wait()
        except BaseException:
            # Such as Ctrl-C. Get the baton back, so that the scripts can still be stopped.
            for _ in range(20):
                self.preempt()
                if turn.acquire(timeout=_PATIENCE):
                    self._running = self._cancelled = False
                    break
            raise

    def _rouse(self, time: int) -> None:
        dozers, self._dozers = self._dozers, []
        for task in dozers:
            task.schedule(task.last_pass_before(time))

    def _check_by(self, time: int) -> None:
        if self._check:
            if self._check[0] <= time:
                return
            self._check[3] = None
        self._check = self.clock.at(time, self._run_watchers, _WATCH_RANK)

    def _run_watchers(self) -> None:
        clock, self._check = self.clock, None
        samples = clock.samples
        while True:
            self._checked_at = clock.now
            for watcher in self._watchers:
                watcher()
            self._watchers_sample = clock.samples != samples
            if not self._watchers_sample:
                return
            # A watcher read something that moves. That must not count against a polling script.
            clock.samples = samples
            then = _next_millisecond(clock.now)
            if then >= clock.due:
                self._check_by(then)
                return
            clock.now = then


def _next_millisecond(time: int) -> int:
    return time - time % MILLISECOND + MILLISECOND


class Task:
    """One script's thread."""

    def __init__(self, scheduler: Scheduler, rank: int) -> None:
        self.scheduler = scheduler
        self.clock = scheduler.clock
        self.turn = threading.Lock()
        self.turn.acquire()
        self.wake: Entry | None = None
        self.halted = False
        self.thread: threading.Thread | None = None
        self._rank = rank
        self._rhythm = _Rhythm(0, 1)

    def start(self, job: Callable[[], None]) -> None:
        """Run `job` from this instant on. The task can be started again once it has returned."""
        scheduler = self.scheduler
        self.halted = False
        self.thread = threading.Thread(target=self._work, args=(job,), name="script", daemon=True)
        scheduler._threads = [*filter(threading.Thread.is_alive, scheduler._threads), self.thread]
        scheduler._busy.append(self)
        self.schedule(self.clock.now)
        self.thread.start()

    def halt(self) -> None:
        """The job gets `Halt` from its next call, and from every later one."""
        if self in self.scheduler._busy:
            self.halted = True
            if self in self.scheduler._dozers:
                self.scheduler._dozers.remove(self)
            self.schedule(self.clock.now)

    def schedule(self, time: int) -> None:
        if self.wake:
            self.wake[3] = None
        self.wake = self.clock.at(time, self, self._rank)

    def wait_until(self, time: int) -> None:
        if self.clock.dry:
            raise DryRunEnded
        if not self.halted:
            _keep_stack_reserve()
            self.schedule(time)
            self.scheduler._dispatch(self)
        if self.halted:
            self.clock.due = 0
            raise Halt

    def before_change(self) -> None:
        if self.clock.dry:
            raise DryRunEnded
        _keep_stack_reserve()
        scheduler = self.scheduler
        while scheduler._dozers:
            scheduler._rouse(self.clock.now)
            self.wait_until(self.clock.now)
        scheduler.changed()

    def dry_run(self, job: Callable[[], Result]) -> Result:
        """Let time pass for it as if nothing were queued, and then turn the clock back."""
        clock = self.clock
        now, samples, due = clock.now, clock.samples, clock.due
        clock.dry, clock.due = True, NEVER
        try:
            return job()
        finally:
            clock.dry, clock.now, clock.samples, clock.due = False, now, samples, due
            if self.scheduler._cancelled:  # By another thread, at any time.
                clock.due = 0

    def doze(self, period: int, until: int = NEVER) -> None:
        """Skip whole passes of a loop, until something is about to change or `until` comes."""
        self._rhythm = _Rhythm(self.clock.now, period)
        scheduler = self.scheduler
        scheduler._dozers.append(self)
        try:
            self.wait_until(self.last_pass_before(min(until, NEVER // 2)))
        finally:
            if self in scheduler._dozers:
                scheduler._dozers.remove(self)

    def last_pass_before(self, time: int) -> int:
        since, period = self._rhythm
        landing = since + max(0, (time - 1 - since) // period) * period
        return min(landing, self.wake[0]) if self.wake else landing

    def _work(self, job: Callable[[], None]) -> None:
        self.turn.acquire()
        scheduler = self.scheduler
        try:
            if not self.halted:
                job()
        except Halt:
            pass
        except BaseException as failure:
            scheduler.fail(failure)
        if self.wake:
            self.wake[3], self.wake = None, None
        scheduler._busy.remove(self)
        scheduler._dispatch(None)


def _keep_stack_reserve() -> None:
    """An overflow must strike in the script, and not halfway through one of the drive's events."""
    try:
        sys._getframe(sys.getrecursionlimit() - _STACK_RESERVE)
    except ValueError:
        return
    raise RecursionError("maximum recursion depth exceeded")
