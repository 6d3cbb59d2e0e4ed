"""`movingcap refgo`."""

import re
import sys
from contextlib import suppress
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import pick_session
from movingcap.project.settings import load_project
from movingcap.terminal import printable, show
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.refgo.client import RefGoClient, RefGoError
from movingcap_shim.refgo.codec import WRITE_OK, MalformedCommand, parse_command
from movingcap_shim.textfile import MAX_FILE_BYTES, decode_text

_LEAVE = ("exit", "quit")
_ARGUMENT = re.compile(r"[-+]?[0-9][0-9a-f,h]*", re.IGNORECASE)
_VALUE_AT_THE_END = re.compile(r".*,\s*(-?[0-9]+|[0-9a-f]+h)", re.IGNORECASE)


@click.command("refgo")
@click.argument("commands", nargs=-1, metavar="[COMMAND]...")
@connection_options()
def command(commands: tuple[str, ...], **options: Any) -> None:
    """Send RefGo commands, such as TP or G360, and print the answers.

    Without a COMMAND it prompts for them, or reads them from a pipe. A list ends at the first
    command that fails. The axis is not stopped afterwards: SM does that.
    """
    for text in commands:
        if _ARGUMENT.fullmatch(text):
            # `G 360` would otherwise send a bare G, which moves to the previous target.
            raise InputError(f"{text!r} is no command. Join it to the one before, as in G360.")
    with pick_session(load_project(), options) as session:
        drive = session.drive
        drive.await_turn()
        if not commands and sys.stdin.isatty():
            click.echo(f"RefGo on {drive.target}. SM stops the axis; `exit` leaves.")
            _prompt(drive.refgo)
            return
        for text in commands or _piped_commands():
            _send(drive.refgo, text)


def _piped_commands() -> list[str]:
    data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the input is larger than {MAX_FILE_BYTES >> 20} MiB. Split it.")
    commands = []
    for line in map(str.strip, decode_text(data, "the input").text.split("\n")):
        if line.lower() in _LEAVE:
            break
        if line and not line.startswith("#"):
            commands.append(line)
    return commands


def _prompt(client: RefGoClient) -> None:
    with suppress(ImportError):
        import readline  # noqa: F401  (gives input() a history; Windows has its own)
    with suppress(EOFError, KeyboardInterrupt):
        while (text := input("> ").strip()).lower() not in _LEAVE:
            try:
                _send(client, text)
            except MovingCapError as error:
                click.secho(f"Error: {printable(str(error))}", fg="red", err=True)


def _send(client: RefGoClient, text: str) -> None:
    try:
        parsed, hint = parse_command(text), ""
    except MalformedCommand as error:
        # It is sent all the same, because a script on the drive may know it.
        parsed, hint = None, f" {error}."
    try:
        answer = client.command(text.strip())
    except RefGoError as error:
        raise RefGoError(f"{error}{hint}") from None
    if answer is not None:
        show(answer)
    if parsed and parsed.address:
        written = (answer or "").upper().endswith(WRITE_OK)
        if not (written if parsed.name == "OW" else _VALUE_AT_THE_END.fullmatch(answer or "")):
            raise RefGoError(f"the drive refused {text!r}. Check the object and the value.")
