"""Runs a script through a play, and measures what the search needs to know of that run.

Time passes in slices. Between two of them the bench reads the probes, and so learns when new code
ran, and when the script came to wait, and for what. Slicing changes nothing in the run.

All limits here count *work*: statements executed, plus a share for all else that costs time. So
they do not depend on the PC, and a search gives the same result everywhere.
"""

from bisect import bisect_right
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from movingcap.project.names import Names
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap.stress.observer import WELL_SHORT, Observer
from movingcap.stress.play import Play
from movingcap.stress.probes import Comparison, Probes
from movingcap.stress.story import Act, Motion, Story
from movingcap.stress.surface import Scout, Surface
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, SECOND

MAX_STEPS = 20_000
MAX_WORK = 3_000_000
LONG_MOVE = 20 * SECOND

_WORK_OF_A_RUN, _WORK_OF_A_STEP, _WORK_OF_A_SLICE, _WORK_OF_A_CALL = 3000, 150, 100, 4
_SHORTEST_SLICE, _LONGEST_SLICE = 20 * MILLISECOND, 16 * SECOND
_EASY_SLICE = 1500
"""After a slice of less work than this, the next may be four times as long."""
_STEPS_FOLLOWED = 150
_MAX_PAUSES = 40
_FOR_A_MOVE = 5
"""How many times as patient a run is with a move that will end."""


Feature = tuple[Hashable, ...]
"""Two statements that ran one after the other, or the name of an act and what tells it apart."""


class Patience(Enum):
    """After how much work with nothing new a run ends before its time."""

    GLANCE = 2500
    THOROUGH = 50_000
    ENDLESS = MAX_WORK


class Pause(NamedTuple):
    """A moment at which the script goes round the same code, and waits."""

    time: int
    state: int
    """The same for pauses in the same code, with the same inputs and outputs."""
    surface: Surface
    inputs: int
    statusword: int
    moving: bool


@dataclass
class Run:
    play: Play
    story: Story = field(default_factory=Story)
    work: int = _WORK_OF_A_RUN
    features: dict[Feature, int] = field(default_factory=dict)
    """What it did that another run might not, each with the time at which it first did."""
    statements: dict[int, int] = field(default_factory=dict)
    """When each last ran, to within a slice."""
    surface: Surface = field(default_factory=Surface)
    written: frozenset[Address] = frozenset()
    pauses: list[Pause] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    """Those that followed the last cue, and had not been made before it."""
    closes_in: bool = False
    """At the end, the two sides of some comparison were nearing each other."""
    waits_at: Location | None = None
    """The loop that it was in at the end, unless that is one without an exit."""
    listens_at_end: bool = False
    """At the end it still read an input, a user object or a link."""
    unserved: bool = False
    """A peer was still waiting for its connection."""

    @property
    def settled(self) -> int:
        """When the last new thing happened."""
        return max([self.play.last_cue, *self.features.values()])


@dataclass(eq=False)
class Bench:
    """It travels to each worker process once."""

    source: Source
    base: Scenario
    """The drive and its machine. The stimuli come from each play."""
    names: Names = field(default_factory=Names)

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.source)

    def run(
        self, play: Play, patience: Patience = Patience.ENDLESS, *, comparing: bool = False
    ) -> Run:
        with Simulation(self.source, play.scenario(self.base)) as simulation:
            self.probes.clear()
            simulation.drive.compiler = lambda _, firmware: self.probes.program(
                firmware, comparing=comparing
            )
            pacer = _Pacer(self, simulation, play, patience)
            with suppress(_Enough):
                simulation.run(pacer.advance)
            return pacer.finish()

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source, "base": self.base, "names": self.names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker must use its own model and firmware, which are compared by identity."""
        vars(self).update(state)
        model, firmware = MODELS[self.base.model.name], FIRMWARES[self.base.firmware.name]
        self.base = replace(self.base, model=model, firmware=firmware)


class _Enough(Exception):
    pass


class _Pacer:
    def __init__(
        self, bench: Bench, simulation: Simulation, play: Play, patience: Patience
    ) -> None:
        self._drive = drive = simulation.drive
        self._scheduler = simulation.scheduler
        self._probes = bench.probes
        self._patience = patience
        self._observer = observer = Observer(drive, bench.source, bench.names, MAX_STEPS)
        self._scout = scout = Scout(drive)
        drive.spy = lambda name, function: scout.spy(name, observer.spy(name, function))
        if patience is Patience.THOROUGH:
            observer.on_step = self._cut_slice
        self._run = Run(play, observer.story)
        self._cue_times = sorted({each.time for each in simulation.scenario.stimuli})
        self._last_cue = play.cues[-1].time if play.cues else 0
        self._earlier_comparisons: set[Comparison] = set()
        self._slice = _SHORTEST_SLICE
        self._slice_began = self._slices = self._traced = self._work_at_news = 0
        self._code_before: set[int] = set()

    def advance(self, until: int) -> None:
        run, began = self._run, self._scheduler.clock.now
        end, self._slice_began = min(until, began + self._slice), began
        # A slice ends just before each stimulus, so that what follows is put down to that one.
        upcoming = bisect_right(self._cue_times, began + 1)
        if upcoming < len(self._cue_times) and self._cue_times[upcoming] <= end:
            end, self._slice = self._cue_times[upcoming] - 1, _SHORTEST_SLICE // 2
        work = run.work
        self._scheduler.run(end)
        self._read_probes(began)
        if run.work - work < _EASY_SLICE:
            self._slice = min(4 * self._slice, _LONGEST_SLICE)
        run.story.cut_off |= run.work > MAX_WORK
        if run.story.cut_off or self._has_lost_patience():
            raise _Enough

    def finish(self) -> Run:
        run, drive = self._run, self._drive
        self._observer.finish()
        run.surface |= self._scout.surface(0)
        # A loop that is jumped polls at the start of a slice, and not at its end.
        lately = min(self._slice_began, run.story.end - SECOND)
        run.listens_at_end = self._scout.surface(lately).faces_outside
        run.written = frozenset(self._observer.written)
        run.features.update((("wrote", at), time) for at, time in self._observer.written.items())
        for feature, time in _features_of(run.story):
            run.features.setdefault(feature, time)
        compared = self._probes.take_comparisons()
        run.comparisons = [each for each in compared if each not in self._earlier_comparisons]
        run.closes_in = any(last < before for last, before in self._probes.gaps.values())
        run.unserved = any(peer.unsent is not None for peer in drive.peers.values())
        if drive.script:
            loops = filter(None, map(drive.script.program.loop_around, drive.stack()))
            loop = next(loops, None)
            run.waits_at = loop.start if loop and not loop.endless else None
        return run

    def _cut_slice(self) -> None:
        """Look closely after a step, or a short wait would be over before it is seen."""
        if len(self._run.story.steps) < _STEPS_FOLLOWED:
            self._slice = _SHORTEST_SLICE // 2
            self._scheduler.interrupt()

    def _read_probes(self, began: int) -> None:
        run, trace, now = self._run, self._probes.trace, self._scheduler.clock.now
        piece = trace[max(0, self._traced - 1) :]
        code = set(trace[self._traced :])
        self._traced = len(trace)
        self._slices += 1
        run.work = (
            _WORK_OF_A_RUN
            + self._traced
            + self._scout.waited
            + _WORK_OF_A_STEP * len(run.story.steps)
            + _WORK_OF_A_SLICE * self._slices
            + _WORK_OF_A_CALL * self._observer.calls
        )
        run.statements.update(dict.fromkeys(code, now))
        edges = set(pairwise(piece)).difference(run.features)
        run.features.update(dict.fromkeys(sorted(edges), min(now, began + _SHORTEST_SLICE)))
        if edges or now <= run.play.last_cue:
            self._work_at_news = run.work
        if now < self._last_cue:
            self._earlier_comparisons.update(self._probes.take_comparisons())
        if self._patience is Patience.THOROUGH:
            self._look_for_a_pause(code, began, now)

    def _look_for_a_pause(self, code: set[int], began: int, now: int) -> None:
        """Two slices in a row of the same code are one. So is a slice of none, in a long call."""
        run, sim = self._run, self._drive.sim
        surface = self._scout.surface(began)
        run.surface |= surface
        waits = code <= self._code_before if code else bool(surface.links)
        self._code_before = code or self._code_before
        if (
            not waits
            or now - began < _SHORTEST_SLICE // 4
            or len(run.pauses) >= _MAX_PAUSES
            or not self._drive.running
        ):
            return
        state = hash((frozenset(self._code_before), sim.inputs, sim.pins.outputs, sim.statusword))
        cue_between = run.pauses and run.play.cue_before(now) != run.play.cue_before(
            run.pauses[-1].time
        )
        if cue_between or all(state != pause.state for pause in run.pauses[-3:]):
            run.pauses.append(
                Pause(now, state, surface, sim.inputs, sim.statusword, sim.axis.moving)
            )

    def _has_lost_patience(self) -> bool:
        axis, now = self._drive.sim.axis, self._scheduler.clock.now
        allowed = self._patience.value
        ends_soon = axis.moving and not axis.demand.final_velocity
        if ends_soon and self._patience is Patience.THOROUGH and axis.demand.end - now < LONG_MOVE:
            allowed *= _FOR_A_MOVE
        return self._run.work - self._work_at_news > allowed


def _features_of(story: Story) -> Iterator[tuple[Feature, int]]:
    """Lines alone would miss a move that goes nowhere in one run, and far in another."""
    for step in story.steps:
        is_output = step.act in (Act.OUTPUT_HIGH, Act.OUTPUT_LOW)
        yield ("step", step.site, step.text if is_output else step.act.name), step.time
    for reading in story.clock_readings:
        yield ("clock", reading.site), reading.time
    for before, motion in zip([None, *story.motions], story.motions, strict=False):
        if motion.travels and motion.site:
            # Where a relative move goes after one that was cut short is a matter of its own.
            follows_a_cut = bool(before and not motion.goal and before.arrived is None)
            yield ("motion", motion.site, span_of(motion), follows_a_cut), motion.time
            if span_of(motion) in (Span.HANDY, Span.SLOW):
                # A watchdog shows only in a move that outlasts it.
                seconds = (motion.due - motion.time) // SECOND
                yield ("motion", motion.site, seconds.bit_length()), motion.time
            if motion.interrupted is not None:
                yield ("interrupted", motion.site, motion.failed is None), motion.interrupted
            if motion.finished is not None:
                is_short = abs(motion.aim - motion.end) > WELL_SHORT * abs(
                    motion.aim - motion.origin
                )
                ending = (motion.blocked, motion.arrived is None, is_short, span_of(motion))
                yield ("finished", motion.site, ending), motion.finished
    if story.error:
        cause = (story.error.location, story.error.type, story.left_moving)
        yield ("error", cause), story.script_end or 0
    elif story.left_moving:
        yield ("left moving", story.motions[-1].site), story.script_end or 0


class Span(Enum):
    """How long a motion would last."""

    BLINK = 0
    HANDY = 1
    SLOW = 2
    AS_GOOD_AS_ENDLESS = 3


def span_of(motion: Motion) -> Span:
    length = motion.due - motion.time
    if motion.speed or length > LONG_MOVE:
        return Span.AS_GOOD_AS_ENDLESS
    if length < 60 * MILLISECOND:
        return Span.BLINK
    return Span.HANDY if length < 3 * SECOND else Span.SLOW
