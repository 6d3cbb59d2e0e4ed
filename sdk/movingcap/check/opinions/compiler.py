"""Asks mpy-cross, a compiler of nearly the drive's age, about a script that our parser takes."""

import re
from collections.abc import Iterator

from movingcap.check.opinions.tool import ToolFailed, respelt, run_on
from movingcap.check.problem import WHOLE_FILE, Problem
from movingcap.check.rules import source, syntax
from movingcap.check.script_text import ScriptText
from movingcap_shim.runtime.syntax import Span

_REFUSAL = re.compile(r"line (\d+).*?(\w+Error: [^\r\n]*)", re.DOTALL)


def mpy_cross_problems(text: ScriptText) -> Iterator[Problem]:
    try:
        import mpy_cross
    except ImportError:
        return  # It has no wheels for some systems, and is then no dependency of ours.
    try:
        answer = run_on(text.data, [mpy_cross.mpy_cross])
        if answer.exit_code:
            plain = "\n".join([*respelt(text), ""]).encode("latin-1")
            answer = run_on(plain, [mpy_cross.mpy_cross])
        refusal = _REFUSAL.search(answer.output)
        if answer.exit_code and not refusal:
            raise answer.failure()
    except ToolFailed as failure:
        message = f"mpy-cross gave no second opinion: {failure}. Install it again."
        yield Problem(source.TOOL_FAILED, WHOLE_FILE, message, source.TOOL_FAILED.severity)
        return
    if refusal:
        line = int(refusal[1])
        message = f"mpy-cross 1.9.4 refuses this line ({refusal[2]}). Try it on a drive."
        span = Span(line, 0, line, len(text.line(line)))
        yield Problem(syntax.SECOND_OPINION, span, message, syntax.SECOND_OPINION.severity)
