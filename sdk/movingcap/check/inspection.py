"""Runs every rule on the bytes that the drive would get."""

import ast
from collections.abc import Callable
from typing import NamedTuple

from movingcap.check.analysis import analyse
from movingcap.check.drive_logic import logic_problems
from movingcap.check.opinions import mpy_cross_problems, mypy_problems
from movingcap.check.problem import WHOLE_FILE, Problem
from movingcap.check.refusals import refusal_problem, with_look_alike
from movingcap.check.repairs import Repairs
from movingcap.check.rules import api, language, logic, source
from movingcap.check.script_text import ScriptText
from movingcap.check.spelling import spelling_problems
from movingcap.check.suppression import unsuppressed
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT, Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.runtime.syntax import parse_tolerantly

_SURE_IN_A_FRAGMENT = (language.DIVISION, language.MISSING_MODULE, api.MCCOM, api.UNKNOWN_FUNCTION)
"""The other rules could be misled by the lines that did not parse."""


class Inspection(NamedTuple):
    problems: list[Problem]
    text: ScriptText
    repairs: Repairs


def inspect(
    data: bytes,
    firmware: Firmware,
    model: Model,
    *,
    is_local: Callable[[str], bool] = lambda name: False,
    second_opinions: bool = True,
) -> Inspection:
    """`is_local` tells the user's own modules, for a text in which they are not joined."""
    text, parsed = ScriptText(data), parse_tolerantly(data, firmware)
    analysis = analyse(parsed.tree, firmware, model)
    problems = [refusal_problem(refusal) for refusal in parsed.refusals]
    found = [each for each in analysis.problems if not _imports_local(each, is_local)]
    if not parsed.complete:
        problems += [each for each in found if each.rule in _SURE_IN_A_FRAGMENT]
    else:
        problems += found
        problems += spelling_problems(analysis.outline, text)
        problems += logic_problems(analysis, text)
    if second_opinions and not parsed.refusals:
        problems += mpy_cross_problems(text)
        problems += mypy_problems(analysis, text, firmware)
    if len(data) > LARGEST_KNOWN_SCRIPT:
        message = (
            f"The script has {len(data):,} bytes, and the largest known to run has "
            f"{LARGEST_KNOWN_SCRIPT:,}. Try it on a drive, or upload it with --minify."
        )
        problems.append(Problem(source.SIZE, WHOLE_FILE, message, source.SIZE.severity))
    problems = [with_look_alike(each, text) for each in problems]
    return Inspection(
        unsuppressed(_distinct(problems), text), text, Repairs(analysis.outline, text)
    )


def _imports_local(problem: Problem, is_local: Callable[[str], bool]) -> bool:
    if problem.rule is not language.MISSING_MODULE:
        return False
    node = problem.node
    if isinstance(node, ast.ImportFrom):
        return is_local("." * node.level + (node.module or ""))
    return isinstance(node, ast.alias) and is_local(node.name)


def _distinct(problems: list[Problem]) -> list[Problem]:
    """Keeps the first of a rule's problems at one place, but each object that a table names."""
    kept: dict[object, Problem] = {}
    for problem in problems:
        place = problem.span.line if problem.rule is logic.TICKS else problem.span
        detail = problem.message if problem.rule.code.startswith("MC5") else ""
        kept.setdefault((problem.rule, place, detail), problem)
    return list(kept.values())
