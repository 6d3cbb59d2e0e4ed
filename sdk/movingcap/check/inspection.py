"""Runs every rule on the bytes that the drive would get."""

import ast
from collections.abc import Callable
from typing import NamedTuple

from movingcap.check.analysis import Analysis, analyse
from movingcap.check.drive_logic import logic_problems
from movingcap.check.opinions import TypeCheck, mpy_cross_problems
from movingcap.check.problem import Problem, readable
from movingcap.check.refusals import refusal_problem, with_look_alike
from movingcap.check.repairs import Repairs
from movingcap.check.rules import api, language, logic
from movingcap.check.script_text import ScriptText
from movingcap.check.settings import Settings
from movingcap.check.size import size_problems
from movingcap.check.spelling import spelling_problems
from movingcap.check.start_run import corrected_by_start_run
from movingcap.check.suggestions import Spelling, with_suggestions
from movingcap.check.suppression import unsuppressed
from movingcap_shim.runtime.syntax import parse_tolerantly

_SURE_IN_A_FRAGMENT = (language.DIVISION, language.MISSING_MODULE, api.MCCOM, api.UNKNOWN_FUNCTION)
"""The other rules could be misled by the lines that did not parse."""


class Inspection(NamedTuple):
    problems: list[Problem]
    text: ScriptText
    repairs: Repairs


def inspect(
    data: bytes,
    settings: Settings,
    *,
    is_local: Callable[[str], bool] = lambda name: False,
    is_joined: bool = True,
    spelling: Spelling = lambda name, line: name,
) -> Inspection:
    """`is_local` tells the user's own modules. Without `is_joined`, importing one is no fault."""
    firmware, steps = settings.firmware, settings.steps
    parsed = parse_tolerantly(data, firmware)
    steps.checkpoint()
    text = ScriptText(data, parsed.tokens)
    wants_opinions = steps.second_opinions and not parsed.refusals
    type_check = TypeCheck(parsed.tree, text, firmware) if wants_opinions else None
    analysis = analyse(parsed.tree, settings)
    problems = [refusal_problem(refusal) for refusal in parsed.refusals]
    found = [each for each in analysis.problems if is_joined or not _imports_local(each, is_local)]
    if steps.start_run and not parsed.refusals and len(found) == len(analysis.problems):
        found = corrected_by_start_run(analysis, text, firmware)
    found = [_explain_dynamic_import(each, analysis, is_local) for each in found]
    found = with_suggestions(found, analysis.outline, firmware, settings.names, spelling)
    if not parsed.complete:
        problems += [each for each in found if each.rule in _SURE_IN_A_FRAGMENT]
    else:
        problems += found
        problems += spelling_problems(analysis.outline, text)
        problems += logic_problems(analysis, text)
    if type_check:
        problems += mpy_cross_problems(text)
        problems += type_check.problems(analysis)
    problems += size_problems(text, settings.figures)
    problems = [with_look_alike(each, text) for each in problems]
    return Inspection(
        unsuppressed(_distinct(problems), text), text, Repairs(analysis, text, firmware)
    )


def _imports_local(problem: Problem, is_local: Callable[[str], bool]) -> bool:
    if problem.rule is not language.MISSING_MODULE:
        return False
    node = problem.node
    if isinstance(node, ast.ImportFrom):
        return is_local("." * node.level + (node.module or ""))
    return isinstance(node, ast.alias) and is_local(node.name)


def _explain_dynamic_import(
    problem: Problem, analysis: Analysis, is_local: Callable[[str], bool]
) -> Problem:
    name = analysis.facts.imports.get(problem.node)
    if problem.rule is not language.MISSING_MODULE or not name or not is_local(readable(name)):
        return problem
    message = (
        f"`__import__` cannot be joined, so the drive never gets {readable(name)}. "
        f"Write `import {readable(name)}`."
    )
    return problem._replace(rule=language.UNJOINABLE, message=message)


def _distinct(problems: list[Problem]) -> list[Problem]:
    """Keeps the first of a rule's problems at one place, but each object that a table names."""
    kept: dict[object, Problem] = {}
    for problem in problems:
        place = problem.span.line if problem.rule is logic.TICKS else problem.span
        detail = problem.message if problem.rule.code.startswith("MC5") else ""
        kept.setdefault((problem.rule, place, detail), problem)
    return list(kept.values())
