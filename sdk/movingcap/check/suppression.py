"""`# noqa` comments."""

import re

from movingcap.build.markers import is_id, is_private
from movingcap.check.problem import Problem
from movingcap.check.repairs import Edit
from movingcap.check.rules import matching, source
from movingcap.check.script_text import ScriptText
from movingcap_shim.runtime.syntax import Span

_NOQA = re.compile(r"#\s*noqa\b(?:\s*:\s*(?P<codes>[\w, -]*))?", re.IGNORECASE | re.ASCII)
_LISTED_CODES = re.compile(r"[\w-]+(?: *, *[\w-]+)*")
"""Without the words of a reason that may follow them."""


def silencing(text: ScriptText, number: int, code: str) -> Edit | None:
    """The edit that silences a rule on a line. None where no comment can be added."""
    number = text.comment_line(number)
    line = text.line(number)
    if is_id(line) or is_private(line):
        return None  # The drive reads these comments.
    column, comment = text.comments().get(number, (len(line), ""))
    if (match := _NOQA.search(comment)) and (codes := _LISTED_CODES.match(match["codes"] or "")):
        end = column + match.start("codes") + codes.end()
        return Edit(Span(number, end, number, end), f", {code}")
    return Edit(Span(number, len(line.rstrip(" \t")), number, len(line)), f"  # noqa: {code}")


def unsuppressed(problems: list[Problem], text: ScriptText) -> list[Problem]:
    """A comment counts on the first and the last line of what is marked."""
    if b"noqa" not in text.data.lower():
        return problems
    silenced: dict[int, set[str] | None] = {}
    misspelt = []
    for line, (column, comment) in text.comments().items():
        if not (match := _NOQA.search(comment)):
            continue
        words = re.findall(r"[\w-]+", match["codes"] or "")
        silenced[line] = {rule.code for word in words for rule in matching(word)} if words else None
        for word in words:
            if re.fullmatch(r"MC\d+", word.upper()) and not matching(word):
                span = Span(line, column + match.start(), line, column + match.end())
                message = f"There is no rule {word}. `movingcap explain` lists them all."
                misspelt.append(
                    Problem(source.UNKNOWN_NOQA, span, message, source.UNKNOWN_NOQA.severity)
                )

    def is_silenced(problem: Problem) -> bool:
        node = problem.node
        lines = {problem.span.line, problem.span.end_line}
        if node and hasattr(node, "body"):
            lines = {problem.span.line}
        marks = [silenced[line] for line in map(text.comment_line, lines) if line in silenced]
        return any(codes is None or problem.rule.code in codes for codes in marks)

    return [problem for problem in problems if not is_silenced(problem)] + misspelt
