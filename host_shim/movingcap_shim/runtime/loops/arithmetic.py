"""The drive's operators on values that may drift, and the conditions under which they hold.

Each method answers for the rehearsed pass, and notes a `Guard`: the range in which a drift has to
stay for that answer to be right in later passes too. What has no rule here *pins* its operands: the
guard is then that they keep their value.
"""

import ast
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from movingcap_shim.device.firmware import SMALL_INT_LIMIT
from movingcap_shim.runtime.language.big_integers import Big, big, is_big
from movingcap_shim.runtime.language.operators import TRACKED
from movingcap_shim.runtime.loops.drift import Drift
from movingcap_shim.sim.clock import DryRunEnded

WHOLE = frozenset({int, bool, Big})
NUMBERS = WHOLE | {Drift}
SCALARS = WHOLE | {str, bytes, type(None)}
"""They cannot change, and no code of the script's runs for an operator on them."""

OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: TRACKED["add"],
    ast.Sub: TRACKED["subtract"],
    ast.Mult: TRACKED["multiply"],
    ast.FloorDiv: TRACKED["floor_divide"],
    ast.Mod: TRACKED["modulo"],
    ast.LShift: TRACKED["shift_left"],
    ast.RShift: TRACKED["shift_right"],
    ast.BitAnd: TRACKED["bit_and"],
    ast.BitOr: TRACKED["bit_or"],
    ast.BitXor: TRACKED["bit_xor"],
}
"""Tracked, since the mark of a big integer does no harm where nothing can notice it."""
_LONGEST_SHIFT = 30


class Guard(NamedTuple):
    """Both limits belong to the range. None is no limit."""

    low: int | None
    high: int | None


def evaluated(function: Callable[..., Any], *arguments: object) -> Any:
    """An error ends the rehearsal. The real pass will raise it, in its proper place."""
    try:
        return function(*arguments)
    except Exception as error:
        raise DryRunEnded from error


class Arithmetic:
    def __init__(self) -> None:
        self.guards: dict[Drift, Guard] = {}

    def _keep(self, drift: Drift, low: int | None, high: int | None) -> None:
        if earlier := self.guards.get(drift):
            if low is None or (earlier.low is not None and earlier.low > low):
                low = earlier.low
            if high is None or (earlier.high is not None and earlier.high < high):
                high = earlier.high
        self.guards[drift] = Guard(low, high)

    def pinned(self, value: Any) -> Any:
        if type(value) is not Drift:
            return value
        self._keep(value, value.value, value.value)
        return big(value.value) if value.is_big else value.value

    def scalar(self, value: Any) -> Any:
        """Fit for one of the runtime's own functions."""
        if type(value) in SCALARS:
            return value
        if type(value) is not Drift:
            raise DryRunEnded
        return self.pinned(value)

    def wrapped(self, drift: Drift, lowest: int, span: int) -> Drift:
        """Brought into a range by whole turns. It holds until the next turn."""
        turns = (drift.value - lowest) // span
        result = drift.plus(-turns * span)
        self._keep(result, lowest, lowest + span - 1)
        return result

    def sized(self, fresh: Drift, *, from_big: bool = False) -> Drift | int:
        """Settles whether a result is a small or a big integer."""
        if not (fresh.step or fresh.terms):
            return big(fresh.value) if from_big else fresh.value
        if from_big:
            fresh.is_big = True
        elif -SMALL_INT_LIMIT <= fresh.value < SMALL_INT_LIMIT:
            self._keep(fresh, -SMALL_INT_LIMIT, SMALL_INT_LIMIT - 1)
        else:
            fresh.is_big = True
            self.at_least(fresh, SMALL_INT_LIMIT if fresh.value > 0 else -SMALL_INT_LIMIT)
        return fresh

    def at_least(self, drift: Drift, limit: int) -> bool:
        if drift.value >= limit:
            self._keep(drift, limit, None)
            return True
        self._keep(drift, None, limit - 1)
        return False

    def less(self, left: Any, right: Any) -> bool:
        if type(left) not in NUMBERS or type(right) not in NUMBERS:
            raise DryRunEnded
        if type(right) is not Drift:
            return not self.at_least(left, right) if type(left) is Drift else bool(left < right)
        if type(left) is not Drift:
            return self.at_least(right, left + 1)
        return self.at_least(right.plus(left, -1), 1)

    def same_number(self, left: Any, right: Any) -> bool:
        return not (self.less(left, right) or self.less(right, left))

    def operate(self, op: type, left: Any, right: Any) -> Any:
        if type(left) is not Drift and type(right) is not Drift:
            return evaluated(OPERATORS[op], self.scalar(left), self.scalar(right))
        if type(left) not in NUMBERS or type(right) not in NUMBERS:
            raise DryRunEnded
        from_big = _is_big(left) or _is_big(right)
        if type(left) is not Drift and op in (ast.Add, ast.Mult, ast.BitAnd):
            left, right = right, left
        if op is ast.Add or op is ast.Sub:
            sign = 1 if op is ast.Add else -1
            total = left.plus(right, sign) if type(left) is Drift else right.times(-1).plus(left)
            return self.sized(total, from_big=from_big)
        right = self.pinned(right)
        if type(left) is Drift and (result := self._by_constant(op, left, right)):
            return self.sized(result, from_big=from_big)
        return evaluated(OPERATORS[op], self.pinned(left), right)

    def _by_constant(self, op: type, drift: Drift, number: int) -> Drift | None:
        """A quotient is a staircase, and holds for one stair. On that, the remainder is linear."""
        if op in (ast.LShift, ast.RShift) and 0 <= number <= _LONGEST_SHIFT:
            op, number = ast.Mult if op is ast.LShift else ast.FloorDiv, 1 << number
        if op is ast.Mult:
            return drift.times(number)
        if number <= 0:
            return None
        if op is ast.Mod:
            return self.wrapped(drift, 0, number)
        if op is ast.FloorDiv:
            self.wrapped(drift, 0, number)
            return Drift.fixed(drift.value // number)
        if op is not ast.BitAnd:
            return None
        if not number & (number + 1):  # All ones: a remainder.
            return self.wrapped(drift, 0, number + 1)
        self.wrapped(drift, 0, number & -number)  # The bits below the mask's lowest do not count.
        return Drift.fixed(drift.value & number)

    def negated(self, value: Any) -> Any:
        return self.operate(ast.Sub, 0, value)

    def inverted(self, value: Any) -> Any:
        return self.operate(ast.Sub, -1, value)

    def absolute(self, value: Any) -> Any:
        if type(value) is not Drift:
            return evaluated(operator.abs, self.scalar(value))
        return value if self.at_least(value, 0) else self.negated(value)


def _is_big(value: object) -> bool:
    return value.is_big if isinstance(value, Drift) else is_big(value)
