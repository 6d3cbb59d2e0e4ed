"""`movingcap upload`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from movingcap.build import load_script
from movingcap.check.checker import check_source
from movingcap.check.output import render_text
from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import (
    ConsoleView,
    advice_on_ctrl_c,
    follow_consoles,
    follow_option,
    script_argument,
    watch_option,
)
from movingcap.cli.drives import for_each, pick_drives
from movingcap.cli.options import firmware_option, model_option
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.local_script import LocalScript
from movingcap.deploy.parameter_transfer import compare
from movingcap.deploy.project_tests import run_project_tests
from movingcap.deploy.uploading import upload
from movingcap.parameters.reading import read_entries
from movingcap.parameters.selection import Setting, select
from movingcap.project.settings import Project, load_project
from movingcap.terminal import warn
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source

_UNFINISHED = (
    "The upload did not finish. `movingcap status` shows what the drive holds and whether it runs; "
    "`movingcap stop` stops script and axis."
)


@click.command("upload")
@script_argument
@connection_options(several=True)
@click.option("--start", is_flag=True, help="Start the script, and watch that it survives.")
@click.option(
    "--autostart/--no-autostart",
    default=None,
    help="Whether the script starts at power-on. Either implies --store.",
)
@click.option("--store", is_flag=True, help="Keep the script and ALL current parameters for good.")
@follow_option
@watch_option
@click.option("--force", is_flag=True, help="Upload although the check finds errors.")
@click.option("--skip-tests", is_flag=True, help="Do not run the project's tests first.")
@click.option("--minify", is_flag=True, help="Leave out comments and spare spaces.")
@click.option("--revision", is_flag=True, help="Add the git revision to the #id line.")
@model_option
@firmware_option
def command(script: Path | None, follow: bool, **options: Any) -> None:
    """Check a script, send it to a drive and verify it.

    The drive's old script is stopped first, and the axis with it.
    """
    project = load_project(script)
    local = LocalScript(project.pick_script(script), project.pick_firmware(options["firmware"]))
    drives = pick_drives(project, options)
    source = _checked_source(project, local, options)
    expected = _project_parameters(project, options["model"])
    if project.root and not options["skip_tests"]:
        run_project_tests(project.root)
    views: dict[NetworkDrive, ConsoleView] = {}

    def deploy(drive: NetworkDrive, say: Say) -> None:
        done = upload(
            drive, source, autostart=options["autostart"], store=options["store"], say=say
        )
        if not done.stored:
            say("not stored: a power cycle brings back the stored script (see --store)")
        if differences := compare(drive, expected):
            say(
                f"{len(differences)} of its parameters DIFFER from the project's file: "
                "see `movingcap params diff`"
            )
        if not options["start"]:
            say("not started (see --start)")
        if options["start"] or follow:
            view = views[drive] = ConsoleView(drive, alone=len(drives) == 1)
            consoles.enter_context(view.console)
            if options["start"]:
                view.start(source, options["watch_for"], say, follow=follow)
            else:
                view.console.backlog()

    with ExitStack() as consoles:
        with advice_on_ctrl_c(_UNFINISHED):
            for_each(drives, deploy)
        if follow:
            follow_consoles(views, local, source)


def _checked_source(project: Project, local: LocalScript, options: dict[str, Any]) -> Source:
    path, firmware = local.path, local.firmware
    # The plain build still has the comments that switch rules off.
    source = load_script(path, firmware)
    if not source.data.strip():
        raise InputError(f"{path} is empty. Has it been saved?")
    model = project.pick_model(options["model"])
    findings = check_source(source, firmware=firmware, model=model, ignore=project.ignore)
    if findings:
        click.echo(render_text(findings), nl=False)
    if errors := sum(finding.severity == "error" for finding in findings):
        found = f"the check found {errors} error{'s' * (errors > 1)}"
        if not options["force"]:
            raise MovingCapError(f"{found}, so nothing was uploaded. Fix that, or use --force.")
        warn(f"{found}. Uploading all the same, because of --force.")
    if options["minify"] or options["revision"]:
        return load_script(path, firmware, minify=options["minify"], revision=options["revision"])
    return source


def _project_parameters(project: Project, model: str | None) -> list[Setting]:
    """The tests ran with these, so a drive with others may behave otherwise."""
    if not (path := project.parameters):
        return []
    return select(read_entries(path), project.pick_model(model), str(path)).settings
