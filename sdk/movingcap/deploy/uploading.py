"""Puts a script on a drive. Each step happens only once the one before is confirmed."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath

from movingcap.deploy.drive import SETTLING_TIME, NetworkDrive, Say
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.stopping import stop_for_replacement
from movingcap_shim.device import addresses as at
from movingcap_shim.errors import MovingCapError
from movingcap_shim.refgo.client import RefGoError
from movingcap_shim.runtime.source import Source


@dataclass(frozen=True)
class Upload:
    sent: bool
    """False if the drive already held the script."""
    verified: bool
    stored: bool


def upload(
    drive: NetworkDrive,
    source: Source,
    *,
    autostart: bool | None = None,
    store: bool = False,
    say: Say = lambda step: None,
) -> Upload:
    """Leaves script and axis stopped. Setting `autostart` implies `store`."""
    store = store or autostart is not None
    stop_for_replacement(drive, say)
    held = drive.fingerprint()
    sent = not (held and held.matches(source.data))
    if sent:
        held = _send(drive, source, verifiable=held is not None)
    if held is None:
        say(
            f"sent {len(source.data):,} bytes, NOT verified: the drive does not report the "
            "script's length and CRC (3500h.05h, .06h)"
        )
        if store:
            raise _by_hand(drive, autostart, "a script that cannot be verified is not stored")
        say(f"compare it with the script shown on {drive.target.code_page}")
        return Upload(sent, verified=False, stored=False)
    say(f"sent and verified {held}" if sent else f"already on the drive, verified {held}")
    if autostart is not None:
        _set_autostart(drive, autostart)
        say(f"autostart {'on' if autostart else 'off'}")
    if store:
        _store(drive)
        say("stored permanently, and all current parameters with it")
    return Upload(sent, verified=True, stored=store)


def _send(drive: NetworkDrive, source: Source, *, verifiable: bool) -> Fingerprint | None:
    held = None

    def arrived() -> bool:
        nonlocal held
        held = drive.fingerprint()
        return held.matches(source.data) if held else not verifiable

    try:
        drive.code_page.upload(source.data, PurePath(source.filename).name)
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


def _set_autostart(drive: NetworkDrive, wanted: bool) -> None:
    """Assumption: RefGo can write 3500h.04h. So the value that it reads back decides."""
    with suppress(RefGoError):
        drive.write(at.AUTOSTART, int(wanted))
    if drive.autostart() is not wanted:
        raise _by_hand(drive, wanted, "the drive did not take the autostart setting (3500h.04h)")


def _store(drive: NetworkDrive) -> None:
    try:
        drive.store()
    except MovingCapError as error:
        raise type(error)(
            f"storing was not confirmed: {error}\nRun the command again, or press "
            f"Store Permanently on {drive.target.code_page}."
        ) from None


def _by_hand(drive: NetworkDrive, autostart: bool | None, cause: str) -> MovingCapError:
    switch = "" if autostart is None else f"Autostart {'ON' if autostart else 'OFF'}, then "
    return MovingCapError(
        f"{cause}. Nothing was stored or started.\nOpen {drive.target.code_page} and check the "
        f"script there. Under Script Startup press {switch}Store Permanently, which stores all "
        "current parameters too. Restart then starts the script."
    )
