"""Turns the names that a file imports from `mcnames` into the numbers that the project gives them.

No such module exists, on the PC or on the drive. Each use of a name becomes a literal and the
import goes, so the drive runs what it would if the numbers had been typed. No line moves.

An object is a pair. `*stroke` is spelt out as two arguments, which is why
`WriteObject(*stroke, 5)` works although the drive takes no argument after a star.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from movingcap.build.errors import BuildError, MisusedName
from movingcap.build.files import decoded, span_of
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import FILE_NAME
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import Span, parse_tolerantly, scopes
from movingcap_shim.runtime.syntax.scopes import STAR, Occurrence, Role, Variable

_FINDS_BY_NAME = frozenset({"eval", "exec", "globals", "locals", "dir"})
_TAKES_AN_ADDRESS = frozenset({"ReadObject", "WriteObject"})
_THE_MODULE = "the module"
"""What a variable may stand for, apart from one of the names. No name has a space."""
_NOTHING_MORE = re.compile(r"[ \t]*(#.*)?")

_Values = tuple[tuple[str, int | Address], ...]


class Folded(NamedTuple):
    source: Source
    error: BuildError | None = None
    """With one, the imports stay, and `source` is fit only for checking the other lines."""


class _Edit(NamedTuple):
    span: Span
    text: str
    """With as many lines as it replaces."""


def fold(source: Source, names: Names, firmware: Firmware, *, is_imported: bool) -> Folded:
    """`is_imported` says that other files may ask this one for the names."""
    values = (*names.inputs.items(), *names.outputs.items(), *names.objects.items())
    return _fold(source, values, firmware, is_imported)


@lru_cache(maxsize=64)
def _fold(source: Source, values: _Values, firmware: Firmware, is_imported: bool) -> Folded:
    """One check reads each file several times, and an editor checks at every key."""
    parsed = parse_tolerantly(source.data, firmware)
    folding = _Folding(source, parsed.tree, values, is_imported)
    edits = list(folding.uses())
    imports = list(folding.imports())
    # Beside a syntax error, a name may be half typed. That error is the one to report.
    if parsed.complete and not folding.errors:
        edits += imports
    error = min(folding.errors, key=lambda each: (each.location, each.column), default=None)
    return Folded(_edited(source, edits), error if parsed.complete else None)


class _Folding:
    def __init__(
        self, source: Source, tree: ast.Module, values: _Values, is_imported: bool
    ) -> None:
        self._filename = source.filename
        self._lines = source.data.decode("latin-1").split("\n")
        self._values = dict(values)
        self._scopes = scopes.Names(tree, {MODULE: self._values})
        self._parents = self._scopes.parents
        self._is_imported = is_imported
        self.errors: list[BuildError] = []

    def uses(self) -> Iterator[_Edit]:
        for occurrence in self._scopes.occurrences:
            node, variable = occurrence.node, occurrence.variable
            if not variable or not isinstance(node, ast.Name) or occurrence.role is not Role.READ:
                continue
            meaning = self._constant_meaning(variable)
            if meaning == _THE_MODULE:
                yield from self._through_the_module(node)
            elif meaning in self._values:
                yield self._literal(node, self._values[meaning])

    def imports(self) -> Iterator[_Edit]:
        for node in self._parents:
            if isinstance(node, ast.Import) and any(map(self._is_ours, node.names)):
                yield self._statement(node, self._module_import(node))
            elif isinstance(node, ast.ImportFrom) and node.names and self._is_ours(node.names[0]):
                yield self._statement(node, "; ".join(self._assignments(node)))

    def _is_ours(self, node: ast.AST) -> bool:
        """Whether it is a clause of an import that names the module, or something in it."""
        if not isinstance(node, ast.alias):
            return False
        statement = self._parents[node]
        if isinstance(statement, ast.ImportFrom):
            return statement.module == MODULE and not statement.level
        return node.name == MODULE

    def _meaning(self, binding: Occurrence) -> str | None:
        """The project's name that is bound here, or _THE_MODULE. None for any other binding."""
        node = binding.node
        if not (isinstance(node, ast.alias) and self._is_ours(node)):
            return None
        if isinstance(self._parents[node], ast.Import):
            return _THE_MODULE
        return binding.name if node.name == STAR else node.name

    def _constant_meaning(self, variable: Variable) -> str | None:
        meanings = set(map(self._meaning, variable.bindings))
        return meanings.pop() if len(meanings) == 1 else None

    def _through_the_module(self, module: ast.Name) -> Iterator[_Edit]:
        match self._parents[module]:
            case ast.Attribute(attr=name, ctx=ast.Load()) as node:
                if self._exists(name, node):
                    yield self._literal(node, self._values[name])
            case ast.Attribute(attr=name) as node:
                self._refuse(node, f"`{name}` is a constant. Change it in {FILE_NAME}.")
            case _:
                self._refuse(
                    module,
                    f"`{MODULE}` is used as a value, but on the drive only its numbers exist. "
                    f"Name what you need, as in `{module.id}.something`.",
                )

    def _literal(self, node: ast.expr, value: int | Address) -> _Edit:
        parent = self._parents[node]
        if isinstance(value, int):
            return _expression(node, _spelt(value), isinstance(parent, ast.Attribute))
        match parent:
            case ast.Starred() if isinstance(self._parents[parent], ast.Call):
                span = span_of(parent)
                return _Edit(span, _spelt(value).strip("()") + _line_feeds(span))
            case ast.Subscript(slice=ast.Constant(value=int(place)), ctx=ast.Load()) if place < 2:
                part = _spelt(value).strip("()").split(", ")[place]
                return _expression(parent, part, isinstance(self._parents[parent], ast.Attribute))
            case ast.Call(func=ast.Attribute(attr=name), args=[first, *_]) if (
                first is node and name in _TAKES_AN_ADDRESS and self._is_mcdrive(parent.func)
            ):
                written = ast.unparse(node)
                self._refuse(node, f"`{written}` is an index and a subindex. Write `*{written}`.")
        return _expression(node, _spelt(value), needs_brackets=False)

    def _is_mcdrive(self, function: ast.expr) -> bool:
        """Whether it is reached through that module. A method of the user's may take a pair."""
        match function:
            case ast.Attribute(value=ast.Name() as owner):
                variable = self._scopes.variable(owner)
                clauses = [each.node for each in variable.bindings] if variable else []
                return any(getattr(each, "name", "") in ("mcdrive", "drive") for each in clauses)
        return False

    def _module_import(self, statement: ast.Import) -> str:
        """What is left of it."""
        others = []
        for clause in statement.names:
            if not self._is_ours(clause):
                others.append(ast.unparse(clause))
            elif not self._constant_meaning(self._variable(clause, clause.asname or MODULE)):
                self._refuse(
                    statement,
                    f"`{clause.asname or MODULE}` stands for the project's names, and can be "
                    "nothing else in this file. Use another name, or `from ... import`.",
                )
        return f"import {', '.join(others)}" if others else ""

    def _assignments(self, statement: ast.ImportFrom) -> Iterator[str]:
        """For those names that have to exist as variables."""
        for clause in statement.names:
            for name in self._values if clause.name == STAR else [clause.name]:
                variable = self._variable(clause, clause.asname or name)
                if self._exists(name, clause) and self._has_to_exist(variable):
                    yield f"{variable.name} = {_spelt(self._values[name])}"

    def _variable(self, clause: ast.alias, name: str) -> Variable:
        """A stand-in after a `nonlocal` that the drive refuses."""
        return self._scopes.variables.get((clause, name)) or Variable(name, self._scopes.module)

    def _has_to_exist(self, variable: Variable) -> bool:
        """Whether something other than the uses that were folded may reach it."""
        if not self._constant_meaning(variable) or variable.scope.is_class:
            return True
        if self._is_imported and variable.is_global:
            return True  # Joining drops it if no other file asks for it.
        return any(
            isinstance(each.node, ast.Nonlocal)
            if each.variable is variable
            else each.name in _FINDS_BY_NAME and not each.variable
            for each in self._scopes.occurrences
        )

    def _statement(self, statement: ast.stmt, text: str) -> _Edit:
        span = span_of(statement)
        ends_line = _NOTHING_MORE.fullmatch(self._lines[span.end_line - 1], span.end_column)
        if not text and not (ends_line and span.column == 0):
            text = "pass"
        if ends_line or span.line == span.end_line:
            return _Edit(span, text + _line_feeds(span))
        # Another statement follows on the last line, and only brackets carry a line that far.
        return _Edit(span, f"{text}; ({_line_feeds(span)})")

    def _exists(self, name: str, node: ast.AST) -> bool:
        if name in self._values:
            return True
        spellings = {each.lower(): each for each in self._values}
        close = get_close_matches(name.lower(), spellings, n=1)
        advice = f"Add it under [tool.movingcap.inputs], outputs or objects in {FILE_NAME}."
        advice = f"Did you mean `{spellings[close[0]]}`?" if close else advice
        self._refuse(node, f"the project names no pin or object `{name}`. {advice}")
        return False

    def _refuse(self, node: ast.AST, detail: str) -> None:
        span = span_of(node)
        line = self._lines[span.line - 1]
        self.errors.append(MisusedName.at(self._filename, line, span, decoded(detail)))


def _spelt(value: int | Address) -> str:
    return str(value) if isinstance(value, int) else "(0x{:04X}, {})".format(*value)


def _line_feeds(span: Span) -> str:
    return "\n" * (span.end_line - span.line)


def _expression(node: ast.expr, text: str, needs_brackets: bool) -> _Edit:
    span = span_of(node)
    if needs_brackets or span.end_line > span.line:
        text = f"({text}{_line_feeds(span)})"
    return _Edit(span, text)


def _edited(source: Source, edits: list[_Edit]) -> Source:
    if not edits:
        return source
    lines = source.data.decode("latin-1").split("\n")
    for (line, column, end_line, end_column), text in sorted(edits, reverse=True):
        before, after = lines[line - 1][:column], lines[end_line - 1][end_column:]
        lines[line - 1 : end_line] = _apart(_apart(before, text), after).split("\n")
    # With a line map, the tools show the line as its author wrote it.
    origins = tuple(Location(source.filename, number) for number in range(1, len(lines) + 1))
    return replace(source, data="\n".join(lines).encode("latin-1"), origins=origins)


def _apart(left: str, right: str) -> str:
    """In `pair[0]if x else y`, the number must not run into the word."""
    return f"{left} {right}" if left[-1:].isalnum() and right[:1].isalnum() else left + right
