"""`movingcap probe`."""

import json
from contextlib import closing
from typing import Any

import click

from movingcap.cli.connection_options import connection_options
from movingcap.cli.drives import keep_steps_off_stdout, pick_session
from movingcap.deploy.probing import probe
from movingcap.project.settings import load_project
from movingcap.terminal import show

_WAY_BACK = (
    "Nothing was stored. To get the previous script back, use `movingcap rollback` if this PC has "
    "sent it, or cycle the power if it was stored. Do not store before that: it would keep the "
    "probe in its place."
)


@click.command("probe")
@connection_options()
@click.option("--yes", "-y", is_flag=True, help="Do not ask first.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def command(yes: bool, as_json: bool, **options: Any) -> None:
    """Find out which --firmware a drive has.

    This runs a script that moves nothing, in place of the drive's own. It stores nothing.
    """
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
