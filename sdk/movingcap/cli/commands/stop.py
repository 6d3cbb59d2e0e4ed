"""`movingcap stop`."""

from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import for_each, pick_sessions
from movingcap.deploy import signals
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import Project, load_project
from movingcap.terminal import warn
from movingcap_shim.errors import InputError


@click.command("stop")
@connection_options(several=True, timeout=3)
def command(**options: Any) -> None:
    """Stop a drive's script and its axis.

    Nothing is left that could start the axis when the drive is next enabled. It stays powered.
    Another command on this PC that is working with the drive is ended. This is no emergency stop.
    """

    def stop(session: DriveSession) -> None:
        with signals.held():
            rest = session.stop_everyone()
            if session.drive.script_running() is None:
                session.say(
                    f"script told to stop, which this drive cannot confirm (3500h.02h); {rest}"
                )
            else:
                session.say(f"script stopped; {rest}")

    for_each(pick_sessions(_project(options["drive"]), options), stop)


def _project(given: tuple[str, ...]) -> Project:
    """A broken project file must not keep an axis moving whose address was given."""
    try:
        return load_project()
    except InputError as error:
        if not given or not all("." in text or ":" in text for text in given):
            raise
        warn(str(error))
        return Project()
