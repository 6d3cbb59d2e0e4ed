"""`movingcap record`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options, in_seconds
from movingcap.cli.drive_scripts import script_argument
from movingcap.cli.options import firmware_option, model_option
from movingcap.cli.recording_options import file_options


@click.command("record")
@script_argument
@connection_options(timeout=2)
@click.option("--for", "seconds", type=in_seconds, metavar="10s", help="End after this time.")
@click.option(
    "--until",
    type=click.Choice(["fault"], case_sensitive=False),
    help="Wait for a drive fault or the script's death, and keep only the time around it.",
)
@click.option(
    "--before", type=in_seconds, metavar="30s", help="With --until: keep this much.  [default: 30s]"
)
@click.option(
    "--after", type=in_seconds, metavar="2s", help="With --until: go on this long.  [default: 2s]"
)
@click.option(
    "--object",
    "objects",
    multiple=True,
    metavar="340B.1",
    help="Sample this object too, by address or by the project's name. Repeatable.",
)
@file_options(step="10ms, or as fast as the drive answers")
@model_option
@firmware_option
def command(script: Path | None, **options: Any) -> None:
    """Watch a running drive, and change nothing on it.

    It writes a trace that `movingcap run --replay` can run a script on. Without --for and
    --until it goes on until Ctrl-C, which stops neither script nor axis.
    """
    from movingcap.cli.record_drive import record_drive

    if (options["before"] or options["after"]) and not options["until"]:
        raise click.UsageError("--before and --after need --until fault.")
    record_drive(script, options)
