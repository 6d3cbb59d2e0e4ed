"""Translates comparisons, and the search for a key."""

import ast
from itertools import pairwise

from movingcap_shim.runtime.language.translation.inference import Kind
from movingcap_shim.runtime.language.translation.nodes import (
    after,
    call,
    has_call,
    have_type,
    is_sequence,
    is_singleton,
    runtime,
)
from movingcap_shim.runtime.language.translation.operations import OperationTranslator

_ORDERINGS: dict[type, str] = {
    ast.Lt: "less",
    ast.Gt: "greater",
    ast.LtE: "at_most",
    ast.GtE: "at_least",
}
_COMPARISONS: dict[type, str] = {ast.Eq: "equal", ast.NotEq: "not_equal", **_ORDERINGS}


class SearchTranslator(OperationTranslator):
    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        operands = [node.left, *node.comparators]
        self._note_operands(node.ops, operands)
        links = zip(node.ops, pairwise(operands), strict=True)
        helpers = [self._helper(left, op, right) for op, (left, right) in links]
        searches = isinstance(node.ops[0], ast.In | ast.NotIn) and self.may_miss(*operands[1::-1])
        self.generic_visit(node)
        left, *others = node.left, *node.comparators
        if len(others) == 1 and searches and not helpers[0]:
            first, key = self.twice(left, may_change=has_call(others[0]))
            return ast.Compare(first, node.ops, [self.searched(others[0], key, key)])
        repeatable = all(isinstance(each, ast.Name | ast.Constant) for each in others[:-1])
        if not any(helpers) or not (self.in_line or repeatable):
            return node
        results = []
        for op, name, right in zip(node.ops, helpers, others, strict=True):
            first, again = (right, right) if right is others[-1] else self.twice(right)
            results.append(self._compared(left, op, first, name))
            left = again
        return ast.BoolOp(ast.And(), results) if len(results) > 1 else results[0]

    def _note_operands(self, ops: list[ast.cmpop], operands: list[ast.expr]) -> None:
        ordered = all(type(op) in _ORDERINGS for op in ops)
        if ordered:
            self.is_cut_down.update(operands)
        if (
            len(ops) == 1
            and type(ops[0]) in _COMPARISONS
            and any(map(self.facts.is_number, operands))
        ):
            self.must_be_number.update(each for each in operands if ordered or _is_remainder(each))

    def _compared(self, left: ast.expr, op: ast.cmpop, right: ast.expr, name: str) -> ast.expr:
        if not name:
            return ast.Compare(left, [op], [right])
        if type(op) in _COMPARISONS and self.in_line:
            first_left, left = self.twice(left, may_change=has_call(right))
            first_right, right = self.twice(right)
            plain = have_type("int", first_left, first_right)
            return ast.IfExp(plain, ast.Compare(left, [op], [right]), call(name, left, right))
        result = call(name, left, right)
        return ast.UnaryOp(ast.Not(), result) if isinstance(op, ast.NotIn | ast.IsNot) else result

    def _helper(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> str:
        """Its name, or nothing if the host compares as the drive does."""
        facts = self.facts
        if isinstance(op, ast.In | ast.NotIn):
            if isinstance(right, ast.Dict) or _is_str(right):
                return ""
            odd_container = facts.has_bytes or facts.generators_return
            is_display = isinstance(right, ast.Tuple | ast.List)
            return "is_in" if facts.compares_objects or (odd_container and not is_display) else ""
        if isinstance(op, ast.Is | ast.IsNot):
            return "" if is_singleton(left) or is_singleton(right) else "identical"
        name, sides = _COMPARISONS[type(op)], (left, right)
        if any(isinstance(side, ast.Attribute) and side.attr in facts.methods for side in sides):
            return name
        if type(op) in _ORDERINGS and facts.has_bytes and not any(map(facts.is_number, sides)):
            return "" if _is_str(left) else name
        plain = isinstance(right, ast.Constant) or facts.kind(right) is Kind.BOUNDED
        return name if facts.compares_objects and not plain else ""

    def may_miss(self, owner: ast.expr, key: ast.expr) -> bool:
        """Whether a dict may be asked for an unhashable key. Ask before translating them."""
        if is_sequence(owner) or isinstance(key, ast.Slice):
            return False
        parts = key.elts if isinstance(key, ast.Tuple) else [key]
        if all(isinstance(part, ast.Constant) or self.facts.is_number(part) for part in parts):
            return False
        return self.in_line or (isinstance(owner, ast.Name) and isinstance(key, ast.Name))

    def searched(self, owner: ast.expr, first_key: ast.expr, key: ast.expr) -> ast.expr:
        """The owner, or what stands in for it in a search for this key. It evaluates the key."""
        first_owner, owner = self.twice(owner, may_change=has_call(first_key))
        kind = call("type", first_key)
        test: ast.expr = ast.Compare(kind, [ast.In()], [runtime("plain_keys")])
        if first_owner is not owner:
            test = after(first_owner, test)
        return ast.IfExp(test, owner, call("searched", owner, key))


def _is_str(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) is str


def _is_remainder(node: ast.expr) -> bool:
    return (
        isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod) and not is_sequence(node.left)
    )
