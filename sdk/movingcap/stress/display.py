"""What `movingcap stress` shows: progress, then the findings as text or as JSON."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable
from itertools import groupby
from typing import Any

import click

from movingcap.running.display import source_line
from movingcap.running.result import milliseconds
from movingcap.stress.command_line import command_text
from movingcap.stress.finding import Disturbance, Finding, Kind
from movingcap.stress.search import KINDS, Outcome
from movingcap.terminal import printable

FORMAT = 1

Reproduce = Callable[[Disturbance], list[str]]

_NAMES = {
    Kind.TICK_WRAP: "tick wrap",
    Kind.FAULT: "drive fault",
    Kind.STALE_READY: "stale ChkReady",
    Kind.POWER_LOSS: "power failure",
}
_BAR = 30
_SECONDS_BETWEEN_LOG_LINES = 5.0


def show_progress() -> Callable[[int, int], None]:
    """A bar in a terminal; in a log, a line now and then."""
    logged = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal logged
        text = f"{done}/{total} runs"
        if sys.stderr.isatty():
            bar = f"[{'#' * (_BAR * done // max(1, total)):-<{_BAR}}] {text}"
            click.echo(f"\r{bar}" if done < total else f"\r{' ' * len(bar)}\r", nl=False, err=True)
        elif done in (0, total) or time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES:
            logged = time.monotonic()
            click.echo(text, err=True)

    return show


def print_outcome(outcome: Outcome, seed: int, reproduce: Reproduce) -> None:
    everything = sorted(outcome.findings + outcome.warnings, key=lambda each: each.location)
    for (path, line), findings in groupby(everything, lambda each: each.location):
        click.secho(printable(f"{path}:{line}: {source_line(path, line)}"), bold=True)
        for finding in findings:
            _print_finding(finding, outcome, reproduce)
    for note in outcome.notes:
        click.secho(printable(f"Note: {note}"), fg="yellow")
    count = len(outcome.findings)
    verdict = f"{count or 'No'} finding{'' if count == 1 else 's'}"
    if total := outcome.runs.total():
        shares = ", ".join(f"{outcome.runs[k]} {_NAMES[k]}" for k in KINDS if outcome.runs[k])
        verdict += f" in {total} run{'' if total == 1 else 's'} ({shares}; seed {seed})"
    click.secho(f"{verdict}.", bold=True, fg="red" if count else "green")


def _print_finding(finding: Finding, outcome: Outcome, reproduce: Reproduce) -> None:
    kind = finding.disturbance.kind
    headline = f"{'Warning' if finding.is_warning else 'Finding'}: {finding.summary}"
    if kind in _NAMES:
        headline += f" ({finding.runs} of {outcome.runs[kind]} {_NAMES[kind]} runs)"
    click.secho(f"  {headline}", fg="yellow" if finding.is_warning else "red")
    width = min(100, shutil.get_terminal_size((100, 24)).columns - 1)
    for paragraph in (finding.message, finding.advice):
        lines = textwrap.wrap(printable(paragraph), max(40, width - 4), break_on_hyphens=False)
        click.echo("\n".join(f"    {line}" for line in lines))
    click.secho(f"    {printable(command_text(reproduce(finding.disturbance)))}\n", fg="cyan")


def to_json(outcome: Outcome, seed: int, reproduce: Reproduce) -> dict[str, Any]:
    def describe(finding: Finding) -> dict[str, Any]:
        arguments = reproduce(finding.disturbance)
        return {
            "kind": finding.disturbance.kind,
            **finding.location._asdict(),
            "summary": finding.summary,
            "message": finding.message,
            "advice": finding.advice,
            "related": [place._asdict() for place in dict.fromkeys(finding.related)],
            "time_ms": milliseconds(finding.disturbance.time),
            "runs": finding.runs,
            "command": command_text(arguments),
            "arguments": arguments,
        }

    return {
        "format": FORMAT,
        "seed": seed,
        "runs": outcome.runs.total(),
        "runs_by_kind": {kind: outcome.runs[kind] for kind in KINDS},
        "findings": list(map(describe, outcome.findings)),
        "warnings": list(map(describe, outcome.warnings)),
        "notes": outcome.notes,
    }
