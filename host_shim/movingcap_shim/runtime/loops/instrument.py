"""Adds the loop hooks and the marks to a script's syntax tree."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.counters import counted_step, find_counters
from movingcap_shim.runtime.loops.survey import Survey, mutates, names_in
from movingcap_shim.runtime.loops.timeouts import ClockFlow

_COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)


class WaitingLoop(NamedTuple):
    variables: tuple[str, ...]
    """They must be the same at the head of each pass."""
    holds_readings: bool
    """It keeps the time in a variable, which one ordinary pass has to bring up to date."""
    counters: tuple[str, ...]


@dataclass
class Plan:
    waiting_loops: list[WaitingLoop] = field(default_factory=list)
    global_variables: tuple[str, ...] = ()
    clock_escapes: bool = False


def instrument(tree: ast.Module, *, dynamic: bool = False) -> Plan:
    """Changes the tree in place. Loops in `dynamic` code, as for `exec`, only take time."""
    return _Instrumenter(tree, dynamic).plan


@dataclass
class _Pass:
    """One run through a function's or a waiting loop's body."""

    readings: dict[str, int] = field(default_factory=dict)
    mentioned: set[str] = field(default_factory=set)
    fresh: set[int] = field(default_factory=set)
    """Assignments in branches, to variables that nothing has used before them."""
    counters: tuple[str, ...] = ()
    returns_weight: int = 0
    always_marked: bool = False


class _Instrumenter:
    def __init__(self, tree: ast.Module, dynamic: bool) -> None:
        self._survey = survey = Survey(tree)
        # Decided before any hook is in the tree, since hooks look like unknown calls.
        loops = (ast.While, ast.For, *_COMPREHENSIONS)
        self._timed = {
            id(node)
            for node in survey.nodes
            if isinstance(node, loops) and survey.may_reach_drive(node)
        }
        self._waiting = {
            id(node)
            for node in survey.nodes
            if isinstance(node, ast.While) and (id(node) in self._timed or _is_empty(node, survey))
        }
        self._own_lines = not dynamic
        self._candidates = set() if dynamic else self._waiting
        if self._candidates and survey.hides_state():
            self._candidates = self._waiting & survey.self_contained_loops()
        self._jumps = bool(self._candidates)
        self._flow = ClockFlow(survey)
        # A test can watch a global while time passes, so only a function's own counter may lag.
        self._in_function = {id(node) for each in survey.functions for node in ast.walk(each)}
        self._shared = survey.shared_names() if self._jumps else set()
        self.plan = Plan([], tuple(sorted(survey.global_names)), self._flow.escapes())
        repeating = [function for function in survey.functions if survey.may_repeat(function)]
        tree.body = self._block(tree.body, None, top=False)
        for function in repeating:
            function.body.insert(0, hooks.computing(function.body[0]))
        for node in survey.nodes:
            if isinstance(node, _COMPREHENSIONS):
                for generator in node.generators:
                    if id(node) in self._timed:
                        generator.ifs.insert(0, hooks.call(hooks.TICK, node))
                    else:
                        generator.iter = hooks.paced(generator.iter)
            elif isinstance(node, ast.Lambda) and self._jumps and self._changes(node.body, {}):
                node.body = ast.BoolOp(ast.Or(), [hooks.call(hooks.TOUCH, node), node.body])
        if not self.plan.waiting_loops:
            for node in survey.nodes:
                if isinstance(body := getattr(node, "body", None), list):
                    body[:] = _without_marks(body)

    def _block(self, body: list[ast.stmt], run: _Pass | None, *, top: bool) -> list[ast.stmt]:
        """Without `run`, no mark is needed: no waiting loop gets here, or a mark came before."""
        result = []
        may_skip_rest = False
        for statement in body:
            if run and self._needs_mark(statement, run, top=top):
                result.append(hooks.mark(statement))
                run.always_marked |= top and not may_skip_rest
                run = None
            if run and top:
                run.mentioned |= names_in(statement)
                may_skip_rest |= any(isinstance(n, ast.Continue) for n in ast.walk(statement))
            if isinstance(statement, ast.While):
                result += self._while(statement)
                statement.orelse = self._block(statement.orelse, run, top=False)
                if id(statement) not in self._waiting and not statement.orelse:
                    del statement.body[0]  # Its hook.
                    statement = hooks.counted(statement)
            else:
                self._descend(statement, run)
            result.append(statement)
        return result

    def _descend(self, statement: ast.stmt, run: _Pass | None) -> None:
        if isinstance(statement, ast.FunctionDef):
            weight = self._flow.clocks.get(statement.name, 0)
            call = (
                _Pass(fresh=_fresh(statement.body), returns_weight=weight) if self._jumps else None
            )
            statement.body = self._block(statement.body, call, top=True)
        elif isinstance(statement, ast.For):
            # The watch notices any pass of a computing loop by itself.
            timed = id(statement) in self._timed
            statement.body = self._block(statement.body, run if timed else None, top=False)
            if timed:
                statement.body.insert(0, hooks.statement(hooks.TICK, statement))
            else:
                statement.iter = hooks.paced(statement.iter)
            statement.orelse = self._block(statement.orelse, run, top=False)
        else:
            for owner in (statement, *getattr(statement, "handlers", ())):
                for name in ("body", "orelse", "finalbody"):
                    if block := getattr(owner, name, None):
                        setattr(owner, name, self._block(block, run, top=False))

    def _while(self, loop: ast.While) -> list[ast.stmt]:
        """Returns what must run before the loop."""
        waits = id(loop) in self._waiting
        tick = hooks.working(loop) if waits else hooks.computing(loop)
        before = [hooks.entering(loop, None)] if waits and self._own_lines else []
        if id(loop) not in self._candidates:
            marks = [hooks.mark(loop)] if waits and self._jumps else []
            loop.body = [tick, *marks, *self._block(loop.body, None, top=False)]
            changes = self._jumps and self._changes(loop.test, {})
            return [*before, hooks.mark(loop)] if changes else before
        variables, run = self._survey.bound_names(*loop.body), _Pass(fresh=_fresh(loop.body))
        if id(loop) in self._in_function:
            run.counters = tuple(
                name for name in find_counters(loop, self._survey) if name not in self._shared
            )
            run.readings = dict.fromkeys(run.counters, 1)
        body = self._block(loop.body, run, top=True)
        test_changes = self._changes(loop.test, run.readings)
        if test_changes or run.always_marked:
            loop.body = [tick, hooks.mark(loop), *_without_marks(body)]
            return [*before, hooks.mark(loop)] if test_changes else before
        number = len(self.plan.waiting_loops)
        compared = tuple(sorted(variables - run.readings.keys()))
        self.plan.waiting_loops.append(WaitingLoop(compared, bool(run.readings), run.counters))
        loop.body = [hooks.head(loop, number, run.counters), *body]
        return [hooks.entering(loop, number)]

    def _needs_mark(self, statement: ast.stmt, run: _Pass, *, top: bool) -> bool:
        flow, readings = self._flow, run.readings
        if (counted := counted_step(statement)) and counted[0] in run.counters:
            return self._changes(counted[1], readings)
        match statement:
            case ast.While(test=test):
                return bool(names_in(test) & readings.keys())
            case ast.ClassDef() | ast.AugAssign(op=ast.Add() | ast.Sub() | ast.Mult()):
                return True
            case ast.Return(value=ast.expr() as value):
                allowed = flow.weight(value, readings) <= run.returns_weight
                return self._changes(value, readings, may_be_reading=allowed)
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if (
                (id(statement) in run.fresh or (top and name not in run.mentioned))
                and (weight := flow.weight(value, readings))
                and name not in self._shared | names_in(value)
            ):
                changes = self._changes(value, readings, may_be_reading=True)
                readings[name] = weight
                return changes
            case ast.Assign() if not self._changes(statement.value, readings):
                if compared := hooks.storing(statement):
                    statement.value = compared
                    return False
                return any(self._changes(target, readings) for target in statement.targets)
            case ast.Assign():
                return True
        return any(self._changes(part, readings) for part in _header(statement))

    def _changes(
        self, node: ast.AST, readings: dict[str, int], *, may_be_reading: bool = False
    ) -> bool:
        for each in ast.walk(node):
            if isinstance(each, ast.Attribute | ast.Subscript | ast.Name):
                if not isinstance(each.ctx, ast.Load) and not self._is_compared(each):
                    return True
            elif mutates(each):
                return True
        return self._flow.leaks(node, readings, may_be_reading=may_be_reading)

    def _is_compared(self, target: ast.expr) -> bool:
        """Whether the watch finds this variable by its name, or it ends with its function."""
        return (
            isinstance(target, ast.Name)
            and target.id not in self._survey.nonlocal_names
            and not target.id.startswith("__")
        )


def _fresh(body: list[ast.stmt]) -> set[int]:
    """Each is the first mention of its variable, its only binding, and runs at most once a pass."""
    mentions: dict[str, list[ast.Name]] = defaultdict(list)
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.Name):
            mentions[node.id].append(node)
    fresh, pending = set(), list(body)
    while pending:
        match statement := pending.pop():
            case ast.If() | ast.Try():
                pending += statement.body + statement.orelse
            case ast.Assign(targets=[ast.Name() as target]) if all(
                other is target
                or (isinstance(other.ctx, ast.Load) and other.lineno > target.lineno)
                for other in mentions[target.id]
            ):
                fresh.add(id(statement))
    return fresh


def _without_marks(body: list[ast.stmt]) -> list[ast.stmt]:
    return [statement for statement in body if not hooks.is_mark(statement)]


def _is_empty(loop: ast.While, survey: Survey) -> bool:
    return not survey.bound_names(loop) and not any(isinstance(n, ast.Call) for n in ast.walk(loop))


def _header(statement: ast.stmt) -> Iterator[ast.AST]:
    """The parts of a statement that are not in a block of their own."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.ExceptHandler):
            if child.type:
                yield child.type
        elif not isinstance(child, ast.stmt):
            yield child
