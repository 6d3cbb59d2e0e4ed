"""`movingcap stress`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.cli.scenario_options import make_scenario, scenario_options
from movingcap.project.settings import load_project
from movingcap.running.notation import format_duration
from movingcap.stress.command_line import run_arguments
from movingcap.stress.display import print_outcome, show_progress, to_json
from movingcap.stress.finding import Disturbance
from movingcap.stress.search import DEFAULT_RUNS, KINDS, search
from movingcap.stress.workers import MAX_JOBS

MAX_RUNS = 100_000


@click.command("stress")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@click.option(
    "--runs",
    type=click.IntRange(1, MAX_RUNS),
    default=DEFAULT_RUNS,
    show_default=True,
    help="How many disturbed runs to make.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Picks the instants.")
@click.option(
    "--only",
    type=click.Choice([kind.value for kind in KINDS], case_sensitive=False),
    multiple=True,
    help="Use only this disturbance. Repeatable.",
)
@click.option(
    "--jobs", type=click.IntRange(1, MAX_JOBS), help="Processes to use.  [default: all cores]"
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@scenario_options
def command(
    script: Path | None,
    runs: int,
    seed: int,
    only: tuple[str, ...],
    jobs: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Search for the instant at which a script breaks.

    The script runs many times on a simulated drive. Each run is disturbed at another instant: the
    ticks wrap, a fault strikes, ChkReady() is stale, or the power fails. Give it the inputs that
    you would give `movingcap run`.
    """
    project = load_project(script)
    scenario = make_scenario(project, options)
    path = project.pick_script(script)
    outcome = search(
        load_script(path, scenario.firmware),
        scenario,
        runs=runs,
        seed=seed,
        kinds=[kind for kind in KINDS if kind in only or not only],
        jobs=jobs,
        progress=show_progress(),
    )
    options["stale_ready"] = None
    if outcome.scenario.duration != scenario.duration:
        options["duration"] = format_duration(outcome.scenario.duration)

    def reproduce(disturbance: Disturbance) -> list[str]:
        return run_arguments(path, command.params, options, disturbance.options())

    if as_json:
        click.echo(json.dumps(to_json(outcome, seed, reproduce)))
    else:
        print_outcome(outcome, seed, reproduce)
    sys.exit(1 if outcome.findings else 0)
