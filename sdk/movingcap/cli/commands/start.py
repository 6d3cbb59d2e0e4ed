"""`movingcap start`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import Rollout, local_script, script_argument, start_options
from movingcap.cli.drives import pick_sessions
from movingcap.cli.options import firmware_option
from movingcap.deploy.history import History
from movingcap.deploy.local_script import Recognition
from movingcap.deploy.proving import Candidate
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import load_project
from movingcap_shim.errors import MovingCapError


@click.command("start")
@script_argument
@connection_options(several=True)
@start_options
@firmware_option
def command(script: Path | None, firmware: str | None, **options: Any) -> None:
    """Start or restart the script that a drive holds.

    Nothing is uploaded. With SCRIPT, only if it is that one.
    """
    project = load_project(script)
    local = local_script(project, script, firmware)
    rollout = Rollout(pick_sessions(project, options), options)

    def start(session: DriveSession) -> None:
        session.claim()
        identity = session.insist_on_identity()
        held = session.drive.fingerprint()
        if held and held.empty:
            raise MovingCapError("the drive holds no script. Use `movingcap upload --start`.")
        found = Recognition.of(held, session.archive, local)
        if script and not held:
            session.say(
                f"NOT verified that it holds {script}: it reports no length and CRC (3500h)"
            )
        elif held and local and not found.is_local:
            if script:
                raise MovingCapError(
                    f"the drive's script is not {script}, so it was not started. "
                    "Use `movingcap upload --start`."
                )
            session.say(f"its script DIFFERS from {local.path}; `movingcap upload` sends that")
        if found.upload and not found.is_local:
            session.say(f"it holds {found.upload}")
        upload = History(session.archive.uploads(identity.serial), held).current() if held else None
        rollout.start(session, identity, Candidate(held, found.source, upload))

    rollout.run(start, local)
