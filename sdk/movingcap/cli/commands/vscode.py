"""`movingcap vscode`."""

from pathlib import Path

import click

from movingcap.files import check_writable, write_file
from movingcap.terminal import show
from movingcap.vscode.installing import EDITORS, find_editor, install
from movingcap.vscode.packing import pack
from movingcap_shim.errors import InputError


@click.command("vscode")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE.vsix",
    help="Write the extension to this file, and install nothing.",
)
@click.option(
    "--editor",
    metavar="PROGRAM",
    help=f"The editor's command.  [default: the first of {', '.join(EDITORS)}]",
)
def command(output: Path | None, editor: str | None) -> None:
    """Install the VS Code extension. It needs no network."""
    if output and editor:
        raise InputError("-o installs nothing, so it takes no --editor. Give one of them.")
    if output:
        _write(output)
        show(f'Wrote {output}. In VS Code, choose "Extensions: Install from VSIX".')
        return
    program = find_editor(editor)
    install(pack(), program)
    show(
        f"Installed the MovingCap extension with {program}.\n"
        'Restart the editor if it is open. To begin, press F1 and choose "MovingCap: New Project".'
    )


def _write(path: Path) -> None:
    if path.suffix != ".vsix":
        raise InputError(f"VS Code would not take {path}. Give -o a name that ends in .vsix.")
    check_writable(path)
    write_file(path, pack())
