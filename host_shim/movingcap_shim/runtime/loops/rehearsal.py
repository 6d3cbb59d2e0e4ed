"""One pass, played on the side: it reads the script's real objects, and writes only to `slots`.

Every method either does just what the real pass would, or raises `DryRunEnded`. None lets the host
run code of the script's, so each tests for the exact types that it knows.
"""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import CellType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from movingcap_shim.runtime.language.big_integers import is_small
from movingcap_shim.runtime.language.dicts import Dict, DictView
from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.objects import MISSING, Instance, ScriptClass
from movingcap_shim.runtime.loops.arithmetic import NUMBERS, SCALARS, Arithmetic, evaluated
from movingcap_shim.runtime.loops.drift import Drift
from movingcap_shim.sim.clock import Clock, DryRunEnded

_FUEL = 400
"""Calls, items and passes of inner loops. A pass with more is not worth a rehearsal."""
_SEQUENCES = (list, tuple)
_ALWAYS_TRUE = (FunctionType, MethodType, ModuleType, ScriptClass)

StandIn = Callable[..., Any]
"""Takes the rehearsal and the arguments of one of the drive's functions."""
Place = tuple[int, object]
"""The `id` of a dict, list or closure cell, and the key in it."""


@dataclass(slots=True)
class Slot:
    """A variable, attribute or item that the pass has used."""

    owner: Any
    key: Any
    actual: Any
    """What the real one holds."""
    value: Any
    carried: bool
    """It was read before it was written, so it takes a value from one pass into the next."""
    disturbed: bool = False
    """At some time in the pass it held another value than `actual`."""

    def store(self, value: object) -> None:
        """For real."""
        if type(self.owner) is CellType:
            self.owner.cell_contents = value
        else:
            self.owner[self.key] = value


@dataclass(slots=True)
class Activation:
    """A call under way in a rehearsal, or the real one that runs the loop."""

    rehearsal: "Rehearsal"
    function: FunctionType | None = None
    """None for the real one, whose variables are slots."""
    variables: dict[object, Any] = field(default_factory=dict)
    result: Any = None


class Routine(NamedTuple):
    """One of the script's functions, ready to be rehearsed."""

    parameters: tuple[str, ...]
    run: Callable[[Activation], object]
    is_a_pass: bool
    """A call takes the time of a pass, as a function that may call itself is a kind of loop."""


class Stage(NamedTuple):
    """What is the same in all rehearsals of one script."""

    clock: Clock
    pass_time: int
    routines: Mapping[str, Routine]
    """By the label that stands in the function's docstring."""
    stand_ins: Mapping[object, StandIn]


class _Native(NamedTuple):
    """A method of a built-in value. It is only ever called at once."""

    call: Callable[..., Any]


class Rehearsal(Arithmetic):
    def __init__(
        self,
        stage: Stage,
        frame: FrameType,
        variables: dict[str, Any],
        guesses: Mapping[Place, Drift],
    ) -> None:
        super().__init__()
        self.stage = stage
        self.frame = frame
        self.globals = frame.f_globals
        self.variables = variables
        """A copy of those of the function that runs the loop."""
        self.slots: dict[Place, Slot] = {}
        self._guesses = guesses
        self._fuel = _FUEL

    def begin_pass(self) -> None:
        self._burn()
        self.stage.clock.now += self.stage.pass_time

    def _burn(self) -> None:
        self._fuel -= 1
        if self._fuel < 0:
            raise DryRunEnded

    def read(self, owner: Any, key: object) -> Any:
        place = id(owner), key
        slot = self.slots.get(place)
        if slot is None:
            actual = _held(owner, key)
            value = self._guesses.get(place, actual)
            slot = self.slots[place] = Slot(owner, key, actual, value, True)
        return slot.value

    def write(self, owner: Any, key: object, value: object) -> None:
        place = id(owner), key
        slot = self.slots.get(place)
        if slot is None:
            slot = self.slots[place] = Slot(owner, key, _held(owner, key), value, False)
        slot.value = value
        slot.disturbed = slot.disturbed or not is_same(value, slot.actual)

    def truth(self, value: Any) -> bool:
        kind = type(value)
        if kind in SCALARS or kind in _SEQUENCES or kind is Dict:
            return bool(value)
        if kind is Drift:
            return not self.same_number(value, 0)
        if kind in _ALWAYS_TRUE or not (hasattr(kind, "__bool__") or hasattr(kind, "__len__")):
            return True
        raise DryRunEnded

    def equal(self, left: Any, right: Any) -> bool:
        kinds = type(left), type(right)
        if kinds[0] in SCALARS and kinds[1] in SCALARS:
            return bool(left == right)
        if kinds[0] in NUMBERS and kinds[1] in NUMBERS:
            return self.same_number(left, right)
        if left is None or right is None:
            return False
        if kinds[0] is kinds[1] and kinds[0] in _SEQUENCES:
            pairs = self.items(left), self.items(right)
            return len(left) == len(right) and all(map(self.equal, *pairs))
        raise DryRunEnded

    def identical(self, left: Any, right: Any) -> bool:
        """Whether two equal numbers or texts are one object is beyond a rehearsal."""
        if any(each is None or type(each) is bool or _is_instance(each) for each in (left, right)):
            return left is right
        raise DryRunEnded

    def contains(self, container: Any, item: Any) -> bool:
        if type(container) is Dict:
            return dict.__contains__(container, self._key(container, item))
        if type(container) in (str, bytes) and type(item) is type(container):
            return item in container
        if type(container) not in _SEQUENCES:
            raise DryRunEnded
        return any(self.equal(each, item) for each in self.items(container))

    def items(self, container: Any) -> Iterator[Any]:
        kind = type(container)
        if kind is list:
            found: Iterable[Any] = (self.read(container, at) for at in range(len(container)))
        elif kind in (tuple, range, Dict, str, bytes):
            found = container
        elif kind is DictView and type(owner := container._owner) is Dict:
            found = (self._entry(owner, key, container._part) for key in owner)
        else:
            raise DryRunEnded
        for item in found:
            self._burn()
            yield item

    def _entry(self, owner: Dict, key: object, part: str) -> Any:
        value = self.read(owner, self._key(owner, key))
        return {"keys": key, "values": value, "items": (key, value)}[part]

    def item(self, container: Any, index: Any) -> Any:
        if type(container) in (tuple, str, bytes):
            return container[self._key(container, index)]
        return self.read(container, self._key(container, index))

    def set_item(self, container: Any, index: Any, value: object) -> None:
        if type(container) not in (list, Dict):
            raise DryRunEnded
        self.write(container, self._key(container, index), value)

    def _key(self, container: Any, index: Any) -> Any:
        """In one spelling, so that an item has one slot."""
        kind, index = type(container), self.pinned(index)
        if kind is Dict and type(index) in (int, str):
            return index
        if kind not in (list, tuple, str, bytes) or not (is_small(index) or type(index) is bool):
            raise DryRunEnded
        if not -len(container) <= index < len(container):
            raise DryRunEnded
        return index % len(container)

    def attribute(self, owner: Any, name: str) -> Any:
        kind = type(owner)
        if kind is ModuleType:
            return _held(vars(owner), name)
        if kind is ScriptClass:
            return self._bound(_member(owner, name), None, owner)
        member = _member(kind, name)
        if _is_instance(owner):
            if name in vars(owner) and not hasattr(type(member), "__set__"):
                return self.read(vars(owner), name)
            return self._bound(member, owner, kind)
        is_the_drives = type(member) is FunctionType and member in self.stage.stand_ins
        if is_the_drives and name not in vars(owner):
            return MethodType(member, owner)
        raise DryRunEnded

    def _bound(self, member: Any, instance: object, cls: type) -> Any:
        kind = type(member)
        if kind is FunctionType:
            return member if instance is None else MethodType(member, instance)
        if kind is staticmethod:
            return member.__func__
        if kind is classmethod:
            return MethodType(member.__func__, cls)
        if member is MISSING or hasattr(kind, "__get__"):
            raise DryRunEnded
        return member

    def set_attribute(self, owner: Any, name: str, value: object) -> None:
        if not _is_instance(owner) or hasattr(type(_member(type(owner), name)), "__set__"):
            raise DryRunEnded
        self.write(vars(owner), name, value)

    def method(self, owner: Any, name: str) -> Any:
        """An attribute that is about to be called."""
        if type(owner) is Dict and name == "get":
            return _Native(lambda *arguments: self._get(owner, arguments))
        if type(owner) is Dict and name in ("keys", "values", "items"):
            return _Native(getattr(owner, name))
        if type(owner) in (str, bytes):
            found = evaluated(self.frame.f_builtins[helper("attribute")], owner, name)
            return _Native(lambda *arguments: found(*map(self.scalar, arguments)))
        return self.attribute(owner, name)

    def _get(self, owner: Dict, arguments: Sequence[Any]) -> Any:
        key, default = (*arguments, None) if len(arguments) == 1 else arguments
        key = self._key(owner, key)
        return self.read(owner, key) if dict.__contains__(owner, key) else default

    def call(self, function: Any, arguments: list[Any], keywords: Mapping[str, Any]) -> Any:
        if type(function) is MethodType:
            function, arguments = function.__func__, [function.__self__, *arguments]
        if type(function) is _Native and not keywords:
            return evaluated(function.call, *arguments)
        if type(function) is not FunctionType:
            raise DryRunEnded
        if not keywords and (stand_in := self.stage.stand_ins.get(function)):
            return evaluated(stand_in, self, *arguments)
        routine = self.stage.routines.get(function.__doc__ or "")
        if not routine or function.__globals__ is not self.globals:
            raise DryRunEnded
        self._burn()
        if routine.is_a_pass:
            self.begin_pass()
        variables = _parameters(routine.parameters, function, arguments, keywords)
        activation = Activation(self, function, variables)
        routine.run(activation)
        return activation.result

    def builtin(self, name: str, arguments: list[Any]) -> Any:
        """One of `BUILTINS`."""
        if name in self.globals or name not in self.frame.f_builtins:
            raise DryRunEnded
        kind = type(arguments[0]) if len(arguments) == 1 else None
        if name == "abs" and kind:
            return self.absolute(arguments[0])
        if name == "bool" and kind:
            return self.truth(arguments[0])
        if name == "int" and kind is Drift:
            return arguments[0]
        if name == "len" and kind in (list, tuple, Dict):
            return len(arguments[0])
        if name in ("min", "max") and arguments:
            return self._extreme(name, [*self.items(arguments[0])] if kind else arguments)
        if name in CONSUMERS and kind:
            return self.consume(name, self.items(arguments[0]))
        return evaluated(self.frame.f_builtins[name], *map(self.scalar, arguments))

    def consume(self, name: str, items: Iterable[Any]) -> Any:
        """One of `CONSUMERS`."""
        if name in self.globals:
            raise DryRunEnded
        if name != "sum":
            return (any if name == "any" else all)(map(self.truth, items))
        total = 0
        for item in items:
            total = self.operate(ast.Add, total, item)
        return total

    def _extreme(self, name: str, values: list[Any]) -> Any:
        if not values:
            raise DryRunEnded
        best = values[0]
        for value in values[1:]:
            if self.less(value, best) if name == "min" else self.less(best, value):
                best = value
        return best

    def numbers(self, bounds: list[Any]) -> Any:
        numbers = list(map(self.pinned, bounds))
        if "range" in self.globals or not all(map(is_small, numbers)):
            raise DryRunEnded
        return evaluated(range, *numbers)


CONSUMERS = frozenset({"any", "all", "sum"})
BUILTINS = CONSUMERS | {"abs", "bool", "int", "len", "min", "max", "str", "ord", "chr", "divmod"}


def is_same(left: object, right: object) -> bool:
    """Whether no script could tell the two apart."""
    if left is right:
        return type(left) is not Drift
    if type(left) is not type(right):
        return False
    if type(left) is tuple and type(right) is tuple:
        return len(left) == len(right) and all(map(is_same, left, right))
    return type(left) in SCALARS and left == right


def _is_instance(value: object) -> bool:
    """Of a class of the script's that has no built-in base."""
    return type(type(value)) is ScriptClass and isinstance(value, Instance)


def _member(cls: type, name: str) -> Any:
    for base in cls.__mro__:
        if name in (members := vars(base)):
            return members[name]
    return MISSING


def _held(owner: Any, key: object) -> Any:
    """A rehearsal makes no new variable, attribute or key."""
    try:
        return owner.cell_contents if type(owner) is CellType else owner[key]
    except (KeyError, ValueError):
        raise DryRunEnded from None


def _parameters(
    names: tuple[str, ...],
    function: FunctionType,
    arguments: list[Any],
    keywords: Mapping[str, Any],
) -> dict[object, Any]:
    variables: dict[object, Any] = dict(zip(names, arguments, strict=False))
    if len(arguments) == len(names) and not keywords:
        return variables
    rest = names[len(arguments) :]
    defaults = dict(zip(reversed(names), reversed(function.__defaults__ or ()), strict=False))
    given = {**defaults, **keywords}
    if len(arguments) > len(names) or not keywords.keys() <= set(rest) <= given.keys():
        raise DryRunEnded
    variables.update((name, given[name]) for name in rest)
    return variables
