"""`movingcap params`."""

from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import keep_steps_off_stdout, pick_session, stage_for
from movingcap.cli.options import model_option
from movingcap.deploy import signals
from movingcap.deploy.identity import Identity, is_virtual
from movingcap.deploy.parameter_transfer import compare, parameters_of, without_placeholders
from movingcap.deploy.session import DriveSession
from movingcap.deploy.uploading import store_parameters
from movingcap.parameters.entry import ParameterFile
from movingcap.parameters.listing import format_listing
from movingcap.parameters.origin import models_of
from movingcap.parameters.reading import read_file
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
    with pick_session(project, options) as session:
        if not path:
            keep_steps_off_stdout(session)
        drive_model = _model(_identify(session), project, model)
        found = session.read_parameters(drive_model)
        present = {each.spec for each in found}
        if lacking := [str(spec) for spec in parameters_of(drive_model) if spec not in present]:
            warn(f"left out, because the drive lacks them: {some(lacking)}")
        settings = _without_placeholders(session, found)
        text = format_listing(((each.spec, each.value) for each in settings), drive_model)
        if not path:
            click.echo(text, nl=False)
            return
        backup = save_listing(path, text)
        kept = f"; the earlier file is now {backup.name}" if backup else ""
        session.say(f"saved {len(settings)} parameters to {path}{kept}")


@command.command()
@_file_argument
@connection_options()
@click.option("--store", is_flag=True, help="Keep ALL parameters and the current script for good.")
@click.option(
    "--force",
    is_flag=True,
    help="Load a file of another model; store although the drive's script dies.",
)
@model_option
def load(file: Path | None, store: bool, force: bool, model: str | None, **options: Any) -> None:
    """Write a file's parameters to the drive, and read them back. All of them, or none."""
    project = _project_of(file)
    content = _read_file(project, file)
    with pick_session(project, options) as session:
        identity = _identify(session, content, project.pick_model(model))
        meant_for = _meant_for(content, project, model, is_projects=not file)
        if doubt := identity.judge(content.name, meant_for, force=force):
            session.say(doubt)
        drive_model = identity.model(meant_for[0] if meant_for else project.pick_model(model))
        settings = _settings(content, drive_model)
        differences = session.write_parameters(drive_model, settings)
        for each in differences:
            warn(str(each) if each.rounded else f"{each.setting} was left out: the drive lacks it")
        written = len(settings) - sum(not each.rounded for each in differences)
        session.say(f"wrote and verified {written} parameters")
        if not store:
            session.say("not stored: a power cycle undoes this (see --store)")
            return
        stage = stage_for(project, drive_model, identity, None)
        store_parameters(session, identity, stage, force=force)
        with signals.held():
            if compare(session.drive, drive_model, settings) != differences:
                raise MovingCapError(
                    "the parameters changed while they were stored. Did the drive restart, or is "
                    "its script at work? See `movingcap params diff`, and load them again."
                )
            session.say("stored permanently, and the current script with them")


@command.command()
@_file_argument
@connection_options()
@model_option
def diff(file: Path | None, model: str | None, **options: Any) -> None:
    """Show where the drive differs from a file. Exits with 1 if it does."""
    project = _project_of(file)
    content = _read_file(project, file)
    with pick_session(project, options) as session:
        identity = _identify(session, content, project.pick_model(model))
        drive_model = _model(identity, project, model)
        if (origins := models_of(content)) and identity.rules_out(origins):
            warn(
                f"{content.name} is for a {origins[0].name}, and the drive is a {drive_model.name}"
            )
        settings = _settings(content, drive_model)
        differences = compare(session.drive, drive_model, settings)
    for difference in differences:
        show(str(difference))
    if count := sum(not each.rounded for each in differences):
        session.say(f"{count} of {len(settings)} parameters differ from {content.name}")
        raise SystemExit(1)
    but = ", but for rounding" if differences else ""
    session.say(f"all {len(settings)} parameters match {content.name}{but}")


def _project_of(file: Path | None) -> Project:
    """With the settings of the script that has this parameter file, if one has."""
    project = load_project()
    for candidate in (project, *map(project.for_script, project.scripts)):
        if file and candidate.parameters == file.resolve():
            return candidate
    return project


def _read_file(project: Project, file: Path | None) -> ParameterFile:
    if path := file or project.parameters:
        return read_file(path)
    raise InputError(
        f"no file given. Name one, or set `parameters` under [tool.movingcap] in {FILE_NAME}."
    )


def _identify(
    session: DriveSession, content: ParameterFile | None = None, expected: Model | None = None
) -> Identity:
    try:
        session.drive.read(at.STATUSWORD)
        return Identity.read(session.drive)
    except UnreachableError:
        if content and expected:
            # A bad file is worth knowing of without a drive.
            select(content, next(iter(models_of(content)), expected))
        raise


def _model(identity: Identity, project: Project, name: str | None) -> Model:
    """Models give some objects different meanings, so the drive's own word counts."""
    expected = project.pick_model(name)
    model = identity.model(expected)
    if model != expected and (name or project.names_model):
        warn(f"by its product code the drive is a {model.name}, and not a {expected.name}")
    return model


def _meant_for(
    content: ParameterFile, project: Project, name: str | None, *, is_projects: bool
) -> tuple[Model, ...]:
    """What the file says itself, or else what the user says of it."""
    if origins := models_of(content):
        return origins
    is_projects = is_projects or Path(content.name).resolve() == project.parameters
    return (project.pick_model(name),) if name or (is_projects and project.names_model) else ()


def _settings(content: ParameterFile, model: Model) -> list[Setting]:
    selection = select(content, model)
    for message in selection.describe_skipped():
        warn(message)
    if unknown := [str(each) for each in selection.settings if not each.known]:
        warn(f"not known for the {model.name}, but tried all the same: {some(unknown)}")
    return selection.settings


def _without_placeholders(session: DriveSession, settings: list[Setting]) -> list[Setting]:
    if not is_virtual(session.drive):
        return settings
    kept = without_placeholders(settings)
    session.say(
        f"it is a virtual drive, so {len(settings) - len(kept)} values that it does not model are "
        "left out, and a drive keeps its own"
    )
    return kept
