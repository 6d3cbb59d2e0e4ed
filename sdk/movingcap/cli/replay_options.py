"""`movingcap run --replay`: what comes from the trace, and what from the command line."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.cli.scenario_options import make_scenario
from movingcap.project.names import Names
from movingcap.project.settings import Project
from movingcap.replay.reading import read_recording
from movingcap.replay.replaying import Outcome, Replay, model_for, recorded_scenario
from movingcap.terminal import printable, show
from movingcap_shim.errors import InputError


def plan_replay(project: Project, script: Path, options: dict[str, Any]) -> Replay:
    """An option overrides the trace, and the trace the project."""
    if options["net"] == "host":
        raise InputError("--replay keeps its sockets in memory. Use --send for --net host.")
    recording = read_recording(options["replay"])
    model = model_for(
        recording, project.pick_model(options["model"]), insist=bool(options["model"])
    )
    project = replace(project, firmware=recording.setup.firmware or project.firmware)
    if recording.format > 1:
        project = replace(project, parameters=None)
    given = make_scenario(project, options | {"model": model.name})
    scenario = recorded_scenario(recording, given)
    if options["duration"]:
        scenario = replace(scenario, duration=given.duration)
    return Replay(recording, load_script(script, scenario.firmware), scenario)


def print_outcome(outcome: Outcome, names: Names) -> None:
    headline, *rest = outcome.lines()
    click.secho(f"\n{printable(headline)}", bold=True, fg="red" if outcome.parting else "green")
    for line in rest:
        show(f"  {names.with_input_labels(line)}")
