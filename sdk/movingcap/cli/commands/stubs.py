"""`movingcap stubs`."""

from pathlib import Path

import click

from movingcap.cli.options import firmware_option, language_option
from movingcap.project import hovers
from movingcap.project.editor import OUR_FOLDER
from movingcap.project.files import writing_to
from movingcap.project.settings import DEFAULT_LANGUAGE, FILE_NAME, LANGUAGES, load_project
from movingcap.terminal import printable


@click.command("stubs")
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@firmware_option
@language_option
def command(folder: Path | None, firmware: str | None, language: str | None) -> None:
    """Teach the editor the drive's Python, and the project's names.

    Writes a typeshed into FOLDER/.movingcap, and settings for Pylance, pyright and mypy unless you
    have your own. FOLDER holds your drive scripts. By default it is the folder of the project's
    scripts, else the current one.
    """
    target = folder or Path()
    with writing_to(target):
        project = load_project(target)
        if usual := hovers.usual_folder(project):
            # The root of a project that `new` made is for the tests, which run on the PC.
            is_root = target.resolve() == project.root and (usual / OUR_FOLDER).is_dir()
            if is_root or not folder:
                target = usual
        projects_own = hovers.firmware_for(project, target)
    chosen = project.pick_firmware(firmware) if firmware else projects_own
    language = language or project.language
    lines = hovers.set_up(target, project, chosen, language)
    if language != DEFAULT_LANGUAGE:
        lines.append(f"The hover texts are in {LANGUAGES[language]}, and machine-made.")
    if project.root and language != project.language:
        lines.append(f'To keep that, set `language = "{language}"` in {project.root / FILE_NAME}.')
    if project.root and chosen is not projects_own:
        lines.append(
            f"The other commands still use {projects_own.name}. "
            f"Set `firmware` in {project.root / FILE_NAME}."
        )
    elif any(own.firmware is not chosen for own in hovers.scripts_in(project, target).values()):
        lines.append(
            "Some scripts here are for an older firmware. The type checker allows them too much, "
            "but `movingcap check` holds each to its own."
        )
    lines.append(f"In VS Code, open {target.resolve()} as a folder of the workspace.")
    click.echo(printable("\n".join(lines)))
