"""`movingcap logs`."""

from collections.abc import Iterable
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options, in_seconds
from movingcap.cli.drive_scripts import local_script, script_argument, show_console
from movingcap.cli.drives import for_each, pick_sessions
from movingcap.cli.options import firmware_option
from movingcap.deploy.following import Follower
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import load_project


@click.command("logs")
@script_argument
@connection_options(several=True)
@click.option("--follow/--no-follow", default=True, help="Go on after the backlog.  [default: on]")
@click.option("--for", "seconds", type=in_seconds, metavar="10s", help="End after this time.")
@click.option("--timestamps", is_flag=True, help="Begin each line with the time of its arrival.")
@firmware_option
def command(
    script: Path | None, follow: bool, seconds: float | None, firmware: str | None, **options: Any
) -> None:
    """Show a drive's console: its backlog, then new output until Ctrl-C.

    Tracebacks name your files and lines, if the drive holds SCRIPT or one that this PC has sent.
    """
    project = load_project(script)
    local = local_script(project, script, firmware)
    sessions = pick_sessions(project, options)

    def listen(session: DriveSession) -> None:
        def show_lines(lines: Iterable[str], *, old: bool = False) -> None:
            if options["timestamps"]:
                lines = (f"[{_stamp(old=old)}] {line}" for line in lines)
            show_console(session, lines, alone=len(sessions) == 1)

        with closing(session.listen()) as console:
            follower = Follower(session, local)
            show_lines(follower.backlog(following=follow), old=True)
            if not console.heard:
                # UDP cannot tell an absent drive from a silent one.
                with closing(session.drive.refgo) as refgo:
                    refgo.connect()
                session.warn(
                    f"the console of {session.target} is silent. If it stays so, check "
                    f"--console-port ({session.target.console_port}) and the firewall."
                )
            if follow:
                show_lines(follower.follow(seconds))

    with suppress(KeyboardInterrupt):
        for_each(sessions, listen)


def _stamp(*, old: bool) -> str:
    """The drive sends no times, so of its backlog we know only that it is older."""
    now = datetime.now().isoformat(" ", "milliseconds")
    return f"by {now}" if old else now
