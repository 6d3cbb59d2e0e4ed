"""Picks the plays to disturb: those in which the script does its work."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from movingcap.running.stimuli import Cue
from movingcap.stress.bench import Bench, Span, span_of
from movingcap.stress.exploring.conversation import Conversation
from movingcap.stress.exploring.corpus import BEAT, Entry
from movingcap.stress.play import Play, round_up
from movingcap.stress.story import Motion
from movingcap.stress.verdicts.meaning import Meaning, meaning_of
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_MAX_BASELINES = 40
_MAX_QUERIES = 6
_KEEP_ALIVE = 200 * MILLISECOND
_ACTS = ("step", "clock", "motion", "finished")
_ORDER = (Span.HANDY, Span.SLOW, Span.AS_GOOD_AS_ENDLESS, Span.BLINK)


def choose_baselines(
    bench: Bench, root: Play, entries: list[Entry], conversations: Mapping[int, Conversation]
) -> list[Play]:
    """The user's own play is first. Then come moves that arrive, and last what only talks."""
    useful = [each for each in entries[1:] if not each.run.story.error and _has_new_acts(each)]
    useful.sort(key=_rank)
    polled: dict[object, Play] = {}
    for entry in useful:
        for motion in entry.run.story.motions[-1:]:
            for play in _with_polls(bench, entry, motion, conversations):
                polled.setdefault(motion.site, play)
    plays = [root, *polled.values(), *(entry.whole_play for entry in useful)]
    return list(dict.fromkeys(plays))[:_MAX_BASELINES]


def _has_new_acts(entry: Entry) -> bool:
    return any(each[0] in _ACTS for each in entry.news)


def _rank(entry: Entry) -> tuple[int, bool, int]:
    motions = [motion for motion in entry.run.story.motions if motion.travels and motion.site]
    span = min((_ORDER.index(span_of(motion)) for motion in motions), default=len(_ORDER))
    return span, not all(motion.finished for motion in motions), entry.play.size


def _with_polls(
    bench: Bench, entry: Entry, motion: Motion, conversations: Mapping[int, Conversation]
) -> Iterator[Play]:
    """As a master does: it asks during the move and after it, which also feeds a watchdog."""
    play = entry.whole_play.until(motion.time)
    if not (play.cues and motion.travels and motion.site) or span_of(motion) is not Span.HANDY:
        return
    for talk in conversations.values():
        answers = {
            (answer.site, answer.data): message
            for message, answer in reversed(talk.queries.items())
            if meaning_of(answer, bench.names) is not Meaning.FAILURE
        }
        queries = list(answers.values())[::-1][:_MAX_QUERIES]
        # Even a request that is refused may keep a watchdog quiet.
        queries = queries or list(talk.queries)[:1]
        if not queries or talk.message_in(play.cues[-1]) is None:
            continue
        first, arrived = round_up(motion.time + BEAT // 2), round_up(motion.due + 5 * BEAT)
        spacing = min(BEAT, (motion.due - first) // len(queries) // MILLISECOND * MILLISECOND)
        asked = first + spacing * len(queries)
        cues: list[Cue] = []
        for number, query in enumerate(queries):
            cues.append(talk.cue(first + number * spacing, query))
            cues.append(talk.cue(arrived + number * BEAT, query))
        alive = range(asked + _KEEP_ALIVE, arrived - BEAT, _KEEP_ALIVE)
        cues += [talk.cue(time, queries[0]) for time in alive]
        yield replace(play.adding(*cues), duration=round_up(arrived + SECOND, SECOND // 10))
