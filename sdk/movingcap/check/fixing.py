"""Writes repairs into the user's file, in its own encoding and with its own line ends."""

import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from movingcap.check.finding import Finding
from movingcap.check.inspection import inspect
from movingcap.check.problem import readable
from movingcap.check.repairs import Edit
from movingcap.check.rules import RULES, language, source, syntax
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError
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


def fix_file(path: Path, findings: Iterable[Finding], firmware: Firmware, model: Model) -> int:
    """Repairs these findings, but of two that overlap only one. Returns how many."""
    wanted = {(finding.line, finding.code) for finding in findings}
    file = read_text(path)
    data = file.text.encode("utf-8")
    inspection = inspect(data, firmware, model, second_opinions=False)
    if any(each.rule in (syntax.INVALID, syntax.INDENTATION) for each in inspection.problems):
        # Beside a syntax error, a string or a colon may not be what it seems.
        inspection.problems.clear()
    repairs = [
        sorted(edits)
        for problem in inspection.problems
        if (problem.span.line, problem.rule.code) in wanted
        and (edits := inspection.repairs.of(problem))
    ]
    chosen: list[list[Edit]] = []
    for edits in sorted(repairs):
        if not chosen or chosen[-1][-1].span[2:] <= edits[0].span[:2]:
            chosen.append(edits)
    text = _edited(file.raw_text, [edit for edits in chosen for edit in edits])
    if _breaks_syntax(text, firmware):
        text, chosen = file.raw_text, []
    recode = (1, source.ENCODING.code) in wanted
    if chosen or recode:
        mark, encoding = (b"", "utf-8") if recode else (file.byte_order_mark, file.encoding)
        _replace(path, mark + text.encode(encoding))
    return len(chosen) + recode


def _edited(raw_text: str, edits: list[Edit]) -> str:
    lines = _LINE.findall(raw_text)
    starts = [0]
    for line in lines:
        starts.append(starts[-1] + len(line))

    def offset(line: int, column: int) -> int:
        return starts[line - 1] + len(lines[line - 1].encode("utf-8")[:column].decode("utf-8"))

    pieces, done = [], 0
    for span, text in edits:
        start, end = offset(*span[:2]), offset(*span[2:])
        first, *rest = readable(text).split("\n")
        line_ends = re.findall(r"\r\n|\r|\n", raw_text[start:end])
        pieces += [raw_text[done:start], first, *map(str.__add__, line_ends, rest)]
        done = end
    return "".join([*pieces, raw_text[done:]])


def _breaks_syntax(text: str, firmware: Firmware) -> bool:
    refusals = parse_tolerantly(text.encode("utf-8"), firmware).refusals
    return any(each.construct in (Construct.INVALID, Construct.INDENTATION) for each in refusals)


def _replace(path: Path, data: bytes) -> None:
    """The file is whole at every instant, even if the disk is full."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        if not os.access(path, os.W_OK):
            raise PermissionError(0, "it is read-only")
        draft.write_bytes(data)
        shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot repair {path}: {error.strerror}. It is unchanged.") from None
