"""`movingcap stop`."""

from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import for_each, pick_drives
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.stopping import QUICK_STOPPED, stop_everything
from movingcap.project.settings import load_project


@click.command("stop")
@connection_options(several=True)
def command(**options: Any) -> None:
    """Stop a drive's script and its axis.

    The axis stays powered. This is no emergency stop.
    """

    def stop(drive: NetworkDrive, say: Say) -> None:
        say(f"script stopped; {QUICK_STOPPED if stop_everything(drive) else 'the axis stands'}")

    for_each(pick_drives(load_project(), options), stop)
