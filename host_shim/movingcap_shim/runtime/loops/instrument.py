"""Adds the loop hooks and the marks to a script's syntax tree."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from movingcap_shim.runtime.loops import hooks
from movingcap_shim.runtime.loops.rehearsal import Routine
from movingcap_shim.runtime.loops.steps import Pass, Steps
from movingcap_shim.runtime.loops.survey import Survey, callee, mutates

_COMPREHENSIONS = (ast.ListComp, ast.DictComp, ast.GeneratorExp)


class WaitingLoop(NamedTuple):
    """A loop that may be jumped. The hooks know it by its place in the plan."""

    variables: tuple[str, ...]
    """All that it binds. A pass repeats only if they are the same at its end."""
    own_variables: tuple[str, ...]
    """Those that belong to its function, and that it fetches after a jump."""
    one_pass: Pass | None
    """For a rehearsal."""


@dataclass
class Plan:
    waiting_loops: list[WaitingLoop] = field(default_factory=list)
    global_variables: tuple[str, ...] = ()
    """Those that a function may bind."""
    routines: dict[str, Routine] = field(default_factory=dict)


def instrument(tree: ast.Module, *, dynamic: bool = False) -> Plan:
    """Changes the tree in place. Loops in `dynamic` code, as for `exec`, only take time."""
    return _Instrumenter(tree, dynamic).plan


@dataclass
class _Pass:
    """One run through a function's or a waiting loop's body."""

    always_marked: bool = False


class _Instrumenter:
    def __init__(self, tree: ast.Module, dynamic: bool) -> None:
        self._survey = survey = Survey(tree)
        self.plan = Plan(global_variables=tuple(sorted(survey.global_names)))
        # Decided before any hook is in the tree, since hooks look like unknown calls.
        repeating = [function for function in survey.functions if survey.may_repeat(function)]
        loops = [n for n in survey.nodes if isinstance(n, (ast.While, ast.For, *_COMPREHENSIONS))]
        self._timed = {
            id(node)
            for node in (*loops, *repeating)
            if survey.may_reach_drive(node) or _is_empty(node, survey)
        }
        """Their passes are charged one by one. The others only compute, and pay for batches."""
        self._numbers: dict[int, int] = {}
        labels: dict[ast.AST, str] = {}
        if not dynamic:
            labels = self._plan_jumps(loops, repeating)
        self._may_repeat = {id(n) for n in loops if type(n) is ast.While} & self._numbers.keys()
        if self._may_repeat and survey.hides_state():
            self._may_repeat &= survey.self_contained_loops()
        self._marks_are_read = False

        self._label_lambdas(labels)
        tree.body = self._block(tree.body, None, top=False)
        for function in repeating:
            function.body.insert(0, self._charge(function, function.body[0]))
        for node in survey.nodes:
            self._finish(node, labels.get(node))

    def _plan_jumps(self, loops: list[Any], repeating: list[ast.FunctionDef]) -> dict[ast.AST, str]:
        """Returns the label of each function that can be rehearsed."""
        names, plan = self._survey.names, self.plan
        steps = {node: Steps(names, node, self._timed) for node in names.scopes}
        for loop in loops:
            if id(loop) not in self._timed or not (type(loop) is ast.While or _counts(loop)):
                continue
            home = loop
            while home not in names.scopes:
                home = names.parents[home]
            variables = sorted(self._survey.bound_names(loop))
            own = self._survey.assigned_in(home, loop) if type(home) is ast.FunctionDef else []
            one_pass = None if type(home) is ast.ClassDef else steps[home].one_pass(loop)
            self._numbers[id(loop)] = len(plan.waiting_loops)
            plan.waiting_loops.append(WaitingLoop(tuple(variables), tuple(own), one_pass))
        labels: dict[ast.AST, str] = {}
        for node in names.scopes if plan.waiting_loops else ():
            if not isinstance(node, ast.FunctionDef | ast.Lambda):
                continue
            is_a_pass = node in repeating
            routine = steps[node].routine(node, is_a_pass=is_a_pass)
            if routine and (id(node) in self._timed or not is_a_pass):
                labels[node] = label = f"routine {len(labels)}"
                plan.routines[label] = routine
        return labels

    def _label_lambdas(self, labels: dict[ast.AST, str]) -> None:
        """The translation wants to see a sorting key as it is."""

        def labelled(part: Any) -> Any:
            if isinstance(part, ast.Lambda) and part in labels:
                return hooks.call(hooks.LABEL, part, part, ast.Constant(labels[part]))
            return part

        if not any(isinstance(node, ast.Lambda) for node in labels):
            return
        for node in self._survey.nodes:
            if isinstance(node, ast.keyword) and node.arg == "key":
                continue
            for name, part in ast.iter_fields(node):
                if isinstance(part, list):
                    part[:] = map(labelled, part)
                else:
                    setattr(node, name, labelled(part))

    def _charge(self, repeated: ast.AST, place: ast.AST) -> ast.stmt:
        timed = id(repeated) in self._timed
        return hooks.statement(hooks.TICK, place) if timed else hooks.computing(place)

    def _finish(self, node: ast.AST, label: str | None) -> None:
        if isinstance(node, _COMPREHENSIONS):
            for generator in node.generators:
                if id(node) in self._timed:
                    generator.ifs.insert(0, hooks.call(hooks.TICK, node))
                else:
                    generator.iter = hooks.paced(generator.iter)
        elif isinstance(node, ast.Lambda) and self._marks_are_read and self._changes(node.body):
            node.body = ast.BoolOp(ast.Or(), [hooks.call(hooks.TOUCH, node), node.body])
        elif isinstance(node, ast.FunctionDef) and label:
            node.body.insert(0, hooks.docstring(node, label))
        if not self._marks_are_read and isinstance(body := getattr(node, "body", None), list):
            body[:] = _without_marks(body)

    def _block(self, body: list[ast.stmt], run: _Pass | None, *, top: bool) -> list[ast.stmt]:
        """Without `run`, no mark is needed: no waiting loop gets here, or a mark came before."""
        result = []
        may_skip_rest = False
        for statement in body:
            if run and self._needs_mark(statement):
                result.append(hooks.mark(statement))
                run.always_marked |= top and not may_skip_rest
                run = None
            if run and top:
                may_skip_rest |= any(isinstance(n, ast.Continue) for n in ast.walk(statement))
            if isinstance(statement, ast.While):
                result += self._while(statement)
                statement.orelse = self._block(statement.orelse, run, top=False)
                if id(statement) not in self._timed and not statement.orelse:
                    del statement.body[0]  # Its hook.
                    statement = hooks.counted(statement)
            else:
                self._descend(statement, run)
            result.append(statement)
        return result

    def _descend(self, statement: ast.stmt, run: _Pass | None) -> None:
        if isinstance(statement, ast.FunctionDef):
            call = _Pass() if self._may_repeat else None
            statement.body = self._block(statement.body, call, top=True)
        elif isinstance(statement, ast.For):
            self._for(statement, run)
            statement.orelse = self._block(statement.orelse, run, top=False)
        else:
            for owner in (statement, *getattr(statement, "handlers", ())):
                for name in ("body", "orelse", "finalbody"):
                    if block := getattr(owner, name, None):
                        setattr(owner, name, self._block(block, run, top=False))

    def _for(self, loop: ast.For, run: _Pass | None) -> None:
        # The watch notices any pass of a computing loop by itself.
        timed = id(loop) in self._timed
        loop.body = self._block(loop.body, run if timed else None, top=False)
        if id(loop) in self._numbers:
            loop.body.insert(0, self._head(hooks.FOR_HEAD, loop))
            loop.iter = hooks.counting(loop, self._numbers[id(loop)])
        elif timed:
            loop.body.insert(0, hooks.statement(hooks.TICK, loop))
        else:
            loop.iter = hooks.paced(loop.iter)

    def _while(self, loop: ast.While) -> list[ast.stmt]:
        """Returns what must run before the loop."""
        test_changes = bool(self._may_repeat) and self._changes(loop.test)
        before = [hooks.mark(loop)] if test_changes else []
        run = _Pass() if id(loop) in self._may_repeat and not test_changes else None
        body = self._block(loop.body, run, top=True)
        if id(loop) not in self._numbers:
            loop.body = [self._charge(loop, loop), *body]
            return before
        if run and not run.always_marked:
            self._marks_are_read = True
            loop.body = [self._head(hooks.HEAD, loop), *body]
        else:
            number = self._numbers[id(loop)]
            head = hooks.busy_head(loop, number, self.plan.waiting_loops[number].own_variables)
            loop.body = [hooks.mark(loop), *head, *_without_marks(body)]
        return [hooks.entering(loop, self._numbers[id(loop)]), *before]

    def _head(self, hook: str, loop: ast.While | ast.For) -> ast.stmt:
        number = self._numbers[id(loop)]
        return hooks.head(hook, loop, number, self.plan.waiting_loops[number].own_variables)

    def _needs_mark(self, statement: ast.stmt) -> bool:
        match statement:
            case ast.While():
                return False
            case ast.ClassDef() | ast.AugAssign(op=ast.Add() | ast.Sub() | ast.Mult()):
                return True
            case ast.Assign() if not self._changes(statement.value):
                if compared := hooks.storing(statement):
                    statement.value = compared
                    return False
                return any(map(self._changes, statement.targets))
        return any(map(self._changes, _header(statement)))

    def _changes(self, node: ast.AST) -> bool:
        for each in ast.walk(node):
            if isinstance(each, ast.Attribute | ast.Subscript | ast.Name):
                if not isinstance(each.ctx, ast.Load) and not self._is_compared(each):
                    return True
            elif mutates(each):
                return True
        return False

    def _is_compared(self, target: ast.expr) -> bool:
        """Whether the watch finds this variable by its name, or it ends with its function."""
        return (
            isinstance(target, ast.Name)
            and target.id not in self._survey.nonlocal_names
            and not target.id.startswith("__")
        )


def _counts(loop: ast.AST) -> bool:
    return isinstance(loop, ast.For) and callee(loop.iter) == "range"


def _without_marks(body: list[ast.stmt]) -> list[ast.stmt]:
    return [statement for statement in body if not hooks.is_mark(statement)]


def _is_empty(loop: ast.AST, survey: Survey) -> bool:
    if not isinstance(loop, ast.While):
        return False
    return not survey.bound_names(loop) and not any(isinstance(n, ast.Call) for n in ast.walk(loop))


def _header(statement: ast.stmt) -> Iterator[ast.AST]:
    """The parts of a statement that are not in a block of their own."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.ExceptHandler):
            if child.type:
                yield child.type
        elif not isinstance(child, ast.stmt):
            yield child
