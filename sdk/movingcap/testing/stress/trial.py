"""The bench of one run of a test: it brings in the disturbances, and notes each breach."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import NamedTuple

import pytest

from movingcap.project.names import Names
from movingcap.running.display import timestamp
from movingcap.running.scenario import Scenario
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.rule import Rule
from movingcap.testing.settings import Settings
from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.stress.disturbances import Disturbance, Switch
from movingcap.testing.stress.referee import Referee
from movingcap.testing.timeline import Handle, Timeline
from movingcap_shim.location import Location
from movingcap_shim.runtime import failure
from movingcap_shim.sim.clock import NEVER
from movingcap_shim.sim.events import Event, ScriptEnded

_SLIPS = ("NameError", "TypeError", "AttributeError", "IndexError", "KeyError", "ZeroDivisionError")
"""Out of a function that a test calls. Any other exception may be how it reports a failure."""
_MAX_ERRORS_IN_RUN_ON = 100
_WORK_OF_A_RUN, _WORK_OF_A_TURN, _WORK_OF_A_CHECK = 7000, 20, 5


class GivingUp(pytest.fail.Exception):  # type: ignore[name-defined,misc]
    """Ends a disturbed test. As no `Exception`, it gets past the test's own handlers."""


class Breach(NamedTuple):
    time: int
    cause: str
    """The same for one fault of a script, whichever test and disturbance bring it out."""
    title: str
    error: BaseException
    text: str
    """With the drives' state and timeline."""


class _BoundedTimeline(Timeline):
    """A disturbed test may wait for ever, in a loop of its own."""

    def __init__(self, cutoff: int) -> None:
        super().__init__()
        self.cutoff = cutoff

    def advance(self, until: int) -> None:
        super().advance(min(until, self.cutoff))
        if self.clock.now >= self.cutoff:
            raise GivingUp(f"it was still waiting at {timestamp(self.cutoff)}")

    def advance_past_cutoff(self, until: int) -> None:
        super().advance(until)


class _RuleHandle(Handle):
    def __init__(self, watch: Handle, check: Callable[[], None]) -> None:
        super().__init__(watch.cancel)
        self.check = check
        self.ended_by: BaseException | None = None
        """The exception that left its `with` block."""

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.ended_by = error if self.active else None
        self.cancel()


class TrialBench(Bench):
    timeline: _BoundedTimeline

    def __init__(
        self, settings: Settings, disturbances: tuple[Disturbance, ...], cutoff: int
    ) -> None:
        """The test is ended when the time reaches `cutoff`."""
        super().__init__(settings, _BoundedTimeline(cutoff))
        self.breaches: list[Breach] = []
        self.rules: list[_RuleHandle] = []
        self._inputs_read: dict[int, set[tuple[str, int]]] = defaultdict(set)
        self._checked: Rule | None = None
        """The rule that is being asked."""
        self._check_count = 0
        self.referee = Referee(self.timeline, self.devices)
        self._disturbances = disturbances
        self._begun: set[Disturbance] = set()
        self._added_at: dict[str, int] = {}
        self._scheduled: set[str] = set()
        self.on_added += [self.referee.follow, self._listen_for_errors, self._schedule]

    def missed(self) -> list[Disturbance]:
        """Those whose time or drive never came."""
        return [each for each in self._disturbances if each not in self._begun]

    def work(self) -> int:
        """Roughly the microseconds that the run has cost a PC, but the same on every PC."""
        _, _, turns, _ = self.timeline.clock.at(NEVER, None)
        return int(_WORK_OF_A_RUN + _WORK_OF_A_TURN * turns + _WORK_OF_A_CHECK * self._check_count)

    def headline(self) -> str:
        return " and ".join(each.headline(self._names_for(each)) for each in self._disturbances)

    def enforce(self, rule: Rule) -> Handle:
        if self.timeline.look(rule.is_broken):
            if any(each.kind.hinders for each in self._begun):
                # Such as `always(lambda: drive.position == 90)`, once the move should be over.
                raise GivingUp(f"it did not get to where this rule holds: {rule}")
            self._rule_broken(rule, self.timeline.now)
        check = self.referee.checker(rule, partial(self._rule_broken, rule))

        def count_and_check() -> None:
            self._check_count += 1
            self._checked = rule
            try:
                check()
            finally:
                self._checked = None

        self.rules.append(_RuleHandle(self.timeline.watch(count_and_check), count_and_check))
        return self.rules[-1]

    def input_read(self, device: Device, pin: int) -> None:
        if self._checked:
            self._inputs_read[id(self._checked)].add((device.name, pin))

    def guarded_inputs(self, device: Device) -> set[int]:
        """Those that a rule has read."""
        read = (each for inputs in self._inputs_read.values() for each in inputs)
        return {pin for name, pin in read if name == device.name}

    def call_failed(self, device: SimulatedDevice, error: failure.ScriptError) -> None:
        if error.type in _SLIPS and error.frames:
            self._script_failed(device, error)

    def run_on(self, until: int, error: BaseException | None) -> None:
        """After the test's end, which `error` has brought if it gave up.

        Its rules, sensors and actions stay in force, also a rule whose block it did not finish.
        """
        for rule in self.rules:
            if error and rule.ended_by is error:
                self.timeline.watch(rule.check)
        for _ in range(_MAX_ERRORS_IN_RUN_ON):
            try:
                self.timeline.advance_past_cutoff(until)
            except (Exception, pytest.fail.Exception, pytest.skip.Exception):
                continue  # A breach is in `breaches` by now, and all else is the test's own.
            return

    def _scenario(self, name: str, settings: Settings) -> Scenario:
        scenario = settings.scenario()
        added_at = self._added_at.setdefault(name, self.timeline.now)
        for disturbance in self._aimed_at(name):
            scenario = disturbance.set_up(scenario, added_at)
        return scenario

    def _aimed_at(self, name: str) -> list[Disturbance]:
        return [each for each in self._disturbances if each.drive in (None, name)]

    def _names_for(self, disturbance: Disturbance) -> Names:
        aims = (each for each in self.devices if disturbance.drive in (None, each.name))
        return next((device.names for device in aims), Names())

    def _schedule(self, device: SimulatedDevice) -> None:
        if device.name in self._scheduled:
            return
        self._scheduled.add(device.name)
        for each in self._aimed_at(device.name):
            self._at(each.time, partial(self._begin, each), each, device)
            if ending := each.ending():
                self._at(ending.time, ending.act, each, device)

    def _at(
        self,
        time: int,
        act: Callable[[SimulatedDevice], None],
        disturbance: Disturbance,
        device: SimulatedDevice,
    ) -> None:
        def strike() -> None:
            self.referee.struck(device, disturbance.kind)
            act(device)

        self.timeline.at(max(time, self.timeline.now), strike)

    def _begin(self, disturbance: Disturbance, device: SimulatedDevice) -> None:
        self._begun.add(disturbance)
        device.history.mark(self.timeline.now, f"DISTURBANCE: {disturbance.describe(device.names)}")
        disturbance.begin(device)

    def _listen_for_errors(self, device: SimulatedDevice) -> None:
        def hear(event: Event) -> None:
            script = device.virtual.script
            if type(event) is ScriptEnded and event.outcome == "error" and script and script.error:
                self._script_failed(device, script.error)

        device.sim.journal.subscribe(hear)

    def _script_failed(self, device: SimulatedDevice, error: failure.ScriptError) -> None:
        raised = device.script_error(error)
        # A library raises the same error for many callers, so the user's own line is the cause.
        library = device.source.library_files if device.source else ()
        places = [place for place, _ in error.frames if place.path not in library]
        place = places[-1] if places else error.location
        self.breaches.append(
            Breach(
                self.timeline.now,
                f"{error.type} {place}",
                f"{error.type}{_in_line(place)}",
                raised,
                f"{raised}\n\n{self.describe()}",
            )
        )

    def _rule_broken(self, rule: Rule, since: int) -> None:
        read = self._inputs_read[id(rule)]
        if any(
            not any(each.pin == pin and each.drive in (None, name) for name, pin in read)
            for each in self._begun
            if isinstance(each, Switch)
        ):
            # The other rules may well count on the inputs being as the test has set them.
            raise GivingUp(f"a rule that does not read the changed input is broken: {rule}")
        now, line = self.timeline.clock.now, self.referee.acting_line
        when = timestamp(since) + ("" if since == now else f", and still at {timestamp(now)}")
        error = self.broken(rule, when + _in_line(line))
        scripts = [device.source.filename for device in self.devices if device.source]
        title = f"broken{_in_line(line)}: {rule}"
        self.breaches.append(Breach(now, f"{rule} {line or scripts}", title, error, str(error)))
        raise error


def _in_line(place: Location | None) -> str:
    return f" in line {place.line} of {Path(place.path).name}" if place else ""
