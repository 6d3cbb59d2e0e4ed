"""Follows readings of the clock through a script's expressions.

A reading may pass through sums and `ticks_diff` into a comparison. Such a value changes by at most
its weight, the number of readings in it, per tick; so the gap between the comparison's two sides
tells how long its result must stay the same. A reading that goes anywhere else leaks, and a pass
with a leak is never jumped.
"""

import ast
from collections.abc import Mapping

from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.survey import Survey, callee, name_of

_CLOCKS = ("ticks_ms", "ticks_us", "time")
_CARRIERS = {"ticks_diff", "ticks_add", "abs"}
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
MAX_WEIGHT = 8

Weights = Mapping[str, int]
"""The variables that hold a reading from this very pass."""


class ClockFlow:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._carriers = _carriers(survey)
        self.clocks = dict.fromkeys(_CLOCKS, 1)
        """The functions that return a reading, with its weight."""
        self._aliased: set[int] = set()
        self._find_clocks()

    def escapes(self) -> bool:
        """Whether a clock is handed on as a value, so that it can be called by any name."""
        bare_time = any(
            isinstance(node, ast.ImportFrom)
            and node.module == "sys"
            and {alias.name for alias in node.names} & {"time", "*"}
            for node in self._survey.nodes
        )
        return any(
            name_of(node) in self.clocks
            and isinstance(node.ctx, ast.Load)
            and id(node) not in self._survey.called
            and id(node) not in self._aliased
            and (bare_time or not isinstance(node, ast.Name) or node.id != "time")
            for node in self._survey.nodes
            if isinstance(node, ast.Name | ast.Attribute)
        )

    def weight(self, node: ast.AST, variables: Weights) -> int:
        if isinstance(node, ast.Name):
            return variables.get(node.id, 0)
        if (name := callee(node)) in self.clocks:
            return self.clocks[name]
        return sum(self.weight(operand, variables) for operand in self._operands(node))

    def leaks(self, node: ast.AST, variables: Weights, *, may_be_reading: bool = False) -> bool:
        """Also hooks the comparisons in which a reading ends."""
        if isinstance(node, ast.Lambda):
            return False
        weight = self.weight(node, variables)
        if weight and (not may_be_reading or weight > MAX_WEIGHT):
            return True
        carried = self._operands(node) if weight else []
        if isinstance(node, ast.Compare) and len(node.ops) == 1:
            sides = [node.left, node.comparators[0]]
            weight = sum(self.weight(side, variables) for side in sides)
            if weight and isinstance(node.ops[0], _COMPARISONS):
                leaked = [self.leaks(side, variables, may_be_reading=True) for side in sides]
                node.left = hooks.compared(hooks.LEFT, sides[0])
                node.comparators = [hooks.compared(hooks.RIGHT, sides[1], ast.Constant(weight))]
                return any(leaked)
        return any(
            self.leaks(child, variables, may_be_reading=child in carried)
            for child in ast.iter_child_nodes(node)
        )

    def _operands(self, node: ast.AST) -> list[ast.expr]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            return [node.left, node.right]
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return [node.operand]
        return node.args if isinstance(node, ast.Call) and callee(node) in self._carriers else []

    def _find_clocks(self) -> None:
        for node in self._survey.nodes:
            if isinstance(node, ast.alias) and node.name in _CLOCKS[:2] and node.asname:
                self.clocks[node.asname] = 1
            elif isinstance(node, ast.ImportFrom) and node.module == "sys":
                self.clocks |= {a.asname: 1 for a in node.names if a.name == "time" and a.asname}
            elif (
                isinstance(node, ast.Assign)
                and isinstance(node.value, ast.Attribute)
                and node.value.attr in _CLOCKS
                and all(isinstance(target, ast.Name) for target in node.targets)
            ):
                self.clocks |= dict.fromkeys(self._survey.bound_names(*node.targets), 1)
                self._aliased.add(id(node.value))
        # More than once, since a helper may use one that is defined after it.
        for function in self._survey.functions * 3:
            if not function.name.startswith("__") and not function.decorator_list:
                weight = self._weight_of_result(function)
                if weight > self.clocks.get(function.name, 0):
                    self.clocks[function.name] = weight

    def _weight_of_result(self, function: ast.FunctionDef) -> int:
        """A guess. A `return` that goes beyond it is marked."""
        variables: dict[str, int] = {}
        for statement in function.body:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    variables[name] = self.weight(value, variables)
                case ast.While():
                    # What it returns after a wait is no poll of the clock.
                    variables.clear()
                case ast.Return(value=ast.expr() as value):
                    return self.weight(value, variables)
        return 0


def _carriers(survey: Survey) -> set[str]:
    """The names that stand for one of `_CARRIERS` wherever the script binds them."""
    aliases, targets = set(), set()
    others = {function.name for function in survey.functions}
    for node in survey.nodes:
        match node:
            case ast.Assign(targets=[ast.Name() as target], value=ast.Attribute(attr=name)) if (
                name in _CARRIERS
            ):
                aliases.add((target.id, name))
                targets.add(id(target))
            case ast.alias(name=name, asname=str(alias)) if name in _CARRIERS:
                aliases.add((alias, name))
            case ast.alias(asname=str(name)) | ast.arg(arg=name) | ast.ClassDef(name=name):
                others.add(name)
            case ast.Name(id=name, ctx=ast.Store()) | ast.Attribute(attr=name, ctx=ast.Store()):
                if id(node) not in targets:
                    others.add(name)
    return (_CARRIERS | {alias for alias, name in aliases if name not in others}) - others
