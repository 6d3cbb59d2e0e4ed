"""What the commands share that start a drive's script or show its output."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from movingcap.cli.connection_options import in_seconds
from movingcap.cli.drives import for_each
from movingcap.deploy.console import Console
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.following import Follower
from movingcap.deploy.local_script import LocalScript
from movingcap.deploy.starting import WATCH_TIME, ScriptDied, start_script
from movingcap.deploy.tracebacks import HEADING, relocate
from movingcap.project.settings import Project
from movingcap.terminal import show
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

_LINES_SHOWN = 20

script_argument = click.argument("script", required=False, type=click.Path(path_type=Path))
follow_option = click.option("--follow", is_flag=True, help="Then show the console until Ctrl-C.")
watch_option = click.option(
    "--watch-for",
    type=in_seconds,
    default=WATCH_TIME,
    metavar="1.5s",
    help="How long a started script must survive.  [default: 1.5s]",
)


def local_script(project: Project, given: Path | None, firmware: str | None) -> LocalScript | None:
    """The file that the drive's script is compared with, if there is one."""
    if given and not given.is_file():
        raise InputError(f"cannot read {given}: there is no such file. Check the path.")
    path = given or project.script
    return LocalScript(path, project.pick_firmware(firmware)) if path else None


class ConsoleView:
    """Shows one drive's console; among several, with its name before each line."""

    def __init__(self, drive: NetworkDrive, *, alone: bool) -> None:
        self._drive = drive
        self._prefix = "" if alone else f"[{drive.target.name or drive.target}] "
        self._alone = alone
        self.console = Console(drive.target)

    def show(self, lines: Iterable[str]) -> None:
        for line in lines:
            show(self._prefix + line)

    def start(self, source: Source | None, watch: float, say: Say, *, follow: bool) -> None:
        try:
            start = start_script(self._drive, self.console, source, watch)
        except ScriptDied as death:
            ends = [n for n, line in enumerate(death.output) if line.endswith(HEADING)]
            self._show_output(death.output[: ends[-1] if ends else 0], source, follow)
            raise
        self._show_output(start.output, source, follow)
        say(str(start))
        if start.handled:
            say(f"it printed a traceback ({start.handled.type}), but went on")

    def follow(self, local: LocalScript | None, held: Source | None) -> None:
        # The drive may serve only one RefGo client.
        self._drive.refgo.close()
        self.show(Follower(self._drive, self.console, local, held).follow())

    def _show_output(self, lines: list[str], source: Source | None, whole: bool) -> None:
        if not whole and len(lines) > _LINES_SHOWN:
            lines = ["...", *lines[-_LINES_SHOWN:]]
        if self._alone or whole:
            self.show(relocate(line, source) if source else line for line in lines)


def follow_consoles(
    views: dict[NetworkDrive, ConsoleView], local: LocalScript | None, held: Source | None
) -> None:
    """Until Ctrl-C, which a user may well expect to stop the machine."""
    try:
        for_each(list(views), lambda drive, _: views[drive].follow(local, held))
    except KeyboardInterrupt:
        click.echo("Ctrl-C stops neither script nor axis. `movingcap stop` does.", err=True)


@contextmanager
def advice_on_ctrl_c(advice: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        click.echo(advice, err=True)
        raise
