"""Calls. A function of the script is walked anew for each set of arguments, within a budget."""

import ast
from abc import abstractmethod
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from movingcap.check.analysis import classes
from movingcap.check.analysis.machine import (
    Arguments,
    Call,
    Failures,
    Frame,
    Machine,
    Raised,
    Refused,
)
from movingcap.check.analysis.models.drive import modernised
from movingcap.check.analysis.natives import call_native
from movingcap.check.analysis.outline import Outline
from movingcap.check.analysis.probes import Probes
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import (
    FAILED,
    NONE,
    STR,
    UNKNOWN,
    WRECK,
    Atom,
    Bound,
    Class,
    Function,
    FunctionNode,
    Instance,
    Native,
    Record,
    Seq,
    Value,
    const,
    describe,
    is_a,
    join_all,
    one,
    only,
    widen,
)
from movingcap.check.problem import Placed
from movingcap.check.rules import language
from movingcap.check.settings import Settings
from movingcap_shim.runtime.syntax.scopes import Variable, parameters

_EXIT = Raised(Native("type", "SystemExit"), None)
_BASE_EXCEPTION = Native("type", "BaseException")
_MAX_CALL_DEPTH = 12
_STEPS_PER_FUNCTION = 1500
"""After this many, a function's arguments count only by type; after twice as many, not at all."""


class _Outcome(NamedTuple):
    result: Value
    returns: bool
    failures: Failures
    guards: bool = False
    """It asks for a feature, and may end the script."""


def _refuse_keywords(arguments: Arguments) -> None:
    if arguments.keywords:
        message = "On the drive, an exception takes no keywords. Pass them by position."
        raise Refused(language.BUILTIN_ARGUMENTS, "TypeError", message)


class Calls(Machine):
    def __init__(self, outline: Outline, probes: Probes, store: Store, settings: Settings) -> None:
        super().__init__(outline, probes, store, settings)
        self.defined: dict[FunctionNode, bool] = {}
        """Each function whose definition was reached, and whether by code that can run."""
        self.called: set[FunctionNode] = set()
        self._outcomes: dict[tuple[FunctionNode, tuple[Value, ...], bool], _Outcome] = {}
        self._spent: Counter[FunctionNode] = Counter()
        self._active: list[FunctionNode] = []

    @abstractmethod
    def run_body(self, function: FunctionNode) -> None: ...

    def bind(self, variable: Variable, value: Value) -> None:
        if variable.captured or variable.shared:
            self.store.write(variable, value)
        if not variable.shared:
            self.frame.env[variable] = value
            for trail in self.frame.trails:
                trail[variable] = join_all((trail.get(variable, value), value))

    def call(self, callee: Value, arguments: Arguments, node: Placed) -> Value:
        result = self.each(node, callee, lambda atom: self._call(atom, arguments, node))
        if len(callee) != 1:
            self.last_without_return = None
        return result

    def _call(self, atom: Atom, arguments: Arguments, node: Placed) -> Value:
        match atom:
            case Function():
                given = self._match(atom.node, arguments)
                return self.enter(atom.node, given, node)
            case Bound(receiver=Atom() as receiver):
                return self._call(atom.function, arguments.after(one(receiver)), node)
            case Class():
                instance = Instance("instance", atom.node)
                if _BASE_EXCEPTION in classes.ancestry(self, atom):
                    self._check_exception_keywords(atom, arguments, node)
                if constructor := classes.method(self, instance, "__init__"):
                    self._call_one_of(constructor, arguments, node)
                elif bases := classes.foreign_bases(self, atom):
                    self.store.escape(*arguments.values())
                    if classes.is_plain(self, atom):
                        self._call(bases[0], arguments, node)
                return UNKNOWN if classes.method(self, instance, "__new__") else one(instance)
            case Native(type="type") if classes.is_exception(atom.name):
                _refuse_keywords(arguments)
                self.store.escape(*arguments.values())
                return classes.instance_of(atom)
            case Native() if atom.type != "module":
                return call_native(modernised(Call(self, atom.name, arguments, node)))
            case Record():
                return self._make_record(atom, arguments)
            case Instance() if found := classes.method(self, atom, "__call__"):
                return self._call_one_of(found, arguments, node)
        if atom.type in ("?", "staticmethod", "classmethod") or isinstance(atom, Instance):
            self.store.escape(*arguments.values())
            if atom == WRECK:
                return FAILED
            self.unsure(node)
            return UNKNOWN
        raise Refused(language.WRONG_CALL, "TypeError", f"Cannot call {describe(atom)}.")

    def _check_exception_keywords(self, kind: Class, arguments: Arguments, node: Placed) -> None:
        """The drive hands the arguments to the built-in base, unless `__init__` has done so."""
        if not arguments.keywords:
            return
        own = [base.node for base in classes.ancestry(self, kind) if isinstance(base, Class)]
        if not any(getattr(part, "id", "") == "super" for each in own for part in ast.walk(each)):
            _refuse_keywords(arguments)
        message = "The drive may refuse keywords to an exception. Pass them by position."
        self.warn(language.BUILTIN_ARGUMENTS, node, message)

    def _call_one_of(self, callee: Value, arguments: Arguments, node: Placed) -> Value:
        """A lone callee's refusal goes up, to be weighed with the other alternatives."""
        atom = only(callee)
        return self._call(atom, arguments, node) if atom else self.call(callee, arguments, node)

    def _make_record(self, record: Record, arguments: Arguments) -> Value:
        given = dict(zip(record.fields, arguments.positional, strict=False), **arguments.keywords)
        count = len(arguments.values())
        if not arguments.open and (count != len(record.fields) or set(given) != set(record.fields)):
            message = f"The named tuple takes exactly {', '.join(record.fields)}."
            raise Refused(language.WRONG_CALL, "TypeError", message)
        made = self.store.sequence("tuple", None, [given.get(f, UNKNOWN) for f in record.fields])
        return frozenset(replace(a, fields=record.fields) for a in made if isinstance(a, Seq))

    def _match(self, function: FunctionNode, arguments: Arguments) -> tuple[Value, ...]:
        """A value for each parameter."""
        spec, store = function.args, self.store
        name = getattr(function, "name", "the lambda")
        named = [parameter.arg for parameter in (*spec.posonlyargs, *spec.args)]
        given = dict(zip(named, arguments.positional, strict=False))
        extra, options = arguments.positional[len(named) :], []

        def wrong(complaint: str) -> Refused:
            return Refused(language.WRONG_CALL, "TypeError", f"{name} {complaint}.")

        if extra and not spec.vararg:
            listed = ", ".join(named) or "nothing"
            raise wrong(f"gets {len(extra)} too many arguments: it takes {listed}")
        for keyword, value in arguments.keywords.items():
            if keyword in given:
                raise wrong(f"gets {keyword} twice")
            if keyword in named or any(keyword == each.arg for each in spec.kwonlyargs):
                given[keyword] = value
            elif spec.kwarg:
                options.append((const(keyword), value))
            else:
                raise wrong(f"has no parameter {keyword}")
        if spec.vararg:
            element = join_all((*extra, UNKNOWN))
            given[spec.vararg.arg] = store.sequence(
                "tuple", None, None if arguments.open else extra, element
            )
        if spec.kwarg:
            options += [(STR, UNKNOWN)] * arguments.open
            given[spec.kwarg.arg] = store.mapping(spec.kwarg, options, exact=not arguments.open)
        defaults = {
            *named[len(named) - len(spec.defaults) :],
            *(p.arg for p, value in zip(spec.kwonlyargs, spec.kw_defaults, strict=False) if value),
        }
        for parameter in parameters(function):
            if parameter.arg in given:
                continue
            if parameter.arg not in defaults and not arguments.open:
                raise wrong(f"needs a value for {parameter.arg}")
            default = store.read((parameter, "default"))
            given[parameter.arg] = default | UNKNOWN if arguments.open else default
        return tuple(given[parameter.arg] for parameter in parameters(function))

    def enter(self, function: FunctionNode, given: tuple[Value, ...], call: Placed | None) -> Value:
        if call:
            self.facts.calls[call, function] = self.frame.function
        if function in self._active or len(self._active) >= _MAX_CALL_DEPTH:
            return self.store.escape(one(Function("function", function)), *given)
        key = (function, given, self.store.frozen)
        if key not in self._outcomes and self._spent[function] > _STEPS_PER_FUNCTION:
            blind = self._spent[function] > 2 * _STEPS_PER_FUNCTION
            given = tuple(
                self.store.escape(value) if blind and not is_a(value, "instance") else widen(value)
                for value in given
            )
            key = (function, given, self.store.frozen)
        if key not in self._outcomes:
            self._outcomes[key] = self._walk(function, given, call)
        outcome = self._outcomes[key]
        self.propagate(outcome.failures, call)
        self.frame.guarded |= outcome.guards
        self.last_without_return = None if outcome.returns else call
        return outcome.result

    def _walk(
        self, function: FunctionNode, given: tuple[Value, ...], call: Placed | None
    ) -> _Outcome:
        self.called.add(function)
        self._active.append(function)
        caller, before = self.frame, self.steps
        frame = self.frame = Frame(function, {}, call, caller)
        for parameter, value in zip(parameters(function), given, strict=True):
            self.bind(self.outline.variables[parameter, parameter.arg], value)
        self.run_body(function)
        self.frame = caller
        self._active.pop()
        self._spent[function] += self.steps - before + len(given)
        if function not in self.outline.generators:
            guards = frame.guarded and _EXIT in frame.failures
            return _Outcome(frame.returned, frame.returns, frame.failures, guards)
        if frame.returned and not frame.returned & (NONE | UNKNOWN):
            self.store.write((function, "result"), frame.returned)
        generator = self.store.sequence("generator", function, element=frame.yielded)
        # Its body runs only as far as it is asked to.
        failures = {key: each._replace(certain=False) for key, each in frame.failures.items()}
        return _Outcome(generator, True, self.defer(function, failures))

    def enter_blindly(self, function: FunctionNode) -> None:
        """For a function whose callers we do not see."""
        spec, owner = function.args, self.outline.parents.get(function)
        given = dict.fromkeys(parameters(function), UNKNOWN)
        if isinstance(owner, ast.ClassDef) and spec.args and spec.args[0].arg == "self":
            own = Class("type", owner)
            heirs = [n for n in self.bases if own in classes.ancestry(self, Class("type", n))]
            given[spec.args[0]] = frozenset(Instance("instance", n) for n in heirs) or UNKNOWN
        self.store.escape(self.enter(function, tuple(given.values()), None))
