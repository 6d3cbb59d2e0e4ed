"""`backup`: reads what a machine needs from its drive, and saves it. The drive is only asked."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from movingcap.deploy import parameter_transfer as transfer
from movingcap.deploy.backup_file import Backup, Nameplate, format_backup, read_backup
from movingcap.deploy.habits import Habits
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity, device_name, is_virtual
from movingcap.deploy.local_script import Recognition
from movingcap.deploy.session import DriveSession
from movingcap.files import replacing, write_error, write_file
from movingcap.parameters.selection import some
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.memory import EMPTY_SCRIPT


def identify_in_passing(session: DriveSession) -> Identity:
    """Without stopping the script, even if that is the only way to an answer."""
    if identity := session.identify():
        return identity
    raise MovingCapError(
        f"{session.target} does not answer over RefGo, so nothing was done. A script that has "
        "called refgo.open(3), or another program, may hold the port. Use `movingcap stop` when "
        "the machine allows it, and try again."
    )


def read_nameplate(session: DriveSession, identity: Identity) -> Nameplate:
    drive = session.drive
    return Nameplate(
        address=session.target.address,
        product_code=drive.read_if_present(at.PRODUCT_CODE),
        device_name=device_name(drive),
        serial=identity.serial,
        version=identity.version,
        virtual=is_virtual(drive),
    )


def take_backup(session: DriveSession, identity: Identity, models: tuple[Model, ...]) -> Backup:
    """`models` are those that the drive may be. The script comes from the archive."""
    drive = session.drive
    held = drive.fingerprint()
    found = Recognition.of(held, session.archive, None)
    nameplate, autostart = read_nameplate(session, identity), drive.autostart()
    # A new connection would hide a restart, which brings back the stored values half way through.
    drive.pinned = True
    try:
        settings = session.read_parameters(models[0])
    finally:
        drive.pinned = False
    scaling = [each for each in settings if each.address in at.SCALING]
    if not scaling:
        raise MovingCapError(
            "the drive does not tell its gear and feed, so its parameters cannot be saved. If a "
            "script answers in its place, use `movingcap stop` first."
        )
    # Reading takes seconds. Values from before and after a change of units must not be mixed.
    if transfer.compare(drive, models[0], scaling):
        raise MovingCapError("the drive's gear or feed changed while it was read. Try again.")
    session.confirm_holding(held, "while its parameters were read")
    backup = Backup(
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        nameplate=nameplate,
        models=models,
        firmware=identity.firmware or (found.upload.built_for if found.upload else None),
        autostart=autostart,
        held=held,
        source=Source("<empty>", EMPTY_SCRIPT) if held and held.empty else found.source,
        revision=found.upload.revision if found.upload else None,
        flaw=None,
        settings=settings,
    )
    return replace(
        backup, flaw=_flaw(backup, History(session.archive.uploads(identity.serial), held))
    )


def _flaw(backup: Backup, history: History) -> str | None:
    if not backup.held:
        return "THE SCRIPT IS NOT IN THIS BACKUP: the drive does not report which it holds (3500h)"
    if not backup.source:
        return (
            f"THE SCRIPT IS NOT IN THIS BACKUP: the drive's script ({backup.held}) is not in the "
            "archive of the PC that made it, and a drive does not give its script back"
        )
    current, stored = history.current(), history.stored()
    if not current or backup.held.empty:
        return None
    if not current.purpose.is_version:
        return f"the script in this backup is what a {current.purpose} left on the drive"
    if history.died(current):
        return "the script in this backup died at its start"
    if stored and stored.fingerprint != current.fingerprint:
        return f"the script in this backup may be on trial: the last one stored was {stored}"
    return None


def with_script(backup: Backup, source: Source, revision: str | None = None) -> Backup:
    """For a backup that lacks its script, once that has been found elsewhere."""
    return replace(backup, source=source, revision=revision, flaw=None)


def warn_of_running_script(session: DriveSession, backup: Backup) -> None:
    if not session.drive.script_running():
        return
    session.say("its script runs on; parameters that the script sets are saved as they are now")
    if Habits.of(backup.source).taps_refgo:
        session.warn("the script taps RefGo, so it may have seen the backup's questions")


def losses(earlier: Backup, later: Backup) -> Iterator[str]:
    """How `later` is worse than the backup that it would replace."""
    old, new = earlier.nameplate, later.nameplate
    if old.product_code != new.product_code or set(earlier.models).isdisjoint(later.models):
        yield f"it is of a {earlier.models[0].name}, and this drive is not"
    elif old.serial != new.serial:
        yield f"it is of the drive with serial number {old.serial}, and this one has {new.serial}"
    elif new.virtual and not old.virtual:
        yield "it is of a real drive, and this is a virtual one"
    elif lacking := {s.spec for s in earlier.settings} - {s.spec for s in later.settings}:
        yield f"it has parameters that this drive does not give: {some(sorted(map(str, lacking)))}"
    if later.held and later.held.empty:
        if not (earlier.held and earlier.held.empty):
            yield f"it is of a drive with {earlier.script_name}, and this drive is empty"
    elif earlier.has_script and not later.has_script:
        yield f"it holds {earlier.script_name}, and the new one would hold none"
    elif later.flaw and earlier.has_script and not earlier.flaw:
        yield f"it holds {earlier.script_name}. As for the new one, {later.flaw}"


def changes(earlier: Backup, later: Backup) -> list[str]:
    """What differs, by name."""
    names = [str(each) for each in later.settings if each not in earlier.settings]
    if earlier.autostart != later.autostart:
        names.insert(0, "autostart")
    return names if earlier.held == later.held else ["the script", *names]


def save_backup(session: DriveSession, backup: Backup, path: Path) -> Path | None:
    """Gives the copy of the file that was there. No earlier copy is overwritten."""
    copy = None
    try:
        if path.exists() and (earlier := path.read_bytes()):
            names = (f"{path.name}.{number}.bak" for number in count(1))
            copy = next(each for each in map(path.with_name, names) if not each.exists())
            write_file(copy, earlier)
    except OSError as error:
        raise write_error(copy or path, error) from None
    with replacing(path, "ascii") as file:
        file.write(format_backup(backup))
    try:
        read_backup(path)
    except InputError as error:
        session.warn(f"`movingcap restore` will refuse what was saved: {error}")
    return copy
