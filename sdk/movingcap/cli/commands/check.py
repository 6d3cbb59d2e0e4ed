"""`movingcap check`."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from movingcap.check.batch import Batch, Report
from movingcap.check.finding import Severity
from movingcap.check.output import RENDERERS, counted, summary
from movingcap.check.rules import select
from movingcap.check.watch import changes
from movingcap.cli.options import firmware_option, model_option, profile_option
from movingcap.terminal import printable
from movingcap_shim.errors import InputError, MovingCapError

ROUND_BEGINS = "Checking..."
ROUND_ENDS = "Watching for changes. Press Ctrl+C to stop."
"""Editors' problem matchers wait for these two lines."""
_SKIPPED_SHOWN = 10
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
"""More than a long script needs. A whole folder of scripts still gets its memory back."""


@click.command("check")
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
@firmware_option
@model_option
@profile_option
@click.option(
    "--format",
    "style",
    type=click.Choice(list(RENDERERS), case_sensitive=False),
    default="text",
    show_default=True,
    help="For people, for programs, or as GitHub's annotations.",
)
@click.option("--ignore", metavar="CODE", multiple=True, help="Leave out a rule. Can be repeated.")
@click.option("--fix", is_flag=True, help="Make the safe repairs in the files.")
@click.option("--unsafe-fixes", is_flag=True, help="With --fix, also repairs that change a result.")
@click.option("--force-exclude", is_flag=True, help="Skip named files that are not for the drive.")
@click.option("--watch", is_flag=True, help="Check again whenever a file changes.")
def command(
    paths: tuple[Path, ...],
    firmware: str | None,
    model: str | None,
    profile: Path | None,
    style: str,
    ignore: tuple[str, ...],
    fix: bool,
    unsafe_fixes: bool,
    force_exclude: bool,
    watch: bool,
) -> None:
    """Find what would fail or surprise on the drive.

    PATHS are scripts or folders; without any, all the project's scripts. The files that a
    script imports are checked with it. Only errors fail the command.
    """
    if unsafe_fixes and not fix:
        raise InputError("--unsafe-fixes only widens --fix. Give both.")
    codes = [rule.code for rule in select(code for text in ignore for code in text.split(","))]
    batch = Batch(paths, firmware, model, codes, force_exclude, profile)
    if watch:
        _watch(batch, style, fix=fix, unsafe=unsafe_fixes)
    with _seldom_collecting():
        report = batch.check(fix=fix, unsafe=unsafe_fixes)
    _show(report, style)
    failed = any(finding.severity is Severity.ERROR for finding in report.findings)
    sys.exit(2 if report.unreadable else int(failed))


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """For a process that is about to end. Looking for garbage would take a third of its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Python would search all objects several times on its way out.
    try:
        yield
    finally:
        gc.freeze()  # With the next line, this makes all objects old, so no collection is due.
        gc.unfreeze()
        gc.set_threshold(*thresholds)


def _watch(batch: Batch, style: str, *, fix: bool, unsafe: bool) -> None:
    batch.scripts()
    for _ in changes(batch.watched):
        click.echo(ROUND_BEGINS, err=style == "json")
        try:
            _show(batch.check(fix=fix, unsafe=unsafe), style)
        except MovingCapError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
        click.echo(ROUND_ENDS, err=style == "json")


def _show(report: Report, style: str) -> None:
    findings = report.findings
    if text := RENDERERS[style](findings):
        click.echo(text, nl=style != "text")
    for message in dict.fromkeys(report.unreadable):
        click.echo(f"Error: {printable(message)}", err=True)
    if report.skipped:
        names = ", ".join(report.skipped[:_SKIPPED_SHOWN])
        if more := report.skipped[_SKIPPED_SHOWN:]:
            names += f" and {len(more)} more"
        click.echo(printable(f"Skipped as not for the drive: {names}."), err=style != "text")
    if style != "text" or (report.unreadable and not findings):
        return
    if report.repaired:
        click.echo(f"Repaired {counted(report.repaired, 'problem')}.")
    click.echo(f"Checked {counted(report.files, 'file')}. {summary(findings)}")
    if fixable := sum(finding.fixable for finding in findings):
        click.echo(f"--fix can repair {fixable}.")
    if findings:
        click.echo(f"For a rule's page: movingcap explain {findings[0].code}")
