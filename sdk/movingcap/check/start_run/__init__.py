"""Asks the runtime about the part of a script in which every value is known: its start.

Until a script first takes a value from the drive, it does the same on every run. So that part is
run, and how it ends is a fact. An exception there is an error, whatever the walk has made of
the line. And if the script gets to its end, no line that it went through fails.
"""

import ast

from movingcap.check.analysis import Analysis, advice
from movingcap.check.analysis.arguments import big_argument
from movingcap.check.analysis.modules import ALIASES
from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.signatures import DRIVE_MODULES, signatures
from movingcap.check.finding import Severity
from movingcap.check.problem import WHOLE_FILE, Problem, readable
from movingcap.check.rules import api, language, source
from movingcap.check.script_text import ScriptText
from movingcap.check.start_run.performer import Ending, Outcome, Part
from movingcap.check.start_run.stage import NoOutcome, perform
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax import Span

_RULES = {
    "NameError": language.UNDEFINED_NAME,
    "ImportError": language.MISSING_MODULE,
    "AttributeError": language.MISSING_ATTRIBUTE,
}


def corrected_by_start_run(
    analysis: Analysis, text: ScriptText, firmware: Firmware
) -> list[Problem]:
    """The walk's problems, corrected by a run of the start. For a script that compiles."""
    problems, first_input = analysis.problems, analysis.facts.first_input
    if first_input and not analysis.facts.lost_track_early:
        return problems  # The walk has known every value up to there, and a process takes time.
    body = analysis.outline.statements
    start = [each for each in body if not first_input or each.lineno <= first_input] or body
    lines = text.lines[: Span.of(start[-1]).end_line] if start else []

    def outcome_on(features: Firmware) -> Outcome:
        return perform(_part(lines, features))

    def gets_further_on(newer: Firmware) -> bool:
        return outcome.traceback[-1] not in outcome_on(newer).traceback

    try:
        outcome = outcome_on(firmware)
        if outcome.ending == Ending.FINISHED and start == body:
            return [_survived(each, analysis.outline, set(outcome.lines_run)) for each in problems]
        if outcome.ending not in (Ending.RAISED, Ending.BIG_ARGUMENT) or not outcome.traceback:
            return problems
        if any(_is_error_in(outcome.lines_run, each) for each in problems):
            return problems
        if own := _own_raise(outcome, analysis.outline):
            is_guarded = analysis.outline.enclosing(own, ast.If) or isinstance(own, ast.Assert)
            warning = _failure(outcome, text, "")._replace(severity=Severity.WARNING)
            return [*problems, warning] if is_guarded else problems
        cure = advice.cure(firmware, gets_further_on)
    except NoOutcome as failure:
        message = f"The start of the script was not run: {failure}."
        return [*problems, Problem(source.TOOL_FAILED, WHOLE_FILE, message, Severity.WARNING)]
    # The walk's own words are the better ones, where it had only not been sure.
    for each in problems:
        if each.doubt and outcome.traceback[-1] in _lines_of(each):
            return [each._replace(severity=Severity.ERROR, doubt=""), *problems]
    return [_failure(outcome, text, cure), *problems]


def _part(lines: list[str], firmware: Firmware) -> Part:
    meant = {name: ALIASES.get(name, name) for name in firmware.modules}
    modules = {name: module for name, module in meant.items() if module in DRIVE_MODULES}
    functions = {
        name: ([p.takes.name for p in each.parameters], each.required, each.returns_none)
        for name, each in signatures().items()
    }
    return Part("\n".join([*lines, ""]), firmware.name, modules, functions)


def _lines_of(problem: Problem) -> range:
    span = Span.of(problem.node) if problem.node else problem.span
    return range(span.line, span.end_line + 1)


def _is_error_in(lines: list[int], problem: Problem) -> bool:
    return problem.severity is Severity.ERROR and not set(_lines_of(problem)).isdisjoint(lines)


def _own_raise(outcome: Outcome, outline: Outline) -> ast.stmt | None:
    """The statement by which the script ends itself. That is its author's decision."""
    if outcome.exception not in ("AssertionError", *outline.mentioned):
        return None
    statements: list[ast.stmt] = [*outline.all(ast.Raise), *outline.all(ast.Assert)]
    line = outcome.traceback[-1]
    return next(
        (each for each in statements if each.lineno <= line <= Span.of(each).end_line), None
    )


def _survived(problem: Problem, outline: Outline, lines_run: set[int]) -> Problem:
    """A line in a function that nothing calls yet remains an error: it fails once one does."""
    if problem.severity is not Severity.ERROR or not problem.node:
        return problem
    function = outline.enclosing(problem.node, ast.FunctionDef)
    if isinstance(function, ast.FunctionDef):
        body = range(function.body[0].lineno, Span.of(function).end_line + 1)
        if lines_run.isdisjoint(body) or function.lineno in body:
            return problem
    return problem.softened("As the script stands, it runs to its end all the same.")


def _failure(outcome: Outcome, text: ScriptText, cure: str) -> Problem:
    number = outcome.traceback[-1]
    line = text.line(number)
    span = Span(number, len(line) - len(line.lstrip()), number, len(line.rstrip()))
    if outcome.ending == Ending.BIG_ARGUMENT:
        return Problem(api.GARBAGE_ARGUMENT, span, big_argument(outcome.text), Severity.ERROR)
    error = f"{outcome.exception}: {readable(outcome.text)}".removesuffix(": ")
    message = advice.sentences(f"Every run of the script ends here, with {error}.", cure)
    rule = _RULES.get(outcome.exception, language.CERTAIN_EXCEPTION)
    return Problem(rule, span, message, Severity.ERROR)
