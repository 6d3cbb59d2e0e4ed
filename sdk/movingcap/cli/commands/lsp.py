"""`movingcap lsp`."""

import os
import subprocess
import sys

import click

# The server is a program of its own, for the sake of -P. Without that, Python searches the working
# directory first, and would import a script there that is named like one of its modules.
_SERVER = (sys.executable, "-P", "-m", "movingcap.lsp")


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, help="Some editors always add this.")
def command(stdio: bool) -> None:
    """Be an editor's language server, on standard input and output.

    It shows the checker's findings as you type, repairs them, and explains objects, status bits
    and RefGo commands. It never runs a script. Your editor starts this command.
    """
    if sys.stdin.isatty():
        click.echo("Waiting for an editor's messages. Press Ctrl+C, then Enter, to stop.", err=True)
    if os.name == "posix":
        os.execv(sys.executable, _SERVER)
    # Windows cannot replace a process: the editor would see this one end.
    sys.exit(subprocess.call(_SERVER, stdin=sys.stdin, stdout=sys.stdout, stderr=sys.stderr))
