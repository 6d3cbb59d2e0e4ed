"""Conditions that ask which Python or firmware this is, directly or through a flag."""

import ast
from collections import defaultdict
from collections.abc import Iterator

from movingcap.check.analysis.outline import Outline
from movingcap_shim.runtime.syntax.scopes import Variable

ABSENCES = frozenset({"ImportError", "NameError", "AttributeError"})
"""What Python raises for a feature that it lacks."""

_TELLING_NAMES = frozenset(
    {
        *("hasattr", "dir", "TYPE_CHECKING", "__name__"),
        *("platform", "implementation", "version_info", "platver"),
    }
)
_LONGEST_CHAIN = 4


class Probes:
    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._flags: set[Variable] = set()
        self._has_telling_names = not _TELLING_NAMES.isdisjoint(outline.mentioned)
        sources = self._sources()
        for _ in range(_LONGEST_CHAIN):
            found = {flag for flag, values in sources.items() if all(map(self._answers, values))}
            if found <= self._flags:
                break
            self._flags |= found

    def is_probe(self, test: ast.AST) -> bool:
        if not self._flags and not self._has_telling_names:
            return False
        for part in ast.walk(test):
            name = getattr(part, "id", None) or getattr(part, "attr", "")
            if name in _TELLING_NAMES:
                return True
            if self._outline.variables.get((part, name)) in self._flags:
                return True
        return False

    def _sources(self) -> dict[Variable, list[ast.expr]]:
        """What is assigned to each variable, and what each function returns."""
        outline, sources = self._outline, defaultdict(list)
        for assignment in outline.all(ast.Assign):
            for target in _names(assignment.targets):
                if variable := outline.variables.get((target, target.id)):
                    sources[variable].append(assignment.value)
        for result in outline.all(ast.Return):
            owner = outline.enclosing(result, ast.FunctionDef)
            variable = outline.variables.get((owner or result, getattr(owner, "name", "")))
            if variable and result.value:
                sources[variable].append(result.value)
        return sources

    def _answers(self, value: ast.expr) -> bool:
        if not isinstance(value, ast.Constant):
            return self.is_probe(value)
        block = self._outline.parents[self._outline.parents[value]]
        block = self._outline.parents[block] if isinstance(block, ast.ExceptHandler) else block
        return isinstance(block, ast.Try) and bool(probed_exceptions(block) & ABSENCES)


def _names(targets: list[ast.expr]) -> Iterator[ast.Name]:
    for target in targets:
        if isinstance(target, ast.Name):
            yield target
        elif isinstance(target, ast.Tuple | ast.List):
            yield from _names(target.elts)


def probed_exceptions(node: ast.Try) -> set[str]:
    """Those by which the statement finds out what this Python has."""
    if node.handlers and isinstance(node.body[0], ast.Import | ast.ImportFrom):
        return {"ImportError"}
    clauses = [part for each in node.handlers if each.type for part in ast.walk(each.type)]
    names = {part.id for part in clauses if isinstance(part, ast.Name)}
    return names & {*ABSENCES, "TypeError"}
