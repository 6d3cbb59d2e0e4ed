"""Says what has limited a search, so that its silence is not taken for more than it is."""

from collections.abc import Collection, Iterator

from movingcap.running.display import timestamp
from movingcap.running.result import describe_line
from movingcap.stress.bench import Bench, Run
from movingcap.stress.cases import Case
from movingcap.stress.finding import Kind, Topic, where
from movingcap.stress.verdicts.wrap import raw_tick_lines

_MAX_LINES_NAMED = 5


def notes_on(
    bench: Bench, baselines: list[Run], cases: list[Case], kinds: Collection[Kind], *, ran_out: bool
) -> list[str]:
    """The first of the baselines is the user's own play."""
    source, own = bench.source, baselines[0].story
    notes = [
        f"The undisturbed run warns{where((place,) if place else (), source)}: {message}."
        for _, message, place in own.warnings[:_MAX_LINES_NAMED]
    ]
    if own.cut_off:
        notes.append(
            f"Only the first {timestamp(own.end)} were searched: "
            "by then the script had done too much to follow."
        )
    if ran_out:
        notes.append("The budget ran out while there was more to try. --budget 5 goes further.")
    notes += _on_motions(bench, baselines)
    if Kind.TICK_WRAP in kinds:
        if not any(run.story.clock_readings for run in baselines):
            notes.append("The script read no clock, so the tick wrap cannot affect these runs.")
        elif not any(
            case.finding.topic is Topic.CLOCK or case.kind is Kind.TICK_WRAP for case in cases
        ):
            notes += [
                f"No run showed harm, but {describe_line(line, source)} subtracts or compares "
                "clock values directly. A timeout there may fail to end at the wrap; see "
                "`movingcap check`."
                for line in raw_tick_lines(bench)[:_MAX_LINES_NAMED]
            ]
    return notes


def _on_motions(bench: Bench, baselines: list[Run]) -> Iterator[str]:
    motions = [motion for run in baselines for motion in run.story.motions if motion.travels]
    if not motions:
        yield (
            "The axis never moved, so faults, stops and limits met no motion. If the script needs "
            "something that was not found, give it, as with --input 1=pulse@1s or --send."
        )
    ended = {motion.site[:1] for motion in motions if motion.finished or motion.arrived}
    unfinished = {
        each.site[:1]: each for each in motions if each.site and each.site[:1] not in ended
    }
    for motion in list(unfinished.values())[:_MAX_LINES_NAMED]:
        yield (
            f"{motion.text}{where(motion.site, bench.source)} had not arrived when its runs ended, "
            "so what follows it was not tested. A longer --for may help."
        )
