"""`movingcap run`."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from movingcap.build import load_script
from movingcap.cli.connection_options import connection_options, refuse_mixed_options
from movingcap.cli.options import allow_outgoing_option
from movingcap.cli.recording_options import file_options, record
from movingcap.cli.scenario_options import make_scenario, scenario_options
from movingcap.project.settings import load_project
from movingcap.running.display import LiveOutput, Progress, print_summary
from movingcap.running.realtime import pace
from movingcap.running.result import Result
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

if TYPE_CHECKING:
    from movingcap.replay.replaying import Replay


@click.command("run")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@scenario_options
@click.option(
    "--replay",
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Take inputs, parameters and the starting state from a trace, and compare with it.",
)
@file_options(step="1ms, more for a long run")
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
    script, replay = project.pick_script(script), None
    if options["replay"]:
        from movingcap.cli.replay_options import plan_replay

        replay = plan_replay(project, script, options)
        result = _simulate(replay.source, replay.scenario, options, replay)
    elif options["drive"]:
        from movingcap.cli.remote_run import run_remotely

        source = load_script(script, project.pick_firmware(options["firmware"]))
        result = run_remotely(project, source, options)
    else:
        source = load_script(script, project.pick_firmware(options["firmware"]))
        result = _simulate(source, make_scenario(project, options), options)
    if options["as_json"]:
        compared = {"replay": replay.outcome().to_json()} if replay else {}
        json.dump(result.to_json() | compared, sys.stdout)
        sys.stdout.write("\n")
    else:
        print_summary(result, project.names)
        if replay:
            from movingcap.cli.replay_options import print_outcome

            print_outcome(replay.outcome(), project.names)
    sys.exit(1 if result.error else 0)


def _simulate(
    source: Source, scenario: Scenario, options: dict[str, Any], replay: "Replay | None" = None
) -> Result:
    if options["net"] == "host" and (options["send"] or options["disconnect"]):
        raise InputError("--send and --disconnect play a peer in memory. Leave out --net host.")
    progress = Progress(scenario.duration)
    output = LiveOutput(progress)
    with ExitStack() as stack:
        simulation = stack.enter_context(Simulation(source, scenario))
        if replay:
            replay.lead_in(simulation)
        stack.enter_context(record(simulation, options, replay))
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
