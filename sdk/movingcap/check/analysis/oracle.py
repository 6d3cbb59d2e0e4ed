"""Asks the runtime what one operation does, so that the drive's Python is described only once.

Where every operand is known, the runtime gets those very values, and its result or its exception
is the answer. Where only a type is known, it gets a sample of that type. Then only the result's
type counts, and only an exception that no other value of the type would avoid. An operand of
unknown type is tried as one sample of each type.

None of the script's own code runs here, and the runtime refuses to make a huge value.
"""

import ast
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import islice, product
from keyword import iskeyword
from typing import Any, NamedTuple

from movingcap.check.analysis import advice
from movingcap.check.analysis.store import Store
from movingcap.check.analysis.values import (
    ANYTHING,
    BIG,
    MAX_ITEMS,
    UNKNOWN,
    Atom,
    Const,
    Seq,
    Some,
    Value,
    const,
    is_big,
    join_all,
    only,
    some,
)
from movingcap.check.problem import readable
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language import Interpreter, describe_exception, translate
from movingcap_shim.runtime.language.big_integers import big, is_small
from movingcap_shim.runtime.syntax import parse

OPERANDS = "abcdefghijklmnopqrstuvwxyz"
DUE_TO_TYPES = ("TypeError", "AttributeError", "NotImplementedError")
"""A sample that raises one of these speaks for every value of its type."""

_NO_ANSWER = ("MemoryError", "RuntimeError")
"""They tell of the runtime's own limits."""
_MAX_TRIALS = 600
_SAMPLES = {
    "int": ["1"],
    "bool": ["True"],
    "str": ["'1'"],
    "bytes": ["b'1'", "b'1' * 256"],
    "range": ["range(1)"],
    "dict": ["{}"],
    "dict_view": ["{}.keys()"],
    "iterator": ["iter(())"],
    "generator": ["(item for item in ())"],
    "function": ["lambda *values, **options: 1"],
    "method": ["lambda *values, **options: 1"],
    "type": ["bool"],  # It can be called with anything, and its results can be sorted.
    "exception": ["ValueError()"],
    "module": ["object()"],
    "McNet": ["object()"],
}
_EVERY_TYPE = ["1", "'1'", "b'1' * 256", "[]", "()", "{}", "iter(())", "bool"]


class Fails(Exception):
    """The operation raises on the drive, whatever its operands are."""

    def __init__(self, exception: str, text: str) -> None:
        super().__init__(f"{exception}: {readable(text)}" if text else exception)
        self.exception = exception
        self.cure = ""
        """A sentence, if a newer firmware does not raise."""


class _Sample(NamedTuple):
    value: Any
    exact: bool


@cache
def compiled(code: str, count: int, firmware: Firmware) -> Callable[..., Any]:
    """Our own code of the drive's Python, as a function of `count` operands: `a`, `b` and so on.

    Statements are separated by `;`, and the last is the expression to return.
    """
    steps, _, result = code.rpartition(";")
    text = f"def form({', '.join(OPERANDS[:count])}):\n {steps or 'pass'}\n return {result}"
    tree = translate(parse(text.encode(), firmware), firmware, dynamic=True)
    interpreter = _interpreter(firmware)
    interpreter.execute(compile(tree, "<oracle>", "exec"))
    function: Callable[..., Any] = interpreter.globals["form"]
    return function


def listed(positional: int, keywords: Collection[str]) -> list[str] | None:
    """The arguments of a call, as in `a, b, end=c`. None if they cannot be written so."""
    are_names = not keywords or all(
        k.isascii() and k.isidentifier() and not iskeyword(k) for k in keywords
    )
    if not are_names or positional + len(keywords) > len(OPERANDS):
        return None
    return [*OPERANDS[:positional], *map("{}={}".format, keywords, OPERANDS[positional:])]


@cache
def _interpreter(firmware: Firmware) -> Interpreter:
    return Interpreter(firmware, modules={}, write=lambda text: None)


class Oracle:
    def __init__(self, firmware: Firmware, store: Store) -> None:
        self._firmware = firmware
        self._store = store

    def evaluate(
        self,
        code: str,
        operands: Sequence[Value],
        site: ast.AST,
        decisive: Collection[str] = DUE_TO_TYPES,
    ) -> Value | None:
        """The result, or None if there is no telling. Raises `Fails` if the code always does.

        `decisive` widens the exceptions that count, where a known operand alone causes them.
        """

        def works_on(newer: Firmware) -> bool:
            try:
                return Oracle(newer, self._store)._try(code, operands, site, decisive) is not None
            except Fails:
                return False

        try:
            return self._try(code, operands, site, decisive)
        except Fails as failure:
            failure.cure = advice.cure(self._firmware, works_on)
            raise

    def _run(self, code: str, *operands: object) -> Any:
        return compiled(code, len(operands), self._firmware)(*operands)

    def _try(
        self, code: str, operands: Sequence[Value], site: ast.AST, decisive: Collection[str]
    ) -> Value | None:
        function = compiled(code, len(operands), self._firmware)
        results: list[Value] = []
        failures: list[Fails] = []
        in_doubt = False
        combinations = product(*map(self._samples, operands))
        for samples in islice(combinations, _MAX_TRIALS):
            exact = all(sample.exact for sample in samples)
            try:
                result = function(*(sample.value for sample in samples))
            except Exception as error:
                failures.append(Fails(*describe_exception(error)))
                kind = failures[-1].exception
                in_doubt |= kind in _NO_ANSWER or not (exact or kind in decisive)
                continue
            results.append(self._lift(result, site, exact=exact))
            if not exact:
                return join_all(results)  # The type stands for all the other results too.
        if in_doubt or next(combinations, None):
            return None
        if failures and not results:
            # None is mostly a placeholder, and the other types say more.
            raise min(failures, key=lambda failure: "NoneType" in str(failure))
        return join_all(results)

    def _samples(self, value: Value) -> list[_Sample]:
        """In a fixed order, so that the same failure is told in each run."""
        atoms = value if len(value) < 2 else sorted(value, key=_rank)
        return [sample for atom in atoms for sample in self._samples_of(atom)]

    def _samples_of(self, atom: Atom) -> Iterator[_Sample]:
        if exact := self._exactly(atom, MAX_ITEMS):
            yield exact
        elif is_big(atom):
            yield _Sample(big(1), False)
        elif isinstance(atom, Seq) and atom.type in ("list", "tuple"):
            # One item at a time: two samples are equal, and a sort would then compare further.
            container = list if atom.type == "list" else tuple
            element = self._store.element(atom)
            if not element or any(each.type not in ("int", "str", "bytes") for each in element):
                yield _Sample(container(), False)
            for item in self._samples(element - {ANYTHING}):
                yield _Sample(container([item.value]), False)
        elif isinstance(atom, Some) and atom.type == "array":
            yield self._array(atom.tag or "B")
        else:
            for code in _SAMPLES.get(atom.type, _EVERY_TYPE):
                yield _Sample(self._run(code), False)
            if atom.type not in _SAMPLES and "array" in self._firmware.modules:
                yield self._array("B")

    def _array(self, code: str) -> _Sample:
        return _Sample(self._run("import array; array.array(a, [1] * 256)", code), False)

    def _exactly(self, atom: Atom | None, room: int) -> _Sample | None:
        """`room` bounds the items at all depths together."""
        if isinstance(atom, Const) and atom.type == "range":
            numbers = atom.value
            if numbers[room:] or not all(
                map(is_small, (numbers.start, numbers.stop, numbers.step))
            ):
                return None
            bounds = numbers.start, numbers.stop, numbers.step
            return _Sample(self._run("range(a, b, c)", *bounds), True)
        if isinstance(atom, Const):
            value = big(atom.value) if atom.big else atom.value
            return _Sample(value, True)
        if not isinstance(atom, Seq) or atom.type not in ("list", "tuple") or atom.fields:
            return None
        items = self._store.items(atom)
        if items is None or len(items) > room:
            return None
        values = []
        for item in items:
            if not (sample := self._exactly(only(item), 2 * room // len(items))):
                return None
            values.append(sample.value)
        return _Sample(values if atom.type == "list" else tuple(values), True)

    def _lift(self, value: object, site: ast.AST, *, exact: bool) -> Value:
        """A value of the runtime's as one of ours."""
        if value is None:
            return const(None)
        if type(value) in (bool, str, bytes):
            return const(value) if exact else some(type(value).__name__)
        if isinstance(value, int):
            if exact:
                return const(int(value), big=not is_small(value))
            return some("int") if is_small(value) else BIG
        if type(value) is not list and type(value) is not tuple:
            return UNKNOWN
        kind = type(value).__name__
        if exact and len(value) <= MAX_ITEMS:
            return self._store.sequence(
                kind, site, [self._lift(v, site, exact=True) for v in value]
            )
        element = join_all(self._lift(item, site, exact=False) for item in value[:MAX_ITEMS])
        return self._store.sequence(kind, site, element=element or UNKNOWN)


def _rank(atom: Atom) -> tuple[str, str]:
    return atom.type, repr(atom.value) if isinstance(atom, Const) else ""
