"""`movingcap probe --profile`: says what it will do, asks, measures, and writes the file."""

import json
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from movingcap.cli.drives import keep_steps_off_stdout, pick_session
from movingcap.deploy.profiling.measuring import measure
from movingcap.deploy.profiling.plan import Wishes, make_plan
from movingcap.files import check_writable, replacing
from movingcap.project.profile import read_profile
from movingcap.project.settings import FILE_NAME, load_project
from movingcap.terminal import printable, show
from movingcap_shim.errors import InputError, MovingCapError


def probe_for_profile(path: Path, options: dict[str, Any], *, yes: bool, as_json: bool) -> None:
    wishes = Wishes(*(options[name] for name in Wishes._fields))
    if wishes.distance is not None and not wishes.motion:
        raise InputError("--distance is for a probe that moves the axis. Add --motion.")
    _check_destination(path)
    with pick_session(load_project(), options) as session:
        keep_steps_off_stdout(session)
        plan = make_plan(session, wishes)
        # The drive may serve only one client, and the question may stand for a long time.
        session.drive.close()
        if not wishes.force:
            plan.refuse_loss()
        writing = f"{'Replace' if path.exists() else 'Write'} {path}."
        _announce(f"On {session.target}, the probe will:", [*plan.steps(), writing])
        if not yes:
            _ask()
        profile = measure(session, plan)
        # Before it is written, so that a file that has been locked meanwhile costs no result.
        click.echo(json.dumps(profile.to_json()) if as_json else profile.to_toml())
        with replacing(path, "utf-8") as file:
            file.write(profile.to_toml())
    if not as_json:
        show(f"Wrote {path}. Use it with --profile, or as `profile` in {FILE_NAME}.")


def _check_destination(path: Path) -> None:
    if path.suffix.lower() != ".toml" or path.name.lower() == FILE_NAME:
        raise InputError(f"cannot write a profile to {path}. Name a file such as axis.toml.")
    check_writable(path)
    if path.exists() and path.stat().st_size:
        with suppress(InputError):
            read_profile(path)
            return
        raise InputError(f"{path} exists, and is no profile of this release. Name another file.")


def _announce(heading: str, steps: list[str]) -> None:
    click.echo(printable(heading), err=True)
    for step in steps:
        lines = textwrap.wrap(step, 96, break_long_words=False, break_on_hyphens=False)
        click.echo("  - " + "\n    ".join(map(printable, lines)), err=True)


def _ask() -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise MovingCapError("there is no terminal to ask at, so nothing was done. --yes agrees.")
    click.confirm("Go on?", abort=True, err=True)
