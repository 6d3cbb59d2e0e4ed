"""`upload` and `rollback`, as steps. Each happens only once the one before is confirmed."""

from dataclasses import dataclass, replace

from movingcap.deploy.archive import Outcome, Purpose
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
from movingcap.parameters.selection import Setting
from movingcap.running.scenario import Scenario
from movingcap_shim.errors import MovingCapError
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
    if wishes.lasting or (wishes.start and Habits.of(parcel.source).stores):
        # Before the old script is stopped, so that a refusal leaves the machine running.
        _require_survival(session, parcel.source, stage, "nothing was uploaded", force=wishes.force)
    sent = send(session, identity, parcel)
    session.say(str(sent))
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
    if not force and (history.died(current) or not current.purpose.is_version):
        kind = "died at its start" if history.died(current) else f"a {current.purpose} left there"
        raise MovingCapError(
            f"the parameters were not stored: the drive would store with them {current}, which "
            f"{kind}. Use `movingcap rollback --store`, or --force."
        )
    parcel = archived_parcel(session, current, Purpose.UPLOAD)
    stage = replace(stage, firmware=identity.firmware or parcel.firmware)
    _require_survival(session, parcel.source, stage, "the parameters were not stored", force=force)
    if stored and stored.fingerprint == current.fingerprint:
        store(session, held, stored)
        return
    if stored:
        session.warn(f"this replaces the stored script {stored}. `rollback` can bring that back")
    store(session, held, replace(record(session, identity, parcel, held), outcome=Outcome.SENT))


def _require_survival(
    session: DriveSession, source: Source, stage: Scenario, otherwise: str, *, force: bool
) -> None:
    parameters: list[Setting] = session.read_parameters(stage.model)
    if not (death := rehearse(session.drive, source, stage, parameters)):
        session.say("rehearsed on the simulator with this drive's parameters")
    elif force:
        session.warn(f"{death}\nGoing on, because of --force.")
    else:
        raise MovingCapError(f"{death}\nSo {otherwise}. Fix that, or use --force.")


def _by_hand(session: DriveSession, wishes: Wishes, cause: str) -> MovingCapError:
    autostart = wishes.autostart
    switch = "" if autostart is None else f"Autostart {'ON' if autostart else 'OFF'}, then "
    return MovingCapError(
        f"{cause}. Nothing was stored or started.\nOpen {session.target.code_page} and check the "
        f"script there. Under Script Startup press {switch}Store Permanently, which stores all "
        "current parameters too. Restart then starts the script."
    )
