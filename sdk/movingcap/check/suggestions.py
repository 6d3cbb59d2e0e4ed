"""Adds "Did you mean" to an undefined name, from what its own file can refer to."""

import ast
from collections.abc import Callable

from movingcap.check.analysis import advice
from movingcap.check.analysis.outline import Outline
from movingcap.check.problem import Problem, readable
from movingcap.project.names import MODULE, Names
from movingcap_shim.device.firmware import Firmware

Spelling = Callable[[str, int], str | None]
"""How a line's own file writes a global of the joined program. None if it does not know it."""

_MAX_SUGGESTIONS = 50
"""Searching is slow, and a file with more undefined names is no drive script."""


def with_suggestions(
    problems: list[Problem], outline: Outline, firmware: Firmware, names: Names, spelling: Spelling
) -> list[Problem]:
    result, left = [], _MAX_SUGGESTIONS
    for problem in problems:
        node = problem.node
        if (
            left
            and isinstance(node, ast.Name)
            and problem.message == advice.NOT_DEFINED.format(readable(node.id))
        ):
            left -= 1
            opener = next(parent for parent in outline.around(node) if parent in outline.scopes)
            known = {name for scope in outline.scopes[opener].visible() for name in scope.variables}
            known.update(spelling(name, node.lineno) or "" for name in outline.module.variables)
            known |= {*firmware.builtins, *names, "True", "False", "None"}
            hint = readable(advice.did_you_mean(node.id, known - {"", node.id}))
            if node.id in names:
                hint = f"Add `from {MODULE} import {node.id}`."
            problem = problem._replace(message=advice.sentences(problem.message, hint))
        result.append(problem)
    return result
