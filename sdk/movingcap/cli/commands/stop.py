"""`movingcap stop`."""

from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import for_each, pick_drives
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.stopping import QUICK_STOPPED, stop_everything
from movingcap.project.settings import Project, load_project
from movingcap.terminal import warn
from movingcap_shim.errors import InputError


@click.command("stop")
@connection_options(several=True, timeout=3)
def command(**options: Any) -> None:
    """Stop a drive's script and its axis.

    The axis stays powered. This is no emergency stop.
    """

    def stop(drive: NetworkDrive, say: Say) -> None:
        axis = QUICK_STOPPED if stop_everything(drive) else "the axis stands"
        if drive.script_running() is None:
            say(f"script told to stop, which this drive cannot confirm (3500h.02h); {axis}")
        else:
            say(f"script stopped; {axis}")

    for_each(pick_drives(_project(options["drive"]), options), stop)


def _project(given: tuple[str, ...]) -> Project:
    """A broken project file must not keep an axis moving whose address was given."""
    try:
        return load_project()
    except InputError as error:
        if not given or not all("." in text or ":" in text for text in given):
            raise
        warn(str(error))
        return Project()
