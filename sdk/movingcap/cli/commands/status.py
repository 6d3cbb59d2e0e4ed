"""`movingcap status`."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drive_scripts import local_script, script_argument
from movingcap.cli.drives import pick_sessions
from movingcap.cli.options import firmware_option
from movingcap.deploy.local_script import LocalScript
from movingcap.deploy.session import DriveSession
from movingcap.deploy.status import DriveStatus
from movingcap.project.settings import load_project
from movingcap.terminal import show
from movingcap_shim.errors import MovingCapError

_WATCH_INTERVAL = 0.5

Reading = DriveStatus | MovingCapError


@click.command("status")
@script_argument
@connection_options(several=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each drive.")
@click.option("--watch", is_flag=True, help="Show each change, until Ctrl-C.")
@firmware_option
def command(
    script: Path | None, as_json: bool, watch: bool, firmware: str | None, **options: Any
) -> None:
    """Show a drive's state, and whether it holds SCRIPT."""
    project = load_project(script)
    local = local_script(project, script, firmware)
    sessions = pick_sessions(project, options)
    if watch:
        with suppress(KeyboardInterrupt):
            _watch(sessions, local, as_json)
        return
    readings = _read_all(sessions, local)
    failures = [each for each in readings if isinstance(each, MovingCapError)]
    if len(sessions) > 1 or not failures:
        show(_describe(sessions, readings, as_json))
    if failures:
        raise failures[0]


def _watch(sessions: list[DriveSession], local: LocalScript | None, as_json: bool) -> None:
    shown = None
    while True:
        text = _describe(sessions, _read_all(sessions, local), as_json)
        if text != shown:
            if sys.stdout.isatty() and not as_json:
                click.clear()
            show(shown := text)
        time.sleep(_WATCH_INTERVAL)


def _read_all(sessions: list[DriveSession], local: LocalScript | None) -> list[Reading]:
    def read(session: DriveSession) -> Reading:
        try:
            # The connection is closed in between, because the drive may serve only one client.
            with session:
                return DriveStatus.read(session, local)
        except MovingCapError as error:
            return error

    if len(sessions) == 1:
        return [read(sessions[0])]
    with ThreadPoolExecutor(len(sessions)) as pool:
        return list(pool.map(read, sessions))


def _describe(sessions: list[DriveSession], readings: list[Reading], as_json: bool) -> str:
    def describe(session: DriveSession, reading: Reading) -> str:
        target = session.target
        if isinstance(reading, DriveStatus):
            return json.dumps(reading.to_json()) if as_json else str(reading)
        if as_json:
            return json.dumps({"drive": target.address, "name": target.name, "error": str(reading)})
        return f"{target}\n  FAILED: {reading}"

    return "\n".join(map(describe, sessions, readings))
