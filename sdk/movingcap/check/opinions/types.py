"""Asks mypy to hold a script to its own annotations, and to the stubs of the drive's Python.

The drive drops annotations, and so does our parser, so here mypy knows what the other rules do
not. In a script without any it knows less than they do, and is not started.
"""

import ast
import os
import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from movingcap.check.analysis import Analysis
from movingcap.check.analysis.outline import Outline
from movingcap.check.opinions.tool import FILE, ToolFailed, respelt, run_on
from movingcap.check.problem import WHOLE_FILE, Problem
from movingcap.check.rules import language, source
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.syntax import Span

if TYPE_CHECKING:
    from concurrent.futures import Future

_OPTIONS = (
    *("--config-file=", "--no-site-packages", "--platform=movingcap", "--ignore-missing-imports"),
    *("--check-untyped-defs", "--show-error-end", "--no-error-summary", "--no-color-output"),
)
_COMPLAINT = re.compile(
    rf"^{FILE}:(\d+)(?::(\d+):(\d+):(\d+))?: error: (.*?)  \[([a-z-]+)\]\r?$", re.MULTILINE
)
_FAILING_OPERATIONS = ("attr-defined", "operator", "index", "arg-type", "call-arg", "call-overload")
_CHANGES_OF_TYPE = ("assignment", "list-item", "dict-item")
_GUESSED_TYPES = re.compile(r"\b(None|object|Never)\b")
"""What mypy makes of a placeholder, a mixed list and an empty one."""


class _Complaint(NamedTuple):
    span: Span
    text: str
    code: str


class TypeCheck:
    """Starts mypy at once, so that it works while our own rules do."""

    def __init__(self, tree: ast.Module, text: ScriptText, firmware: Firmware) -> None:
        self._text = text
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        self._annotated = [node for node in functions if _annotates(node, text)]
        self._answer: Future[list[_Complaint]] | None = None
        if self._annotated:
            from concurrent.futures import ThreadPoolExecutor

            pool = ThreadPoolExecutor(1)
            self._answer = pool.submit(_complaints, _for_the_host(text), firmware)
            pool.shutdown(wait=False)

    def problems(self, analysis: Analysis) -> list[Problem]:
        try:
            complaints = self._answer.result() if self._answer else []
        except (ToolFailed, MovingCapError, OSError) as failure:
            message = f"mypy did not check the annotations: {str(failure).rstrip('.')}."
            return [Problem(source.TOOL_FAILED, WHOLE_FILE, message, source.TOOL_FAILED.severity)]
        return list(_worth_telling(complaints, self._annotated, analysis, self._text))


def _worth_telling(
    complaints: list[_Complaint],
    annotated: list[ast.FunctionDef],
    analysis: Analysis,
    text: ScriptText,
) -> Iterator[Problem]:
    """mypy also objects to much that runs. It is heard where only an annotation can tell."""
    if not complaints:
        return
    undecided = {
        line
        for node in analysis.facts.vague
        if analysis.outline.enclosing(node, ast.FunctionDef) in annotated
        for line in range(node.lineno, Span.of(node).end_line + 1)
    }
    settled = {problem.span.line for problem in analysis.problems}
    settled |= _lines_with_changing_types(analysis.outline, complaints)
    for span, words, code in complaints:
        if span.line in settled or _is_guess(words):
            continue
        if _breaks_annotation(words, code, annotated, analysis.outline) or (
            code in _FAILING_OPERATIONS and span.line in undecided
        ):
            message = f"By the annotations, mypy finds: {words.rstrip('.?')}."
            place = _before_expanding_tabs(span, text)
            yield Problem(language.TYPE_CHECK, place, message, language.TYPE_CHECK.severity)


def _annotates(function: ast.FunctionDef, text: ScriptText) -> bool:
    """The tree has no annotations, but only they put a second colon into a function's head."""
    first = function.body[0]
    head = Span(function.lineno, function.col_offset, first.lineno, first.col_offset)
    kinds = [token.kind for token in text.tokens_in(head)]
    return "->" in kinds or kinds.count(":") > 1


def _is_guess(words: str) -> bool:
    return bool(_GUESSED_TYPES.search(words.partition("expected")[0]))


def _breaks_annotation(
    words: str, code: str, annotated: list[ast.FunctionDef], outline: Outline
) -> bool:
    """As opposed to the stubs, which are narrower than the drive in places."""
    callee = re.search(r' to "(\w+)"', words)
    if code != "arg-type" or not callee:
        return code == "return-value"
    owners = [outline.parents[each] for each in annotated if each.name == "__init__"]
    return callee[1] in [getattr(node, "name", "") for node in (*annotated, *owners)]


def _lines_with_changing_types(outline: Outline, complaints: list[_Complaint]) -> set[int]:
    """mypy takes a name to keep its first type, and is wrong from there on where it does not."""
    changes = {each.span.line for each in complaints if each.code in _CHANGES_OF_TYPE}
    written: list[tuple[str, ast.Name | ast.Attribute]]
    written = [(node.id, node) for node in outline.all(ast.Name)]
    written += [(node.attr, node) for node in outline.all(ast.Attribute)]
    changing = {
        name for name, node in written if node.lineno in changes and isinstance(node.ctx, ast.Store)
    }
    return {node.lineno for name, node in written if name in changing}


def _for_the_host(text: ScriptText) -> bytes:
    """The host refuses mixed tabs, and bytes beyond ASCII in some literals."""
    lines = [re.sub(r"[^\t -~]", "_", line).expandtabs() for line in respelt(text)]
    return "\n".join([*lines, ""]).encode("ascii")


def _before_expanding_tabs(span: Span, text: ScriptText) -> Span:
    def column(number: int, wide: int) -> int:
        line = text.line(number)
        return next((n for n in range(len(line)) if len(line[:n].expandtabs()) >= wide), len(line))

    start, end = column(span.line, span.column), column(span.end_line, span.end_column)
    return span._replace(column=start, end_column=end)


@lru_cache(maxsize=16)
def _complaints(data: bytes, firmware: Firmware) -> list[_Complaint]:
    from movingcap.check.opinions.typeshed_cache import typeshed_folders

    for typeshed in typeshed_folders(firmware):
        answer = run_on(data, _command(typeshed))
        found = [_complaint(match) for match in _COMPLAINT.finditer(answer.output)]
        if unreadable := next((each for each in found if each.code == "syntax"), None):
            raise ToolFailed(f"it cannot read line {unreadable.span.line} ({unreadable.text})")
        # Any line that is not about the script is about a damaged typeshed or a crash.
        only_about_script = all(line.startswith(FILE) for line in answer.output.splitlines())
        if only_about_script and answer.exit_code == bool(found):
            return found
    raise answer.failure()


def _command(typeshed: Path) -> list[str]:
    from movingcap.project.typeshed import PYTHON_VERSION

    cache = typeshed / "mypy" if os.access(typeshed, os.W_OK) else os.devnull
    return [
        *(sys.executable, "-m", "mypy", *_OPTIONS),
        "--python-version={}.{}".format(*PYTHON_VERSION),
        f"--custom-typeshed-dir={typeshed}",
        f"--cache-dir={cache}",
        "--no-sqlite-cache",  # Files are replaced whole, so runs side by side need no lock.
    ]


def _complaint(match: re.Match[str]) -> _Complaint:
    line, column, end_line, end_column = (int(number or 1) for number in match.groups()[:4])
    return _Complaint(Span(line, column - 1, end_line, end_column), match[5], match[6])
