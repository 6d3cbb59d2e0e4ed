"""The `movingcap` command: finds the subcommand, and turns our errors into exit codes."""

import importlib
import io
import pkgutil
import sys
from typing import Any

import click

from movingcap.cli import commands
from movingcap.terminal import printable
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError

_EXIT_CODES = ((InputError, 2), (UnreachableError, 3), (MovingCapError, 1))
_INTERRUPTED = 130


class _Commands(click.Group):
    """Imports a command only when it is used, so that none pays for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MovingCapError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(next(code for kind, code in _EXIT_CODES if isinstance(error, kind)))
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="movingcap-sdk", prog_name="movingcap")
def cli() -> None:
    """Write, check, simulate, test and upload scripts for MovingCap servo drives."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows-1252 console or pipe cannot show every character that a script prints.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    cli(prog_name="movingcap")
