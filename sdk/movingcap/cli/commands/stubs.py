"""`movingcap stubs`."""

from pathlib import Path

import click

from movingcap.cli.options import firmware_option
from movingcap.project.editor import OUR_FOLDER, set_up
from movingcap.project.files import writing_to
from movingcap.project.settings import FILE_NAME, load_project
from movingcap.terminal import printable


@click.command("stubs")
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@firmware_option
def command(folder: Path | None, firmware: str | None) -> None:
    """Teach the editor the drive's Python.

    Writes a typeshed into FOLDER/.movingcap, and settings for Pylance, pyright and mypy unless you
    have your own. FOLDER holds your drive scripts. By default it is the folder of the project's
    script, else the current one.
    """
    target = folder or Path()
    with writing_to(target):
        project = load_project(target)
        if project.script:
            scripts = project.script.parent
            # The root of a project that `new` made is for the tests, which run on the PC.
            is_root = target.resolve() == project.root and (scripts / OUR_FOLDER).is_dir()
            if is_root or not folder:
                target = scripts
    chosen = project.pick_firmware(firmware)
    lines = set_up(target, chosen)
    if project.root and chosen is not project.firmware:
        lines.append(
            f"The other commands still use {project.firmware.name}. "
            f"Set `firmware` in {project.root / FILE_NAME}."
        )
    lines.append(f"In VS Code, open {target.resolve()} as a folder of the workspace.")
    click.echo(printable("\n".join(lines)))
