"""`movingcap backup`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import complete_backup, lost_script_option
from movingcap.cli.drives import pick_session
from movingcap.cli.options import model_option
from movingcap.deploy.backing_up import (
    changes,
    identify_in_passing,
    losses,
    save_backup,
    take_backup,
    warn_of_running_script,
    with_script,
)
from movingcap.deploy.backup_file import Backup, read_backup
from movingcap.deploy.identity import Identity
from movingcap.deploy.session import DriveSession
from movingcap.files import check_writable
from movingcap.parameters.selection import some
from movingcap.project.outputs import refuse_own_file
from movingcap.project.settings import Project, load_project
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError

_KEEP_BOTH = "name another file, or use --force, which keeps a copy of this one."


@click.command("backup")
@click.argument("file", type=click.Path(path_type=Path))
@connection_options()
@lost_script_option
@click.option("--force", is_flag=True, help="Replace a better backup, or a file that is none.")
@model_option
def command(
    file: Path, script: Path | None, force: bool, model: str | None, **options: Any
) -> None:
    """Save all that a replacement drive needs into one file.

    That is parameters, script, autostart, model and firmware. The drive is only read, and its
    script runs on. `movingcap restore` puts FILE on another drive.
    """
    project = load_project()
    refuse_own_file(file, [script])
    check_writable(file)
    earlier = _earlier_backup(file, force=force)
    with pick_session(project, options) as session:
        identity = identify_in_passing(session)
        backup = take_backup(session, identity, _models(session, identity, project, model))
        warn_of_running_script(session, backup)
        backup = complete_backup(session, backup, project, script)
        if earlier and earlier.source and earlier.held == backup.held and not backup.source:
            backup = with_script(backup, earlier.source, earlier.revision)
        if earlier and earlier.says_the_same_as(backup):
            session.say(f"nothing has changed since {file} was saved, on {earlier.local_time}")
        else:
            _save(session, backup, file, earlier, force=force)
        if backup.flaw:
            can_be_named = backup.held and not backup.source
            advice = ". Name its file with --script FILE, now or at the restore"
            session.warn(backup.flaw + (advice if can_be_named else ""))


def _earlier_backup(file: Path, *, force: bool) -> Backup | None:
    if not (file.exists() and file.stat().st_size):
        return None
    try:
        return read_backup(file)
    except InputError:
        if force:
            return None
        raise MovingCapError(
            f"{file} exists, and is not a backup that this release can read. So {_KEEP_BOTH}"
        ) from None


def _models(
    session: DriveSession, identity: Identity, project: Project, name: str | None
) -> tuple[Model, ...]:
    """The drive's own word. The user's counts only where the drive gives none."""
    named = project.pick_model(name) if name or project.names_model else None
    if named and identity.rules_out([named]):
        session.warn(
            f"by its product code the drive is a {identity.model_name}, not a {named.name}"
        )
    if models := identity.models or (named and (named,)):
        return models
    raise InputError(
        "the drive's product code is not known, and the model decides which parameters there "
        "are. Name it with --model."
    )


def _save(
    session: DriveSession, backup: Backup, file: Path, earlier: Backup | None, *, force: bool
) -> None:
    if earlier and not force and (worse := "; ".join(losses(earlier, backup))):
        raise MovingCapError(
            f"{file} was left as it is: {worse}.\nTo put it on this drive, use "
            f"`movingcap restore`. To save this drive, {_KEEP_BOTH}"
        )
    copy = save_backup(session, backup, file)
    autostart = {True: "on", False: "off", None: "not reported"}[backup.autostart]
    session.say(
        f"saved to {file}: {Identity(backup.models).model_name}, firmware "
        f"{backup.nameplate.version or 'not told'}, {len(backup.settings)} parameters, autostart "
        f"{autostart}, and {backup.script_name if backup.source else 'NO SCRIPT'}"
    )
    if copy:
        changed = some(changes(earlier, backup)) if earlier else ""
        session.say(
            f"the earlier file is now {copy.name}" + (f"; changed: {changed}" if changed else "")
        )
