"""Findings as text for people, as JSON, and as GitHub's annotations."""

import json
import unicodedata
from collections.abc import Callable, Sequence

import click

from movingcap.check.finding import Finding, Severity
from movingcap.terminal import printable

_WIDTH = 120
"""A longer source line is cut to the part around the finding."""
_COLOURS = {Severity.ERROR: "red", Severity.WARNING: "yellow"}
_JSON_KEYS = ("path", "line", "column", "code", "severity", "message", "end_column", "fixable")


def render_text(findings: Sequence[Finding]) -> str:
    """Styled for `click.echo`. Editors match each finding's first line, so its form is fixed."""
    return "".join(_header(finding) + _excerpt(finding) + "\n" for finding in findings)


def summary(findings: Sequence[Finding]) -> str:
    if not findings:
        return "No problems found."
    counts = [
        counted(number, severity)
        for severity in Severity
        if (number := sum(finding.severity is severity for finding in findings))
    ]
    return f"Found {' and '.join(counts)}."


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def render_json(findings: Sequence[Finding]) -> str:
    return json.dumps([{key: getattr(f, key) for key in _JSON_KEYS} for f in findings], indent=2)


def render_github(findings: Sequence[Finding]) -> str:
    lines = []
    for finding in findings:
        path = _escaped(finding.path.replace("\\", "/")).replace(":", "%3A").replace(",", "%2C")
        place = f"file={path},line={finding.line},col={finding.column},title={finding.code}"
        lines.append(f"::{finding.severity} {place}::{_escaped(finding.message)}")
    return "\n".join(lines)


RENDERERS: dict[str, Callable[[Sequence[Finding]], str]] = {
    "text": render_text,
    "json": render_json,
    "github": render_github,
}


def _escaped(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


def _header(finding: Finding) -> str:
    place = click.style(f"{_one_line(finding.path)}:{finding.line}:{finding.column}:", bold=True)
    label = click.style(f"{finding.severity} {finding.code}", fg=_COLOURS[finding.severity])
    return f"{place} {label} {_one_line(finding.message)}\n"


def _excerpt(finding: Finding) -> str:
    line, start = finding.source_line, finding.column - 1
    if not line.strip():
        return ""
    first = max(0, start - _WIDTH // 2) if len(line) > _WIDTH else 0
    end = min(max(finding.end_column - 1, start + 1), first + _WIDTH)
    before, marked, after = (
        printable(part).replace("\t", "    ")
        for part in (line[first:start], line[start:end], line[end : first + _WIDTH])
    )
    carets = click.style("^" * max(1, _cells(marked)), fg=_COLOURS[finding.severity])
    gutter = f"  {finding.line:>4} | "
    return f"{gutter}{before}{marked}{after}\n{'| ':>{len(gutter)}}{' ' * _cells(before)}{carets}\n"


def _cells(text: str) -> int:
    """How wide a terminal draws the text."""
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in visible)
