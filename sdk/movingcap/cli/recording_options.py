"""The options with which `run` and `record` write a report or a trace."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from movingcap.cli.scenario_options import Command
from movingcap.running.simulation import Simulation

if TYPE_CHECKING:
    from movingcap.replay.replaying import Replay

# Whether the file can be written is checked later, with a fuller message.
_FILE = click.Path(path_type=Path, readable=False)
_INPUT_OPTIONS = ("params", "profile", "replay")


def file_options(*, step: str) -> Callable[[Command], Command]:
    """`step` describes the default of --trace-step."""
    options = [
        click.option("--report", type=_FILE, metavar="FILE.html", help="Write it as a web page."),
        click.option("--trace", type=_FILE, metavar="FILE.csv", help="Write it as a spreadsheet."),
        click.option(
            "--trace-step",
            metavar="10ms",
            help=f"Time between the trace's rows.  [default: {step}]",
        ),
        click.option(
            "--trace-separator",
            type=click.Choice([",", ";"]),
            help="Between the trace's columns.  [default: the one of Windows, else a comma]",
        ),
    ]

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def record(
    simulation: Simulation, options: dict[str, Any], replay: "Replay | None"
) -> AbstractContextManager[None]:
    """Put it around `simulation.run`."""
    if not options["trace"] and (options["trace_step"] or options["trace_separator"]):
        raise click.UsageError("--trace-step and --trace-separator need --trace FILE.csv.")
    if not (options["report"] or options["trace"]):
        return nullcontext()
    from movingcap.report.run_files import recording

    return recording(
        simulation,
        report=options["report"],
        trace=options["trace"],
        trace_step=options["trace_step"],
        trace_separator=options["trace_separator"],
        inputs=[Path(simulation.source.filename), *map(options.get, _INPUT_OPTIONS)],
        replay=replay,
    )
