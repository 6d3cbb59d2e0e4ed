"""Writes repairs into the user's file, in its own encoding and with its own line ends."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from movingcap.check.finding import Finding
from movingcap.check.inspection import inspect
from movingcap.check.problem import readable
from movingcap.check.repairs import Edit
from movingcap.check.rules import RULES, language, source, syntax
from movingcap.check.settings import Settings
from movingcap.files import write_file
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax import Construct, parse_tolerantly
from movingcap_shim.textfile import read_text

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def repairable(findings: Sequence[Finding], *, unsafe: bool) -> list[Finding]:
    """Of one file's findings. A repair is found again by its line, so the line's must agree."""
    allowed = [f for f in findings if f.fixable or (unsafe and RULES[f.code].fix)]
    barred = {
        (f.line, f.code) for f in findings if f not in allowed and f.code == language.ENCODE.code
    }
    return [finding for finding in allowed if (finding.line, finding.code) not in barred]


class Mended(NamedTuple):
    raw_text: str
    repairs: int


class _Repair(NamedTuple):
    line: int
    code: str
    column: int
    """As in a finding."""
    edits: list[Edit]


class Mender:
    """The repairs of one file's text. The findings may come from the joined program."""

    def __init__(self, raw_text: str, settings: Settings) -> None:
        self._raw_text = raw_text
        self._firmware = settings.firmware
        steps = replace(settings.steps, start_run=False, second_opinions=False)
        data = re.sub(r"\r\n?", "\n", raw_text).encode("utf-8", "replace")
        problems, text, repairs = inspect(data, replace(settings, steps=steps))
        if any(each.rule in (syntax.INVALID, syntax.INDENTATION) for each in problems):
            # Beside a syntax error, a string or a colon may not be what it seems.
            problems = []
        self._repairs = []
        for problem in problems:
            if edits := repairs.of(problem):
                line, column, _, _ = problem.span
                characters = len(readable(text.line(line)[:column]))
                self._repairs.append(
                    _Repair(line, problem.rule.code, characters + 1, sorted(edits))
                )

    def mend_all(self, findings: Iterable[Finding]) -> Mended:
        """Of two repairs that overlap, it makes only one."""
        wanted = {(finding.line, finding.code) for finding in findings}
        return self._apply([each for each in self._repairs if (each.line, each.code) in wanted])

    def mend_one(self, finding: Finding) -> Mended:
        """The column only tells two on a line apart: where joining renames, it is a guess."""
        place = finding.line, finding.code
        on_line = [each for each in self._repairs if (each.line, each.code) == place]
        return self._apply([each for each in on_line if each.column == finding.column] or on_line)

    def _apply(self, repairs: list[_Repair]) -> Mended:
        chosen: list[list[Edit]] = []
        for edits in sorted(repair.edits for repair in repairs):
            if not chosen or chosen[-1][-1].span[2:] <= edits[0].span[:2]:
                chosen.append(edits)
        text = _edited(self._raw_text, [edit for edits in chosen for edit in edits])
        if not chosen or _breaks_syntax(text, self._firmware):
            return Mended(self._raw_text, 0)
        return Mended(text, len(chosen))


def fix_file(path: Path, findings: Sequence[Finding], settings: Settings) -> int:
    """Returns how many of these findings it has repaired."""
    file = read_text(path)
    text, count = Mender(file.raw_text, settings).mend_all(findings)
    recode = any(finding.code == source.ENCODING.code for finding in findings)
    if count or recode:
        mark, encoding = (b"", "utf-8") if recode else (file.byte_order_mark, file.encoding)
        write_file(path, mark + text.encode(encoding))
    return count + recode


def _edited(raw_text: str, edits: list[Edit]) -> str:
    lines = _LINE.findall(raw_text)
    starts = [0]
    for line in lines:
        starts.append(starts[-1] + len(line))

    def offset(line: int, column: int) -> int:
        return starts[line - 1] + len(
            lines[line - 1].encode("utf-8", "replace")[:column].decode("utf-8")
        )

    pieces, done = [], 0
    for span, text in edits:
        start, end = offset(*span[:2]), offset(*span[2:])
        first, *rest = readable(text).split("\n")
        line_ends = re.findall(r"\r\n|\r|\n", raw_text[start:end])
        pieces += [raw_text[done:start], first, *map(str.__add__, line_ends, rest)]
        done = end
    return "".join([*pieces, raw_text[done:]])


def _breaks_syntax(text: str, firmware: Firmware) -> bool:
    refusals = parse_tolerantly(text.encode("utf-8", "replace"), firmware).refusals
    return any(each.construct in (Construct.INVALID, Construct.INDENTATION) for each in refusals)
