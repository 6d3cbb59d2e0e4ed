"""`movingcap restore`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import complete_backup, lost_script_option
from movingcap.cli.drives import pick_session
from movingcap.deploy.backing_up import identify_in_passing
from movingcap.deploy.backup_file import read_backup
from movingcap.deploy.identity import Identity
from movingcap.deploy.restore_plan import Choices, Plan, make_plan
from movingcap.deploy.restoring import Restoration
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import load_project
from movingcap.terminal import show, warn
from movingcap_shim.device.firmware import FIRMWARES, Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.mechanics import Mechanics


@click.command("restore")
@click.argument("file", type=click.Path(path_type=Path))
@connection_options()
@lost_script_option
@click.option("--without-script", is_flag=True, help="Only the parameters, with autostart off.")
@click.option("--no-autostart", is_flag=True, help="Turn autostart off, whatever FILE says.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask first.")
@click.option("--force", is_flag=True, help="Go on despite the objections that it lists.")
@click.option(
    "--firmware",
    type=click.Choice(list(FIRMWARES), case_sensitive=False),
    help="The drive's feature set, if it does not tell.  [default: base]",
)
def command(file: Path, script: Path | None, **options: Any) -> None:
    """Put a file of `movingcap backup` on a drive, verify it and store it.

    It says first what it will do, and starts nothing. The drive keeps its own address and
    calibration, and needs its zero point set.
    """
    if script and options["without_script"]:
        raise InputError("--script and --without-script exclude each other. Leave one out.")
    backup = read_backup(file)
    project = load_project()
    choices = Choices(
        options["without_script"],
        options["no_autostart"],
        FIRMWARES.get(options["firmware"]),
        Mechanics.parse(project.mechanics),
    )
    # Closed during the question: the drive may serve one client only, and `stop` must get through.
    with pick_session(project, options) as session:
        backup = complete_backup(session, backup, project, script)
        plan = make_plan(session, identify_in_passing(session), backup, choices, _errors)
        _refuse_or_announce(session, plan, file, force=options["force"])
    if not options["yes"]:
        click.confirm("Go on?", abort=True, err=True)
    with session:
        Restoration(session, plan).carry_out()


def _errors(source: Source, firmware: Firmware, model: Model) -> dict[tuple[int, str], str]:
    from movingcap.check.checker import check_source

    findings = check_source(source, firmware=firmware, model=model)
    return {(each.line, each.code): str(each) for each in findings if each.severity == "error"}


def _refuse_or_announce(session: DriveSession, plan: Plan, file: Path, *, force: bool) -> None:
    backup = plan.backup
    if backup.flaw:
        warn(backup.flaw)
    if plan.objections and not force:
        listed = "".join("\n- " + each.replace("\n", "\n  ") for each in plan.objections)
        raise MovingCapError(f"nothing was done, because:{listed}\n--force accepts all of that.")
    at_work = bool(session.drive.script_running()) or session.axis.shows_motion()
    show(
        f"{file} was saved on {backup.local_time} from {backup.nameplate.address}, a "
        f"{Identity(backup.models).model_name}. On {session.target}, this will:"
    )
    for number, step in enumerate(plan.steps(at_work=at_work), start=1):
        show(f"  {number}. {step}")
    for objection in plan.objections:
        warn(f"accepted because of --force: {objection}")
    for message in (*plan.doubts, *plan.hazards()):
        warn(message)
