"""`movingcap logs`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options, in_seconds
from movingcap.cli.drive_scripts import ConsoleView, local_script, script_argument
from movingcap.cli.drives import for_each, pick_drives
from movingcap.cli.options import firmware_option
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.following import Follower
from movingcap.project.settings import load_project
from movingcap.terminal import warn


@click.command("logs")
@script_argument
@connection_options(several=True)
@click.option("--follow/--no-follow", default=True, help="Go on after the backlog.  [default: on]")
@click.option("--for", "seconds", type=in_seconds, metavar="10s", help="End after this time.")
@firmware_option
def command(
    script: Path | None, follow: bool, seconds: float | None, firmware: str | None, **options: Any
) -> None:
    """Show a drive's console: its backlog, then new output until Ctrl-C.

    If the drive holds SCRIPT, tracebacks name its files and lines.
    """
    project = load_project(script)
    local = local_script(project, script, firmware)
    drives = pick_drives(project, options)

    def listen(drive: NetworkDrive, _: Say) -> None:
        view = ConsoleView(drive, alone=len(drives) == 1)
        with view.console as console:
            follower = Follower(drive, console, local)
            view.show(follower.backlog(following=follow))
            if not console.heard:
                # UDP cannot tell an absent drive from a silent one.
                with drive:
                    drive.refgo.connect()
                warn(
                    f"the console of {drive.target} is silent. If it stays so, check "
                    f"--console-port ({drive.target.console_port}) and the firewall."
                )
            if follow:
                view.show(follower.follow(seconds))

    with suppress(KeyboardInterrupt):
        for_each(drives, listen)
