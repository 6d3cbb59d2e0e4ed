"""The options that name drives on the network. `run` imports this, so it stays light."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from movingcap.running.notation import parse_duration
from movingcap_shim.errors import InputError
from movingcap_shim.sim.clock import SECOND

Command = TypeVar("Command", bound=Callable[..., Any])

_LONGEST = 7 * 86400
_ONLY_WITH_DRIVE = ("refgo_port", "console_port", "timeout", "force")
_ALSO_WITH_DRIVE = (
    *("script", "drive", "model", "firmware", "duration", "set", "params"),
    *("realtime", "net", "allow_outgoing", "as_json"),
)


def in_seconds(value: object) -> float:
    """The type of an option that takes a duration such as 500ms, or a plain number of seconds."""
    text = str(value).strip()
    try:
        seconds = parse_duration(f"{text}s" if text[-1:].isdigit() else text) / SECOND
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    if not 0 < seconds <= _LONGEST:
        raise click.BadParameter("it must be more than 0, and a week at most.")
    return seconds


def connection_options(
    *, several: bool = False, implied: bool = True, timeout: int = 10
) -> Callable[[Command], Command]:
    """Unless a drive is `implied`, the command is simulated without `--drive`."""
    repeat = " Repeat it for several." if several else ""
    default = "MOVINGCAP_DRIVE, else the project's" if implied else "none: simulate"
    options = [
        click.option(
            "--drive",
            multiple=True,
            metavar="HOST[:HTTP-PORT]",
            help=f"An address, or a name from the project file.{repeat}  [default: {default}]",
        ),
        click.option(
            "--refgo-port",
            multiple=True,
            type=int,
            metavar="PORT",
            envvar="MOVINGCAP_REFGO_PORT",
            help="RefGo's TCP port.  [default: 10001]",
        ),
        click.option(
            "--console-port",
            multiple=True,
            type=int,
            metavar="PORT",
            envvar="MOVINGCAP_CONSOLE_PORT",
            help="The console's UDP port.  [default: 14999]",
        ),
        click.option(
            "--timeout",
            type=in_seconds,
            default=timeout,
            metavar="10s",
            help=f"How long to wait for each answer.  [default: {timeout}s]",
        ),
    ]
    if several:
        options.insert(1, click.option("--all", "every", is_flag=True, help="All named drives."))

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def refuse_mixed_options(context: click.Context) -> None:
    """For `run`: an option is for the simulator only, unless it is listed here."""

    def given(names: Collection[str]) -> str:
        return ", ".join(
            option.opts[0]
            for option in context.command.params
            if option.name in names
            and context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        )

    if not context.params["drive"]:
        if flags := given(_ONLY_WITH_DRIVE):
            raise InputError(f"{flags}: only for a drive on the network. Add --drive HOST.")
    elif flags := given(context.params.keys() - {*_ONLY_WITH_DRIVE, *_ALSO_WITH_DRIVE}):
        raise InputError(f"{flags}: only for the simulator. Leave that out, or --drive.")
