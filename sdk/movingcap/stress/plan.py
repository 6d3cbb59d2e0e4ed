"""Chooses the disturbances and their instants, from the events of the undisturbed runs.

Each line gets its turn before any line gets a second, so a line that runs once is not drowned by
one that runs a thousand times. Spare runs go to random instants between two events.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, cycle, islice, pairwise
from random import Random
from typing import TypeVar

from movingcap.running.scenario import CyclePower, KeepReadyStale, RaiseFault, SendRefGo, SetInput
from movingcap.running.stimuli import PULSE, Cue
from movingcap.stress.bench import Bench, Run, Span, span_of
from movingcap.stress.exploring import machine
from movingcap.stress.finding import Disturbance, Kind, Trial
from movingcap.stress.mishaps import peer_mishaps
from movingcap.stress.play import REACTION, Play, comes_from_a_peer, describe_cue, round_up
from movingcap.stress.story import Act, ClockReading, Motion, Site, Story
from movingcap.stress.turns import Family, by_group, in_turn
from movingcap_shim.device import addresses as at
from movingcap_shim.device import quirks
from movingcap_shim.device.faults import FAULTS, OVER_TEMPERATURE
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.device.models import Mode
from movingcap_shim.sim.clock import MILLISECOND, SECOND

T = TypeVar("T")

MICROSECOND_CLOCK = "time.ticks_us"

_FOR_EVER = -1
_CAUSE_LASTS = (0, 0, 2 * SECOND, 0, _FOR_EVER)
_FAULTS = sorted(
    (fault for fault in FAULTS.values() if not fault.is_warning),
    key=lambda fault: fault is not OVER_TEMPERATURE,
)
_BESIDE = 10
"""Microseconds: less than any call takes."""
_PHASE_GRID = 8
"""The wraps of `ticks_us` fall only on every eighth microsecond of a millisecond."""
_TINY = 0.05
"""Of the longest move that the same line has made."""
_FAR = 1 << 29
_MAX_STOPPED_STEPS = 4

_MAY_NOTICE: dict[quirks.Quirk, Callable[[Run], bool]] = {
    quirks.NO_MOVING_BIT: lambda run: any(motion.travels for motion in run.story.motions),
    quirks.RELATIVE_FROM_POSITION: lambda run: any(not each.goal for each in run.story.motions[1:]),
    quirks.COMMANDS_ENABLE: lambda run: any(not motion.travels for motion in run.story.motions),
    quirks.NO_RESCALING: lambda run: not run.written.isdisjoint(at.SCALING),
    quirks.ROUNDED_SPEEDS: lambda run: bool(run.story.steps),
    quirks.QUICK_STOP_NOT_LATCHED: lambda run: at.QUICK_STOP_OPTION in run.written,
}
"""The quirks that a script can notice, and in which runs. `hidden_disconnect` is among the peers'
mishaps, and the others concern only the tools on the PC."""


class Planner:
    def __init__(self, bench: Bench, runs: Sequence[Run], seed: int, stale_time: int) -> None:
        self._bench = bench
        self._all_runs = runs
        # A jam is there to let timeouts expire. Another trouble on top of it is far-fetched.
        free = [run for run in runs if machine.NO_BLOCK_DETECTION not in run.play.parameters]
        self._runs = _without_tiny_moves(free or runs)
        self._seed = seed
        self._stale_time = stale_time

    def plan(self, most: int, kinds: Iterable[Kind]) -> list[Trial]:
        makers = {
            Kind.TICK_WRAP: self._wraps,
            Kind.FAULT: self._faults,
            Kind.STALE_READY: self._stale_bits,
            Kind.POWER_LOSS: self._power_losses,
            Kind.STOP: self._stops,
            Kind.LIMIT: self._limits,
            Kind.PEER: self._peers,
            Kind.QUIRK: self._quirks,
        }
        streams = [
            _distinct(makers[kind](Random(f"{self._seed} {kind}")), attempts=most) for kind in kinds
        ]
        return list(islice(in_turn(streams), most))

    def _instants(
        self, random: Random, runs: Sequence[Run], *families: Callable[[Story], Family[T]]
    ) -> Iterator[tuple[Run, T]]:
        """A line's group holds its instants in all the runs."""

        def across(family: Callable[[Story], Family[T]]) -> Family[tuple[Run, T]]:
            return [(key, (run, item)) for run in runs for key, item in family(run.story)]

        return by_group(random, *map(across, families))

    def _with_cue(self, run: Run, kind: Kind, cue: Cue) -> Trial:
        text = describe_cue(cue, self._bench.names)
        return Trial(run.play, Disturbance(kind, cue.time, text, (cue,)))

    def _wraps(self, random: Random) -> Iterator[Trial]:
        runs = [run for run in self._all_runs if run.story.clock_readings]
        instants = self._instants(
            random,
            runs,
            lambda story: ((each.site, (each.time, each.clock)) for each in story.clock_readings),
            lambda story: (
                (each.site, _just_before(each)) for each in story.clock_readings if each.ticked
            ),
            lambda story: ((step.site, (step.time - 2 * MILLISECOND, "")) for step in story.steps),
            lambda story: (("input", (time + 5 * MILLISECOND, "")) for time in story.input_edges),
        )
        anywhere = ((run, (time, "")) for run, time in _anywhere(random, runs))
        for run, (time, clock) in chain(instants, anywhere):
            # A power cycle sets the clocks back to 0.
            cuts = [cue.time for cue in run.play.cues if isinstance(cue.stimulus, CyclePower)]
            in_time = time < min(cuts, default=run.story.end)
            yield Trial(run.play, self._wrap_after(run, max(0, time) if in_time else 0, clock))

    def _wrap_after(self, run: Run, time: int, clock: str) -> Disturbance:
        """Milliseconds must begin when they do undisturbed, or sound timers would shift."""
        phase = self._bench.base.uptime
        only_microseconds = {each.clock for each in run.story.clock_readings} == {MICROSECOND_CLOCK}
        if only_microseconds:
            time += 1
            uptime = -time % TICKS_PERIOD
        elif clock == MICROSECOND_CLOCK:
            time += _PHASE_GRID - (time + phase) % _PHASE_GRID
            uptimes = (wraps * TICKS_PERIOD - time for wraps in count(time // TICKS_PERIOD + 1))
            uptime = next(each for each in uptimes if not (each - phase) % MILLISECOND)
        else:
            # At the wrap of the milliseconds, all three clocks wrap.
            time += MILLISECOND - (time + phase) % MILLISECOND
            uptime = -time % (TICKS_PERIOD * MILLISECOND)
        return Disturbance(Kind.TICK_WRAP, time, "the ticks wrap", uptime=uptime)

    def _faults(self, random: Random) -> Iterator[Trial]:
        instants = self._instants(
            random,
            self._runs,
            lambda story: _during_motions(random, story),
            lambda story: ((motion.site, motion.time - _BESIDE) for motion in story.motions),
            lambda story: ((site, time + _BESIDE) for time, site in story.error_checks),
            lambda story: (
                (step.site, step.time - _BESIDE)
                for step in story.steps
                if step.act is not Act.SETTING
            ),
            lambda story: (("input", time - MILLISECOND) for time in story.input_edges),
        )
        instants = chain(instants, _anywhere(random, self._runs))
        for (run, time), fault, lasts in zip(instants, cycle(_FAULTS), cycle(_CAUSE_LASTS)):
            until = time + lasts if lasts > 0 and time + lasts < run.play.duration else None
            yield self._with_cue(run, Kind.FAULT, Cue(RaiseFault(time, fault, bool(lasts)), until))

    def _stale_bits(self, random: Random) -> Iterator[Trial]:
        def starts(story: Story) -> Family[int]:
            return ((each.site, each.time - _BESIDE) for each in story.motions if each.travels)

        for run, time in self._instants(random, self._runs, starts):
            yield self._with_cue(run, Kind.STALE_READY, Cue(KeepReadyStale(time, self._stale_time)))

    def _power_losses(self, random: Random) -> Iterator[Trial]:
        instants = self._instants(
            random,
            self._runs,
            lambda story: ((s.site, s.time + _BESIDE) for s in story.steps if _may_store(s.text)),
            lambda story: _during_motions(random, story),
            lambda story: (("input", time + MILLISECOND) for time in story.input_edges),
            lambda story: ((step.site, step.time + _BESIDE) for step in story.steps),
        )
        for run, time in chain(instants, _anywhere(random, self._runs)):
            yield self._with_cue(run, Kind.POWER_LOSS, Cue(CyclePower(time)))

    def _working_motions(self, random: Random) -> Iterator[tuple[Run, Motion]]:
        def finished(story: Story) -> Family[Motion]:
            for motion in story.motions:
                if motion.travels and motion.site and motion.finished is not None:
                    yield (motion.site, motion.blocked, motion.arrived is None), motion

        return self._instants(random, self._runs, finished)

    def _stops(self, random: Random) -> Iterator[Trial]:
        stoppers = [machine.quick_stop(0), *self._own_stoppers()]
        for run, motion in self._working_motions(random):
            for cue in stoppers:
                yield self._with_cue(run, Kind.STOP, cue.moved_to(machine.midway(motion)))

    def _own_stoppers(self) -> list[Cue]:
        """The inputs and messages at which the script itself has been seen to stop the axis."""
        stoppers: dict[Hashable, Cue] = {}
        for run in self._all_runs:
            changes = [each for cue in run.play.cues for each in cue.stimuli()]
            for stopped in filter(None, (motion.stopped for motion in run.story.motions)):
                causes = [each for each in changes if 0 <= stopped - each.time < REACTION]
                sites = [step.site for step in run.story.steps if step.time == stopped]
                latest = max((each.time for each in causes), default=None)
                for cause in (each for each in causes if each.time == latest):
                    if isinstance(cause, SetInput):
                        stoppers.setdefault((*sites[:1], cause.pin), Cue(cause))
                    elif comes_from_a_peer(Cue(cause)):
                        stoppers.setdefault((*sites[:1], 0), Cue(cause))
        return list(stoppers.values())

    def _limits(self, random: Random) -> Iterator[Trial]:
        for run, motion in self._working_motions(random):
            if limit := _soft_limit(run, motion):
                yield Trial(run.play, limit)
            if machine.can_jam(self._bench, run) and motion.mode != Mode.HOMING:
                cue = machine.obstacle(motion)
                text = f"{describe_cue(cue)}, with block detection off"
                jam = Disturbance(Kind.LIMIT, cue.time, text, (cue,))
                # A script's timeout may be far longer than the move.
                jam = jam._replace(parameters=(machine.NO_BLOCK_DETECTION,))
                yield Trial(run.play, jam._replace(duration=run.play.duration + 15 * SECOND))

    def _peers(self, random: Random) -> Iterator[Trial]:
        return by_group(random, peer_mishaps(self._runs))

    def _quirks(self, random: Random) -> Iterator[Trial]:
        def plays(quirk: quirks.Quirk) -> Iterator[Play]:
            needs_a_stop = quirk is quirks.RELATIVE_FROM_POSITION
            if needs_a_stop:
                yield from islice(self._steps_after_a_stop(random), _MAX_STOPPED_STEPS)
            for run in filter(_MAY_NOTICE[quirk], self._runs):
                if needs_a_stop or not machine.trouble_in(run.play, self._runs[0].play):
                    yield run.play

        def trials(quirk: quirks.Quirk) -> Iterator[Trial]:
            for play in plays(quirk):
                # Under the quirk all may take longer.
                duration = play.duration * 3 // 2 // MILLISECOND * MILLISECOND
                yield Trial(play, Disturbance(Kind.QUIRK, quirk=quirk, duration=duration))

        return in_turn(
            trials(quirk) for quirk in _MAY_NOTICE if quirk not in self._bench.base.quirks
        )

    def _steps_after_a_stop(self, random: Random) -> Iterator[Play]:
        """A relative move is stopped, and what set it off comes again."""
        stoppers = [*self._own_stoppers(), machine.quick_stop(0)]
        for run, motion in self._working_motions(random):
            if motion.goal or machine.trouble_in(run.play, self._runs[0].play):
                continue
            play, again = run.play.until(motion.time), round_up(motion.due + SECOND)
            starts = [cue.moved_to(again) for cue in play.cues[-1:] if cue.time]
            for stopper in stoppers:
                stop = stopper.moved_to(machine.midway(motion))
                if isinstance(stop.stimulus, SetInput):
                    stop = stop._replace(until=stop.time + PULSE)
                yield replace(play.adding(stop, *starts), duration=round_up(2 * again + SECOND))


def _without_tiny_moves(runs: Sequence[Run]) -> list[Run]:
    """A made-up move may be shorter than the script's own tolerance, and then cannot fall short."""

    def ways(run: Run) -> dict[Site, float]:
        moves = (each for each in run.story.motions if each.travels and each.finished)
        return dict(sorted((each.site, abs(each.end - each.origin)) for each in moves))

    usual: dict[Site, float] = {}
    for run in runs:
        for motion in run.story.motions:
            if span_of(motion) is Span.HANDY and motion.arrived:
                usual[motion.site] = max(usual.get(motion.site, 0), abs(motion.end - motion.origin))
    return [
        run
        for run in runs
        if run is runs[0]
        or all(way >= usual.get(site, 0) * _TINY for site, way in ways(run).items())
    ]


def _soft_limit(run: Run, motion: Motion) -> Disturbance | None:
    """One that lies halfway. A script that knows its limits, and its targets, cannot meet one."""
    limits = {at.MIN_POSITION, at.MAX_POSITION}
    knows_limits = not limits.isdisjoint([*run.written, *run.surface.objects])
    if not motion.way or (knows_limits and not comes_from_a_peer(run.play.cue_before(motion.time))):
        return None
    start, target, present = motion.way
    halfway = (start + target) // 2
    if halfway in (start, target):
        return None
    low, high = present or (-_FAR, _FAR)
    # Before the cue that sets the move off, so that a script that asks sees the new limit.
    cause = run.play.cue_before(motion.time)
    is_prompt = cause and cause.time and motion.time - cause.time < REACTION
    time = max(1, (cause.time if cause and is_prompt else motion.time - 200) - MILLISECOND // 10)
    wanted = (low, halfway) if target > start else (halfway, high)
    cues = tuple(
        Cue(SendRefGo(time, f"OW{at.MIN_POSITION[0]:X},{sub},{value}"))
        for sub, (value, old) in enumerate(zip(wanted, present or (0, 0), strict=True), 1)
        if value != old
    )
    return Disturbance(Kind.LIMIT, time, f"a soft limit lies at {halfway}", cues)


def _distinct(stream: Iterator[Trial], attempts: int) -> Iterator[Trial]:
    seen: set[Trial] = set()
    misses = 0
    for trial in stream:
        disturbance = trial.disturbance
        in_time = disturbance.quirk or 0 < disturbance.time < trial.disturbed.duration
        if trial not in seen and in_time:
            seen.add(trial)
            yield trial
        elif (misses := misses + 1) > 100 + 10 * attempts:
            return


def _during_motions(random: Random, story: Story) -> Family[int]:
    for motion in story.motions:
        if motion.travels:
            key = motion.site, motion.blocked, motion.finished is None
            yield key, machine.midway(motion, random.uniform(0.2, 0.5))


def _anywhere(random: Random, runs: Sequence[Run]) -> Iterator[tuple[Run, int]]:
    gaps: list[tuple[Run, int, int]] = []
    for run in runs:
        story = run.story
        end = story.end if story.script_end is None else story.script_end
        times = {0, end, *story.input_edges, *(step.time for step in story.steps)}
        marks = sorted(time for time in times if time <= end)
        gaps += [(run, first, last) for first, last in pairwise(marks) if last - first > 1]
    weights = list(accumulate(min(last - first, SECOND) for _, first, last in gaps))
    while gaps:
        [(run, first, last)] = random.choices(gaps, cum_weights=weights)
        # Not tidied: whole milliseconds would always meet a loop at the same point.
        yield run, random.randrange(first + 1, last)


def _just_before(reading: ClockReading) -> tuple[int, str]:
    tick = _BESIDE if reading.clock == MICROSECOND_CLOCK else MILLISECOND
    return reading.time - tick, reading.clock


def _may_store(text: str) -> bool:
    return text.startswith("StorePermanent") or "1010," in text
