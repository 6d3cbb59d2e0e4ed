"""Writes one statement with the joined program's names. All other text stays as it was typed."""

import ast
import re
from collections import defaultdict
from typing import NamedTuple

from movingcap.build.files import span_of
from movingcap.build.linker import Links
from movingcap.build.model import Mention, Part, Variable
from movingcap_shim.location import Location
from movingcap_shim.runtime.syntax import Span
from movingcap_shim.runtime.syntax.scopes import Scope

_COMMENT_AFTER = re.compile(r"[ \t;]*#.*")


class Line(NamedTuple):
    text: str
    origin: Location


class _Edit(NamedTuple):
    span: Span
    text: str


class Rewriter:
    """Takes the statements in the order in which they run."""

    def __init__(self, links: Links, names: dict[Variable, str]) -> None:
        self._links = links
        self._names = names
        self._imported: set[str] = set()

    def lines(self, part: Part) -> list[Line]:
        """Empty if nothing is left of the statement."""
        edits = [*self._renames(part), *self._declarations(part)]
        for statement in part.imports:
            bindings = [each for each in part.mentions if each.imported and each.node is statement]
            replacement = self._import(statement, bindings, part)
            if replacement == [] and part.is_import:
                return []
            if replacement is not None:
                separator = "\n" if part.is_import else "; "
                edits.append(_Edit(span_of(statement), separator.join(replacement) or "pass"))
        return _apply(edits, part)

    def _name(self, variable: Variable) -> str:
        variable = self._links.target(variable)
        file = variable.module.file
        if variable.name == "__name__" and not variable.bindings and not file.is_main:
            return f'"{file.name}"'
        return self._names.get(variable, variable.name)

    def _renames(self, part: Part) -> list[_Edit]:
        return [
            _Edit(each.span, name)
            for each in part.mentions
            if not each.imported
            and ((name := self._name(each.variable)) != each.name or _is_dotted(each))
        ]

    def _declarations(self, part: Part) -> list[_Edit]:
        """`module.name = 1` inside a function becomes an assignment to a global."""
        assigned: dict[Scope, set[str]] = defaultdict(set)
        for each in part.mentions:
            if each.binds and _is_dotted(each) and each.scope.parent:
                assigned[each.scope].add(self._name(each.variable))
        file, edits = part.module.file, []
        for scope, names in assigned.items():
            assert isinstance(scope.node, ast.FunctionDef | ast.ClassDef)
            first = scope.node.body[0]
            line, column, _, _ = file.start_of(first)
            compound = hasattr(first, "body")
            separator = "\n" + file.lines[line - 1][:column] if compound else "; "
            text = f"global {', '.join(sorted(names))}{separator}"
            edits.append(_Edit(Span(line, column, line, column), text))
        return edits

    def _import(self, statement: ast.stmt, bindings: list[Mention], part: Part) -> list[str] | None:
        """The statements that take the place of an import. None if it stays as it is."""
        if statement in part.failures:
            bindings = [each for each in bindings if not each.never_runs]
        copies, clauses = [], []
        unchanged = bool(bindings)
        is_from = isinstance(statement, ast.ImportFrom)
        head = "import "
        if isinstance(statement, ast.ImportFrom):
            head = f"from {'.' * statement.level}{statement.module or ''} import "
        for binding in bindings:
            imported, name = binding.imported, self._name(binding.variable)
            assert imported
            needed = self._links.is_needed(binding)
            if needed and isinstance(imported.source, Variable):
                copies.append(f"{name} = {self._name(imported.source)}")
            elif needed:
                original = imported.alias.name
                plain = name == (original if is_from else original.partition(".")[0])
                clause = original if plain or original == "*" else f"{original} as {name}"
                needed = not self._repeats(head + clause, binding)
                clauses += [clause] * needed
            unchanged &= needed and not imported.source and name == imported.name
        if failure := part.failures.get(statement):
            copies.append(f'raise ImportError("{failure}")')
        elif unchanged and (part.module.file.is_main or not _is_star(statement)):
            return None
        return [head + ", ".join(clauses)] * bool(clauses) + copies

    def _repeats(self, text: str, binding: Mention) -> bool:
        """Whether an imported file asks the firmware for what is there already."""
        part = binding.part
        if not part.is_import or len(binding.variable.bindings) > 1:
            return False
        known = text in self._imported
        self._imported.add(text)
        return known and not part.module.file.is_main


def _is_dotted(mention: Mention) -> bool:
    return isinstance(mention.node, ast.Attribute)


def _is_star(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.ImportFrom) and statement.names[0].name == "*"


def _apply(edits: list[_Edit], part: Part) -> list[Line]:
    file, span = part.module.file, part.span
    texts = file.lines[span.line - 1 : span.end_line]
    numbers = list(range(span.line, span.end_line + 1))
    if not _COMMENT_AFTER.fullmatch(texts[-1], span.end_column):
        texts[-1] = texts[-1][: span.end_column]
    before = _Edit(Span(span.line, 0, span.line, span.column), "")
    for (line, column, end_line, end_column), text in [*sorted(edits, reverse=True), before]:
        first, last = line - span.line, end_line - span.line
        texts[first : last + 1] = [texts[first][:column] + text + texts[last][end_column:]]
        del numbers[first + 1 : last + 1]
    return [
        Line(piece, Location(str(file.path), number))
        for text, number in zip(texts, numbers, strict=True)
        for piece in text.split("\n")
    ]
