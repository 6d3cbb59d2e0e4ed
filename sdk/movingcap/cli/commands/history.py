"""`movingcap history`."""

import json
from itertools import groupby
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import pick_sessions
from movingcap.deploy.archive import Outcome, Purpose, Upload
from movingcap.deploy.session import DriveSession
from movingcap.project.settings import load_project
from movingcap.terminal import show

_HEADINGS = ("No.", "Time", "CRC", "Script", "Git", "What happened")


@click.command("history")
@connection_options(several=True)
@click.option("--json", "as_json", is_flag=True, help="Print the uploads as one JSON list.")
def command(as_json: bool, **options: Any) -> None:
    """List what this PC has sent to a drive, oldest first.

    The drive is not asked: `movingcap status` tells which of these it holds.
    """
    sessions = pick_sessions(load_project(), options)
    if as_json:
        entries = [
            upload.to_json() | {"source": str(session.archive.script_path(upload))}
            for session in sessions
            for upload in session.archive.uploads()
        ]
        click.echo(json.dumps(entries))
    else:
        show("\n\n".join(map(_table, sessions)))


def _table(session: DriveSession) -> str:
    if not (uploads := session.archive.uploads()):
        return f"This PC has sent nothing to {session.target}."
    rows: list[tuple[str, ...]] = [_HEADINGS]
    for is_test, group in groupby(uploads, lambda upload: upload.purpose is Purpose.TEST):
        first, *others = group
        if is_test and others:
            numbers = f"{first.number}-{others[-1].number}"
            rows.append((numbers, first.local_time, "", "(scripts of pytest --drive)", "", "test"))
        else:
            rows += map(_row, (first, *others))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    kept = f"The scripts are in {session.archive.script_path(uploads[0]).parent}, by their CRC."
    return "\n".join([str(session.target), *lines, kept])


def _row(upload: Upload) -> tuple[str, ...]:
    events = [] if upload.purpose is Purpose.UPLOAD else [str(upload.purpose)]
    if upload.stored:
        events.append("stored with autostart" if upload.autostart else "stored")
    events.append("DIED" if upload.outcome is Outcome.DIED else str(upload.outcome))
    return (
        str(upload.number),
        upload.local_time,
        f"{upload.crc:08X}",
        upload.name[:60],
        upload.revision or "-",
        ", ".join(events),
    )
