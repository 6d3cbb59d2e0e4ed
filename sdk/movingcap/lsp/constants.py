"""The numbers that a script's names stand for, as far as one look at its assignments tells.

A name counts only if the file gives it a value in just one place. Scopes play no part, so a name
that is also a parameter somewhere is left out: no hint is better than a wrong one.
"""

import ast
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from movingcap.lsp.tokens import Run, Tokens
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.syntax import parse_tolerantly
from movingcap_shim.runtime.syntax.expressions import BINARY

Constant = int | Address
Modules = Callable[[str], Mapping[str, Constant]]
"""The constants of the module with this name."""

_OPERATORS: dict[type[ast.operator], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.BitOr: operator.or_,
    ast.BitAnd: operator.and_,
}
_ASSIGNING = frozenset({"=", *(f"{sign}=" for sign in BINARY)})
_MAX_BITS = 64
_MAX_TOKENS = 60
_CONSTANT_TOKENS = frozenset({"NAME", "NUMBER", ".", ",", "(", ")", "+", "-", "|", "&", "~", "<<"})


class Import(NamedTuple):
    module: str
    member: str | None
    """None for the module itself."""
    bound_as: str


class Constants:
    def __init__(self, tokens: Tokens, modules: Modules) -> None:
        self._tokens = tokens
        self.imports = [each for run in tokens.statements for each in _imports(tokens, run)]
        self.values: dict[str, Constant] = {}
        """By their spelling here, such as `SPEED` or `axis.SPEED`."""
        self.origins: dict[str, Import] = {}
        """Of the imported ones."""
        self.definitions: dict[str, Run] = {}
        """The statements of the others."""
        bindings = _bindings(tokens)
        for clause in self.imports:
            for member, value in modules(clause.module).items():
                if (name := _spelling(clause, member)) and not bindings[name]:
                    self.values[name] = value
                    self.origins[name] = Import(clause.module, member, name)
        owner = ""
        for run in tokens.statements:
            name = tokens.name(run[0])
            if tokens.list[run[0]].span.column == 0:
                owner = tokens.name(run[0] + 1) if tokens.kind(run[0]) == "class" else ""
            if bindings[name] == 1 and tokens.kind(run[0] + 1) == "=":
                self._define(name, owner, run)

    def _define(self, name: str, owner: str, statement: Run) -> None:
        if (value := self.of(statement[2:])) is not None:
            for spelling in (name, f"{owner}.{name}", f"self.{name}") if owner else (name,):
                self.values[spelling] = value
                self.definitions[spelling] = statement

    def of(self, run: Run) -> Constant | None:
        tokens = self._tokens
        if len(run) == 1 and tokens.kind(run[0]) == "NUMBER":
            _, value, _, refusal = tokens.list[run[0]]
            return None if refusal else _bounded(int(value))
        if len(run) > _MAX_TOKENS or not _CONSTANT_TOKENS.issuperset(map(tokens.kind, run)):
            return None
        spelling = tokens.spelling(run)
        if spelling in self.values or len(run) < 2:
            return self.values.get(spelling)
        parsed = parse_tolerantly(spelling.encode("latin-1"), NEWEST_FIRMWARE)
        match parsed.tree.body:
            case [ast.Expr(value=expression)] if not parsed.refusals:
                return self._evaluate(expression)
        return None

    def number(self, run: Run) -> int | None:
        value = self.of(run)
        return value if isinstance(value, int) else None

    def _evaluate(self, node: ast.expr) -> Constant | None:
        match node:
            case ast.Constant(value=int(number)):
                return _bounded(number)
            case ast.Name(id=name):
                return self.values.get(name)
            case ast.Attribute():
                return self.values.get(_dotted(node))
            case ast.Call(func=callee, args=[argument]) if _dotted(callee).endswith("const"):
                return self._evaluate(argument)
            case ast.UnaryOp(op=sign, operand=operand):
                if isinstance(value := self._evaluate(operand), int):
                    return {ast.USub: -value, ast.Invert: ~value}.get(type(sign), value)
            case ast.Tuple(elts=[left, right]):
                return self._pair(left, right)
            case ast.BinOp(left=left, op=sign, right=right) if pair := self._pair(left, right):
                return _calculate(sign, *pair)
        return None

    def _pair(self, left: ast.expr, right: ast.expr) -> tuple[int, int] | None:
        first, second = self._evaluate(left), self._evaluate(right)
        return (first, second) if isinstance(first, int) and isinstance(second, int) else None


def _calculate(sign: ast.operator, left: int, right: int) -> int | None:
    if isinstance(sign, ast.LShift):
        return _bounded(left << right) if 0 <= right < _MAX_BITS else None
    return _OPERATORS[type(sign)](left, right)


def _bounded(number: int) -> int | None:
    return number if number.bit_length() <= _MAX_BITS else None


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else "?"


def _spelling(clause: Import, member: str) -> str | None:
    """How an import lets the script write one of the module's names."""
    if clause.member is None:
        return f"{clause.bound_as}.{member}"
    return {member: clause.bound_as, "*": member}.get(clause.member)


def _imports(tokens: Tokens, statement: Run) -> Iterator[Import]:
    if tokens.kind(statement[0]) not in ("import", "from"):
        return
    words = " ".join(str(tokens.list[i].value) for i in statement if tokens.kind(i) not in "()")
    head, _, clauses = f" {words.replace(' . ', '.')} ".partition(" import ")
    package = head.strip().removeprefix("from").strip(" .")
    for clause in clauses.split(","):
        if parts := clause.split():
            first, bound_as = parts[0], parts[-1]
            yield Import(package, first, bound_as) if package else Import(first, None, bound_as)


def _bindings(tokens: Tokens) -> Counter[str]:
    """How often each name may be given a value. It errs towards too often."""
    counts: Counter[str] = Counter()
    for statement in tokens.statements:
        kinds = [tokens.kind(index) for index in statement]
        if kinds[0] in ("import", "from"):
            continue
        # Targets run up to the sign of an assignment, and from `for`, `def` or `lambda` onwards.
        targets: list[str] = []
        depth, is_binding = 0, False
        for index, kind in zip(statement, kinds, strict=True):
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
            if kind in ("for", "def", "lambda", "as"):
                is_binding = True
            elif kind == "in" or (kind == ":" and kinds[0] != "def"):
                is_binding, targets = False, targets if depth else []
            elif kind in _ASSIGNING and not depth:
                counts.update(targets)
                targets = []
            elif kind == "NAME" and is_binding:
                counts[tokens.name(index)] += tokens.kind(index - 1) != "="
            elif kind == "NAME" and tokens.kind(index + 1) in (",", ")", *_ASSIGNING):
                targets.append(tokens.name(index))
    return counts
