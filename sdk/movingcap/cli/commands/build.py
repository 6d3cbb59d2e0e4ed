"""`movingcap build`."""

import sys
from functools import partial
from pathlib import Path

import click

from movingcap.build import load_script, program_files
from movingcap.check import Severity
from movingcap.check.checker import check_source
from movingcap.check.output import render_text, summary
from movingcap.cli.build_output import check_output, write_output
from movingcap.cli.options import firmware_option, model_option
from movingcap.project.settings import Project, load_project
from movingcap.terminal import printable
from movingcap_shim.errors import MovingCapError


@click.command("build")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, allow_dash=True),
    help="The file to write, or - for standard output.  [default: build/ and the script's name]",
)
@firmware_option
@model_option
@click.option("--minify", is_flag=True, help="Leave out comments, docstrings and spaces.")
@click.option("--revision", is_flag=True, help="Add the git revision to the #id line.")
@click.option("--no-check", is_flag=True, help="Write the file even if it has errors.")
def command(
    script: Path | None,
    output: Path | None,
    firmware: str | None,
    model: str | None,
    minify: bool,
    revision: bool,
    no_check: bool,
) -> None:
    """Join a script and its imports into the one file for the drive."""
    project = load_project(script)
    script = project.pick_script(script)
    features, drive_model = project.pick_firmware(firmware), project.pick_model(model)
    files = program_files(script, features)
    usual = _usual_output(project, script)
    output = output or usual
    source = load_script(script, features, minify=minify, revision=revision)
    if str(output) != "-":
        check_output(output, source.data, files, is_usual=output.resolve() == usual.resolve())
    if not no_check:
        check = partial(
            check_source,
            firmware=features,
            model=drive_model,
            ignore=project.ignore,
            names=project.names,
        )
        findings = check(source)
        if findings and minify:
            # The same findings are easier to read in lines that have their spaces.
            readable = check(load_script(script, features))
            findings = readable if len(readable) == len(findings) else findings
        if findings:
            click.echo(render_text(findings) + summary(findings), err=True)
        if any(finding.severity is Severity.ERROR for finding in findings):
            raise MovingCapError("nothing was built. Fix the errors above, or add --no-check.")
    if str(output) == "-":
        sys.stdout.buffer.write(source.data)
        return
    write_output(output, source.data)
    used = {origin.path for origin in source.origins}
    joined = f" from {len(used)} files" if len(used) > 1 else ""
    click.echo(printable(f"Wrote {output}: {len(source.data):,} bytes{joined}."))


def _usual_output(project: Project, script: Path) -> Path:
    """Where there are several scripts, `press/main.py` and `table/main.py` get a file each."""
    root, script_folder = project.root or Path(), script.absolute().parent.resolve()
    keeps_folder = project.scripts and script_folder.is_relative_to(root)
    return root / "build" / (script_folder.relative_to(root) if keeps_folder else "") / script.name
