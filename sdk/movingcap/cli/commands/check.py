"""`movingcap check`."""

import sys
from pathlib import Path

import click

from movingcap.check import check_file
from movingcap.check.output import RENDERERS
from movingcap.cli.options import firmware_option, model_option
from movingcap.project.settings import load_project


@click.command("check")
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
@firmware_option
@model_option
@click.option("--format", "style", type=click.Choice(list(RENDERERS)), default="text")
def command(paths: tuple[Path, ...], firmware: str | None, model: str | None, style: str) -> None:
    """Find what would fail or surprise on the drive."""
    findings = []
    for path in paths or (load_project().pick_script(None),):
        project = load_project(path)
        findings += check_file(
            path, firmware=project.pick_firmware(firmware), model=project.pick_model(model)
        )
    click.echo(RENDERERS[style](findings))
    sys.exit(any(finding.severity == "error" for finding in findings))
