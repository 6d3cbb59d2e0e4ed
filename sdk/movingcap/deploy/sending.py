"""The steps that change which script a drive holds, stores or starts at power-on."""

from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

from movingcap.build.revision import revision_if_any
from movingcap.deploy import signals
from movingcap.deploy.archive import Outcome, Purpose, Upload
from movingcap.deploy.drive import SETTLING_TIME, NetworkDrive
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity
from movingcap.deploy.session import DriveSession
from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError
from movingcap_shim.runtime.source import Source


class Parcel(NamedTuple):
    """A script, and what the archive keeps with it."""

    source: Source
    purpose: Purpose
    firmware: Firmware
    model: Model | None = None
    original: Upload | None = None
    """If the script comes from the archive."""


class Sent(NamedTuple):
    upload: Upload
    held: Fingerprint | None
    """None if the drive does not report it, so that nothing is verified."""
    was_there: bool
    runs_on: bool = False
    """It was rehearsed, and was still running at the end of that."""

    def __str__(self) -> str:
        if self.held is None:
            return (
                f"sent {self.upload.length:,} bytes, NOT verified: the drive does not report the "
                "script's length and CRC (3500h.05h, .06h)"
            )
        return f"{'already on the drive,' if self.was_there else 'sent and'} verified {self.held}"


def send(session: DriveSession, identity: Identity, parcel: Parcel) -> Sent:
    """Stop the old script, archive the new one, send it and verify it."""
    drive, source = session.drive, parcel.source
    session.stop_for_replacement()
    held = drive.fingerprint()
    was_there = bool(held and held.matches(source.data))
    if held and not (was_there or held.empty or session.archive.find(held)):
        session.warn(
            f"{session.target} holds a script that is not in this PC's archive ({held}), so "
            "`rollback` cannot bring it back"
        )
    upload = record(session, identity, parcel, held)
    if not was_there:
        held = transmit(drive, source, verifiable=held is not None)
    return Sent(session.archive.update(upload, outcome=Outcome.SENT), held, was_there)


def record(
    session: DriveSession, identity: Identity, parcel: Parcel, held: Fingerprint | None
) -> Upload:
    """A new entry in the drive's history, while it still holds `held`."""
    source, original = parcel.source, parcel.original
    history = History(session.archive.uploads(identity.serial), held)
    script = Fingerprint.of(source.data)
    fallback = history.fallback(script, session.drive.autostart())
    goes_back = original and parcel.purpose is Purpose.ROLLBACK
    return session.archive.add(
        source,
        drive=session.target.address,
        serial=identity.serial,
        purpose=parcel.purpose,
        revision=original.revision if original else revision_if_any(source),
        model=parcel.model and parcel.model.name,
        firmware=parcel.firmware.name,
        replaced=held,
        previous=original.previous if original and goes_back else history.before(script),
        fallback=fallback.number,
        fallback_autostart=fallback.autostart,
    )


def set_autostart(drive: NetworkDrive, wanted: bool) -> bool:
    """False if the drive does not take it. Its answer is not trusted, only what reads back."""
    with suppress(RefGoError):
        drive.write(at.AUTOSTART, int(wanted))
    return drive.autostart() is wanted


def store(session: DriveSession, held: Fingerprint | None, upload: Upload | None) -> Upload | None:
    """Store the script `held`, autostart and all current parameters. `upload` is its entry."""
    drive = session.drive
    autostart = drive.autostart()
    session.confirm_holding(held, "before it was stored, so nothing was")

    def attempt() -> None:
        drive.write(at.STORE, at.STORE_SIGNATURE)
        # After a restart in between, the drive would have stored what it had before.
        session.confirm_holding(held, "while it was stored")
        if drive.autostart() != autostart:
            raise MovingCapError("autostart has changed meanwhile. Did the drive restart?")

    # Once it may be stored, the archive must know, whatever signal comes.
    with signals.held():
        try:
            try:
                attempt()
            except UnreachableError:
                # Storing twice does no harm, and not knowing does.
                session.confirm_holding(held, "while it was stored")
                attempt()
        except MovingCapError as error:
            raise type(error)(
                f"storing was not confirmed: {error}\nPower-on may start the new script or the "
                "old one, and the drive cannot tell which. Try again, or use "
                "`movingcap rollback --store`."
            ) from None
        return upload and session.archive.update(upload, stored=True, autostart=autostart)


def warn_of_storing(session: DriveSession, identity: Identity, held: Fingerprint | None) -> None:
    """Before a script is started that was not stored, and that may store."""
    history = History(session.archive.uploads(identity.serial), held)
    if earlier := history.stored() or history.to_roll_back_to():
        way_back = f"`movingcap rollback --to {earlier.number} --store` brings back {earlier}"
    else:
        way_back = "This PC's archive does not have that, so it CANNOT be brought back"
    session.warn(
        "this script can store by itself, as with StorePermanent(). It then replaces the stored "
        f"script and parameters, and a power cycle no longer undoes the trial. {way_back}."
    )


def transmit(drive: NetworkDrive, source: Source, *, verifiable: bool) -> Fingerprint | None:
    """Send and verify, with no entry in the history. The old script must have been stopped."""
    held = None

    def arrived() -> bool:
        nonlocal held
        held = drive.fingerprint()
        return held.matches(source.data) if held else not verifiable

    try:
        drive.send_script(source.data, PurePath(source.filename).name)
        if not drive.wait_for(arrived, SETTLING_TIME):
            raise MovingCapError(
                f"verification failed: sent {Fingerprint.of(source.data)}, but the drive holds "
                f"{held or 'a script that it no longer reports'}."
            )
    except MovingCapError as error:
        raise type(error)(
            f"{error}\nNothing was stored or started, and the drive may hold a damaged script. "
            "Upload again, or cycle the power to get the stored one back."
        ) from None
    return held


def archived_parcel(session: DriveSession, upload: Upload, purpose: Purpose) -> Parcel:
    """Raises InputError if the archive has lost the script."""
    source = session.archive.source(upload)
    return Parcel(source, purpose, upload.built_for, upload.meant_for, upload)
