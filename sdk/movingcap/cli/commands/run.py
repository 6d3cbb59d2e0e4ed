"""`movingcap run`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.cli.options import allow_outgoing_option
from movingcap.cli.recording_options import record, recording_options
from movingcap.cli.scenario_options import make_scenario, scenario_options
from movingcap.project.settings import load_project
from movingcap.running.display import LiveOutput, Progress, print_summary
from movingcap.running.realtime import pace
from movingcap.running.simulation import Simulation


@click.command("run")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@scenario_options
@recording_options
@click.option("--realtime", is_flag=True, help="Keep to the wall clock.")
@click.option(
    "--net",
    type=click.Choice(["memory", "host"], case_sensitive=False),
    default="memory",
    help="With host, the script's mcnet uses real sockets. Needs --realtime.",
)
@allow_outgoing_option
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def command(
    script: Path | None,
    realtime: bool,
    net: str,
    allow_outgoing: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Run a script on a simulated drive."""
    project = load_project(script)
    scenario = make_scenario(project, options)
    source = load_script(project.pick_script(script), scenario.firmware)
    progress = Progress(scenario.duration)
    output = LiveOutput(progress)
    with Simulation(source, scenario) as simulation, record(simulation, options):
        scheduler = simulation.scheduler
        scheduler.on_wait = lambda: progress.show(scheduler.clock.now)
        if not as_json:
            simulation.drive.sim.journal.subscribe(output)
        try:
            drive = simulation.drive
            with pace(drive, realtime=realtime, net=net, allow_outgoing=allow_outgoing) as advance:
                result = simulation.run(advance)
        finally:
            output.finish()
    if as_json:
        json.dump(result.to_json(), sys.stdout)
        sys.stdout.write("\n")
    else:
        print_summary(result)
    sys.exit(1 if result.error else 0)
