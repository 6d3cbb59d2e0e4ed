"""Follows values through a script without running it.

The walk knows constants, types and the script's own functions and classes. An operation is
reported only if it fails for everything that its operands can be, so what is not known is silent.
What an operation on built-in values does is not written down here: `oracle` asks the runtime.
"""

import ast
import sys
from collections.abc import Iterator
from typing import NamedTuple

from movingcap.check.analysis.machine import Facts, Failures, Frame, Skipped
from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.probes import Probes
from movingcap.check.analysis.statements import Walker
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import FunctionNode
from movingcap.check.finding import Severity
from movingcap.check.problem import Problem
from movingcap.check.rules import api, language
from movingcap.check.settings import Settings
from movingcap_shim.device.firmware import Firmware as Firmware
from movingcap_shim.device.models import Model as Model

_HOST_FRAMES = 20_000
"""Enough for the deepest tree that the parser allows, in each of the nested calls."""
_ORDINARY_BUGS = (language.CERTAIN_EXCEPTION, language.WRONG_CALL)
"""They rest on knowing every value that a variable can have."""
_WORTH_A_DOUBT = (
    api.OVERFLOW,
    api.GARBAGE_ARGUMENT,
    language.VALUE,
    language.FORMAT,
    language.OPERATOR,
    language.ENCODE,
)
"""Reported even if only some paths fail: scripts seldom guard against these."""
_DUE_TO_VALUES = (
    *_ORDINARY_BUGS,
    api.OVERFLOW,
    api.ARGUMENTS,
    api.GARBAGE_ARGUMENT,
    language.VALUE,
)
"""Where a condition skips such a line, it is doing its job."""


class Analysis(NamedTuple):
    problems: list[Problem]
    outline: Outline
    facts: Facts


def analyse(tree: ast.Module, settings: Settings) -> Analysis:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _HOST_FRAMES))
    try:
        outline, store = Outline(tree, settings.firmware), Store()
        probes = Probes(outline)
        while store.next_round():
            walk = _Round(Walker(outline, probes, store, settings), tree)
    finally:
        sys.setrecursionlimit(limit)
    problems = [p for p in walk.problems() if store.settled or p.rule not in _ORDINARY_BUGS]
    return Analysis(problems, outline, walk.walker.facts)


class _Round:
    """Walks the script, then the functions that it never calls and the code that it skips."""

    def __init__(self, walker: Walker, tree: ast.Module) -> None:
        self.walker = walker
        self._uncaught: list[Failures] = [walker.frame.failures]
        self._unreachable: list[Failures] = []
        walker.run(tree.body)
        self._guarded = walker.frame.guarded
        self._seen_blindly: set[FunctionNode] = set()
        self._walk_skipped()
        while waiting := self._waiting():
            for function in waiting:
                if self._waits(function):
                    self._walk_blindly(function)
                    self._walk_skipped()

    def _waits(self, function: FunctionNode) -> bool:
        walker = self.walker
        unseen = function not in walker.called or function in walker.store.escaped
        return unseen and function not in self._seen_blindly

    def _waiting(self) -> list[FunctionNode]:
        """Those that nothing mentions come first: they may call the others."""
        mentioned = self.walker.outline.mentioned
        waiting = list(filter(self._waits, self.walker.defined))
        return sorted(waiting, key=lambda function: getattr(function, "name", "") in mentioned)

    def _walk_blindly(self, function: FunctionNode) -> None:
        walker = self.walker
        self._seen_blindly.add(function)
        walker.frame = Frame(walker.outline.module.node, {}, guarded=self._guarded)
        walker.store.frozen = not walker.defined[function]
        walker.enter_blindly(function)
        if not walker.store.frozen:
            self._uncaught.append(walker.frame.failures)
        walker.store.frozen = False

    def _walk_skipped(self) -> None:
        walker = self.walker
        walker.store.frozen = True
        while walker.skipped:
            first, skipped = walker.skipped.popitem()
            if first not in walker.visits:
                walker.visits[first] = 0
                self._walk_dead(skipped)
        walker.store.frozen = False

    def _walk_dead(self, skipped: Skipped) -> None:
        walker = self.walker
        frame = walker.frame = Frame(skipped.function, skipped.env)
        walker.in_foreign_code = skipped.deliberate
        for node in skipped.nodes:
            frame.alive = True
            if isinstance(node, ast.stmt):
                walker.execute(node)
            else:
                walker.evaluate(node)
        walker.in_foreign_code = False
        if not skipped.deliberate:
            self._unreachable.append(frame.failures)

    def problems(self) -> Iterator[Problem]:
        """The gravest first: of several at one place, the first is kept."""
        walker = self.walker
        possible = []
        caught_later = walker.caught_echoes.difference(*self._uncaught)
        for failures in self._uncaught:
            for raised, evidence in failures.items():
                if not (problem := raised.problem) or raised.echo:
                    continue
                if raised._replace(echo=True) in caught_later:
                    if problem.rule is not language.CERTAIN_EXCEPTION:
                        walker.excuse(raised, evidence, "An except clause hides the failure.")
                elif walker.is_real(evidence):
                    yield problem
                elif problem.rule in _WORTH_A_DOUBT:
                    possible.append(problem.softened("This holds for some of the values here."))
        for problem, evidence, reason in walker.excused:
            if walker.is_real(evidence):
                yield problem.softened(reason)
        yield from possible
        for failures in self._unreachable:
            for _, problem, _ in failures:
                dead = problem and problem.node and not walker.visits[problem.node]
                if problem and dead and problem.rule not in _DUE_TO_VALUES:
                    yield problem.softened("As the script stands, this line is never reached.")
        for problem in walker.warnings:
            yield problem._replace(severity=Severity.WARNING)
