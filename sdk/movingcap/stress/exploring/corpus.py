"""The plays that are worth keeping, and the jobs that try a play and cut it down."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from movingcap.running.scenario import SendBytes, SendRefGo
from movingcap.running.stimuli import Cue
from movingcap.stress.bench import Bench, Feature, Patience, Run
from movingcap.stress.finding import Disturbance, Finding, Kind, Trial
from movingcap.stress.play import Play, round_up
from movingcap.stress.probes import Comparison
from movingcap.stress.trial import judge
from movingcap_shim.sim.clock import MILLISECOND, SECOND

BEAT = 30 * MILLISECOND
"""Between two messages: longer than most scripts sleep, and far shorter than their watchdogs."""

_GLANCE = 1500 * MILLISECOND
_TAIL = 3 * SECOND
_MAX_TRIES = 24


@dataclass
class Entry:
    """A play that showed something that none before it did."""

    run: Run
    news: frozenset[Feature] = frozenset()
    comparisons: list[Comparison] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    work: int = 0
    """That it took to make this entry."""

    @property
    def play(self) -> Play:
        return self.run.play

    @property
    def whole_play(self) -> Play:
        """For as long as it takes to show all that is new in it, and what follows from that."""
        story = self.run.story
        end = story.end if self.findings and story.script_end is None else self.run.settled + _TAIL
        return replace(self.play, duration=min(self.play.duration, round_up(end, SECOND // 10)))


class Glance(NamedTuple):
    features: dict[Feature, int]
    work: int
    ended: int | None


class Lead(NamedTuple):
    """A play with new features, which may have far more cues than those need."""

    play: Play
    wanted: frozenset[Feature]
    ancestors: tuple[Play, ...]
    """Its first is the user's own play, whose cues stay."""


def glance(bench: Bench, play: Play) -> Glance:
    run = bench.run(_briefly(play), Patience.GLANCE)
    return Glance(run.features, run.work, run.story.script_end)


def follow_up(bench: Bench, lead: Lead) -> Entry:
    work = 0

    def shows_it(play: Play) -> bool:
        nonlocal work
        tried = glance(bench, play)
        work += tried.work
        return lead.wanted <= tried.features.keys()

    play = next(filter(shows_it, _shortcuts(lead)), lead.play)
    inherited = lead.ancestors[-1].cues
    if play is lead.play and sum(cue not in inherited for cue in play.cues) > 1:
        play = play.shrunk(shows_it, [*lead.ancestors[0].cues, play.cues[-1]], _MAX_TRIES)
    run = bench.run(play, Patience.THOROUGH)
    entry = Entry(run, lead.wanted, work=work + run.work)
    entry.findings = judge(bench, Trial(play, Disturbance(Kind.STIMULUS)), run)
    if play.cues and isinstance(play.cues[-1].stimulus, SendBytes | SendRefGo):
        traced = bench.run(_briefly(play, 5 * BEAT), Patience.GLANCE, comparing=True)
        entry.comparisons, entry.work = traced.comparisons, entry.work + 2 * traced.work
    return entry


def _briefly(play: Play, tail: int = _GLANCE) -> Play:
    return replace(play, duration=min(play.duration, play.last_cue + tail))


def _shortcuts(lead: Lead) -> Iterator[Play]:
    """Most often it is the last cue alone that matters, after one of the ancestors."""
    play = lead.play
    for ancestor in lead.ancestors if play.cues else ():
        added = [cue for cue in play.cues if cue not in ancestor.cues]
        if len(added) > 1:
            later = [cue.time for cue in added if cue.time] or [0]
            last: Cue = added[-1].moved_to(later[0])
            yield play.with_cues((*ancestor.cues, last))
