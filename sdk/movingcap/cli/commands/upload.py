"""`movingcap upload`."""

import threading
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.check.checker import check_source
from movingcap.check.output import render_text
from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import Rollout, script_argument, upload_options
from movingcap.cli.drives import for_each, pick_sessions, require_model, stage_for
from movingcap.cli.options import firmware_option, model_option
from movingcap.deploy.archive import Purpose
from movingcap.deploy.identity import Identity
from movingcap.deploy.local_script import LocalScript
from movingcap.deploy.parameter_transfer import compare
from movingcap.deploy.project_tests import run_project_tests
from movingcap.deploy.sending import Parcel
from movingcap.deploy.session import DriveSession
from movingcap.parameters.reading import read_file
from movingcap.parameters.selection import Setting, select
from movingcap.project.settings import Project, load_project
from movingcap.terminal import warn
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source


@click.command("upload")
@script_argument
@connection_options(several=True)
@upload_options
@click.option(
    "--force",
    is_flag=True,
    help="Upload although the check or the rehearsal fails, or the drive is another model.",
)
@click.option("--skip-tests", is_flag=True, help="Do not run the project's tests first.")
@click.option("--minify", is_flag=True, help="Leave out comments and spare spaces.")
@click.option("--revision", is_flag=True, help="Add the git revision to the #id line.")
@model_option
@firmware_option
def command(script: Path | None, **options: Any) -> None:
    """Check a script, send it to a drive and verify it.

    The drive's old script is stopped first, and the axis with it. `movingcap rollback` undoes it.
    """
    project = load_project(script)
    local = LocalScript(project.pick_script(script), project.pick_firmware(options["firmware"]))
    sessions = pick_sessions(project, options)
    if not Source.load(local.path).data.strip():
        raise InputError(f"{local.path} is empty. Has it been saved?")
    expected = _project_parameters(project, options["model"])
    builds = _CheckedBuilds(project, local, options)
    # The script is checked for what each drive really has, before any of them is touched.
    found = _survey(sessions)
    for identity in found.values():
        builds.for_drive(identity if isinstance(identity, Identity) else Identity())
    if project.root and not options["skip_tests"]:
        run_project_tests(project.root)
    rollout = Rollout(sessions, options)

    def deploy(session: DriveSession) -> None:
        if isinstance(unreachable := found[session], UnreachableError):
            raise unreachable
        session.claim()
        identity = session.insist_on_identity()
        model = require_model(session, identity, project, options["model"], force=options["force"])
        stage = stage_for(project, model, identity, options["firmware"])
        if stage.firmware is not local.firmware:
            session.say(
                f"its firmware is {identity.version}, so the script was checked for "
                f"{stage.firmware.name}, and not for {local.firmware.name}"
            )
        parcel = Parcel(builds.for_drive(identity), Purpose.UPLOAD, stage.firmware, model)
        if count := sum(not each.rounded for each in compare(session.drive, model, expected)):
            session.say(
                f"{count} of its parameters DIFFER from the project's file: "
                "see `movingcap params diff`"
            )
        rollout.upload(session, identity, parcel, stage)

    rollout.run(deploy, local)


class _CheckedBuilds:
    """The script, built and checked once for each kind of drive."""

    def __init__(self, project: Project, local: LocalScript, options: dict[str, Any]) -> None:
        self._project = project
        self._local = local
        self._options = options
        self._builds: dict[tuple[Firmware, Model], Source] = {}
        self._lock = threading.Lock()

    def for_drive(self, identity: Identity) -> Source:
        name = self._options["model"]
        model = self._project.pick_model(name)
        if self._options["force"] or not (name or self._project.names_model):
            model = identity.model(model)
        kind = (identity.firmware or self._local.firmware, model)
        with self._lock:
            if kind not in self._builds:
                self._builds[kind] = self._build(*kind)
            return self._builds[kind]

    def _build(self, firmware: Firmware, model: Model) -> Source:
        path, options, project = self._local.path, self._options, self._project
        # The plain build still has the comments that switch rules off.
        source = load_script(path, firmware)
        findings = check_source(
            source,
            firmware=firmware,
            model=model,
            ignore=project.ignore,
            names=project.names,
            figures=project.profile.figures,
        )
        if findings:
            click.echo(render_text(findings), nl=False)
        if errors := sum(finding.severity == "error" for finding in findings):
            found = f"the check found {errors} error{'s' * (errors > 1)}"
            if firmware is not self._local.firmware:
                found += f" for {firmware.name}, the firmware that the drive reports"
            if not options["force"]:
                raise MovingCapError(f"{found}, so nothing was uploaded. Fix that, or use --force.")
            warn(f"{found}. Uploading all the same, because of --force.")
        if options["minify"] or options["revision"]:
            return load_script(
                path, firmware, minify=options["minify"], revision=options["revision"]
            )
        return source


def _survey(sessions: list[DriveSession]) -> dict[DriveSession, Identity | MovingCapError | None]:
    """A drive that fails here must not keep the script's own errors from being shown."""
    found: dict[DriveSession, Identity | MovingCapError | None] = dict.fromkeys(sessions)

    def ask(session: DriveSession) -> None:
        try:
            found[session] = session.identify()
        except MovingCapError as error:
            found[session] = error

    for_each(sessions, ask)
    return found


def _project_parameters(project: Project, model: str | None) -> list[Setting]:
    """The tests ran with these, so a drive with others may behave otherwise."""
    if not (path := project.parameters):
        return []
    return select(read_file(path), project.pick_model(model)).settings
