"""The state of one walk through the script, and how a failure is noted.

A failure travels as the exception would: up through the calls, until a handler takes it.
"""

import ast
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from movingcap.check.analysis.oracle import Oracle
from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.probes import ABSENCES, Probes
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import (
    FAILED,
    NOTHING,
    Atom,
    FunctionNode,
    Native,
    Value,
    join_all,
)
from movingcap.check.problem import Placed, Problem, problem
from movingcap.check.rules import language
from movingcap.check.rules.rule import Rule
from movingcap.check.settings import Settings
from movingcap_shim.runtime.syntax.scopes import Variable

_STEPS_PER_LOOP = 2500
_SLIPS = (language.UNDEFINED_NAME, language.CERTAIN_EXCEPTION)
"""These fail on every Python."""

UNCATCHABLE = Native("type", "no exception")

T = TypeVar("T")
Env = dict[Variable, Value]


class Refused(Exception):
    """The drive raises `exception` for this operation."""

    def __init__(self, rule: Rule, exception: str, message: str, *, result: Value = FAILED) -> None:
        super().__init__(message)
        self.rule = rule
        self.exception = exception
        self.message = message
        self.result = result
        """What the author expected, so that the rest of the line can be checked."""


class Raised(NamedTuple):
    exception: Atom
    """Its class."""
    problem: Problem | None
    """None for one that is the script's own business, such as a `raise` statement."""
    echo: bool = False
    """Repeats the failure of a generator or `map` where its items are taken. Never reported."""


class Evidence(NamedTuple):
    certain: bool
    """No undecided branch lies between the start of the frame and the failure."""
    sites: frozenset[ast.AST]
    """The failure is real if one of these fails each time that it is reached."""


Failures = dict[Raised, Evidence]


def _is_absence(raised: Raised) -> bool:
    return getattr(raised.exception, "name", "") in ABSENCES


class Arguments(NamedTuple):
    positional: Sequence[Value] = ()
    keywords: Mapping[str, Value] = {}
    open: bool = False
    """A `*` or `**` adds more that we cannot count."""

    def get(self, index: int, default: Value = NOTHING) -> Value:
        return self.positional[index] if index < len(self.positional) else default

    def after(self, receiver: Value) -> "Arguments":
        return self._replace(positional=(receiver, *self.positional))

    def values(self) -> list[Value]:
        return [*self.positional, *self.keywords.values()]


@dataclass(slots=True)
class Call:
    """Of something that the drive has built in."""

    m: "Machine"
    name: str
    arguments: Arguments
    node: Placed
    answer: Value | None = None
    """Its result by the stub or the runtime. None if neither can tell."""

    def arg(self, index: int, default: Value = NOTHING) -> Value:
        return self.arguments.get(index, default)

    @property
    def count(self) -> int:
        return len(self.arguments.positional)

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]


@dataclass
class Loop:
    breaks: list[Env] = field(default_factory=list)
    continues: list[Env] = field(default_factory=list)


@dataclass
class Frame:
    function: ast.AST
    env: Env
    call: Placed | None = None
    caller: "Frame | None" = None
    alive: bool = True
    """False after `return`, `break` and their like, until paths meet again."""
    certain: bool = True
    exits: int = 0
    guarded: bool = False
    """A Python that lacks some feature may have left before this point."""
    guessing: bool = False
    """While one of several things that an operand can be is tried, no failure is sure."""
    loop_budget: int | None = None
    """The step at which loops stop being walked item by item. Nested ones share it."""
    returned: Value = NOTHING
    yielded: Value = NOTHING
    returns: bool = False
    failures: Failures = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)
    trails: list[Env] = field(default_factory=list)
    """Every value assigned in each `try` body that is open."""


class Skipped(NamedTuple):
    nodes: Sequence[ast.stmt | ast.expr]
    function: ast.AST
    env: Env
    deliberate: bool
    """It is meant for another Python."""


@dataclass
class Facts:
    """What the rules on drive logic need to know."""

    uses: dict[str, dict[Placed, None]] = field(default_factory=lambda: defaultdict(dict))
    """The calls that do each thing, such as "move" or "store"."""
    calls: dict[tuple[Placed, FunctionNode], ast.AST] = field(default_factory=dict)
    """The caller, for each call of one of the script's functions."""
    endless_loops: set[ast.AST] = field(default_factory=set)
    vague: set[Placed] = field(default_factory=set)
    """Operations on a value of unknown type."""
    first_input: int | None = None
    """The line of the top level that first takes a value from the drive."""
    lost_track_early: bool = False
    """Before that, there was already a value that the walk could not follow."""
    receivers: dict[ast.AST, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The types on which each `encode` and `decode` is looked up."""
    imports: dict[ast.AST | None, str] = field(default_factory=dict)
    """The module that each call of `__import__` asks for."""
    survived: set[ast.AST | None] = field(default_factory=set)
    """Operations that fail on some path, after which the script goes on."""


class Machine(ABC):
    def __init__(self, outline: Outline, probes: Probes, store: Store, settings: Settings) -> None:
        self.outline = outline
        self.probes = probes
        self.store = store
        self.firmware = settings.firmware
        self.oracle = Oracle(self.firmware, store)
        self.model = settings.model
        self.names = settings.names
        self.checkpoint = settings.steps.checkpoint
        self.frame = Frame(outline.module.node, {})
        self.facts = Facts()
        self.steps = 0
        self.in_foreign_code = False
        """In skipped code that is meant for another Python."""
        self.visits: Counter[ast.AST] = Counter()
        self.warnings: dict[Problem, None] = {}
        self.excused: list[tuple[Problem, Evidence, str]] = []
        """Failures that the script survives, each with the reason."""
        self.skipped: dict[ast.AST, Skipped] = {}
        self.echoes: dict[ast.AST | None, dict[Raised, None]] = defaultdict(dict)
        """What can fail in each lazy iterable, by the place where it is made."""
        self.caught_echoes: set[Raised] = set()
        self.bases: dict[ast.ClassDef, list[Value]] = {}
        self.last_without_return: ast.AST | None = None
        self._failed_visits: dict[ast.AST, set[int]] = defaultdict(set)

    @abstractmethod
    def call(self, callee: Value, arguments: Arguments, node: Placed) -> Value: ...

    def visit(self, node: ast.AST) -> None:
        self.steps += 1
        if not self.store.frozen:
            self.visits[node] = self.visits.get(node, 0) + 1  # Twice as quick as `+=`.

    @contextmanager
    def unrolling(self) -> Iterator[Callable[[], bool]]:
        """Gives a test for whether a loop may still be walked item by item."""
        frame, outer = self.frame, self.frame.loop_budget
        limit = frame.loop_budget = outer or self.steps + _STEPS_PER_LOOP
        yield lambda: self.steps < limit
        frame.loop_budget = outer

    @contextmanager
    def depending_on(self, test: ast.expr) -> Iterator[None]:
        """For code behind an undecided condition, which may be asking for a feature."""
        frame = self.frame
        outer, frame.failures = frame.failures, {}
        yield
        inner, frame.failures = frame.failures, outer
        for raised, evidence in inner.items():
            if _is_absence(raised) and self.probes.is_probe(test):
                self.excuse(raised, evidence, "The condition may guard against that.")
            else:
                self.hold(raised, evidence)

    @contextmanager
    def lazily(self, site: ast.AST) -> Iterator[None]:
        """For code that the drive runs only when items are taken from what `site` makes."""
        frame = self.frame
        outer, frame.failures = frame.failures, {}
        try:
            yield
        finally:
            inner, frame.failures = frame.failures, outer
            for raised, evidence in self.defer(site, inner).items():
                self.hold(raised, evidence)

    def defer(self, site: ast.AST, failures: Failures) -> Failures:
        """Gives those that count where the iterable is made, unless their echo is caught."""
        echoes = (raised._replace(echo=True) for raised in failures if raised.problem)
        self.echoes[site].update(dict.fromkeys(echoes))
        return {raised: evidence for raised, evidence in failures.items() if not raised.echo}

    def take_from(self, site: ast.AST | None) -> None:
        for echo in self.echoes.get(site, ()):
            self.hold(echo, Evidence(False, frozenset()))

    def each(self, node: Placed, cases: Iterable[T], operation: Callable[[T], Value]) -> Value:
        """Applies an operation to all that its operands can be. It fails only if all do."""
        results, refusals, cases = [], [], [*cases]
        if not cases:
            self._note_failed(node)  # No value has got here, so this visit shows no way to work.
        frame, guessing = self.frame, self.frame.guessing
        frame.guessing |= len(cases) > 1
        for case in cases:
            try:
                results.append(operation(case))
            except Refused as refusal:
                refusals.append(refusal)
        frame.guessing = guessing
        # A failure can feed its own operand, as in `rest = rest.partition(",")[2]`. The wreck
        # that arrives there in the next round is no way in which the operation works.
        masked = node in self.store.failed and all(result == FAILED for result in results)
        if not refusals or (results and not masked):
            return results[0] if len(results) == 1 else join_all(results)
        # None is mostly a placeholder, and the other types say more.
        best = min(refusals, key=lambda r: ("None" in r.message, r.rule.code, r.message))
        self.store.failed.add(node)
        self.fail(best.rule, node, best.exception, best.message)
        return best.result

    def fail(self, rule: Rule, node: Placed, exception: str, message: str) -> Value:
        raised = Raised(Native("type", exception), problem(rule, node, message))
        self.propagate({raised: Evidence(True, frozenset())}, node)
        return FAILED

    def fail_silently(self, rule: Rule, node: Placed, blamed: Placed, message: str) -> None:
        """For what goes wrong with no exception, so that no handler can take it."""
        raised = Raised(UNCATCHABLE, problem(rule, blamed, message))
        self.propagate({raised: Evidence(True, frozenset())}, node)

    def may_raise(self, exception: str | Atom) -> None:
        kind = Native("type", exception) if isinstance(exception, str) else exception
        self.frame.failures[Raised(kind, None)] = Evidence(False, frozenset())

    def throw(self, raised: Raised, evidence: Evidence) -> None:
        found = raised.problem
        if self.frame.guarded and _is_absence(raised) and found and found.rule not in _SLIPS:
            self.excuse(raised, evidence, "An earlier condition may guard against that.")
        else:
            self.hold(raised, evidence)

    def hold(self, raised: Raised, evidence: Evidence) -> None:
        """As `throw`, for a failure that has been through it."""
        if known := self.frame.failures.get(raised):
            evidence = Evidence(known.certain or evidence.certain, known.sites | evidence.sites)
        self.frame.failures[raised] = evidence

    def excuse(self, raised: Raised, evidence: Evidence, reason: str) -> None:
        if raised.problem and not self.store.frozen:
            self.facts.survived.add(raised.problem.node)
            self.excused.append((raised.problem, evidence, reason))

    def propagate(self, failures: Failures, call: Placed | None) -> None:
        """Takes over the failures of a callee or an operation."""
        for raised, (certain, sites) in failures.items():
            if certain and call and not self.frame.guessing:
                self._note_failed(call)
                self.throw(raised, Evidence(self.frame.certain, sites | {call}))
            else:
                self.throw(raised, Evidence(False, sites))

    def is_real(self, evidence: Evidence) -> bool:
        return evidence.certain or any(
            len(self._failed_visits[site]) >= self.visits[site] for site in evidence.sites
        )

    def _note_failed(self, node: ast.AST) -> None:
        if not self.store.frozen:
            self._failed_visits[node].add(self.visits[node])

    def warn(self, rule: Rule, node: Placed, message: str) -> None:
        if not self.store.frozen:
            self.warnings[problem(rule, node, message)] = None

    def use(self, what: str, node: Placed) -> None:
        self.facts.uses[what][node] = None

    def note_input(self, call: Call) -> None:
        if self.facts.first_input is None and not self.store.frozen:
            frame, node = self.frame, call.node
            while frame.caller and frame.call:
                node = frame.call
                frame = frame.caller
            if not frame.caller:
                self.facts.first_input = node.lineno

    def unsure(self, node: Placed) -> None:
        if not self.store.frozen:
            self.facts.vague.add(node)
            self.lose_track()

    def lose_track(self) -> None:
        self.facts.lost_track_early |= self.facts.first_input is None and not self.store.frozen

    def skip(self, nodes: Sequence[ast.stmt | ast.expr], *, deliberate: bool = False) -> None:
        """Notes code that this path cannot reach. It is checked if no other path gets there."""
        if nodes and nodes[0] not in self.skipped and nodes[0] not in self.visits:
            frame, deliberate = self.frame, deliberate or self.in_foreign_code
            self.skipped[nodes[0]] = Skipped(nodes, frame.function, dict(frame.env), deliberate)

    def origin(self, node: Placed) -> Placed:
        """The call that supplies the values, where a function only hands its parameters on."""
        frame = self.frame
        while frame.call and frame.caller and isinstance(frame.function, FunctionNode):
            given = {parameter.arg for parameter in frame.function.args.args} - {"self"}
            if not any(isinstance(part, ast.Name) and part.id in given for part in ast.walk(node)):
                break
            node, frame = frame.call, frame.caller
        return node
