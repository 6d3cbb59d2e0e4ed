"""Branches, loops and handlers."""

import ast
from abc import abstractmethod
from collections.abc import Sequence

from movingcap.check.analysis import attributes, classes, containers
from movingcap.check.analysis.expressions import Expressions
from movingcap.check.analysis.machine import UNCATCHABLE, Arguments, Env, Failures, Loop
from movingcap.check.analysis.probes import probed_exceptions
from movingcap.check.analysis.values import (
    ANYTHING,
    UNKNOWN,
    Atom,
    Native,
    Seq,
    Value,
    join,
    join_all,
    some,
    truth,
    widen,
)
from movingcap.check.rules import language

_MAX_PASSES = 3
_MAX_UNROLLED = 40
_BROAD = (Native("type", "Exception"), Native("type", "BaseException"))


class Flow(Expressions):
    @abstractmethod
    def execute(self, node: ast.stmt) -> None: ...

    def run(self, block: Sequence[ast.stmt]) -> None:
        for index, statement in enumerate(block):
            if not self.frame.alive:
                self.skip(block[index:])
                return
            self.execute(statement)

    def leave(self) -> None:
        self.frame.alive = False
        self.frame.exits += 1

    def _path(self, block: Sequence[ast.stmt], env: Env) -> list[Env]:
        """Walks one of several paths. Returns its variables, if it reaches its end."""
        frame = self.frame
        frame.env, frame.alive = env, True
        self.run(block)
        return [frame.env] if frame.alive else []

    def _meet(self, paths: list[Env]) -> None:
        frame = self.frame
        frame.alive = bool(paths)
        if paths:
            frame.env = merged = paths[0]
            for other in paths[1:]:
                for variable, value in other.items():
                    known = merged.get(variable)
                    if known is not value:
                        merged[variable] = value if known is None else join(known, value)

    def run_if(self, node: ast.If) -> None:
        frame, answer = self.frame, self.decide(node.test)
        if answer is not None:
            self.skip(
                node.orelse if answer else node.body, deliberate=self.probes.is_probe(node.test)
            )
            self.run(node.body if answer else node.orelse)
            return
        env, certain, exits = frame.env, frame.certain, frame.exits
        frame.certain = False
        with self.depending_on(node.test):
            paths = self._path(node.body, dict(env)) + self._path(node.orelse, env)
            self._meet(paths)
        frame.guarded |= len(paths) == 1 and self.probes.is_probe(node.test)
        frame.certain = certain and frame.exits == exits

    def run_while(self, node: ast.While) -> None:
        frame, loop, exits = self.frame, Loop(), self.frame.exits
        with self.unrolling() as affordable:
            # As long as constants decide everything, the first passes are walked one by one.
            for _ in range(0 if isinstance(node.test, ast.Constant) else _MAX_UNROLLED):
                if frame.exits != exits or not affordable() or not self.decide(node.test):
                    break
                before = dict(frame.env)
                self._pass(node, loop)
                if not frame.alive or frame.env == before:
                    break
        if not frame.alive:
            self._meet(loop.breaks)
        elif self.decide(node.test) is False:
            self.skip(node.body)
            self._meet(self._path(node.orelse, frame.env) + loop.breaks)
        else:
            self._repeat(node, UNKNOWN, loop)

    def run_for(self, node: ast.For) -> None:
        frame, source, loop = self.frame, self.evaluate(node.iter), Loop()
        element = containers.element(self, source, node.iter)
        items = containers.known_items(self, source)
        containers.warn_if_unordered(self, source, node.iter)
        if items is None:
            self._repeat(node, element, loop)
            return
        if not items:
            self.skip(node.body, deliberate=True)
        with self.unrolling() as affordable:
            for index, item in enumerate(items):
                if not affordable():
                    self._repeat(node, join_all(items[index:]), loop)
                    return
                self.assign(node.target, item)
                self._pass(node, loop)
                if not frame.alive:
                    break
        self._meet((self._path(node.orelse, frame.env) if frame.alive else []) + loop.breaks)

    def _pass(self, node: ast.For | ast.While, loop: Loop) -> None:
        frame = self.frame
        frame.loops.append(loop)
        self._meet(self._path(node.body, frame.env) + loop.continues)
        frame.loops.pop()
        loop.continues.clear()

    def _repeat(self, node: ast.For | ast.While, element: Value, loop: Loop) -> None:
        """Walks the body with values that hold for every pass."""
        frame = self.frame
        certain, exits = frame.certain, frame.exits
        changing = {each for each in self.outline.assigned_in[node] if not each.shared}
        head, answer = frame.env, None
        first_time = {each for each in changing if each not in head}
        for variable in changing:
            head[variable] = widen(head.get(variable, UNKNOWN))
        for remaining in reversed(range(_MAX_PASSES)):
            frame.env, frame.alive = dict(head), True
            if isinstance(node, ast.For):
                self.assign(node.target, element)
            elif (answer := self.decide(node.test)) is False:
                self.skip(node.body)
                break
            frame.certain &= bool(answer)
            self._pass(node, loop)
            settled = True
            for variable in changing if frame.alive else ():
                value = widen(head[variable] | frame.env.get(variable, UNKNOWN))
                if value != head[variable]:
                    settled &= variable in first_time
                    head[variable] = value if remaining > 1 else value | UNKNOWN
            if settled:
                break
        # What only the body assigns has, after the loop, a value from the end of a pass.
        for variable in first_time:
            if not frame.alive:
                head.pop(variable, None)
            elif variable in frame.env:
                head[variable] = widen(frame.env[variable])
        self.lose_track()
        if answer:
            self.facts.endless_loops.add(node)
        frame.certain = certain and frame.exits == exits
        self._meet(([] if answer else self._path(node.orelse, head)) + loop.breaks)

    def run_with(self, node: ast.With) -> None:
        frame, swallows = self.frame, False
        for item in node.items:
            manager = self.evaluate(place := item.context_expr)
            value = self.call(
                attributes.load(self, manager, "__enter__", place), Arguments(), place
            )
            if item.optional_vars:
                self.assign(item.optional_vars, value)
            for atom in manager:
                result = classes.call_special(self, atom, "__exit__", place, *[UNKNOWN] * 3)
                swallows |= result is not None and truth(result) is not False
        if not swallows:
            self.run(node.body)
            return
        outer, frame.failures, trail = frame.failures, {}, dict(frame.env)
        frame.trails.append(trail)
        self.run(node.body)
        frame.trails.pop()
        inner, frame.failures = frame.failures, outer
        for raised, evidence in inner.items():
            self.excuse(raised, evidence, "__exit__ can hide the failure.")
        frame.env, frame.alive, frame.certain = trail, True, False

    def run_try(self, node: ast.Try) -> None:
        frame = self.frame
        certain, exits, outer = frame.certain, frame.exits, frame.failures
        trail = dict(frame.env)
        frame.trails.append(trail)
        frame.certain, frame.failures = True, {}
        guarded, frame.guarded = frame.guarded, False  # The handlers come first.
        taken = self._attempt(node)
        frame.guarded |= guarded
        pending = {
            key: e._replace(certain=certain and e.certain) for key, e in frame.failures.items()
        }
        frame.failures, frame.certain = outer, certain and frame.certain
        after_body = dict(trail)
        paths = self._path(node.orelse, frame.env) if frame.alive else []
        for handler in node.handlers:
            paths += self._handle(handler, pending, dict(after_body), taken, _can_raise(node.body))
        if node.finalbody and isinstance(node.finalbody[-1], ast.Return):
            for raised, evidence in pending.items():
                self.excuse(raised, evidence, "The return in finally hides the failure.")
            pending.clear()
        for raised, evidence in pending.items():
            (self.throw if guarded else self.hold)(raised, evidence)
        frame.trails.pop()
        frame.certain = certain and frame.exits == exits
        if node.finalbody:
            self._meet([trail, *paths])
            self.run(node.finalbody)
            frame.alive &= bool(paths)
            for loop in frame.loops[-1:]:
                for env in (*loop.breaks, *loop.continues):
                    env.update({v: join(env.get(v, x), x) for v, x in frame.env.items()})
        else:
            self._meet(paths)

    def _attempt(self, node: ast.Try) -> bool:
        """Walks a `try` body. Returns whether it certainly ends in a handler."""
        frame = self.frame
        failed, probed = False, probed_exceptions(node)
        for index, statement in enumerate(node.body):
            if not frame.alive:
                self.skip(node.body[index:], deliberate=failed)
                break
            self.execute(statement)
            # What follows a failed probe is meant for a Python that has the feature.
            failed = any(
                evidence.certain and getattr(raised.exception, "name", "") in probed
                for raised, evidence in (frame.failures.items() if probed else ())
            )
            frame.alive &= not failed
        return failed

    def _handle(
        self, handler: ast.ExceptHandler, pending: Failures, env: Env, taken: bool, possible: bool
    ) -> list[Env]:
        """Takes from `pending` what the handler catches."""
        frame = self.frame
        frame.env = env
        if not pending and not possible:
            self.skip(handler.body, deliberate=True)
            return []
        kinds = self._caught_kinds(handler, reached=bool(pending))
        caught = {
            raised: pending.pop(raised)
            for raised in list(pending)
            if raised.exception != UNCATCHABLE
            and (
                ANYTHING in kinds or not kinds.isdisjoint(classes.ancestry(self, raised.exception))
            )
        }
        for raised, evidence in caught.items():
            if isinstance(last := handler.body[-1], ast.Raise) and last.exc is None:
                self.throw(raised, evidence)
            elif raised.echo:
                self.caught_echoes.add(raised)
            elif raised.problem and (
                raised.problem.rule is not language.CERTAIN_EXCEPTION
                or not kinds.isdisjoint((*_BROAD, ANYTHING))
            ):
                self.excuse(raised, evidence, "An except clause hides the failure.")
        if handler.name:
            values = [
                some("exception") if kind in (*_BROAD, ANYTHING) else classes.instance_of(kind)
                for kind in kinds
            ]
            self.bind(self.outline.variables[handler, handler.name], join_all(values))
        certain = frame.certain
        frame.certain &= taken and bool(caught)
        paths = self._path(handler.body, env)
        for path in paths if handler.name else ():
            path.pop(self.outline.variables[handler, handler.name or ""], None)
        frame.certain = certain
        return paths

    def _caught_kinds(self, handler: ast.ExceptHandler, *, reached: bool) -> Value:
        """The drive evaluates the clause only once an exception reaches it."""
        if handler.type is None:
            return UNKNOWN
        frame = self.frame
        outer, frame.failures = frame.failures, {}
        value = self.evaluate(handler.type)
        own, frame.failures = frame.failures, outer
        for raised, evidence in own.items():
            if reached:
                self.throw(raised, evidence)
            elif found := raised.problem:
                message = f"{found.message} This fails as soon as an exception reaches it."
                self.warn(found.rule, found.node or handler.type, message)
        kinds: set[Atom] = set()
        for atom in value:
            kinds |= self.store.element(atom) if isinstance(atom, Seq) else {atom}
        return frozenset(kind if kind.type == "type" else ANYTHING for kind in kinds)


def _can_raise(block: Sequence[ast.stmt]) -> bool:
    """False for a block that only imports and sets flags, whose failures we would know."""
    return not all(
        isinstance(statement, ast.Import | ast.ImportFrom | ast.Pass)
        or (isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Constant))
        for statement in block
    )
