"""The options with which `run` writes a report or a trace."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import click

from movingcap.cli.scenario_options import Command
from movingcap.running.simulation import Simulation

# Whether the file can be written is checked later, with a fuller message.
_FILE = click.Path(path_type=Path, readable=False)
_OPTIONS = [
    click.option("--report", type=_FILE, metavar="FILE.html", help="Write the run as a web page."),
    click.option("--trace", type=_FILE, metavar="FILE.csv", help="Write the run as a spreadsheet."),
    click.option(
        "--trace-step",
        metavar="10ms",
        help="Time between the trace's rows.  [default: 1ms, more for a long run]",
    ),
    click.option(
        "--trace-separator",
        type=click.Choice([",", ";"]),
        help="Between the trace's columns.  [default: the one of Windows, else a comma]",
    ),
]


def recording_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def record(simulation: Simulation, options: dict[str, Any]) -> AbstractContextManager[None]:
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
        inputs=[Path(simulation.source.filename), options["params"]],
    )
