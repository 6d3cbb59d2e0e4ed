"""Adds the loop hooks and the marks to a script's syntax tree."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.survey import MUTATORS, Survey, bound_names, callee, names_in
from movingcap_shim.runtime.loops.timeouts import ClockFlow

_COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)


class WaitingLoop(NamedTuple):
    variables: tuple[str, ...]
    """They must be the same at the head of each pass."""
    holds_readings: bool
    """It keeps the time in a variable, which one ordinary pass has to bring up to date."""


@dataclass
class Plan:
    waiting_loops: list[WaitingLoop] = field(default_factory=list)
    global_variables: tuple[str, ...] = ()
    clock_escapes: bool = False


def instrument(tree: ast.Module, *, allow_jumps: bool = True) -> Plan:
    """Changes the tree in place."""
    return _Instrumenter(tree, allow_jumps).plan


@dataclass
class _Pass:
    """One run through a function's or a waiting loop's body."""

    readings: dict[str, int] = field(default_factory=dict)
    mentioned: set[str] = field(default_factory=set)
    returns_weight: int = 0
    always_marked: bool = False


class _Instrumenter:
    def __init__(self, tree: ast.Module, allow_jumps: bool) -> None:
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
            if isinstance(node, ast.While) and (id(node) in self._timed or _is_empty(node))
        }
        self._jumps = allow_jumps and bool(self._waiting) and not survey.hides_state()
        self._flow = ClockFlow(survey)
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
            call = _Pass(returns_weight=weight) if self._jumps else None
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
        tick = hooks.statement(hooks.TICK, loop) if waits else hooks.computing(loop)
        if not (waits and self._jumps):
            loop.body = [tick, *self._block(loop.body, None, top=False)]
            changes = self._jumps and self._changes(loop.test, {})
            return [hooks.mark(loop)] if changes else []
        variables, run = bound_names(*loop.body), _Pass()
        body = self._block(loop.body, run, top=True)
        test_changes = self._changes(loop.test, run.readings)
        if test_changes or run.always_marked:
            loop.body = [tick, hooks.mark(loop), *_without_marks(body)]
            return [hooks.mark(loop)] if test_changes else []
        number = len(self.plan.waiting_loops)
        self.plan.waiting_loops.append(
            WaitingLoop(tuple(sorted(variables - run.readings.keys())), bool(run.readings))
        )
        loop.body = [hooks.statement(hooks.HEAD, loop, ast.Constant(number)), *body]
        return [hooks.statement(hooks.ENTER, loop, ast.Constant(number))]

    def _needs_mark(self, statement: ast.stmt, run: _Pass, *, top: bool) -> bool:
        flow, readings = self._flow, run.readings
        match statement:
            case ast.While(test=test):
                return bool(names_in(test) & readings.keys())
            case ast.ClassDef() | ast.AugAssign(op=ast.Add() | ast.Sub() | ast.Mult()):
                return True
            case ast.Return(value=ast.expr() as value):
                allowed = flow.weight(value, readings) <= run.returns_weight
                return self._changes(value, readings, may_be_reading=allowed)
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if (
                top
                and (weight := flow.weight(value, readings))
                and name not in run.mentioned | self._shared | names_in(value)
            ):
                changes = self._changes(value, readings, may_be_reading=True)
                readings[name] = weight
                return changes
        return any(self._changes(part, readings) for part in _header(statement))

    def _changes(
        self, node: ast.AST, readings: dict[str, int], *, may_be_reading: bool = False
    ) -> bool:
        for each in ast.walk(node):
            if isinstance(each, ast.Attribute | ast.Subscript | ast.Name):
                if not isinstance(each.ctx, ast.Load) and not self._is_compared(each):
                    return True
            elif callee(each) in MUTATORS:
                return True
        return self._flow.leaks(node, readings, may_be_reading=may_be_reading)

    def _is_compared(self, target: ast.expr) -> bool:
        """Whether the watch finds this variable by its name, or it ends with its function."""
        return (
            isinstance(target, ast.Name)
            and target.id not in self._survey.nonlocal_names
            and not target.id.startswith("__")
        )


def _without_marks(body: list[ast.stmt]) -> list[ast.stmt]:
    return [statement for statement in body if not hooks.is_mark(statement)]


def _is_empty(loop: ast.While) -> bool:
    return not bound_names(loop) and not any(isinstance(n, ast.Call) for n in ast.walk(loop))


def _header(statement: ast.stmt) -> Iterator[ast.AST]:
    """The parts of a statement that are not in a block of their own."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.ExceptHandler):
            if child.type:
                yield child.type
        elif not isinstance(child, ast.stmt):
            yield child
