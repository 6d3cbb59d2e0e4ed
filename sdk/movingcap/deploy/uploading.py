"""`upload` and `rollback`, as steps. Each happens only once the one before is confirmed."""

from dataclasses import dataclass, replace
from pathlib import Path

from movingcap.deploy.archive import Outcome, Purpose, Upload
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.habits import Habits
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity
from movingcap.deploy.rehearsal import rehearse
from movingcap.deploy.sending import (
    Parcel,
    Sent,
    archived_parcel,
    record,
    send,
    set_autostart,
    store,
)
from movingcap.deploy.session import DriveSession
from movingcap.parameters.reading import read_file
from movingcap.parameters.selection import Setting, select, some
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source


@dataclass(frozen=True)
class Wishes:
    store: bool = False
    autostart: bool | None = None
    start: bool = False
    """Starting is the caller's next step. It matters here for a script that stores by itself."""
    force: bool = False

    @property
    def lasting(self) -> bool:
        return self.store or self.autostart is not None


def upload(
    session: DriveSession, identity: Identity, parcel: Parcel, stage: Scenario, wishes: Wishes
) -> Sent:
    """Leaves the script stopped and the axis neutral. `stage` is the rehearsal's drive."""
    session.claim()
    runs_on, parameters = False, []
    # Before the old script is stopped, so that a refusal leaves the machine running.
    if wishes.lasting and not (wishes.start or wishes.force):
        _refuse_the_dead(session, identity, parcel.source)
    if wishes.lasting or (wishes.start and Habits.of(parcel.source).stores):
        parameters = session.read_parameters(stage.model)
        outcome = "nothing was uploaded"
        runs_on = _rehearse(session, parcel.source, stage, parameters, outcome, force=wishes.force)
    sent = send(session, identity, parcel)._replace(runs_on=runs_on and not wishes.force)
    session.say(str(sent))
    if parameters:
        _keep_parameters(session, identity, sent.upload, stage.model, parameters)
    if sent.held is None:
        if wishes.lasting:
            raise _by_hand(session, wishes, "a script that cannot be verified is not stored")
        session.say(f"compare it with the script shown on {session.target.code_page}")
    if not wishes.lasting:
        return sent
    entry = sent.upload
    if wishes.autostart is not None:
        if not set_autostart(session.drive, wishes.autostart):
            cause = "the drive did not take the autostart setting (3500h.04h)"
            raise _by_hand(session, wishes, cause)
        session.say(f"autostart {'on' if wishes.autostart else 'off'}")
        entry = replace(entry, fallback_autostart=entry.fallback_autostart and wishes.autostart)
    entry = store(session, sent.held, entry) or entry
    session.say("stored permanently, and all current parameters with it")
    return sent._replace(upload=entry)


def store_parameters(
    session: DriveSession, identity: Identity, stage: Scenario, *, force: bool
) -> None:
    """The drive stores its script with them, which must not be one that dies at power-on."""
    held = session.drive.fingerprint()
    history = History(session.archive.uploads(identity.serial), held)
    current, stored = history.current() if held else None, history.stored()
    if not current:
        if not (held and held.empty):
            session.say("its script is not in this PC's archive, so it is stored unrehearsed")
        store(session, held, None)
        return
    is_stored = stored is not None and stored.fingerprint == current.fingerprint
    if not force and (flaw := _flaw(session, history, current, is_stored=is_stored)):
        raise MovingCapError(
            f"the parameters were not stored: the drive would store with them {current}, which "
            f"{flaw}. Use `movingcap start` or `movingcap rollback` first, or --force."
        )
    parcel = archived_parcel(session, current, Purpose.UPLOAD)
    stage = replace(stage, firmware=identity.firmware or parcel.firmware)
    parameters = session.read_parameters(stage.model)
    outcome = "the parameters were not stored"
    _rehearse(session, parcel.source, stage, parameters, outcome, force=force)
    if stored and not is_stored:
        session.warn(f"this replaces the stored script {stored}. `rollback` can bring that back")
    entry = replace(record(session, identity, parcel, held), outcome=Outcome.SENT)
    session.archive.keep_parameters(entry, stage.model, parameters)
    store(session, held, entry)


def _flaw(session: DriveSession, history: History, held: Upload, *, is_stored: bool) -> str | None:
    """Why the script that a drive holds should not be stored by the way."""
    if history.died(held):
        return "died at its start"
    if not held.purpose.is_version:
        return f"a {held.purpose} left there"
    if not (is_stored or history.has_run(held)) and session.drive.autostart():
        return "has never run, and would start at power-on"
    return None


def _refuse_the_dead(session: DriveSession, identity: Identity, source: Source) -> None:
    history = History(session.archive.uploads(identity.serial), Fingerprint.of(source.data))
    if (earlier := history.current()) and history.died(earlier):
        raise MovingCapError(
            f"this very script died on this drive, as {earlier}, so nothing was uploaded. If the "
            "cause is gone, add --start to prove that. Or use --force."
        )


def _rehearse(
    session: DriveSession,
    source: Source,
    stage: Scenario,
    parameters: list[Setting],
    otherwise: str,
    *,
    force: bool,
) -> bool:
    """Raises if the script fails. True if it is still running at the end."""
    verdict = rehearse(session.drive, source, stage, parameters)
    if verdict.failure and not force:
        raise MovingCapError(f"{verdict.failure}\nSo {otherwise}. Fix that, or use --force.")
    if verdict.failure:
        session.warn(f"{verdict.failure}\nGoing on, because of --force.")
    else:
        session.say("rehearsed on the simulator with this drive's parameters")
    if verdict.leaves_axis_moving:
        session.warn("in the rehearsal the script ends, and leaves the axis moving")
    return verdict.runs_on


def _keep_parameters(
    session: DriveSession, identity: Identity, entry: Upload, model: Model, now: list[Setting]
) -> None:
    """Before they may be stored. A trial may have changed tuning, which would then be gone."""
    archive = session.archive
    earlier = (each for each in reversed(archive.uploads(identity.serial)) if each != entry)
    path = next(filter(Path.is_file, map(archive.parameters_path, earlier)), None)
    archive.keep_parameters(entry, model, now)
    if not path:
        return
    try:
        before = {each.address: each.value for each in select(read_file(path), model).settings}
    except InputError as error:
        archive.warn_once(f"the parameters were not compared with the earlier ones: {error}")
        return
    # Scripts set speeds and scaling all the time, so only what they have no business with counts.
    changed = [
        f"{each} from {before[each.address]} to {each.value}"
        for each in now
        if each.address == at.QUICK_STOP_OPTION or not (each.spec.modelled or each.spec.quantity)
        if before.get(each.address, each.value) != each.value
    ]
    if changed:
        session.warn(
            f"the drive's tuning or options have changed since the last store: {some(changed)}. "
            f"If that was not meant, `movingcap params load` brings back {path}"
        )


def _by_hand(session: DriveSession, wishes: Wishes, cause: str) -> MovingCapError:
    autostart = wishes.autostart
    switch = "" if autostart is None else f"Autostart {'ON' if autostart else 'OFF'}, then "
    return MovingCapError(
        f"{cause}. Nothing was stored or started.\nOpen {session.target.code_page} and check the "
        f"script there. Under Script Startup press {switch}Store Permanently, which stores all "
        "current parameters too. Restart then starts the script."
    )
