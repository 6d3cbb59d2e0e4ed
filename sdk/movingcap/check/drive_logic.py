"""Rules on the script as a whole: what it does, set against what it leaves out."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from movingcap.check.analysis import Analysis
from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.values import FunctionNode
from movingcap.check.problem import WHOLE_FILE, Placed, Problem, problem
from movingcap.check.rules import api, logic
from movingcap.check.script_text import ScriptText
from movingcap_shim.runtime.syntax import Span
from movingcap_shim.runtime.syntax.scopes import parameters
from movingcap_shim.sim.memory import script_id

_MOVES = ("mcdrive.GoPosAbs", "mcdrive.GoPosRel", "mcdrive.GoVel", "mcdrive.GoHome")
_ENABLES = ("mcdrive.EnableDrive", "enable")
_FAULT_CHECKS = ("mcdrive.ChkError", "mcdrive.ReadStatusword", "fault check")
_STORES = ("mcdrive.StorePermanent", "store")
_BRANCHES = (ast.If, ast.IfExp, ast.BoolOp, ast.ExceptHandler, ast.comprehension)
_MUTATORS = frozenset({"pop", "append", "remove", "read", "readline", "next"})
_MAX_CYCLES = 20
_MAX_CALLERS = 3


def logic_problems(analysis: Analysis, text: ScriptText) -> Iterator[Problem]:
    def uses(*names: str) -> list[Placed]:
        found = [node for name in names for node in analysis.facts.uses.get(name, ())]
        return sorted(found, key=Span.of)

    yield from _stores_in_loops(analysis, uses(*_STORES))
    yield from _recursions(analysis)
    for call in uses("mcdrive.ContinueMotion"):
        if not _is_followed_by(analysis, call, [uses(*_ENABLES), uses(*_MOVES, "move")]):
            message = (
                "ContinueMotion stops the axis in the published firmware source. "
                "Call EnableDrive() and repeat the move."
            )
            yield problem(api.CONTINUE_MOTION, call, message)
    mentioned = analysis.outline.mentioned
    if not _does_something(analysis.outline):
        return
    if (moves := uses(*_MOVES)) and not uses(*_ENABLES) and "EnableDrive" not in mentioned:
        message = "The script never enables the drive, so nothing moves. Call EnableDrive() first."
        yield problem(logic.NOT_ENABLED, moves[0], message)
    if (
        (waits := uses("mcdrive.ChkReady"))
        and not uses(*_FAULT_CHECKS)
        and "ChkError" not in mentioned
    ):
        message = "ChkReady is also 1 after a fault. Test ChkError() after the wait."
        yield problem(logic.NO_FAULT_CHECK, waits[0], message)
    if script_id(text.data) is None:
        yield _missing_id(text)


def _does_something(outline: Outline) -> bool:
    """False for a module of definitions, whose user does the rest."""
    quiet = (ast.FunctionDef, ast.ClassDef, ast.Import, ast.ImportFrom, ast.Assign, ast.Pass)
    return not all(
        isinstance(node, quiet)
        or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
        for node in outline.statements
    )


def _missing_id(text: ScriptText) -> Problem:
    span, message = WHOLE_FILE, "The script has no name. Add a line such as `#id feeder 1.0`."
    for number, line in enumerate(text.lines, 1):
        if match := re.match(r"\s*#\s*id\b", line, re.IGNORECASE):
            span = Span(number, 0, number, match.end())
            message = (
                "The drive reads a name only from `#id NAME` at the start of a line, with no "
                "space after #. Formatters add that space: exclude the script from them."
            )
            break
    return Problem(logic.MISSING_ID, span, message, logic.MISSING_ID.severity)


def _is_followed_by(
    analysis: Analysis, node: ast.AST, steps: list[list[Placed]], depth: int = 0
) -> bool:
    """Whether the statements after a node make one call of each step, in that order.

    They may do it through the script's functions. At the end of a function, each caller goes on.
    """
    outline, calls = analysis.outline, analysis.facts.calls
    for block in outline.around(node):
        later = next((b[b.index(node) + 1 :] for b in _bodies(block) if node in b), [])
        for statement in later:
            reached = _calls_in(analysis, statement)
            while steps and not reached.isdisjoint(steps[0]):
                steps = steps[1:]
        if not steps:
            return True
        if isinstance(block, FunctionNode):
            callers = [call for call, function in calls if function is block]
            return (
                bool(callers)
                and depth < _MAX_CALLERS
                and all(_is_followed_by(analysis, call, steps, depth + 1) for call in callers)
            )
        node = block
    return False


def _bodies(block: ast.AST) -> list[list[ast.AST]]:
    parts = (getattr(block, name, None) for name in ("body", "orelse", "finalbody"))
    return [part for part in parts if isinstance(part, list)]


def _calls_in(analysis: Analysis, statement: ast.AST) -> set[ast.AST]:
    """Also those in the functions that it calls."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return set()
    reached = set(ast.walk(statement))
    while more := [f for call, f in analysis.facts.calls if call in reached and f not in reached]:
        reached.update(*map(ast.walk, more))
    return reached


def _always_reached(outline: Outline, node: ast.AST, *, held: bool = False) -> Iterator[ast.AST]:
    """The blocks around a node, outwards, for as long as each pass of them gets to it.

    With `held`, also where it takes an input that is held, or a state of the drive that lasts.
    """
    while parent := outline.parents.get(node):
        branches = isinstance(parent, _BRANCHES) and node is not getattr(parent, "test", None)
        if branches and not (held and _follows_a_level(parent)):
            return
        if node in _after_an_exit(parent):
            return
        yield parent
        if isinstance(parent, FunctionNode):
            return
        node = parent


@lru_cache(maxsize=64)
def _after_an_exit(parent: ast.AST) -> frozenset[ast.AST]:
    """The statements of a body that an earlier one can jump over."""
    body = getattr(parent, "body", None)
    if not isinstance(body, list) or isinstance(parent, ast.Module):
        return frozenset()
    exits = ast.Continue if isinstance(parent, ast.While) else (ast.Continue, ast.Return, ast.Raise)
    for index, statement in enumerate(body):
        if any(isinstance(part, exits) for part in _statements(statement)):
            return frozenset(body[index + 1 :])
    return frozenset()


def _follows_a_level(node: ast.AST) -> bool:
    """Whether it is an `if` that only polls the drive, and waits for no change."""
    if not isinstance(node, ast.If) or any(
        isinstance(n, ast.While | ast.Break | ast.Return) for n in _statements(node)
    ):
        return False
    test = node.test.left if isinstance(node.test, ast.Compare) else node.test
    test = test.operand if isinstance(test, ast.UnaryOp) else test
    callee = getattr(test, "func", None)
    is_edge = isinstance(node.test, ast.Compare) and isinstance(node.test.comparators[0], ast.Name)
    return not is_edge and getattr(callee, "attr", getattr(callee, "id", "")).startswith("Chk")


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.stmt | ast.ExceptHandler):
                yield from _statements(child)


def _stores_in_loops(analysis: Analysis, stores: list[Placed]) -> Iterator[Problem]:
    callers: dict[ast.AST, list[Placed]] = defaultdict(list)
    for call, function in analysis.facts.calls:
        callers[function].append(call)
    waiting = [(store, store) for store in stores]
    for store, node in waiting:
        for block in _always_reached(analysis.outline, node, held=True):
            if (
                isinstance(block, ast.While)
                and block in analysis.facts.endless_loops
                and not isinstance(block.body[-1], ast.Break | ast.Return)
            ):
                message = (
                    "An endless loop can store on each pass. That wears the memory and stalls "
                    "motion. Store once, or only when a value has changed."
                )
                yield problem(logic.STORE_IN_LOOP, store, message)
                break
            waiting += [(store, call) for call in callers.pop(block, ())]


def _recursions(analysis: Analysis) -> Iterator[Problem]:
    """A cycle of calls that are unconditional, or made by functions that can count nothing."""
    edges: dict[ast.AST, dict[ast.AST, Placed]] = defaultdict(dict)
    for (call, callee), caller in analysis.facts.calls.items():
        if isinstance(caller, FunctionNode) and caller not in analysis.outline.generators:
            edges[caller].setdefault(callee, call)
    for _ in range(_MAX_CYCLES):
        try:
            TopologicalSorter(edges).prepare()
            return
        except CycleError as error:
            cycle = error.args[1][::-1]
        calls = [edges[caller][callee] for caller, callee in pairwise(cycle)]
        del edges[cycle[0]][cycle[1]]
        if all(_is_unconditional(analysis.outline, call) for call in calls) or all(
            map(_cannot_count, cycle)
        ):
            name = getattr(cycle[0], "name", "the lambda")
            message = (
                f"Nothing limits how deeply {name} calls itself, and the drive crashes when its "
                "stack is full. Use a while loop."
            )
            yield problem(logic.RECURSION, max(calls, key=Span.of), message)


def _is_unconditional(outline: Outline, call: Placed) -> bool:
    blocks = list(_always_reached(outline, call))
    optional = (ast.For, ast.While, ast.ListComp, ast.GeneratorExp, ast.DictComp)
    return (
        bool(blocks)
        and isinstance(blocks[-1], FunctionNode)
        and not any(isinstance(block, optional) for block in blocks)
    )


def _cannot_count(function: FunctionNode) -> bool:
    if any(parameter.arg != "self" for parameter in parameters(function)):
        return False
    return not any(
        isinstance(part, ast.Global | ast.Nonlocal)
        or (isinstance(part, ast.Attribute | ast.Subscript) and isinstance(part.ctx, ast.Store))
        or (getattr(part, "attr", None) or getattr(part, "id", None)) in _MUTATORS
        for part in ast.walk(function)
    )
