"""Drives whatever a script listens to, and keeps each play that reaches something new.

It works as a coverage-guided fuzzer does. A play is tried with a short run. If that shows a feature
that no run has shown (a pair of statements, a step, a kind of move), the play is cut down to the
cues that matter, run to its end, and kept. Each kept play is a base for further tries: first those
that it suggests (`ideas.py`), and random ones when there are no others.

Tries are made in rounds of a fixed size, and their results are taken in order. So the outcome
depends on the seed alone, and not on the number of processes.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable
from itertools import count

from movingcap.stress.bench import Feature
from movingcap.stress.exploring.corpus import Entry, Glance, Lead, follow_up, glance
from movingcap.stress.exploring.ideas import Attempt, Ideas
from movingcap.stress.play import Play
from movingcap.stress.workers import Workers

_ROUND = 24
_RANDOM_SHARE = 6
_ORDERLY_RUNS = 200
"""Until then chance waits for the ideas, whose plays make plainer findings."""
_FRUITLESS_ROUNDS = 6
"""With no ideas left, the search ends after so many, for each unit of the budget."""


class Explorer:
    def __init__(self, workers: Workers, ideas: Ideas, root: Entry) -> None:
        self.entries: list[Entry] = []
        self.runs = 0
        self.work = 0
        self.ran_out = False
        """The budget ended it while it was still finding new things."""
        self._workers = workers
        self._ideas = ideas
        self._root = root.play
        self._seen: set[Feature] = set()
        self._tried: set[Play] = {root.play}
        self._agenda: list[tuple[int, int, Attempt]] = []
        self._order = count()
        self._keep(root, None)

    def explore(self, most_work: int, patience: int, progress: Callable[[float], None]) -> None:
        fruitless = 0
        while self._agenda or fruitless < patience * _FRUITLESS_ROUNDS:
            if self.work >= most_work:
                self.ran_out = bool(self._agenda) or fruitless < _FRUITLESS_ROUNDS
                return
            attempts = self._next_round()
            if not attempts:
                return
            kept = len(self.entries)
            self._try(attempts)
            fruitless = 0 if len(self.entries) > kept else fruitless + 1
            progress(self.work / most_work)

    def _next_round(self) -> list[Attempt]:
        attempts: list[Attempt] = []

        def take(attempt: Attempt | None) -> None:
            if attempt and attempt.play not in self._tried:
                self._tried.add(attempt.play)
                attempts.append(attempt)

        planned = _ROUND if self.runs < _ORDERLY_RUNS else _ROUND - _RANDOM_SHARE
        while self._agenda and len(attempts) < planned:
            take(heapq.heappop(self._agenda)[2])
        for _ in range(0 if attempts and planned == _ROUND else _ROUND - len(attempts)):
            take(self._ideas.at_random(self.entries))
        return attempts

    def _try(self, attempts: list[Attempt]) -> None:
        leads: list[tuple[Lead, Attempt]] = []
        glances = self._workers.map(glance, [attempt.play for attempt in attempts])
        for attempt, result in zip(attempts, glances, strict=True):
            self.runs += 1
            self.work += result.work
            leads += [(lead, attempt) for lead in self._leads(attempt, result)]
            if rest := attempt.after(result.ended):
                self._plan(rest)
        entries = self._workers.map(follow_up, [lead for lead, _ in leads])
        for (_, attempt), entry in zip(leads, entries, strict=True):
            self._keep(entry, attempt)

    def _leads(self, attempt: Attempt, result: Glance) -> list[Lead]:
        """One for each cue after which something new came."""
        play, parent = attempt.play, attempt.parent.play
        first_change = min((cue.time for cue in play.cues if cue not in parent.cues), default=0)
        # A change in the middle of a play needs the rest of that play to show.
        earliest = max([first_change, *(cue.time for cue in parent.cues if cue in play.cues)])
        news: dict[Play, set[Feature]] = defaultdict(set)
        for feature, time in result.features.items():
            if feature not in self._seen:
                news[play.until(max(time, earliest))].add(feature)
        self._seen.update(result.features)
        if not news and attempt.must_run_out:
            news[play] = set()
        ancestors = tuple(dict.fromkeys((self._root, parent))) if attempt.extends else (parent,)
        return [Lead(part, frozenset(wanted), ancestors) for part, wanted in news.items()]

    def _keep(self, entry: Entry, attempt: Attempt | None) -> None:
        self.work += entry.work
        entry.news |= entry.run.features.keys() - self._seen
        self._seen.update(entry.run.features)
        if entry.news or entry.findings or not attempt:
            self.entries.append(entry)
            for idea in self._ideas.suggested_by(entry, attempt):
                self._plan(idea)

    def _plan(self, attempt: Attempt) -> None:
        if all(
            cue.time < attempt.play.duration for cue in attempt.play.cues[len(self._root.cues) :]
        ):
            heapq.heappush(self._agenda, (attempt.rank, next(self._order), attempt))
