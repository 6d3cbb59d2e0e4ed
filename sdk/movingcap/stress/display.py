"""What `movingcap stress` shows: progress, then the findings as text or as JSON."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable
from itertools import groupby
from typing import Any

import click

from movingcap.project.names import Names
from movingcap.running.display import source_line
from movingcap.running.result import milliseconds
from movingcap.stress.cases import Case
from movingcap.stress.command_line import command_text
from movingcap.stress.finding import DISTURBANCES, Kind
from movingcap.stress.play import Play
from movingcap.stress.reach import Gap
from movingcap.stress.search import Outcome, Progress
from movingcap.stress.surface import Surface
from movingcap.terminal import printable
from movingcap_shim.device import addresses as at

FORMAT = 1

Reproduce = Callable[[Play], list[str]]

_NAMES = {
    Kind.TICK_WRAP: "tick wrap",
    Kind.FAULT: "drive fault",
    Kind.STALE_READY: "stale ChkReady",
    Kind.POWER_LOSS: "power failure",
    Kind.STOP: "stop",
    Kind.LIMIT: "limit",
    Kind.PEER: "peer",
    Kind.QUIRK: "quirk",
}
_BAR = 30
_SECONDS_BETWEEN_LOG_LINES = 5.0
_MAX_GAPS_SHOWN = 20


def show_progress() -> Progress:
    """A bar in a terminal; in a log, a line now and then. No task means that all is done."""
    logged, last_task = time.monotonic(), ""

    def show(task: str, share: float) -> None:
        nonlocal logged, last_task
        share = min(share, 1)
        if sys.stderr.isatty():
            bar = f"[{'#' * round(_BAR * share):-<{_BAR}}] {task:<10}"
            click.echo(f"\r{bar}" if task else f"\r{' ' * len(bar)}\r", nl=False, err=True)
        elif task and (task != last_task or time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES):
            logged, last_task = time.monotonic(), task
            click.echo(f"{task}: {share:.0%}", err=True)

    return show


def print_outcome(outcome: Outcome, seed: int, names: Names, reproduce: Reproduce) -> None:
    for (path, line), cases in groupby(outcome.cases, lambda case: case.finding.location):
        click.secho(printable(f"{path}:{line}: {source_line(path, line)}"), bold=True)
        for case in cases:
            _print_case(case, outcome, reproduce)
    driven = ", ".join(_driven(outcome.surface, names)) or "no input, user object or socket"
    click.echo(printable(f"The script listens to {driven}."))
    shares = ", ".join(f"{outcome.runs[k]} {_NAMES[k]}" for k in DISTURBANCES if outcome.runs[k])
    click.echo(
        f"Tried {_count(outcome.exploring_runs, 'run')} to reach its code, and then disturbed it"
        + (f": {shares}." if shares else " in none.")
    )
    lines, reached, gaps = outcome.reach
    click.echo(f"Reached {reached} of {_count(lines, 'line')}." + (" Not reached:" if gaps else ""))
    for gap in gaps[:_MAX_GAPS_SHOWN]:
        click.secho(printable(f"  {_place(gap)}: {gap.hint}"), fg="yellow")
    if gaps[_MAX_GAPS_SHOWN:]:
        click.secho(
            printable(f"  and {', '.join(map(_place, gaps[_MAX_GAPS_SHOWN:]))}"), fg="yellow"
        )
    for note in outcome.notes:
        click.secho(printable(f"Note: {note}"), fg="yellow")
    count = len(outcome.findings)
    verdict = _count(count, "finding") if count else "No findings"
    verdict += f" in {_count(outcome.runs.total(), 'run')} with a disturbance"
    if outcome.warnings:
        verdict += f", and {_count(len(outcome.warnings), 'warning')}"
    verdict += f"; {reached} of {lines} lines reached (seed {seed})."
    click.secho(verdict, bold=True, fg="red" if count else "yellow" if gaps else "green")


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def _place(gap: Gap) -> str:
    return f"{gap.path}:{gap.first}" + (f"-{gap.last}" if gap.last > gap.first else "")


def _driven(surface: Surface, names: Names) -> list[str]:
    objects = [*surface.user_objects, *({at.TEMPERATURE} & set(surface.objects))]
    links = [f"port {link.port}" if link.port else "RefGo" for link in surface.links]
    return [
        *map(names.input_label, surface.pins),
        *map(names.object_label, objects),
        *dict.fromkeys(links),
    ]


def _message(case: Case) -> str:
    message = case.finding.message
    if case.with_axis_moving and case.finding.summary.startswith("crashes"):
        message += ". This also happens while the axis moves, and the axis then goes on."
    if others := [_NAMES[kind] for kind in case.runs if kind is not case.kind and kind in _NAMES]:
        message = f"{message.removesuffix('.')}. The same shows in the {' and '.join(others)} runs."
    return message


def _print_case(case: Case, outcome: Outcome, reproduce: Reproduce) -> None:
    finding, kind = case.finding, case.kind
    headline = f"{'Warning' if finding.is_warning else 'Finding'}: {finding.summary}"
    if case.runs[kind] <= outcome.runs[kind]:
        headline += f" ({case.runs[kind]} of {outcome.runs[kind]} {_NAMES[kind]} runs)"
    click.secho(f"  {headline}", fg="yellow" if finding.is_warning else "red")
    width = min(100, shutil.get_terminal_size((100, 24)).columns - 1)
    for paragraph in (_message(case), finding.advice):
        lines = textwrap.wrap(printable(paragraph), max(40, width - 4), break_on_hyphens=False)
        click.echo("\n".join(f"    {line}" for line in lines))
    click.secho(f"    {printable(command_text(reproduce(case.trial.disturbed)))}\n", fg="cyan")


def to_json(outcome: Outcome, seed: int, names: Names, reproduce: Reproduce) -> dict[str, Any]:
    def describe(case: Case) -> dict[str, Any]:
        finding, (play, disturbance) = case.finding, case.trial
        arguments = reproduce(case.trial.disturbed)
        return {
            "kind": case.kind,
            **finding.location._asdict(),
            "summary": finding.summary,
            "message": _message(case),
            "advice": finding.advice,
            "related": [place._asdict() for place in dict.fromkeys(finding.related)],
            "quirk": disturbance.quirk and disturbance.quirk.name,
            "time_ms": milliseconds(disturbance.time or (play.cues[-1].time if play.cues else 0)),
            "runs": case.runs.total(),
            "command": command_text(arguments),
            "arguments": arguments,
        }

    lines, reached, gaps = outcome.reach
    return {
        "format": FORMAT,
        "seed": seed,
        "runs": outcome.runs.total(),
        "runs_by_kind": {kind: outcome.runs[kind] for kind in DISTURBANCES},
        "exploring_runs": outcome.exploring_runs,
        "listens_to": _driven(outcome.surface, names),
        "lines": lines,
        "lines_reached": reached,
        "not_reached": [gap._asdict() for gap in gaps],
        "findings": list(map(describe, outcome.findings)),
        "warnings": list(map(describe, outcome.warnings)),
        "notes": outcome.notes,
    }
