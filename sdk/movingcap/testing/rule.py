"""An invariant: what `always` or `never` demands."""

from typing import NamedTuple

from movingcap.testing.quoting import describe_condition
from movingcap.testing.timeline import Condition


class Rule(NamedTuple):
    condition: Condition
    wanted: bool
    message: str

    def is_broken(self) -> bool:
        return bool(self.condition()) != self.wanted

    def __str__(self) -> str:
        demand = f"{'always' if self.wanted else 'never'} {describe_condition(self.condition)}"
        return f"{self.message} ({demand})" if self.message else demand
