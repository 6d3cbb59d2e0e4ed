"""What real peers do: leave or fall silent in mid-move, and have their messages cut or joined."""

from collections.abc import Hashable, Iterator, Sequence

from movingcap.running.notation import format_bytes
from movingcap.running.scenario import Disconnect, SendBytes
from movingcap.running.stimuli import Cue
from movingcap.stress.bench import Run, Span, span_of
from movingcap.stress.exploring import machine
from movingcap.stress.finding import Disturbance, Kind, Mishap, Trial
from movingcap.stress.play import REACTION, comes_from_a_peer, round_up
from movingcap.stress.story import Act, Motion
from movingcap.stress.verdicts.peer import GRACE, SHORT_MOVE
from movingcap_shim.device.models import Mode
from movingcap_shim.device.quirks import HIDDEN_DISCONNECT
from movingcap_shim.runtime.network import Role
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_DELAY = 20 * MILLISECOND
"""Of a TCP segment that comes late."""


def peer_mishaps(runs: Sequence[Run]) -> Iterator[tuple[Hashable, Trial]]:
    """Each with the key of its group."""
    for run, motion, cue in _worth_leaving(runs):
        for number, disturbance in enumerate(_leavings(run, motion, cue)):
            yield (number, motion.site, bool(motion.speed)), Trial(run.play, disturbance)
    for run in runs:
        yield from _around_messages(run)


def _worth_leaving(runs: Sequence[Run]) -> list[tuple[Run, Motion, Cue]]:
    """The motions that a peer has set off: the endless ones, or else the longest of each line.

    A shorter one could end before the script's watchdog does.
    """
    endless, finite = [], []
    for run in runs:
        for motion in run.story.motions:
            cue = run.play.cue_before(motion.time)
            if not (cue and comes_from_a_peer(cue) and motion.site and motion.travels):
                continue
            if _is_endless(run, motion):
                endless.append((run, motion, cue))
            elif motion.mode == Mode.POSITION and motion.due - motion.time > SHORT_MOVE:
                finite.append((run, motion, cue))
    finite.sort(key=lambda each: each[1].due - each[1].time)
    covered = {motion.site for _, motion, _ in endless}
    longest = {each[1].site: each for each in finite if each[1].site not in covered}
    return [*endless, *longest.values()]


def _roles(run: Run) -> dict[int, Role | None]:
    return {link.port: link.role for link in run.surface.links}


def _around_messages(run: Run) -> Iterator[tuple[Hashable, Trial]]:
    roles = _roles(run)
    sends = [cue for cue in run.play.cues if isinstance(cue.stimulus, SendBytes)]
    for earlier, cue in zip([None, *sends], sends, strict=False):
        assert isinstance(cue.stimulus, SendBytes)
        role = roles.get(cue.stimulus.port)
        effects = [step for step in run.story.steps if 0 <= step.time - cue.time < _DELAY]
        if role is Role.SERVER and any(step.is_signal and step.data for step in effects):
            yield cue.stimulus.port, Trial(run.play, _return(run, cue.stimulus))
        commands = [step.site for step in effects if step.act in (Act.MOTION, Act.STOP)]
        crowded = any(each is not cue and abs(each.time - cue.time) <= _DELAY for each in sends)
        if commands and not crowded and role in (Role.SERVER, Role.CLIENT):
            for disturbance in _recut(cue.stimulus, earlier):
                yield (disturbance.mishap, commands[0]), Trial(run.play, disturbance)


def _is_endless(run: Run, motion: Motion) -> bool:
    """Or one of a cycle that goes on to the end of the run."""
    if motion.mode == Mode.HOMING:
        return False
    last = run.story.motions[-1]
    is_cycle = last.time > max(run.play.last_cue + SECOND, run.story.end - 2 * SECOND)
    return span_of(motion) is Span.AS_GOOD_AS_ENDLESS or is_cycle


def _leavings(run: Run, motion: Motion, cue: Cue) -> Iterator[Disturbance]:
    roles = _roles(run)
    time = round_up(min(machine.midway(motion), motion.time + REACTION), MILLISECOND)
    silence = Disturbance(
        Kind.PEER,
        time,
        "the peer falls silent",
        dropped=tuple(each for each in run.play.cues if each.time > motion.time),
        duration=round_up(time + GRACE, SECOND),
        mishap=Mishap.LEAVES,
    )
    sent = cue.stimulus
    if not isinstance(sent, SendBytes):
        # A PLC that writes an object is no peer whose silence a script could notice.
        if 0 in roles and not (isinstance(sent, Disconnect) or "OW34" in str(sent)):
            yield silence
        return
    role = roles.get(sent.port)
    if role is not Role.UDP:
        goodbye = silence._replace(
            text="the peer hangs up", cues=(Cue(Disconnect(time, sent.port)),)
        )
        yield goodbye
        if role is Role.SERVER:
            yield goodbye._replace(kind=Kind.QUIRK, quirk=HIDDEN_DISCONNECT)
    yield silence
    if role is not Role.UDP and len(sent.data) > 1:
        half = Cue(SendBytes(time, sent.port, sent.data[: (len(sent.data) + 1) // 2]))
        yield silence._replace(text="the peer falls silent in mid-message", cues=(half,))


def _return(run: Run, sent: SendBytes) -> Disturbance:
    time = round_up(sent.time + REACTION)
    return Disturbance(
        Kind.QUIRK,
        time,
        "the client hangs up, and another connects",
        (Cue(Disconnect(time, sent.port)), Cue(sent._replace(time=time + REACTION))),
        dropped=tuple(cue for cue in run.play.cues if cue.time > sent.time),
        quirk=HIDDEN_DISCONNECT,
        duration=round_up(time + GRACE, SECOND),
        mishap=Mishap.RETURNS,
    )


def _recut(sent: SendBytes, earlier: Cue | None) -> Iterator[Disturbance]:
    # Before the last digit, if there is one: the first part is then a command of its own.
    at = len(sent.data.rstrip(b"\r\n;\x03")) - 1
    if at > 0:
        first, rest = sent.data[:at], sent.data[at:]
        yield Disturbance(
            Kind.PEER,
            sent.time,
            f'the peer\'s "{format_bytes(sent.data)}" comes in two parts, 20 ms apart',
            (Cue(sent._replace(data=first)), Cue(SendBytes(sent.time + _DELAY, sent.port, rest))),
            (Cue(sent),),
            mishap=Mishap.SPLITS,
        )
    if not (earlier and isinstance(before := earlier.stimulus, SendBytes) and before.data):
        return
    if before.port == sent.port and sent.time - before.time < REACTION:
        both = before.data + sent.data
        yield Disturbance(
            Kind.PEER,
            sent.time,
            f'two messages of the peer come in one piece, "{format_bytes(both)}"',
            (Cue(sent._replace(data=both)),),
            (earlier, Cue(sent)),
            mishap=Mishap.JOINS,
        )
