"""Translates operators. Where a check is needed, the case of two integers is tested in line."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from movingcap_shim.runtime.language.formatting import plain_percent_codes
from movingcap_shim.runtime.language.heap import FEW_ITEMS
from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.translation.inference import (
    BITWISE_OPERATORS,
    NUMERIC_OPERATORS,
    Inference,
    Kind,
)
from movingcap_shim.runtime.language.translation.nodes import (
    call,
    constant_int,
    has_call,
    have_type,
    is_verbatim,
    load,
    store,
)

_HELPERS: dict[type, str] = {
    ast.Add: "add",
    ast.Mult: "multiply",
    ast.Mod: "modulo",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.LShift: "shift_left",
}
_COMPARISONS: dict[type, str] = {
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.Lt: "less",
    ast.Gt: "greater",
    ast.LtE: "at_most",
    ast.GtE: "at_least",
}
_MODEST_SHIFT = 1024
_MODEST_EXPONENT = 8
_MODEST_PRODUCT = 64
"""In bytes of the host's memory."""
_DEEPEST_IN_LINE = 40
"""Tests in line make a tree several times deeper, and the host's compiler has its limits."""


class OperationTranslator(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, *, dynamic: bool) -> None:
        self.facts = Inference(tree, dynamic=dynamic)
        self.dynamic = dynamic
        self._may_assign = not dynamic
        self._numbers = count()
        self._depth = 0
        self._must_be_number: set[ast.AST] = set()
        self._is_cut_down: set[ast.AST] = set()

    def visit(self, node: ast.AST) -> Any:
        kind = "" if is_verbatim(node) else type(node).__name__
        self._depth += 1
        result = getattr(self, f"visit_{kind}", self.generic_visit)(node)
        self._depth -= 1
        for each in result if isinstance(result, list) else [result]:
            if not hasattr(each, "lineno"):
                ast.copy_location(each, node)
        return result

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    @contextmanager
    def without_assignments(self, wanted: bool = True) -> Iterator[None]:
        """The host allows no `:=` in some places."""
        before = self._may_assign
        self._may_assign = before and not wanted
        yield
        self._may_assign = before

    @property
    def in_line(self) -> bool:
        return self._may_assign and self._depth < _DEEPEST_IN_LINE

    def temporary(self) -> str:
        return helper(f"{'dynamic' if self.dynamic else 'value'}_{next(self._numbers)}")

    def twice(self, value: ast.expr, *, may_change: bool = False) -> tuple[ast.expr, ast.expr]:
        """An expression for the value's first use, and one for later uses."""
        if isinstance(value, ast.Constant) or (isinstance(value, ast.Name) and not may_change):
            return value, value
        name = self.temporary()
        return ast.NamedExpr(store(name), value), load(name)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        may_be_bool = self.facts.kind(node.operand) is not Kind.BOUNDED
        node.operand = self.visit(node.operand)
        if may_be_bool and isinstance(node.op, ast.Invert):
            node.operand = ast.UnaryOp(ast.UAdd(), node.operand)  # Newer hosts warn of `~True`.
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if isinstance(node.op, ast.Mod) and (text := self._plain_formatting(node)):
            return text
        plan = self.plan(node)
        return self.operation(node, plan, self.visit(node.left), self.visit(node.right))

    def plan(self, node: ast.BinOp) -> str:
        """How to carry it out: "native", "helper", or the test that is needed."""
        facts, op, left, right = self.facts, node.op, node.left, node.right
        self._note_context(node)
        numbers = [facts.is_number(left), facts.is_number(right)]
        expected = node in self._must_be_number
        amount = constant_int(right)
        if isinstance(op, BITWISE_OPERATORS):
            exact = any(
                facts.kind(side) is Kind.BOUNDED or isinstance(side, ast.BinOp | ast.Dict)
                for side in (left, right)
            )
            return "native" if exact else "not bool"
        match op:
            case ast.Add():
                return "native" if expected or any(numbers) or self._joins_text(node) else "either"
            case ast.Mod():
                if numbers[0] or expected:
                    return "native"
                return "helper" if isinstance(left, ast.Constant) else "left"
            case ast.Mult():
                if _is_sequence(left) or _is_sequence(right):
                    return "helper"
                bounded = Kind.BOUNDED in (facts.kind(left), facts.kind(right))
                size = "" if bounded or node in self._is_cut_down else " size"
                if expected or facts.is_number(node):
                    return size.strip() or "native"
                return ("right" if numbers[0] else "left" if numbers[1] else "both") + size
            case ast.LShift():
                return "native" if amount is not None and amount <= _MODEST_SHIFT else "shift"
            case ast.Pow() if amount is not None and amount >= 0:
                if (base := constant_int(left)) is not None:
                    return "native" if base.bit_length() * amount <= _MODEST_SHIFT else "helper"
                return "size" if amount <= _MODEST_EXPONENT else "helper"
        return "helper" if type(op) in _HELPERS else "native"

    def _note_context(self, node: ast.BinOp) -> None:
        op, left, right, facts = node.op, node.left, node.right, self.facts
        if isinstance(op, NUMERIC_OPERATORS + BITWISE_OPERATORS) or (
            isinstance(op, ast.Add) and (node in self._must_be_number or facts.is_number(node))
        ):
            self._must_be_number.update((left, right))
        elif isinstance(op, ast.Mod) and facts.is_number(left):
            self._must_be_number.add(right)
        if isinstance(op, ast.Mod | ast.BitAnd) and facts.kind(right) is Kind.BOUNDED:
            self._is_cut_down.add(left)
        elif isinstance(op, ast.Add | ast.Sub) and node in self._is_cut_down:
            self._is_cut_down.update((left, right))

    def _joins_text(self, node: ast.BinOp) -> bool:
        """Whether it adds a short text, and never a str to bytes."""
        if isinstance(node.left, ast.Constant) and type(node.left.value) is str:
            return True
        match node.right:
            case ast.Constant(value=bytes()):
                return True
            case (
                ast.Constant(value=str()) | ast.BinOp(left=ast.Constant(value=str()), op=ast.Mod())
            ):
                return not self.facts.has_bytes
            case ast.Call(func=func) if self.facts.is_builtin(func, "chr", "hex"):
                return not self.facts.has_bytes
            case ast.Call(func=func, args=[value]) if self.facts.is_builtin(func, "str"):
                return not self.facts.has_bytes and self.facts.is_number(value)
        return False

    def _plain_formatting(self, node: ast.BinOp) -> ast.expr | None:
        """The host's `%`, for a simple literal template with its values written out."""
        template, facts = node.left, self.facts
        if not isinstance(template, ast.Constant) or type(template.value) is not str:
            return None
        listed = isinstance(node.right, ast.Tuple)
        values = node.right.elts if isinstance(node.right, ast.Tuple) else [node.right]
        codes = plain_percent_codes(template.value)
        if not codes or len(codes) != len(values) or facts.compares_objects or not self.in_line:
            return None
        if not listed and not facts.is_number(node.right):
            return None
        fields = [
            self._as_text(self.visit(value)) if code == "s" else self.visit(value)
            for code, value in zip(codes, values, strict=True)
        ]
        text = ast.BinOp(template, node.op, ast.Tuple(fields, ast.Load()))
        return self.sized(text, FEW_ITEMS) if "s" in codes else text

    def _as_text(self, value: ast.expr) -> ast.expr:
        first, again = self.twice(value)
        return ast.IfExp(have_type("str", first), again, call("to_text", again))

    def operation(
        self, node: ast.BinOp, plan: str, left: ast.expr, right: ast.expr, *, in_place: bool = False
    ) -> ast.expr:
        """`left` and `right` are translated already."""
        op = node.op
        if plan == "native":
            return ast.BinOp(left, op, right)
        if plan == "not bool":
            return ast.UnaryOp(ast.UAdd(), ast.BinOp(left, op, right))
        name = _HELPERS[type(op)]
        if in_place and isinstance(op, ast.Add | ast.Mult | ast.Mod):
            name += "_in_place"
        if plan == "helper" or not self.in_line:
            return call(name, left, right)
        if plan == "size":
            return self.sized(ast.BinOp(left, op, right))
        first_left, left = self.twice(left, may_change=has_call(right))
        first_right, right = self.twice(right)
        fast: ast.expr = ast.BinOp(left, op, right)
        test: ast.expr
        if plan == "shift":
            test = ast.Compare(first_right, [ast.Lt()], [ast.Constant(_MODEST_SHIFT)])
            if first_left is not left:
                evaluated = ast.Compare(first_left, [ast.IsNot()], [ast.Constant(...)])
                test = ast.BoolOp(ast.And(), [evaluated, test])
        else:
            side = plan.split()[0]
            if side == "either":
                side = "left" if first_right is right else "right"
            tested = [first_left] if side != "right" or first_left is not left else []
            tested += [first_right] if side != "left" or first_right is not right else []
            test = have_type("int", *tested)
            fast = self.sized(fast) if plan.endswith("size") else fast
        return ast.IfExp(test, fast, call(name, left, right))

    def sized(self, value: ast.expr, modest_bytes: int = _MODEST_PRODUCT) -> ast.expr:
        """Checks a result's size once it is there."""
        first, again = self.twice(value)
        size = ast.Call(ast.Attribute(first, "__sizeof__", ast.Load()), [], [])
        modest = ast.Compare(size, [ast.Lt()], [ast.Constant(modest_bytes)])
        return ast.IfExp(modest, again, call("checked_size", again))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        operands = [node.left, *node.comparators]
        op, right, facts = node.ops[0], node.comparators[0], self.facts
        ordered = all(isinstance(each, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for each in node.ops)
        if ordered:
            self._is_cut_down.update(operands)
        if type(op) in _COMPARISONS and len(operands) == 2 and any(map(facts.is_number, operands)):
            self._must_be_number.update(
                each
                for each in operands
                if ordered or (isinstance(each, ast.BinOp) and _is_remainder(each))
            )
        name = self._comparison_helper(node.left, op, right) if len(operands) == 2 else None
        self.generic_visit(node)
        if name is None:
            return node
        left, right = node.left, node.comparators[0]
        result: ast.expr = call(name, left, right)
        if name in _COMPARISONS.values() and self.in_line:
            first_left, left = self.twice(left, may_change=has_call(right))
            first_right, right = self.twice(right)
            fast = ast.Compare(left, [op], [right])
            result = ast.IfExp(
                have_type("int", first_left, first_right), fast, call(name, left, right)
            )
        return ast.UnaryOp(ast.Not(), result) if isinstance(op, ast.NotIn | ast.IsNot) else result

    def _comparison_helper(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> str | None:
        facts = self.facts
        if isinstance(op, ast.In | ast.NotIn):
            plain = isinstance(right, ast.Tuple | ast.List | ast.Dict) or (
                isinstance(right, ast.Constant) and type(right.value) is str
            )
            return "is_in" if (facts.has_bytes or facts.generators_return) and not plain else None
        if isinstance(op, ast.Is | ast.IsNot):
            singleton = any(
                isinstance(each, ast.Constant) and type(each.value) not in (int, str)
                for each in (left, right)
            )
            return None if singleton else "identical"
        if any(isinstance(n, ast.Attribute) and n.attr in facts.methods for n in (left, right)):
            return _COMPARISONS[type(op)]
        plain = isinstance(right, ast.Constant) or facts.kind(right) is Kind.BOUNDED
        return _COMPARISONS[type(op)] if facts.compares_objects and not plain else None


def _is_sequence(node: ast.expr) -> bool:
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.List | ast.Tuple)


def _is_remainder(node: ast.BinOp) -> bool:
    return isinstance(node.op, ast.Mod) and not _is_sequence(node.left)
