"""`movingcap rollback`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import Rollout, upload_options
from movingcap.cli.drives import pick_sessions, stage_for
from movingcap.deploy.archive import Purpose, Upload
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity
from movingcap.deploy.sending import archived_parcel
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import load_project
from movingcap_shim.errors import InputError, MovingCapError


@click.command("rollback")
@connection_options(several=True)
@click.option(
    "--to",
    "number",
    type=click.IntRange(1),
    metavar="NUMBER",
    help="An upload's number in `movingcap history`.  [default: the version before]",
)
@upload_options
@click.option(
    "--force", is_flag=True, help="Although the rehearsal fails, or the drive is another model."
)
def command(number: int | None, **options: Any) -> None:
    """Put the script's previous version back, from this PC's archive.

    It passes over versions that died at their start. Each rollback goes one version further back.
    """
    project = load_project()
    sessions = pick_sessions(project, options)
    if number and len(sessions) > 1:
        raise InputError("each drive numbers its own uploads, so --to takes one drive.")
    rollout = Rollout(sessions, options)

    def roll_back(session: DriveSession) -> None:
        session.claim()
        if not session.archive.uploads():
            raise MovingCapError(
                f"this PC has sent nothing to {session.target}, so it has no version to put back."
            )
        identity = session.insist_on_identity()
        version = _pick(session, identity, number)
        parcel = archived_parcel(session, version, Purpose.ROLLBACK)
        own = project.for_script(Path(version.file))
        model = identity.model(parcel.model or own.model)
        if parcel.model and parcel.model != model:
            session.say(identity.judge(str(version), [parcel.model], force=options["force"]) or "")
        session.say(f"going back to {version}")
        stage = stage_for(replace(own, firmware=parcel.firmware), model, identity, None)
        rollout.upload(session, identity, parcel, stage)

    rollout.run(roll_back, None)


def _pick(session: DriveSession, identity: Identity, number: int | None) -> Upload:
    if number:
        # Also one that went to the drive's predecessor, which had the same address.
        if version := History(session.archive.uploads(), None).get(number):
            return version
        raise InputError(f"there is no upload {number}. `movingcap history` lists them.")
    history = History(session.archive.uploads(identity.serial), session.drive.fingerprint())
    if version := history.to_roll_back_to():
        return version
    raise MovingCapError(
        "this PC's archive has no earlier version of this drive's script that is fit to run. "
        "`movingcap history` lists all uploads, and --to NUMBER takes any of them."
    )
