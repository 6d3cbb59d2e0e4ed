"""Turns a recording, and one guess at what it does not show, into a scenario."""

from dataclasses import dataclass, replace
from functools import partial

from movingcap.replay.comparing import Doubt
from movingcap.replay.happenings import Happening, Happenings, SeenFault
from movingcap.replay.recording import Recording, Sample
from movingcap.replay.tolerance import tolerance_for
from movingcap.running.scenario import (
    RaiseFault,
    RemoveCause,
    Restore,
    Scenario,
    SetInput,
    Stimulus,
)
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim import commands
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.pins import pins_in


@dataclass(frozen=True)
class Guess:
    """A recording begins in the middle of things, and shows none of the script's variables."""

    position: int
    """Where the axis stood when the script was started."""
    lead_in: int = 0
    """How long before the recording that was."""
    rehearsed: int = 0
    """For this much of the lead-in, the recorded inputs are played over and over."""
    shift: int = 0
    """Added to the position at time 0, for a script that only moves by distances."""
    forced: Sample | None = None
    """The drive is simply put into this state, at its time. The comparison begins there."""
    moved: tuple[tuple[int, int], ...] = ()
    """Edges and faults that come earlier or later, as the samples allow: from when, to when."""
    literal: bool = False
    """Parameters that read like their rescaled defaults were written with just that number."""
    lasting: bool = False
    """A fault cannot be reset for as long as the recording shows it."""
    own_faults: frozenset[SeenFault] = frozenset()
    """The simulator raises these by itself."""


class Stage:
    """`base` has the drive, with the recorded parameters, and whatever the user adds."""

    def __init__(self, recording: Recording, base: Scenario) -> None:
        self.recording, self.base = recording, base
        self.tolerance = tolerance_for(recording)
        self.happenings = Happenings(recording, base.model)
        self.unwritten = _rescaled_defaults(base) if recording.is_sampled else set()
        self.written: dict[Address, list[Happening]] = {}
        """The sampled objects that are changed from outside."""

    def scenario(self, guess: Guess) -> Scenario:
        before = self.before(guess)
        stimuli = [*before.stimuli, *self._hand_over(guess)]
        moved = dict(guess.moved)
        stimuli += (
            each._replace(time=moved.get(each.time, each.time))
            for each in (*self._faults(guess), *(edge for edge, _ in self.happenings.edges))
        )
        stimuli += (each.stimulus for each in self._others())
        in_time = [each for each in stimuli if each.time <= self.base.duration]
        ordered = sorted([*in_time, *self.base.stimuli], key=lambda each: each.time)
        return replace(before, stimuli=tuple(ordered))

    def before(self, guess: Guess) -> Scenario:
        """The lead-in alone."""
        recording = self.recording
        is_late = recording.setup.running is False and bool(self.happenings.starts)
        return replace(
            self.base,
            parameters=tuple(
                each for each in self.base.parameters if guess.literal or each not in self.unwritten
            ),
            mechanics=_seen_from(self.base.mechanics, guess.position),
            position=guess.position,
            inputs=self.happenings.inputs_at(recording.samples[0]) & ~self._switched_pins(),
            lead_in=guess.lead_in,
            starts_script=not is_late,
            stimuli=tuple(self._rehearsal(guess)),
        )

    def doubts(self) -> list[Doubt]:
        timed = (*self.happenings.edges, *self._others())
        faults = (Doubt(each.time, each.error) for each in self.happenings.faults)
        return sorted([*(each.doubt for each in timed), *faults])

    def _others(self) -> list[Happening]:
        return [*self.happenings.starts, *(each for own in self.written.values() for each in own)]

    def _switched_pins(self) -> int:
        return sum({at.pin_bit(switch.input) for switch in self.base.mechanics.switches})

    def _rehearsal(self, guess: Guess) -> list[Stimulus]:
        """It brings a script that counts stations or parts to where the recording found it."""
        happenings, first = self.happenings, self.recording.samples[0]
        length = min((each.time for each in happenings.faults if each.time), default=0)
        length = max(length or self.recording.end, self.tolerance.time)
        held = happenings.inputs_at(first)
        round_ = [edge for edge, _ in happenings.edges if edge.time < length]
        edges = [edge for edge in round_ if isinstance(edge, SetInput)]
        edges += [
            SetInput(length, pin, bool(held & at.pin_bit(pin))) for pin in {e.pin for e in edges}
        ]
        return [
            edge._replace(time=begin + edge.time - guess.lead_in)
            for begin in range(0, guess.rehearsed, length)
            for edge in edges
            if begin + edge.time <= guess.rehearsed
            and not at.pin_bit(edge.pin) & self._switched_pins()
        ]

    def _hand_over(self, guess: Guess) -> list[Stimulus]:
        inputs = self.happenings.inputs_at(self.recording.samples[0])
        stimuli: list[Stimulus] = [Restore(0, partial(_take_inputs, inputs))]
        if guess.shift:
            stimuli.append(Restore(0, partial(_shift, guess.shift)))
        if guess.forced:
            stimuli.append(Restore(guess.forced.time, partial(_force, guess.forced)))
        return stimuli

    def _faults(self, guess: Guess) -> list[Stimulus]:
        stimuli: list[Stimulus] = []
        for seen in self.happenings.faults:
            if seen not in guess.own_faults:
                # A little early, or the script's last attempt at a reset might just miss it.
                end = seen.last_seen - self.tolerance.time // 2
                lasting = guess.lasting and end > seen.time
                stimuli.append(RaiseFault(seen.time, seen.fault, lasting))
                stimuli += [RemoveCause(end, seen.fault)] if lasting else []
        return stimuli


def _rescaled_defaults(scenario: Scenario) -> set[tuple[Address, int]]:
    """A default that was rescaled reads back rounded, and to write that number would change it.

    A position window of 2 in place of 1.65 ends each move milliseconds sooner, which adds up.
    """
    parameters, given = Parameters(scenario.model, scenario.quirks), dict(scenario.parameters)
    for address in (each for each in at.SCALING if given.get(each)):
        parameters.set(parameters.table[address], given[address])
    return {
        (address, value)
        for address, value in given.items()
        if address in parameters.physical
        and parameters.values[address] == value != parameters.table[address].default
    }


def _seen_from(mechanics: Mechanics, position: int) -> Mechanics:
    """Mechanics count from where a run begins, which is position 0 in any other run."""
    if not position:
        return mechanics
    low, high = mechanics.end_stops
    part = mechanics.workpiece
    return replace(
        mechanics,
        end_stops=(min(0, low - position), max(0, high - position)),
        obstacle=None if mechanics.obstacle is None else mechanics.obstacle - position,
        workpiece=part and replace(part, position=part.position - position),
        switches=tuple(
            replace(each, low=each.low - position, high=each.high - position)
            for each in mechanics.switches
        ),
    )


def _take_inputs(inputs: int, drive: VirtualDrive) -> None:
    """The project's switches serve the lead-in. From here on, the recording has the inputs."""
    sim = drive.sim
    for pin in pins_in(sim.pins.external ^ inputs):
        sim.set_input(pin, bool(inputs & at.pin_bit(pin)))
    if sim.axis.mechanics.switches:
        sim.set_mechanics(replace(sim.axis.mechanics, switches=()))


def _shift(distance: int, drive: VirtualDrive) -> None:
    axis = drive.sim.axis
    axis.set_zero(axis.coordinates.zero - distance * axis.coordinates.unit)


def _force(sample: Sample, drive: VirtualDrive) -> None:
    sim = drive.sim
    if sample.state is State.OPERATION_ENABLED:
        commands.enable(sim)
    elif sample.state is State.QUICK_STOP_ACTIVE and commands.enable(sim):
        commands.quick_stop(sim)
    elif sample.state is State.SWITCH_ON_DISABLED and sim.controller.state.powered:
        commands.power_quit(sim)
    if sim.position != sample.position:
        sim.set_position(sample.position)
    if sim.pins.outputs != sample.outputs:
        sim.write(at.DIGITAL_OUTPUTS, sample.outputs)
