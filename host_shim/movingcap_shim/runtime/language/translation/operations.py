"""Translates arithmetic. Where a check is needed, the case of two integers is tested in line."""

import ast
from enum import Enum, auto
from typing import NamedTuple

from movingcap_shim.device.firmware import SMALL_INT_LIMIT
from movingcap_shim.runtime.language.formatting import plain_percent_codes
from movingcap_shim.runtime.language.heap import FEW_ITEMS
from movingcap_shim.runtime.language.operators import TRACKED, WORD_BITS
from movingcap_shim.runtime.language.translation.inference import (
    BITWISE_OPERATORS,
    NUMERIC_OPERATORS,
    Kind,
)
from movingcap_shim.runtime.language.translation.nodes import (
    after,
    call,
    constant_int,
    has_call,
    have_type,
    is_sequence,
    is_small_constant,
)
from movingcap_shim.runtime.language.translation.rewriter import Rewriter

_NAMES: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "modulo",
    ast.Pow: "power",
    ast.LShift: "shift_left",
    ast.RShift: "shift_right",
    ast.BitAnd: "bit_and",
    ast.BitOr: "bit_or",
    ast.BitXor: "bit_xor",
}
_MODEST_SHIFT = 1024
_MODEST_EXPONENT = 8


class Plan(NamedTuple):
    """How an operation is carried out."""

    way: "Way"
    sized: bool = False
    """The host's result may be so large that it needs a check."""


class Way(Enum):
    HOST = auto()
    HOST_BUT_NO_BOOL = auto()
    HELPER = auto()
    # The others take the host's operator if a test in line allows it, and else the helper.
    IF_LEFT_IS_INT = auto()
    IF_RIGHT_IS_INT = auto()
    IF_ONE_IS_INT = auto()
    IF_BOTH_ARE_INT = auto()
    IF_SHIFT_IS_MODEST = auto()
    IF_BOTH_ARE_SMALL = auto()
    """For a tracked operation, whose helper passes on that an operand is big."""


class OperationTranslator(Rewriter):
    def __init__(self, tree: ast.Module, *, dynamic: bool) -> None:
        super().__init__(tree, dynamic=dynamic)
        self.must_be_number: set[ast.AST] = set()
        """Anything else would fail in the operation around it."""
        self.is_cut_down: set[ast.AST] = set()
        """The operation around it makes its size harmless."""
        self._small_constants: set[ast.expr] = set()

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        may_be_bool = self.facts.kind(node.operand) is not Kind.BOUNDED
        tracked = self.flow.is_tracked(node) and not is_small_constant(node)
        node.operand = self.visit(node.operand)
        if tracked and isinstance(node.op, ast.USub):
            return call("negate", node.operand)
        if may_be_bool and isinstance(node.op, ast.Invert):
            node.operand = ast.UnaryOp(ast.UAdd(), node.operand)  # Newer hosts warn of `~True`.
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if isinstance(node.op, ast.Mod) and (text := self._plain_formatting(node)):
            return text
        plan = self.plan(node, tracked=self.flow.is_tracked(node))
        return self.operation(node, plan, self.visit(node.left), self.visit(node.right))

    def plan(self, node: ast.BinOp, *, tracked: bool) -> Plan:
        """Call it before the operands are translated."""
        self._note_context(node)
        op, operands = node.op, (node.left, node.right)
        if tracked and not isinstance(op, ast.Div) and not any(map(is_sequence, operands)):
            self._small_constants.update(filter(is_small_constant, operands))
            return Plan(Way.HOST if is_small_constant(node) else Way.IF_BOTH_ARE_SMALL)
        match op:
            case ast.BitAnd() | ast.BitOr() | ast.BitXor():
                return Plan(
                    Way.HOST if any(map(self._is_no_bool, operands)) else Way.HOST_BUT_NO_BOOL
                )
            case ast.Add():
                numeric = node in self.must_be_number or any(map(self.facts.is_number, operands))
                return Plan(Way.HOST if numeric or self._joins_text(node) else Way.IF_ONE_IS_INT)
            case ast.Mod():
                if node in self.must_be_number or self.facts.is_number(node.left):
                    return Plan(Way.HOST)
                return Plan(
                    Way.HELPER if isinstance(node.left, ast.Constant) else Way.IF_LEFT_IS_INT
                )
            case ast.Mult():
                return self._plan_product(node)
            case ast.LShift():
                amount = constant_int(node.right)
                modest = amount is not None and amount <= _MODEST_SHIFT
                return Plan(Way.HOST if modest else Way.IF_SHIFT_IS_MODEST)
            case ast.Pow():
                return _plan_power(node)
        return Plan(Way.HELPER if isinstance(op, ast.Div) else Way.HOST)

    def _is_no_bool(self, node: ast.expr) -> bool:
        return self.facts.kind(node) is Kind.BOUNDED or isinstance(node, ast.BinOp | ast.Dict)

    def _plan_product(self, node: ast.BinOp) -> Plan:
        facts, left, right = self.facts, node.left, node.right
        if is_sequence(left) or is_sequence(right):
            return Plan(Way.HELPER)
        bounded = Kind.BOUNDED in (facts.kind(left), facts.kind(right))
        sized = not bounded and node not in self.is_cut_down
        if node in self.must_be_number or facts.is_number(node):
            return Plan(Way.HOST, sized)
        if facts.is_number(left):
            return Plan(Way.IF_RIGHT_IS_INT, sized)
        return Plan(Way.IF_LEFT_IS_INT if facts.is_number(right) else Way.IF_BOTH_ARE_INT, sized)

    def _note_context(self, node: ast.BinOp) -> None:
        op, left, right, facts = node.op, node.left, node.right, self.facts
        if isinstance(op, NUMERIC_OPERATORS + BITWISE_OPERATORS) or (
            isinstance(op, ast.Add) and (node in self.must_be_number or facts.is_number(node))
        ):
            self.must_be_number.update((left, right))
        elif isinstance(op, ast.Mod) and facts.is_number(left):
            self.must_be_number.add(right)
        if isinstance(op, ast.Mod | ast.BitAnd) and facts.kind(right) is Kind.BOUNDED:
            self.is_cut_down.add(left)
        elif isinstance(op, ast.Add | ast.Sub) and node in self.is_cut_down:
            self.is_cut_down.update((left, right))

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
        self,
        node: ast.BinOp,
        plan: Plan,
        left: ast.expr,
        right: ast.expr,
        *,
        in_place: bool = False,
    ) -> ast.expr:
        """`left` and `right` are translated already."""
        op, way, name = node.op, plan.way, _NAMES[type(node.op)]
        if way is Way.HOST_BUT_NO_BOOL:
            return ast.UnaryOp(ast.UAdd(), ast.BinOp(left, op, right))
        if way is Way.HOST and not plan.sized:
            return ast.BinOp(left, op, right)
        if in_place and f"{name}_in_place" in TRACKED:
            name += "_in_place"
        if way is Way.IF_BOTH_ARE_SMALL:
            return self._tracked(node, f"tracked_{name}", left, right)
        if way is Way.HELPER or not self.in_line:
            return call(name, left, right)
        if way is Way.HOST:
            return self.sized(ast.BinOp(left, op, right))
        first_left, left = self.twice(left, may_change=has_call(right))
        first_right, right = self.twice(right)
        # An operand that is kept in a temporary has to be evaluated by the test.
        kept_left, kept_right = first_left is not left, first_right is not right
        test: ast.expr
        if way is Way.IF_SHIFT_IS_MODEST:
            modest = ast.Compare(right, [ast.Lt()], [ast.Constant(_MODEST_SHIFT)])
            test = ast.BoolOp(ast.And(), [have_type("int", first_right), modest])
            test = after(first_left, test) if kept_left else test
        else:
            if way is Way.IF_ONE_IS_INT:
                way = Way.IF_RIGHT_IS_INT if kept_right else Way.IF_LEFT_IS_INT
            tested = [first_left] if way is not Way.IF_RIGHT_IS_INT or kept_left else []
            tested += [first_right] if way is not Way.IF_LEFT_IS_INT or kept_right else []
            test = have_type("int", *tested)
        fast = ast.BinOp(left, op, right)
        return ast.IfExp(test, self.sized(fast) if plan.sized else fast, call(name, left, right))

    def _tracked(self, node: ast.BinOp, name: str, left: ast.expr, right: ast.expr) -> ast.expr:
        """With two small operands, the host's result is big just if the drive's is."""
        amount = constant_int(right)
        long_shift = isinstance(node.op, ast.LShift) and (amount is None or amount >= WORD_BITS)
        if not self.in_line or long_shift or isinstance(node.op, ast.Pow):
            return call(name, left, right)
        operands, unknown = [left, right], []
        for side, original in enumerate((node.left, node.right)):
            if original not in self._small_constants:
                may_change = side == 0 and has_call(right)
                first, operands[side] = self.twice(operands[side], may_change=may_change)
                unknown.append((first, operands[side]))
        fast = ast.BinOp(operands[0], node.op, operands[1])
        if not unknown:
            return fast
        low, high = ast.Constant(-SMALL_INT_LIMIT), ast.Constant(SMALL_INT_LIMIT)
        tests: list[ast.expr] = [have_type("int", *(first for first, _ in unknown))]
        for _, again in unknown:
            tests += [
                ast.Compare(again, [ast.Lt()], [high]),
                ast.Compare(again, [ast.GtE()], [low]),
            ]
        return ast.IfExp(ast.BoolOp(ast.And(), tests), fast, call(name, *operands))


def _plan_power(node: ast.BinOp) -> Plan:
    base, exponent = constant_int(node.left), constant_int(node.right)
    if exponent is None or exponent < 0:
        return Plan(Way.HELPER)
    if base is not None:
        return Plan(Way.HOST if base.bit_length() * exponent <= _MODEST_SHIFT else Way.HELPER)
    return Plan(Way.HOST, sized=True) if exponent <= _MODEST_EXPONENT else Plan(Way.HELPER)
