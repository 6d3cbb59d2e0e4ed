"""How long things take and how often they come round, over the whole run."""

from dataclasses import dataclass, field

from movingcap_shim.location import Location

MAX_SITES = 200
MAX_GOALS = 12
"""A line with more targets than this gets one row for all."""

Site = tuple[Location, ...]
"""A line and the calls that led to it, innermost first."""


@dataclass(slots=True)
class Spread:
    count: int = 0
    total: int = 0
    least: int = 0
    most: int = 0

    def add(self, duration: int) -> None:
        self.least = min(self.least, duration) if self.count else duration
        self.most = max(self.most, duration)
        self.total += duration
        self.count += 1

    def summary(self) -> list[int] | None:
        return [self.least, self.total // self.count, self.most] if self.count else None


@dataclass(slots=True)
class Rhythm:
    """Something that starts again and again."""

    count: int = 0
    cut_short: int = 0
    duration: Spread = field(default_factory=Spread)
    period: Spread = field(default_factory=Spread)
    _started: int | None = None

    def start(self, time: int) -> None:
        if self._started is not None:
            self.period.add(time - self._started)
        self._started = time
        self.count += 1

    def end(self, time: int, *, completed: bool = True) -> None:
        if not completed:
            self.cut_short += 1
        elif self._started is not None:
            self.duration.add(time - self._started)


class MoveTimes:
    def __init__(self) -> None:
        self.overflowed = False
        self._sites: dict[Site, Rhythm] = {}
        self._goals: dict[Site, dict[str, Rhythm]] = {}
        self._running: list[Rhythm] = []

    def start(self, time: int, site: Site, goal: str) -> None:
        if site not in self._sites:
            if len(self._sites) == MAX_SITES:
                self.overflowed = True
                return
            self._sites[site], self._goals[site] = Rhythm(), {}
        self._running = [self._sites[site]]
        if len(goals := self._goals[site]) <= MAX_GOALS:
            self._running.append(goals.setdefault(goal, Rhythm()))
        for rhythm in self._running:
            rhythm.start(time)

    def end(self, time: int, *, completed: bool) -> None:
        while self._running:
            self._running.pop().end(time, completed=completed)

    def rows(self) -> list[tuple[Site, str, Rhythm]]:
        rows = []
        for site, together in self._sites.items():
            goals = self._goals[site]
            if len(goals) > 1:
                rows.append((site, "to any target", together))
            # A target has a cycle of its own only if the line keeps coming back to each.
            cyclic = len(goals) <= MAX_GOALS and together.count >= 2 * len(goals)
            if cyclic or len(goals) == 1:
                rows += [(site, goal, rhythm) for goal, rhythm in goals.items()]
        return rows
