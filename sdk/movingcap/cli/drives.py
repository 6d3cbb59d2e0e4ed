"""Picks the drives that a command is for, and does its job on each."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.target import pick_targets
from movingcap.project.settings import Project
from movingcap.terminal import printable, show
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError

Job = Callable[[NetworkDrive, Say], None]

_PATIENCE = 0.2
"""Seconds. On Windows, Ctrl-C does not interrupt a wait."""


def pick_drives(project: Project, options: dict[str, Any]) -> list[NetworkDrive]:
    targets = pick_targets(
        project,
        options["drive"],
        options["refgo_port"],
        options["console_port"],
        every=options.get("every", False),
    )
    return [NetworkDrive(target, options["timeout"]) for target in targets]


def pick_drive(project: Project, options: dict[str, Any]) -> NetworkDrive:
    if len(options["drive"]) > 1:
        raise InputError("this command works with one drive. Give --drive once.")
    return pick_drives(project, options)[0]


def for_each(drives: list[NetworkDrive], job: Job) -> None:
    """One drive tells each step as it happens. Several work in parallel, and get a line each."""
    if len(drives) == 1:
        with drives[0] as drive:
            job(drive, lambda step: show(f"{drive.target}: {step}"))
        return
    outcomes: queue.Queue[tuple[NetworkDrive, list[str], BaseException | None]] = queue.Queue()

    def work(drive: NetworkDrive) -> None:
        steps: list[str] = []
        try:
            with drive:
                job(drive, steps.append)
        except BaseException as error:
            outcomes.put((drive, steps, error))
        else:
            outcomes.put((drive, steps, None))

    for drive in drives:
        # As daemons, so that no drive goes on to be stored or started after Ctrl-C.
        threading.Thread(target=work, args=(drive,), daemon=True).start()
    failures: dict[str, BaseException] = {}
    pending = len(drives)
    while pending:
        with suppress(queue.Empty):
            drive, steps, failure = outcomes.get(timeout=_PATIENCE)
            pending -= 1
            if failure:
                failures[str(drive.target)] = failure
                steps.append(f"FAILED: {failure}".replace("\n", "\n    "))
            if steps:
                line = printable(f"{drive.target}: {'; '.join(steps)}")
                click.secho(line, fg="red" if failure else None)
    _raise_summary(failures, len(drives))


def _raise_summary(failures: dict[str, BaseException], count: int) -> None:
    for failure in failures.values():
        if not isinstance(failure, MovingCapError):
            raise failure
    if failures:
        unreachable = all(isinstance(each, UnreachableError) for each in failures.values())
        raise (UnreachableError if unreachable else MovingCapError)(
            f"{len(failures)} of {count} drives failed: {', '.join(failures)}."
        )
