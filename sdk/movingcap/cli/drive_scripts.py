"""What the commands share that put a script on drives, start it or show its output."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import Command, in_seconds
from movingcap.cli.drives import Job, for_each
from movingcap.deploy.backing_up import with_script
from movingcap.deploy.backup_file import Backup
from movingcap.deploy.following import Follower
from movingcap.deploy.identity import Identity
from movingcap.deploy.local_script import LocalScript, Recognition
from movingcap.deploy.proving import WATCH_TIME, Candidate, start_and_prove
from movingcap.deploy.sending import Parcel
from movingcap.deploy.session import DriveSession
from movingcap.deploy.tracebacks import relocate
from movingcap.deploy.uploading import Wishes, upload
from movingcap.project.settings import Project
from movingcap.running.scenario import Scenario
from movingcap.terminal import show
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

_LINES_SHOWN = 20
_UNFINISHED = (
    "The command did not finish. `movingcap status` shows what the drive holds and whether it "
    "runs; `movingcap stop` stops script and axis."
)

script_argument = click.argument("script", required=False, type=click.Path(path_type=Path))
lost_script_option = click.option(
    "--script",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The machine's script, if the archive lacks it. Its length and CRC must match.",
)

_START_OPTIONS = [
    click.option("--follow", is_flag=True, help="Then show the console until Ctrl-C."),
    click.option(
        "--watch-for",
        type=in_seconds,
        default=WATCH_TIME,
        metavar="1.5s",
        help="How long a started script must survive.  [default: 1.5s]",
    ),
]
_UPLOAD_OPTIONS = [
    click.option("--start", is_flag=True, help="Start the script, and watch that it survives."),
    click.option(
        "--autostart/--no-autostart",
        default=None,
        help="Whether the script starts at power-on. Either implies --store.",
    ),
    click.option(
        "--store", is_flag=True, help="Keep the script and ALL current parameters for good."
    ),
    *_START_OPTIONS,
]


def _decorator(options: list[Callable[[Any], Any]]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


start_options = _decorator(_START_OPTIONS)
upload_options = _decorator(_UPLOAD_OPTIONS)


def local_script(project: Project, given: Path | None, firmware: str | None) -> LocalScript | None:
    """The file that the drive's script is compared with, if there is one."""
    if given and not given.is_file():
        raise InputError(f"cannot read {given}: there is no such file. Check the path.")
    path = given or project.script
    return LocalScript(path, project.pick_firmware(firmware), project.names) if path else None


def complete_backup(
    session: DriveSession, backup: Backup, project: Project, given: Path | None
) -> Backup:
    """With the script that it lacks: from the given file, this PC's archive, or the project."""
    firmware = backup.firmware or project.firmware
    source = LocalScript(given, firmware).insist_on(backup.held) if given else None
    if backup.source:
        return backup
    if not source and (found := Recognition.of(backup.held, session.archive, None)).source:
        session.say(f"the backup lacks the script, and this PC's archive has it: {found.upload}")
        return with_script(backup, found.source, found.upload.revision if found.upload else None)
    for path in filter(None, dict.fromkeys((project.script, *project.scripts))):
        if not source and path.is_file():
            source = LocalScript(path, firmware).as_held(backup.held)
    if not source:
        return backup
    session.say(f"the script was not in the archive; {source.filename} has its length and CRC")
    return with_script(backup, source)


def show_console(session: DriveSession, lines: Iterable[str], *, alone: bool) -> None:
    """Among several drives, with its name before each line."""
    prefix = "" if alone else f"[{session.target.name or session.target}] "
    for line in lines:
        show(prefix + line)


class Rollout:
    """One command's work on its drives, and afterwards their consoles if `--follow` asks."""

    def __init__(self, sessions: list[DriveSession], options: dict[str, Any]) -> None:
        self._sessions = sessions
        self._options = options
        self._alone = len(sessions) == 1
        self._sources: dict[DriveSession, Source | None] = {}

    def run(self, job: Job, local: LocalScript | None) -> None:
        try:
            try:
                for_each(self._sessions, job)
            except KeyboardInterrupt:
                click.echo(_UNFINISHED, err=True)
                raise
            if self._options["follow"]:
                self._follow(local)
        finally:
            for session in self._sessions:
                session.close_console()

    def upload(
        self, session: DriveSession, identity: Identity, parcel: Parcel, stage: Scenario
    ) -> None:
        """With all that the options ask for."""
        options = self._options
        wishes = Wishes(options["store"], options["autostart"], options["start"], options["force"])
        sent = upload(session, identity, parcel, stage, wishes)
        if not wishes.lasting:
            session.say("not stored (see --store)")
        if wishes.start:
            held = Candidate(sent.held, parcel.source, sent.upload, wishes.lasting, sent.runs_on)
            self.start(session, identity, held)
            return
        session.say("not started (see --start)")
        if options["follow"]:
            session.listen().backlog()

    def start(self, session: DriveSession, identity: Identity, held: Candidate) -> None:
        whole, source = self._options["follow"], held.source

        def show_output(lines: list[str]) -> None:
            if not whole and len(lines) > _LINES_SHOWN:
                lines = ["...", *lines[-_LINES_SHOWN:]]
            if self._alone or whole:
                mapped = (relocate(line, source) if source else line for line in lines)
                show_console(session, mapped, alone=self._alone)

        self._sources[session] = source
        start_and_prove(session, identity, held, self._options["watch_for"], show_output)

    def _follow(self, local: LocalScript | None) -> None:
        def follow(session: DriveSession) -> None:
            lines = Follower(session, local, self._sources.get(session)).follow()
            show_console(session, lines, alone=self._alone)

        try:
            for_each(self._sessions, follow)
        except KeyboardInterrupt:
            # A user may well expect that to stop the machine.
            click.echo("Ctrl-C stops neither script nor axis. `movingcap stop` does.", err=True)
