"""`movingcap params`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import pick_drive
from movingcap.cli.options import model_option
from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.parameter_transfer import compare, read_all, write_all
from movingcap.parameters.entry import Entry
from movingcap.parameters.listing import format_listing
from movingcap.parameters.reading import read_entries
from movingcap.parameters.saving import check_destination, save_listing
from movingcap.parameters.selection import Setting, select, some
from movingcap.project.settings import FILE_NAME, Project, load_project
from movingcap.terminal import show, warn
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError

_file_argument = click.argument("file", required=False, type=click.Path(path_type=Path))


@click.group("params")
def command() -> None:
    """Save, load or compare a drive's parameters.

    FILE is a Kickdrive export (.txt, .csv or .xdc). The default is the project's.
    """


@command.command()
@_file_argument
@connection_options()
@model_option
def save(file: Path | None, model: str | None, **options: Any) -> None:
    """Write the drive's parameters to a .txt file, or with no file to the screen."""
    project = load_project()
    if path := file or project.parameters:
        check_destination(path)
    with pick_drive(project, options) as drive:
        values, lacking = read_all(drive, _identify(drive, project, model))
    if lacking:
        warn(f"left out, because the drive lacks them: {some(lacking)}")
    if not path:
        click.echo(format_listing(values), nl=False)
        return
    backup = save_listing(path, format_listing(values))
    kept = f"; the earlier file is now {backup.name}" if backup else ""
    show(f"{drive.target}: saved {len(values)} parameters to {path}{kept}")


@command.command()
@_file_argument
@connection_options()
@click.option("--store", is_flag=True, help="Keep ALL parameters and the current script for good.")
@model_option
def load(file: Path | None, store: bool, model: str | None, **options: Any) -> None:
    """Write a file's parameters to the drive, and read them back."""
    project = load_project()
    path, entries = _read_file(project, file)
    with pick_drive(project, options) as drive:
        settings = _settings(drive, project, model, path, entries)
        if drive.script_running():
            warn("the drive's script is running, and may change parameters itself")
        differences = write_all(drive, settings)
        failed = [each for each in differences if each.setting.known or each.actual is not None]
        for difference in differences:
            if difference not in failed:
                warn(f"{difference.setting} was left out: the drive lacks it")
        if failed:
            raise MovingCapError(
                f"the drive did not take {len(failed)} of {len(settings)} parameters. The others "
                "were written, and nothing was stored.\n  " + "\n  ".join(map(str, failed))
            )
        show(f"{drive.target}: wrote and verified {len(settings) - len(differences)} parameters")
        if store:
            drive.store()
            show(f"{drive.target}: stored permanently, and the current script with them")
        else:
            show(f"{drive.target}: not stored: a power cycle undoes this (see --store)")


@command.command()
@_file_argument
@connection_options()
@model_option
def diff(file: Path | None, model: str | None, **options: Any) -> None:
    """Show where the drive differs from a file. Exits with 1 if it does."""
    project = load_project()
    path, entries = _read_file(project, file)
    with pick_drive(project, options) as drive:
        settings = _settings(drive, project, model, path, entries)
        differences = compare(drive, settings)
    for difference in differences:
        show(str(difference))
    if differences:
        show(f"{drive.target}: {len(differences)} of {len(settings)} parameters differ from {path}")
        raise SystemExit(1)
    show(f"{drive.target}: all {len(settings)} parameters match {path}")


def _read_file(project: Project, file: Path | None) -> tuple[Path, list[Entry]]:
    if path := file or project.parameters:
        return path, read_entries(path)
    raise InputError(
        f"no file given. Name one, or set `parameters` under [tool.movingcap] in {FILE_NAME}."
    )


def _identify(drive: NetworkDrive, project: Project, name: str | None) -> Model:
    """Models give some objects different meanings, so the drive's own word counts."""
    drive.read(at.STATUSWORD)
    expected = project.pick_model(name)
    model = drive.identify(expected)
    if model != expected and (name or project.root):
        warn(f"by its product code the drive is a {model.name}, and not a {expected.name}")
    return model


def _settings(
    drive: NetworkDrive, project: Project, name: str | None, path: Path, entries: list[Entry]
) -> list[Setting]:
    try:
        model = _identify(drive, project, name)
    except UnreachableError:
        # A bad file is worth knowing of without a drive.
        select(entries, project.pick_model(name), str(path))
        raise
    selection = select(entries, model, str(path))
    for message in selection.describe_skipped():
        warn(message)
    if unknown := [str(each) for each in selection.settings if not each.known]:
        warn(f"not known for the {model.name}, but tried all the same: {some(unknown)}")
    return selection.settings
