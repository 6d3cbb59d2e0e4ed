"""Finds where in its work the script was when the recording began.

A recording shows no variables, so the script has to get there by itself, in a lead-in. A scout
runs it ahead, and the recording is slid along what the scout did. Each place at which it fits is
a guess, and a trial replays the recording from there. The first guess that never parts is taken,
or else the one that parts last. Every bound is a count, so the result is the same on any PC.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise, takewhile

from movingcap.replay.comparing import Parting, Track, first_parting
from movingcap.replay.recording import Sample
from movingcap.replay.staging import Guess, Stage
from movingcap.replay.tolerance import rests
from movingcap.running.simulation import Simulation
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import ENABLE, STROKE
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import NEVER, SECOND

_HORIZONS = (10 * SECOND, 120 * SECOND)
"""How long a lead-in may be. Most scripts need only the first."""
_MAX_PLACES = 3000
_PROBES = 24
_PROBED_TIME = 20 * SECOND
_TRIALS_PER_SCOUT = 5
_NUDGES = 30
_REPAIRS = 10
_SETTLING_TIMES = (SECOND, 10 * SECOND)
_SIMULATED_FAULTS = (STROKE, ENABLE)


def align(stage: Stage, source: Source) -> Guess:
    # Under another name, so that a debugger's breakpoints wait for the replay itself.
    return _Search(stage, Source("<lead-in>", source.data)).best_guess()


def compared(stage: Stage, guess: Guess, until: int) -> Iterator[Sample]:
    recording = stage.recording
    begin = guess.forced.time if guess.forced else 0
    # A sample may show the effect of an input or a fault that only the next one would have shown.
    last = {recording.times[-1], *recording.gaps} if recording.is_sampled else set()
    samples = takewhile(lambda sample: sample.time <= until, recording.samples)
    return (sample for sample in samples if sample.time >= begin and sample.time not in last)


class _Search:
    def __init__(self, stage: Stage, source: Source) -> None:
        self._stage, self._source = stage, source
        self._recording, self._tolerance = stage.recording, stage.tolerance
        self._first = stage.recording.samples[0]
        self._end = min(stage.recording.end, stage.base.duration)
        self._best = Guess(self._first.position)
        self._reach = -1
        """When the best guess parts."""
        self._tried: set[Guess] = set()

    def best_guess(self) -> Guess:
        self._find_outside_writes()
        for guess in self._guesses():
            if self._improves(guess):
                self._vary_faults()
            if self._reach == NEVER:
                break
        return self._without_own_faults()

    def _guesses(self) -> Iterator[Guess]:
        """The likeliest first. The later ones vary the best so far."""
        recording, happenings = self._recording, self._stage.happenings
        running = recording.setup.running
        if running is False and happenings.starts:
            start = happenings.starts[0].stimulus.time
            sample = self._sample_before(start - happenings.starts[0].error)
            yield Guess(sample.position, forced=sample)
        elif running is False or not (recording.is_sampled or running):
            yield Guess(self._first.position, forced=self._first if recording.is_sampled else None)
        else:
            for horizon in _HORIZONS:
                yield from self._scouted(horizon, literal=False)
                if self._stage.unwritten and horizon == _HORIZONS[0]:
                    yield from self._scouted(horizon, literal=True)
                yield from self._forced()
                yield from self._nudged()
                yield from self._repaired()
        if self._stage.unwritten:
            yield replace(self._best, literal=not self._best.literal)
        yield from self._repaired()

    def _scouted(self, horizon: int, *, literal: bool) -> Iterator[Guess]:
        probes = self._probes()
        for rehearses in (False, True) if self._stage.happenings.edges else (False,):
            for position in dict.fromkeys((self._first.position, 0)):
                length = horizon + probes[-1].time + SECOND
                scout = Guess(
                    position, length, rehearsed=length if rehearses else 0, literal=literal
                )
                with Simulation(self._source, self._stage.before(scout)) as simulation:
                    track = Track(simulation.drive.sim, zero=-length)
                    simulation.run_to(0)
                for shifts in (False, True):
                    for lead_in, shift in self._fits(track, probes, horizon, shifts=shifts):
                        rehearsed = lead_in if rehearses else 0
                        yield replace(scout, lead_in=lead_in, rehearsed=rehearsed, shift=shift)

    def _probes(self) -> list[Sample]:
        """A few samples that stand for the recording's beginning: evenly spread, and at changes."""
        faults = self._stage.happenings.faults
        limit = min((each.time - each.error for each in faults), default=self._end)
        samples = [each for each in self._recording.samples if each.time < limit] or [self._first]
        changes = [
            sample
            for pair in pairwise(samples)
            if pair[0].outputs != pair[1].outputs or not rests(*pair, self._tolerance)
            for sample in pair
        ]
        end = min(_HORIZONS[-1], (changes[0].time if changes else 0) + _PROBED_TIME)
        probes = {self._first}
        for each in (samples, changes):
            early = [sample for sample in each if sample.time <= end]
            probes.update(early[:: len(early) // _PROBES + 1], early[:2])
        return sorted(probes, key=lambda sample: sample.time)

    def _fits(
        self, track: Track, probes: list[Sample], horizon: int, *, shifts: bool
    ) -> list[tuple[int, int]]:
        """Lead-ins and shifts, each from a stretch that fits better than those beside it."""
        step = max(self._tolerance.time // 3, horizon // _MAX_PLACES)
        tolerance = self._tolerance._replace(time=max(self._tolerance.time, step))
        anchor = self._anchor(probes)

        def shift_at(lead_in: int) -> int:
            time = track.zero + lead_in + anchor.time - anchor.span // 4
            return anchor.position - track.position(time) if shifts else 0

        def score(lead_in: int) -> int:
            zero, shift = track.zero + lead_in, shift_at(lead_in)
            if shifts and not shift:
                return 0
            begin = zero - self._first.span - tolerance.time
            if self._first.inputs not in track.inputs.within(begin, zero + tolerance.time):
                return 0
            for passed, probe in enumerate(probes):
                if probe.has_fault:
                    probe = probe._replace(statusword=track.states.at(zero).bits)
                moved = probe._replace(position=probe.position - shift) if shift else probe
                if track.mismatch(moved, zero, tolerance):
                    return passed
            return len(probes)

        stretches = [(key, [*run]) for key, run in groupby(range(0, horizon, step), score)]
        scores = [0, *(key for key, _ in stretches), 0]
        peaks = [each for n, each in enumerate(stretches) if scores[n] < each[0] > scores[n + 2]]
        peaks.sort(key=lambda peak: -peak[0])
        lead_ins = (min(run[0] + SECOND, (run[0] + run[-1]) // 2) for _, run in peaks)
        return [(each, shift_at(each)) for each in lead_ins][:_TRIALS_PER_SCOUT]

    def _anchor(self, probes: list[Sample]) -> Sample:
        """The sample whose position depends least on its instant, before any input has a say."""
        edges = self._stage.happenings.edges
        early = [each for each in probes if not edges or each.time < edges[0].stimulus.time]
        return min(early or probes, key=lambda sample: abs(sample.velocity))

    def _forced(self) -> Iterator[Guess]:
        """For a script that waits, in a state to which something before the recording has led.

        If that was a move which is still under way, the comparison can only begin after it.
        """
        happenings = self._stage.happenings
        limit = happenings.edges[0].stimulus.time if happenings.edges else 0
        pairs = takewhile(lambda pair: pair[0].time <= limit, pairwise(self._recording.samples))
        at_rest = [one for one, other in pairs if rests(one, other, self._tolerance)]
        # The later one has what the script does on arrival, such as raising an output.
        late = [each for each in at_rest if each.time < limit - self._tolerance.time][-1:]
        for sample in at_rest[:1] + (late if at_rest[:1] != [self._first] else []):
            for lead_in in _SETTLING_TIMES:
                yield Guess(sample.position, lead_in, forced=sample)

    def _nudged(self) -> Iterator[Guess]:
        """A script that sleeps long between two looks at an input hides where it is in that."""
        best, doubts = self._best, self._stage.doubts()
        if doubts and self._reach >= doubts[0].time - doubts[0].error:
            step = self._tolerance.time // 2
            # Finely at first, then up to a sleep of a second.
            near = [count * step for count in (-1, 1, -2, 2)]
            far = [count * max(step, SECOND // 2 // _NUDGES) for count in range(3, _NUDGES)]
            for nudge in (*near, *far, *(2 * each for each in far[len(far) // 2 :])):
                yield replace(best, lead_in=max(0, best.lead_in + nudge))

    def _repaired(self) -> Iterator[Guess]:
        """Where it is a race which of two things comes first, the samples may not tell."""
        doubts = [doubt for doubt in self._stage.doubts() if doubt.error]
        for _ in range(_REPAIRS):
            best = self._best
            for time, error in [each for each in doubts if each.time - each.error <= self._reach][
                -3:
            ]:
                for other in (time - error, time + error):
                    yield replace(best, moved=(*best.moved, (time, max(1, other))))
            if self._best is best:
                return

    def _vary_faults(self) -> None:
        faults = self._stage.happenings.faults
        if faults and faults[0].time <= self._reach < NEVER:
            self._improves(replace(self._best, lasting=True))

    def _without_own_faults(self) -> Guess:
        """A blocked axis or a missing enable may well be part of the project's own description."""
        stage, best = self._stage, self._best
        possible = {each for each in stage.happenings.faults if each.fault in _SIMULATED_FAULTS}
        if not possible:
            return best
        guess = replace(best, own_faults=frozenset(possible))
        with Simulation(self._source, stage.scenario(guess)) as simulation:
            track = Track(simulation.drive.sim)
            simulation.run_to(self._end + SECOND)
        slack = 2 * stage.tolerance.time
        own = frozenset(
            seen
            for seen in possible
            for time, fault in track.faults
            if fault == seen.fault and abs(time - seen.time) <= seen.error + slack
        )
        guess = replace(best, own_faults=own)
        return guess if own and self._reach_of(guess) >= self._reach else best

    def _find_outside_writes(self) -> None:
        """A sampled user object is a PLC's, unless the script writes it without being asked to.

        Each is tried with all the others replayed. So a command that the script only clears
        counts as the PLC's, and a count of the commands as the script's.
        """
        stage, parameters = self._stage, dict(self._stage.base.parameters)
        shared = [
            address
            for address in self._recording.objects
            if address == at.TEMPERATURE
            or (address[0] in at.USER_INDEXES and address in parameters)
        ]
        stage.written = {address: stage.happenings.writes(address) for address in shared}
        for address in shared:
            writes = stage.written.pop(address)
            if writes and not self._script_writes(address):
                stage.written[address] = writes

    def _script_writes(self, address: Address) -> bool:
        written: list[Address] = []
        scenario = self._stage.scenario(replace(self._best, lead_in=SECOND))
        with Simulation(self._source, scenario) as simulation:
            simulation.run_to(0)
            simulation.drive.sim.reactions[address] = partial(written.append, address)
            simulation.run_to(self._end)
        return bool(written)

    def _sample_before(self, time: int) -> Sample:
        earlier = takewhile(lambda sample: sample.time <= time, self._recording.samples)
        return max(earlier, key=lambda sample: sample.time, default=self._first)

    def _improves(self, guess: Guess) -> bool:
        if guess in self._tried:
            return False
        self._tried.add(guess)
        reach = self._reach_of(guess)
        # To hold out one sample longer is no better, and the earlier guesses are the simpler.
        if reach <= self._reach + (2 * self._tolerance.time if self._reach >= 0 else 0):
            return False
        self._best, self._reach = guess, reach
        return True

    def _reach_of(self, guess: Guess) -> int:
        parting = self._trial(guess)
        return parting.time if parting else NEVER

    def _trial(self, guess: Guess) -> Parting | None:
        """In growing stretches, since most guesses fail early."""
        stage, until = self._stage, 2 * SECOND
        doubts = stage.doubts()
        with Simulation(self._source, stage.scenario(guess)) as simulation:
            track = Track(simulation.drive.sim)
            while True:
                until = min(until, self._end)
                simulation.run_to(min(until + SECOND, stage.base.duration))
                samples = compared(stage, guess, until)
                parting, _ = first_parting(track, samples, stage.tolerance, doubts)
                if parting or until == self._end:
                    return parting
                until *= 8
