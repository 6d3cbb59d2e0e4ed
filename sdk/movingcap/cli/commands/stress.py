"""`movingcap stress`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.cli.scenario_options import make_scenario, scenario_options, stimulus_parsers
from movingcap.files import check_writable, replacing
from movingcap.project.settings import load_project
from movingcap.running.notation import format_duration
from movingcap.stress.as_tests import PytestFile
from movingcap.stress.command_line import run_arguments
from movingcap.stress.display import print_outcome, show_progress, to_json
from movingcap.stress.play import Play
from movingcap.stress.search import DEFAULT_RUNS, KINDS, Settings, search
from movingcap.stress.workers import MAX_JOBS
from movingcap_shim.errors import InputError

MAX_RUNS = 100_000
MAX_BUDGET = 1000


@click.command("stress")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@click.option(
    "--budget",
    type=click.IntRange(1, MAX_BUDGET),
    default=1,
    show_default=True,
    help="Multiplies the simulated work that the search may do.",
)
@click.option(
    "--runs",
    type=click.IntRange(1, MAX_RUNS),
    help=f"How many disturbed runs to make.  [default: up to {DEFAULT_RUNS} times the budget]",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Picks stimuli and instants.")
@click.option(
    "--only",
    type=click.Choice([kind.value for kind in KINDS], case_sensitive=False),
    multiple=True,
    help="Look for only this kind. Repeatable.",
)
@click.option(
    "--jobs", type=click.IntRange(1, MAX_JOBS), help="Processes to use.  [default: all cores]"
)
@click.option(
    "--write-tests",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the findings as pytest tests, into a new file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@scenario_options
def command(
    script: Path | None,
    budget: int,
    runs: int | None,
    seed: int,
    only: tuple[str, ...],
    jobs: int | None,
    write_tests: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Search for what breaks a script.

    The script runs many times on a simulated drive. First its inputs, objects and sockets are
    driven, to reach its code. Then it is disturbed at work: by faults, stops, limits, the tick
    wrap, a peer that leaves, and more. Options as for `movingcap run` give it a start.
    """
    project = load_project(script).with_profile(options["profile"])
    scenario, names = make_scenario(project, options), project.names
    path = project.pick_script(script)
    if not script and path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    if write_tests:
        _require_new_file(write_tests)
    kinds = [kind for kind in KINDS if kind in only or not only]
    settings = Settings(seed, budget, runs, kinds, jobs, whole_time=bool(options["duration"]))
    outcome = search(
        load_script(path, scenario.firmware), scenario, names, settings, show_progress()
    )

    def reproduce(play: Play) -> list[str]:
        added = play.options(names)
        # The play holds the user's own stimuli too, as far as they matter.
        given = options | dict.fromkeys([*stimulus_parsers(names), "stale_ready"])
        if project.profile.stale_ready and not any(f == "--stale-ready" for f, _ in added):
            given["stale_ready"] = "0"  # It is one of the disturbances, and not in this run.
        if play.duration != scenario.duration:
            given["duration"] = format_duration(play.duration)
        if play.uptime is not None:
            given["uptime"] = None
        return run_arguments(path, command.params, given, added)

    if as_json:
        click.echo(json.dumps(to_json(outcome, seed, names, reproduce)))
    else:
        print_outcome(outcome, seed, names, reproduce)
    if write_tests and outcome.findings:
        tests = PytestFile(write_tests, path, scenario, project, outcome.surface)
        _require_new_file(write_tests)
        with replacing(write_tests, "utf-8") as file:
            file.write(tests.text(outcome.findings))
        click.echo(f"Wrote the findings as tests to {write_tests}.", err=True)
    elif write_tests:
        click.echo(f"With no finding, {write_tests} was not written.", err=True)
    sys.exit(1 if outcome.findings else 0)


def _require_new_file(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already, and may hold your own tests. Name a new file.")
    check_writable(path)
