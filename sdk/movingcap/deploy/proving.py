"""Starts a script for good, once it has survived its first moments. It is started only once."""

from collections.abc import Callable
from dataclasses import dataclass

from movingcap.deploy import signals
from movingcap.deploy.archive import Outcome, Upload
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.habits import Habits
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity
from movingcap.deploy.recovery import Recovery
from movingcap.deploy.rehearsal import REHEARSAL_TIME
from movingcap.deploy.sending import warn_of_storing
from movingcap.deploy.session import DriveSession
from movingcap.deploy.starting import StartedScript
from movingcap.running.display import format_error
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND

WATCH_TIME = 1.5


@dataclass(frozen=True)
class Candidate:
    """What the drive holds, as far as it is known."""

    held: Fingerprint | None
    source: Source | None
    upload: Upload | None
    just_stored: bool = False
    """By this very command. That is undone unless the script is seen to run."""
    runs_on: bool = False
    """In its rehearsal. Should it end on the drive, it has given up or somebody has stopped it."""


def start_and_prove(
    session: DriveSession,
    identity: Identity,
    candidate: Candidate,
    watch: float,
    show: Callable[[list[str]], None],
) -> None:
    """`show` gets the script's output. If it dies, the drive is made safe and this raises."""
    upload, held = candidate.upload, candidate.held
    history = History(session.archive.uploads(identity.serial), held)
    is_stored = upload is not None and _is_stored(upload, history)
    stores_itself = not is_stored and bool(Habits.of(candidate.source).stores)
    recovery = None
    if upload and upload.outcome is not Outcome.RAN and (is_stored or stores_itself):
        recovery = Recovery(session, identity, upload, is_stored=is_stored)
    try:
        session.stop_for_replacement()
        if stores_itself:
            warn_of_storing(session, identity, held)
        session.warn_of_held_inputs(identity.model((upload and upload.meant_for) or DEFAULT_MODEL))
        if recovery:
            recovery.remember_parameters()
        started = session.start(candidate.source, held)
        started.follow(watch)
        running = False if started.death else started.running()
        if not (running or started.death):
            started.catch_up()
        output = list(started.transcript.output)
        if not (failure := _failure(session, started, running)):
            session.tell(lambda: show(output))
            _confirm_script(session, started, held)
            if running is False and candidate.runs_on and watch * SECOND < REHEARSAL_TIME:
                raise MovingCapError(
                    "the script has ended on the drive, although in its rehearsal it ran on. It "
                    "has given up, or was stopped. If it is meant to end, use --force."
                )
            session.hand_over()
    except (MovingCapError, KeyboardInterrupt) as error:
        if recovery and candidate.just_stored:
            cause = str(error) or "the start was interrupted."
            session.warn(f"the script was not seen to run. {_make_safe(session, recovery, cause)}")
        raise
    with signals.held():
        if not failure:
            _report_success(session, started, running, upload)
            return
        if upload and upload.outcome is not Outcome.RAN:
            session.archive.update(upload, outcome=Outcome.DIED)
        outcome = _make_safe(session, recovery, failure)
        session.tell(lambda: show(output))
    raise MovingCapError(f"{failure}\n{outcome}")


def _make_safe(session: DriveSession, recovery: Recovery | None, cause: str) -> str:
    """Says what was done. If even the stop fails, that error names the `cause` as well."""
    with signals.held():
        try:
            rest = session.stop()
        except MovingCapError as error:
            at_risk = f"\n{recovery.risk}" if recovery else ""
            raise type(error)(f"{error}\nWhat went wrong first: {cause}{at_risk}") from None
        stopped = f"The script is stopped; {rest}."
        return f"{stopped}\n{recovery.carry_out()}" if recovery else stopped


def _is_stored(upload: Upload, history: History) -> bool:
    stored = history.stored()
    return upload.stored or (stored is not None and stored.fingerprint == upload.fingerprint)


def _failure(session: DriveSession, started: StartedScript, running: bool | None) -> str | None:
    # A script that prints a traceback and then ends has not survived it either.
    if error := started.death or (started.handled if running is False else None):
        traceback = format_error(error, started.source, as_sent=True)
        return f"the script failed on the drive.\n{traceback}"
    if running or started.executing:
        return None
    if started.announced:
        last_words = "".join(f"\n{line}" for line in list(started.transcript.output)[-3:])
        return f"the drive began to compile the script, and has not started it.{last_words}"
    if running is None:
        return None
    if started.console.heard:
        return "the script does not run, and the console shows no start."
    return (
        "the script does not run. Whether it finished or failed is unknown, because the console "
        f"(UDP port {session.target.console_port}) is silent. Check --console-port and the "
        "firewall."
    )


def _confirm_script(
    session: DriveSession, started: StartedScript, held: Fingerprint | None
) -> None:
    if started.holds_refgo():
        session.say("its CRC was not read again: the script keeps RefGo from answering")
    else:
        session.confirm_holding(held, "after the start")


def _report_success(
    session: DriveSession, started: StartedScript, running: bool | None, upload: Upload | None
) -> None:
    if not (running or started.announced):
        session.say(
            "start requested, but NOT confirmed: the console is silent, and RefGo cannot tell"
        )
        return
    if upload:
        session.archive.update(upload, outcome=Outcome.RAN)
    if running is False:
        moves = ", and the axis still moves" if session.axis.shows_motion() else ""
        session.say(f"started; it has already finished{moves}")
    elif not started.announced:
        session.say("started and running; the console is silent")
    else:
        session.say("started and running" if running else "started")
    if started.handled:
        session.say(f"it printed a traceback ({started.handled.type}), but went on")
