"""Runs a script on a recording, and says how that went and what it rests on."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from movingcap.replay.aligning import align, compared
from movingcap.replay.comparing import Parting, Track, first_parting
from movingcap.replay.recording import Recording
from movingcap.replay.staging import Stage
from movingcap.replay.tolerance import Tolerance
from movingcap.running.display import timestamp
from movingcap.running.result import milliseconds
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.objects import ObjectError, Role, find_object
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.pins import pins_in
from movingcap_shim.sim.validation import checked_value

_LISTED = 5


@dataclass(frozen=True)
class Outcome:
    parting: Parting | None
    until: int
    """How far the recording was compared."""
    tolerance: Tolerance
    lead_in: int
    notes: list[str]

    @property
    def headline(self) -> str:
        if self.parting:
            return f"Parts from the recording at {timestamp(self.parting.time)}"
        return f"Follows the recording for {timestamp(self.until)}"

    def lines(self) -> list[str]:
        time, position, velocity = self.tolerance
        return [
            f"{self.headline}: {self.parting}." if self.parting else f"{self.headline}.",
            f"Compared: state, outputs, position to within {position}, and velocity to within "
            f"{velocity}, each up to {milliseconds(time)} ms early or late.",
            *self.notes,
        ]

    def to_json(self) -> dict[str, Any]:
        parting, (time, position, velocity) = self.parting, self.tolerance
        return {
            "parted_ms": parting and milliseconds(parting.time),
            "parting": parting
            and {
                "signal": parting.signal.removeprefix("the "),
                "recorded": parting.recorded,
                "simulated": parting.simulated,
            },
            "compared_ms": milliseconds(self.until),
            "lead_in_ms": milliseconds(self.lead_in),
            "tolerance": {
                "time_ms": milliseconds(time),
                "position": position,
                "velocity": velocity,
            },
            "notes": self.notes,
        }


def model_for(recording: Recording, usual: Model, *, insist: bool) -> Model:
    """The recorded drive's. With `insist`, the user has named `usual`."""

    def fits(model: Model) -> bool:
        return list(model.inputs) == pins_in(recording.pins)

    recorded = recording.setup.model
    if fits(usual) and (insist or not recorded):
        return usual
    recorded = recorded or next(filter(fits, MODELS.values()), None)
    if insist or not recorded:
        raise InputError(
            f"{recording.path} does not have the inputs of a {usual.name}. "
            + (f"It suits a {recorded.name}." if recorded else "Are all its columns there?")
        )
    return recorded


def recorded_scenario(recording: Recording, usual: Scenario) -> Scenario:
    """`usual` with what the trace says of the drive. Its own parameters go on top."""
    setup = recording.setup
    return replace(
        usual,
        duration=recording.end,
        parameters=(*_usable(recording, usual.model), *usual.parameters),
        uptime=usual.uptime or setup.uptime,
        stale_ready=usual.stale_ready or setup.stale_ready,
        quirks=usual.quirks | setup.quirks,
    )


def _usable(recording: Recording, model: Model) -> Iterator[tuple[Address, int]]:
    """A drive's tuning would only earn warnings that it is not simulated."""
    for address, value in recording.setup.parameters.items():
        try:
            spec = find_object(model, address)
            value = checked_value(model, spec, value)
        except ObjectError:
            continue  # The outcome's notes name it.
        if not recording.is_sampled or (spec.simulated and spec.role is Role.PARAMETER):
            yield address, value


class Replay:
    """Making one searches for the script's place. Then run its `scenario`, and `follow` that."""

    def __init__(self, recording: Recording, source: Source, scenario: Scenario) -> None:
        self.recording, self.source = recording, source
        self._stage = Stage(recording, scenario)
        self._guess = align(self._stage, source)
        self.scenario = self._stage.scenario(self._guess)
        self._outcome: Outcome | None = None

    def follow(self, sim: SimulatedDrive) -> None:
        """Before the lead-in."""
        self._sim = sim
        self._track = Track(sim, zero=sim.clock.now + self.scenario.lead_in)

    def lead_in(self, simulation: Simulation) -> None:
        """Bring the simulation to time 0. Its result tells only of what comes after."""
        self.follow(simulation.drive.sim)
        if self.scenario.lead_in:
            simulation.run_to(0)
            simulation.record.forget_the_past()

    def outcome(self, *, interrupted: bool = False) -> Outcome:
        """After the run. One that ended early because nothing more happens counts as whole."""
        if not self._outcome:
            stage, guess = self._stage, self._guess
            until = min(self.recording.end, self.scenario.duration)
            if interrupted:
                until = min(until, self._sim.clock.now - self._track.zero - stage.tolerance.time)
            samples = compared(stage, guess, until)
            parting, tolerance = first_parting(
                self._track, samples, stage.tolerance, stage.doubts()
            )
            notes = [*self._on_start(parting), *self._on_happenings(), *self._on_limits()]
            self._outcome = Outcome(parting, max(0, until), tolerance, guess.lead_in, notes)
        return self._outcome

    def _on_start(self, parting: Parting | None) -> Iterator[str]:
        guess, recording = self._guess, self.recording
        if recording.setup.running or guess.lead_in:
            rehearsed = ", with the recorded inputs played over and over" if guess.rehearsed else ""
            yield (
                "The script was already running, and its variables are not recorded. Here it "
                f"starts {timestamp(guess.lead_in)} earlier{rehearsed}, which fits best."
            )
            if parting:
                yield (
                    "So the cause may be a variable that had another value on the drive. A "
                    "recording that holds the script's start leaves no such doubt."
                )
        elif recording.setup.running is False and self.scenario.starts_script:
            yield "No script ran on the recorded drive. Here it starts at once."
        crcs = [f"{zlib.crc32(self.source.data + end):08X}" for end in (b"", b"\r\n")]
        if recording.setup.running and recording.setup.script not in (None, *crcs):
            yield "The drive held another script than this one, or another build of it."
        if guess.shift:
            yield f"At 0 s the position is shifted by {guess.shift}, to the recorded one."
        if guess.forced and (guess.forced.time or guess.lead_in):
            yield (
                f"At {timestamp(guess.forced.time)} the position, the state and the outputs are "
                "set to the recorded ones, and the comparison begins."
            )

    def _on_happenings(self) -> Iterator[str]:
        stage = self._stage
        faults = stage.happenings.faults
        for seen in faults[:_LISTED]:
            time = dict(self._guess.moved).get(seen.time, seen.time)
            when = f"at {timestamp(time)}" if seen.time else "from before the recording"
            if seen in self._guess.own_faults:
                yield f"The simulator raises the fault {seen.fault} {when} by itself."
            else:
                lasting = ", and lasts as long as it did there" if self._guess.lasting else ""
                yield (
                    f"The fault {seen.fault} {when} is injected as a stimulus{lasting}: the "
                    "simulator does not produce it by itself."
                )
        if injected := len(set(faults[_LISTED:]) - self._guess.own_faults):
            yield f"{injected} more faults are injected."
        for address in stage.written:
            yield f"{at.label(address)} is set from outside, as recorded."
        if shared := pins_in(stage.happenings.shared_pins):
            names = ", ".join(f"IN{pin}" for pin in shared)
            yield f"Not replayed, as the drive's own output drives the same pin: {names}."
        for begin, end in list(self.recording.gaps.items())[:_LISTED]:
            yield (
                f"The recording has a gap from {timestamp(begin)} to {timestamp(end)}. What the "
                "inputs did in it is not known."
            )

    def _on_limits(self) -> Iterator[str]:
        recording, model = self.recording, self.scenario.model
        for address, value in recording.setup.parameters.items():
            try:
                checked_value(model, find_object(model, address), value)
            except ObjectError as error:
                yield f"A recorded parameter is left out: {error.reason}."
        if recording.format == 1:
            yield "A trace of format 1 holds no model, firmware or parameters: give them again."
        if recording.is_sampled:
            yield (
                f"A recording cannot hold pulses shorter than its {milliseconds(recording.period)} "
                "ms between samples, network traffic (RefGo, mcnet, CANopen), the drive's uptime, "
                "or the machine's mechanics."
            )
        else:
            yield (
                "A trace cannot hold network traffic (--refgo, --send), temperatures or mechanics: "
                "give those options again. Pulses shorter than 1 ms are lost."
            )
