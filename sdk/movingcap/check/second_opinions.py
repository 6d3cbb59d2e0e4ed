"""Asks mypy and mpy-cross about what our own rules have left open."""

import ast
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from movingcap.check.analysis import Analysis
from movingcap.check.finding import Severity
from movingcap.check.problem import Problem, problem
from movingcap.check.rules import language, syntax
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax import Span

_TIMEOUT_S = 20
_MAX_UNDEFINED = 20
_RESERVED_BY_MPY_CROSS = ("async", "await", "const")


def mypy_problems(tree: ast.Module, analysis: Analysis, firmware: Firmware) -> Iterator[Problem]:
    """mypy costs more than all else, so it runs only if some value's type was not known."""
    vague = analysis.facts.vague
    # mypy searches a spelling for each undefined name, which is slow for many.
    undefined = sum(each.rule is language.UNDEFINED_NAME for each in analysis.problems)
    if not vague or undefined > _MAX_UNDEFINED:
        return
    from movingcap.check.typecheck import type_findings

    decided = {each.span.line for each in analysis.problems}
    for finding in type_findings(tree, firmware, among=vague):
        node = finding.node
        if decided.isdisjoint(range(node.lineno, Span.of(node).end_line + 1)):
            found = problem(language.TYPE_CHECK, node, finding.message)
            yield found._replace(severity=Severity.WARNING) if vague[node] else found


def mpy_cross_problems(text: ScriptText) -> Iterator[Problem]:
    if _mpy_cross_refusal(text.data) and (match := _mpy_cross_refusal(_for_mpy_cross(text))):
        line = int(match[1])
        message = f"mpy-cross 1.9.4 refuses this line ({match[2]}). Try it on a drive."
        span = Span(line, 0, line, len(text.line(line)))
        yield Problem(syntax.SECOND_OPINION, span, message, Severity.WARNING)


def _mpy_cross_refusal(data: bytes) -> re.Match[str] | None:
    """The line and the message. None also where mpy-cross is missing or cannot run."""
    try:
        import mpy_cross

        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "script.py").write_bytes(data)
            result = subprocess.run(
                [mpy_cross.mpy_cross, "script.py"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT_S,
                check=False,
            )
    except (ImportError, IndexError, OSError, subprocess.TimeoutExpired):
        return None
    answer = (result.stdout + result.stderr).decode("latin-1")
    return re.search(r"line (\d+).*?((?:Syntax|Indentation)Error: [^\r\n]*)", answer, re.DOTALL)


def _for_mpy_cross(text: ScriptText) -> bytes:
    """Respells what the drive takes and mpy-cross does not, so that it says only news."""
    lines = list(text.lines)
    for token in reversed(text.tokens):
        if token.kind == "NUMBER":
            word = "1"
        elif token.kind == "NAME" and token.value in _RESERVED_BY_MPY_CROSS:
            word = f"_{token.value}_"
        else:
            continue
        row, start, _, end = token.span
        lines[row - 1] = lines[row - 1][:start] + word + lines[row - 1][end:]
    return "\n".join([*lines, ""]).encode("latin-1")
