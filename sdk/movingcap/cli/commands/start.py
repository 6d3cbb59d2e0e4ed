"""`movingcap start`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import (
    ConsoleView,
    advice_on_ctrl_c,
    follow_consoles,
    follow_option,
    local_script,
    script_argument,
    watch_option,
)
from movingcap.cli.drives import for_each, pick_drives
from movingcap.cli.options import firmware_option
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.stopping import stop_for_replacement
from movingcap.project.settings import load_project
from movingcap_shim.errors import MovingCapError


@click.command("start")
@script_argument
@connection_options(several=True)
@follow_option
@watch_option
@firmware_option
def command(
    script: Path | None, follow: bool, watch_for: float, firmware: str | None, **options: Any
) -> None:
    """Start or restart the script that a drive holds.

    Nothing is uploaded. If the drive holds SCRIPT, tracebacks name its lines.
    """
    project = load_project(script)
    local = local_script(project, script, firmware)
    drives = pick_drives(project, options)
    views: dict[NetworkDrive, ConsoleView] = {}

    def start(drive: NetworkDrive, say: Say) -> None:
        # A refusal should leave a running machine alone. But a script may hold the RefGo port.
        ask_first = drive.answers()
        if not ask_first:
            stop_for_replacement(drive, say)
        held = drive.fingerprint()
        if held and held.empty:
            raise MovingCapError("the drive holds no script. Use `movingcap upload --start`.")
        source = local.build_matching(held) if local else None
        if script and not held:
            say(f"NOT verified that it holds {script}: it reports no length and CRC (3500h)")
        elif held and local and not source:
            if script:
                raise MovingCapError(
                    f"the drive's script is not {script}, so it was "
                    f"{'left as it is' if ask_first else 'only stopped'}. "
                    "Use `movingcap upload --start`."
                )
            say(f"its script DIFFERS from {local.path}; `movingcap upload` sends that")
        if ask_first:
            stop_for_replacement(drive, say)
        view = views[drive] = ConsoleView(drive, alone=len(drives) == 1)
        consoles.enter_context(view.console)
        view.start(source, watch_for, say, follow=follow)

    with ExitStack() as consoles:
        with advice_on_ctrl_c("The script may be running: `movingcap stop` stops it and the axis."):
            for_each(drives, start)
        if follow:
            follow_consoles(views, local, None)
