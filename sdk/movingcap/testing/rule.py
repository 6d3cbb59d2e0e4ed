"""An invariant: what `always` or `never` demands."""

from typing import NamedTuple

from movingcap.testing.quoting import describe_condition
from movingcap.testing.timeline import Condition, Timeline
from movingcap_shim.sim.clock import MILLISECOND


class Grace:
    """How long a rule may be broken at a time, since a script needs time to react."""

    def __init__(self, timeline: Timeline, length: int) -> None:
        self.length = length
        self._timeline = timeline
        self._broken_since: int | None = None

    def has_run_out(self, *, is_broken: bool) -> bool:
        if not is_broken:
            self._broken_since = None
            return False
        # Reading the time has the rule asked again each millisecond, so it is read only now.
        now = self._timeline.now
        if self._broken_since is None:
            self._broken_since = now
        return now - self._broken_since > self.length


class Rule(NamedTuple):
    condition: Condition
    wanted: bool
    message: str
    grace: Grace | None = None

    def is_broken(self) -> bool:
        is_broken = bool(self.condition()) != self.wanted
        return self.grace.has_run_out(is_broken=is_broken) if self.grace else is_broken

    def __str__(self) -> str:
        demand = f"{'always' if self.wanted else 'never'} {describe_condition(self.condition)}"
        if self.grace:
            demand += f", with {self.grace.length / MILLISECOND:g} ms of grace"
        return f"{self.message} ({demand})" if self.message else demand
