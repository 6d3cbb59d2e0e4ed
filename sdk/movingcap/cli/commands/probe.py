"""`movingcap probe`."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import keep_steps_off_stdout, pick_session
from movingcap.deploy.probing import probe
from movingcap.project.settings import load_project
from movingcap.terminal import show
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES

_WAY_BACK = (
    "Nothing was stored. To get the previous script back, use `movingcap rollback` if this PC has "
    "sent it, or cycle the power if it was stored. Do not store before that: it would keep the "
    "probe in its place."
)


@click.command("probe")
@connection_options()
@click.option(
    "--profile",
    type=click.Path(path_type=Path),
    metavar="FILE.toml",
    help="Measure model, quirks, timing and limits too, and write them to this file.",
)
@click.option("--motion", is_flag=True, help="With --profile: also what needs the axis to move.")
@click.option(
    "--distance",
    type=int,
    metavar="UNITS",
    help="The most that --motion may travel; negative for backwards.  "
    "[default: 20 degrees of the motor, or 2 mm]",
)
@click.option(
    "--script-size",
    type=click.IntRange(1024, MAX_SCRIPT_BYTES),
    metavar="BYTES",
    help="With --profile: the longest script to try.  [default: the longest known to run]",
)
@click.option(
    "--can-port",
    type=click.IntRange(1, 65535),
    metavar="PORT",
    help="With --profile: the CANopen port, if the ports have been moved.",
)
@click.option(
    "--force", is_flag=True, help="With --profile: although the drive's script cannot be put back."
)
@click.option("--yes", "-y", is_flag=True, help="Do not ask first.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def command(profile: Path | None, yes: bool, as_json: bool, **options: Any) -> None:
    """Find out which --firmware a drive has, or measure its whole --profile.

    This runs scripts in place of the drive's own, and stores nothing. With --profile, it puts the
    drive's script and parameters back. The axis moves only with --motion.
    """
    if profile:
        from movingcap.cli.profile_probe import probe_for_profile

        probe_for_profile(profile, options, yes=yes, as_json=as_json)
        return
    for name in ("motion", "distance", "script_size", "can_port", "force"):
        if options[name] is not None and options[name] is not False:
            raise InputError(f"--{name.replace('_', '-')} is for a profile. Add --profile FILE.")
    with pick_session(load_project(), options) as session:
        keep_steps_off_stdout(session)
        with closing(session.drive.refgo) as refgo:
            refgo.connect()
        if not yes:
            click.confirm(
                f"This stops the script and the axis of {session.target}, and replaces the script "
                "until the next power cycle. A script that was neither stored nor sent by this PC "
                "is lost. Go on?",
                abort=True,
                err=True,
            )
        try:
            found = probe(session)
        except BaseException:
            click.echo(_WAY_BACK, err=True)
            raise
    name = found.firmware.name
    if as_json:
        result = {"firmware": name, "version": found.version, "features": found.features}
        click.echo(json.dumps(result))
    else:
        show(f"Firmware version {found.version or 'unknown'}")
        for feature, present in found.features.items():
            click.echo(f"  {feature:<24}{'yes' if present else 'no'}")
        click.echo(f'Use --firmware {name}, or firmware = "{name}" under [tool.movingcap].')
    click.echo(_WAY_BACK, err=as_json)
