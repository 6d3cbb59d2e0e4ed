"""`drive.replay`: a test's drive goes through a recording."""

from dataclasses import dataclass, field, replace
from functools import partial

from movingcap.replay.recording import Recording
from movingcap.replay.replaying import Replay, model_for, recorded_scenario
from movingcap.running.result import milliseconds
from movingcap.running.scenario import Scenario, SetInput, Stimulus
from movingcap.testing.bench import Bench
from movingcap.testing.device import THE_TEST
from movingcap.testing.settings import Settings
from movingcap.testing.simulated import SimulatedDevice
from movingcap_shim.sim.pins import pins_in


@dataclass(frozen=True)
class Replayed:
    """How the script compares with a recording."""

    parted_ms: int | None
    """The recording's first instant that the simulation does not match. None if there is none."""
    summary: str
    """What differs there."""
    began_ms: int = field(repr=False)
    """The test's own time at the recording's time 0, which is after the script's lead-in."""
    notes: list[str] = field(repr=False)
    """What was injected or guessed, and what a recording cannot hold."""


def scenario_for(
    bench: Bench, device: SimulatedDevice, recording: Recording, settings: Settings
) -> Scenario:
    """The marker overrides the trace, and the trace the project."""
    project = settings.project
    model = model_for(recording, settings.scenario().model, insist=settings.is_given("model"))
    project = replace(
        project,
        firmware=recording.setup.firmware or project.firmware,
        parameters=project.parameters if recording.format == 1 else None,
    )
    layers = (*settings.layers, {"model": model.name})
    usual = bench.scenario_for(device, replace(settings, project=project, layers=layers))
    return recorded_scenario(recording, usual)


def play(bench: Bench, device: SimulatedDevice, replay: Replay) -> Replayed:
    scenario, timeline = replay.scenario, bench.timeline
    bench.exchange(device, replace(scenario, stimuli=(), lead_in=0))
    replay.follow(device.sim)
    for pin in pins_in(scenario.inputs):
        device.hold_input(pin, THE_TEST, True)
    zero = timeline.now + scenario.lead_in
    device.start(replay.source, autostart=True)
    if not scenario.starts_script:
        device.stop()
    for stimulus in scenario.stimuli:
        if zero + stimulus.time > timeline.now:
            timeline.at(zero + stimulus.time, partial(_apply, stimulus, device))
        else:
            _apply(stimulus, device)
    while timeline.now < zero + scenario.duration:
        timeline.advance(zero + scenario.duration)
    outcome = replay.outcome()
    parted = milliseconds(outcome.parting.time) if outcome.parting else None
    return Replayed(parted, outcome.lines()[0], milliseconds(zero), outcome.notes)


def _apply(stimulus: Stimulus, device: SimulatedDevice) -> None:
    if isinstance(stimulus, SetInput):
        device.hold_input(stimulus.pin, THE_TEST, stimulus.high)
    else:
        stimulus.apply(device.virtual)
