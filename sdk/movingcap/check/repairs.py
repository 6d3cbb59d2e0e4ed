"""The edits that repair a problem. None of them moves a line or touches a comment."""

import ast
import re
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from movingcap.check.analysis import Analysis, formats
from movingcap.check.analysis.values import TEXTS
from movingcap.check.fstrings import Unreadable, to_format
from movingcap.check.problem import Problem
from movingcap.check.rules import differences, language, syntax
from movingcap.check.rules.rule import Rule
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax import Span

_STRING = re.compile(r"([A-Za-z]*)('''|\"\"\"|'|\")(.*)\2", re.DOTALL)
_SAME_BYTES = ("utf-8", "utf8", "utf_8", "ascii", "us-ascii")


class Edit(NamedTuple):
    span: Span
    text: str


def _between(first: Span, second: Span) -> Span:
    return Span(first.end_line, first.end_column, second.line, second.column)


class Repairs:
    def __init__(self, analysis: Analysis, text: ScriptText, firmware: Firmware) -> None:
        self._outline = analysis.outline
        self._facts = analysis.facts
        self._text = text
        self._firmware = firmware

    def is_safe(self, problem: Problem) -> bool:
        """Whether its repair changes only what fails now, and ends the script.

        Syntax that is refused does so always. A call of `encode` may work for another receiver,
        or the script may count on its failure.
        """
        if problem.rule is language.ENCODE and problem.node:
            kinds = self._facts.receivers[problem.node] - {"NoneType"}
            survived = problem.node in self._facts.survived or problem.severity != "error"
            if survived or not kinds or not kinds <= TEXTS:
                return False
        return problem.rule.fix == "--fix" and bool(self.of(problem))

    def of(self, problem: Problem) -> list[Edit]:
        """Empty where there is no sure repair."""
        way = _REPAIRS.get(problem.rule)
        edits = way.edits(self, problem) if way else []
        kept = all(self._text.at(span).count("\n") == text.count("\n") for span, text in edits)
        return edits if kept else []

    @cached_property
    def _refused_nodes(self) -> dict[tuple[int, int], ast.JoinedStr | ast.AnnAssign]:
        """By the start of each of their tokens."""
        nodes: list[ast.JoinedStr | ast.AnnAssign] = [*self._outline.all(ast.AnnAssign)]
        nodes += self._outline.all(ast.JoinedStr)
        return {t.span[:2]: node for node in nodes for t in self._text.tokens_in(Span.of(node))}

    def _f_string(self, problem: Problem) -> list[Edit]:
        node = self._refused_nodes.get(problem.span[:2])
        if not isinstance(node, ast.JoinedStr):
            return []
        pieces, values = [], []
        for token in self._text.tokens_in(Span.of(node)):
            match = _STRING.fullmatch(self._text.at(token.span))
            if not match or "t" in match[1].lower() or "\\N{" in match[3]:
                return []
            prefix, quote, body = match[1].lower(), match[2], match[3]
            if "f" in prefix:
                try:
                    body, found = to_format(body)
                except Unreadable:
                    return []
                if formats.bad_field(body, self._firmware):
                    return []  # It would compile, and fail only when the line is reached.
                values += found
            else:
                body = body.replace("{", "{{").replace("}", "}}")
            pieces.append(Edit(token.span, prefix.replace("f", "") + quote + body + quote))
        if not values:
            return [Edit(s, text.replace("{{", "{").replace("}}", "}")) for s, text in pieces]
        span, text = pieces.pop()
        return [*pieces, Edit(span, f"{text}.format({', '.join(values)})")]

    def _annotation(self, problem: Problem) -> list[Edit]:
        node = self._refused_nodes.get(problem.span[:2])
        if not isinstance(node, ast.AnnAssign):
            return []
        whole = Span.of(node)
        if node.value:
            before = self._text.line(problem.span.line)[: problem.span.column].rstrip()
            return [Edit(problem.span._replace(column=len(before)), "")]
        parent = self._outline.parents[node]
        block = next(b for _, b in ast.iter_fields(parent) if isinstance(b, list) and node in b)
        alone = self._text.line(whole.line).partition("#")[0].strip() == self._text.at(whole)
        needed = all(isinstance(each, ast.AnnAssign) and not each.value for each in block)
        return [Edit(whole, f"# {self._text.at(whole)}" if alone and not needed else "pass")]

    def _encode(self, problem: Problem) -> list[Edit]:
        node = problem.node
        call = self._outline.parents.get(node) if node else None
        if not isinstance(node, ast.Attribute) or not isinstance(call, ast.Call):
            return []
        function = "bytes" if node.attr == "encode" else "str"
        given = [*call.args, *(each.value for each in call.keywords)]
        if len(given) > 1 or any(each.arg != "encoding" for each in call.keywords):
            return []  # The drive has no error handlers, so "ignore" would drop nothing.
        if self._facts.receivers[node] & {"instance", "bytes" if node.attr == "encode" else ""}:
            return []
        codec = str(getattr(given[0], "value", "")).lower() if given else "utf-8"
        if call.func is not node or codec not in _SAME_BYTES or self._is_rebound(node, function):
            return []
        whole = Span.of(call)
        dot = self._text.tokens_in(Span.of(node))[-2].span
        return [
            Edit(Span(*whole[:2], *whole[:2]), f"{function}("),
            Edit(dot.through(whole), f', "{codec}")'),
        ]

    def _is_rebound(self, node: ast.AST, name: str) -> bool:
        outline = self._outline
        opener = next(parent for parent in outline.around(node) if parent in outline.scopes)
        return outline.has_hidden_names or bool(outline.find(name, outline.scopes[opener]))

    def _enumerate(self, problem: Problem) -> list[Edit]:
        match problem.node:
            case ast.Call(args=[_], keywords=[ast.keyword(arg="start") as keyword]):
                name, _, value, *_ = self._text.tokens_in(Span.of(keyword))
                return [Edit(Span(*name.span[:2], *value.span[:2]), "")]
        return []

    def _division(self, problem: Problem) -> list[Edit]:
        match problem.node:
            case ast.BinOp(left=left, right=right) | ast.AugAssign(target=left, value=right):
                tokens = self._text.tokens_in(_between(Span.of(left), Span.of(right)))
                return [Edit(t.span, f"/{t.kind}") for t in tokens if t.kind in ("/", "/=")]
        return []


class _Way(NamedTuple):
    title: str
    """For a menu."""
    edits: Callable[[Repairs, Problem], list[Edit]]


_REPAIRS: dict[Rule, _Way] = {
    syntax.F_STRING: _Way("Replace the f-string with format()", Repairs._f_string),
    syntax.ANNOTATION: _Way("Remove the annotation", Repairs._annotation),
    language.ENCODE: _Way("Convert with bytes() or str()", Repairs._encode),
    language.DIVISION: _Way("Divide with //", Repairs._division),
    differences.ENUMERATE_START: _Way("Pass the start without its name", Repairs._enumerate),
}
REPAIR_TITLES = {rule.code: way.title for rule, way in _REPAIRS.items()}
