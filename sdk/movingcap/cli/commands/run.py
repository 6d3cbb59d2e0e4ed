"""`movingcap run`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.cli.connection_options import connection_options, refuse_mixed_options
from movingcap.cli.options import allow_outgoing_option
from movingcap.cli.recording_options import record, recording_options
from movingcap.cli.scenario_options import make_scenario, scenario_options
from movingcap.project.settings import load_project
from movingcap.running.display import LiveOutput, Progress, print_summary
from movingcap.running.realtime import pace
from movingcap.running.result import Result
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source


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
@connection_options(implied=False, timeout=2)
@click.option("--force", is_flag=True, help="With --drive: although the drive is another model.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def command(script: Path | None, **options: Any) -> None:
    """Run a script on a simulated drive.

    With --drive, the script still runs on the PC, but moves that drive's real axis.
    """
    refuse_mixed_options(click.get_current_context())
    project = load_project(script).with_profile(options["profile"])
    source = load_script(project.pick_script(script), project.pick_firmware(options["firmware"]))
    if options["drive"]:
        from movingcap.cli.remote_run import run_remotely

        result = run_remotely(project, source, options)
    else:
        result = _simulate(source, make_scenario(project, options), options)
    if options["as_json"]:
        json.dump(result.to_json(), sys.stdout)
        sys.stdout.write("\n")
    else:
        print_summary(result, project.names)
    sys.exit(1 if result.error else 0)


def _simulate(source: Source, scenario: Scenario, options: dict[str, Any]) -> Result:
    if options["net"] == "host" and (options["send"] or options["disconnect"]):
        raise InputError("--send and --disconnect play a peer in memory. Leave out --net host.")
    progress = Progress(scenario.duration)
    output = LiveOutput(progress)
    with Simulation(source, scenario) as simulation, record(simulation, options):
        scheduler = simulation.scheduler
        scheduler.on_wait = lambda: progress.show(scheduler.clock.now)
        if not options["as_json"]:
            simulation.drive.sim.journal.subscribe(output)
        try:
            drive = simulation.drive
            timing = {name: options[name] for name in ("realtime", "net", "allow_outgoing")}
            with pace(drive, **timing) as advance:
                return simulation.run(advance)
        finally:
            output.finish()
