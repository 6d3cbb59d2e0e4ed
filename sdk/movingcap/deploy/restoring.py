"""`restore`, as steps. Nothing is stored until all are verified, and nothing is ever started.

The order keeps every state in between harmless. Autostart goes off first and on last, so that it is
never on for a script that was not meant to have it. The parameters follow the script, so that the
inputs can start a move only once nothing of ours touches the axis any more.
"""

from dataclasses import dataclass
from pathlib import Path

from movingcap.deploy import signals
from movingcap.deploy.archive import DATA_VARIABLE, Purpose, Upload
from movingcap.deploy.backing_up import identify_in_passing, save_backup, take_backup
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.history import History
from movingcap.deploy.parameter_transfer import compare
from movingcap.deploy.restore_plan import Plan
from movingcap.deploy.sending import Parcel, send, set_autostart, store
from movingcap.deploy.session import DriveSession
from movingcap.parameters.selection import some
from movingcap_shim.errors import InputError, MovingCapError

_AS_BEFORE = "as before"
_RESTORED = "the backup's"
_NOT_STORED = "NOTHING, so a power cycle brings back what the drive had stored before"


@dataclass
class _State:
    """Each entry is made before the step that may make it true."""

    running: str = _AS_BEFORE
    script: str = _AS_BEFORE
    parameters: str = _AS_BEFORE
    autostart: str = _AS_BEFORE
    stored: str = _NOT_STORED

    def __str__(self) -> str:
        return "".join(f"\n  {name:<12}{text}" for name, text in vars(self).items())


class Restoration:
    def __init__(self, session: DriveSession, plan: Plan) -> None:
        self._session = session
        self._plan = plan
        self._present = plan.present
        self._state = _State()
        self._held: Fingerprint | None = plan.present.held
        self._entry: Upload | None = None

    def carry_out(self) -> None:
        """However it fails, it says in which state the drive is."""
        session, plan = self._session, self._plan
        try:
            session.claim()
            saved = self._save_present()
        except MovingCapError as error:
            raise type(error)(f"{error}\nThe drive was not changed.") from None
        except KeyboardInterrupt:
            session.warn("the drive was not changed")
            raise
        try:
            self._stop()
            if not plan.autostart:
                self._turn_autostart_off()
            self._send_script()
            self._write_parameters()
            as_planned = not plan.autostart or self._turn_autostart(on=True)
            self._verify()
            signals.check()
            self._store()
        except MovingCapError as error:
            raise type(error)(f"{error}\n{self._account(saved)}") from None
        except KeyboardInterrupt:
            session.warn(self._account(saved))
            raise
        session.say("not started. Check the ZERO POINT first; `movingcap start` then starts it")
        if not as_planned:
            raise MovingCapError(
                "script and parameters are restored and stored, but AUTOSTART IS STILL OFF: the "
                f"drive did not take it (3500h.04h).\nOpen {session.target.code_page}. Under "
                "Script Startup press Autostart ON, then Store Permanently. The next power-on "
                "then starts the script, which can move the axis."
            )

    def _save_present(self) -> Path:
        """Read anew, since the question may have stood for long."""
        session, plan = self._session, self._plan
        found = identify_in_passing(session)
        if (found.models, found.serial) != (plan.identity.models, plan.identity.serial):
            raise MovingCapError("another drive answers at this address by now. Try again.")
        session.confirm_holding(self._held, "since the restore was planned")
        self._present = take_backup(session, plan.identity, plan.present.models)
        path = session.archive.backup_path()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            save_backup(session, self._present, path)
        except (OSError, InputError) as error:
            raise MovingCapError(
                f"what the drive holds now cannot be saved: {error}\n{DATA_VARIABLE} can name "
                "another folder for the archive."
            ) from None
        but = "" if self._present.source else ", but for its script,"
        session.say(f"saved what it held{but} to {path}")
        return path

    def _stop(self) -> None:
        self._state.running = "UNKNOWN: script and axis were being stopped"
        self._session.stop_for_replacement()
        self._state.running = "no script"

    def _turn_autostart(self, *, on: bool) -> bool:
        """False if the drive does not take it."""
        self._state.autostart = "UNKNOWN: it was being written"
        taken = set_autostart(self._session.drive, on)
        self._state.autostart = _on_or_off(on) if taken else _AS_BEFORE
        if taken:
            self._session.say(f"autostart {self._state.autostart}")
        return taken

    def _turn_autostart_off(self) -> None:
        if self._present.autostart is None:
            self._session.warn("the drive does not report autostart (3500h.04h), so that stays")
        elif not self._turn_autostart(on=False):
            raise MovingCapError(
                "the drive did not let autostart be turned off (3500h.04h), so power-on would "
                f"start a script that is not meant to.\nOpen {self._session.target.code_page}, "
                "press Autostart OFF under Script Startup, and restore again."
            )

    def _send_script(self) -> None:
        session, plan = self._session, self._plan
        if not plan.source:
            if self._held:
                history = History(session.archive.uploads(plan.identity.serial), self._held)
                self._entry = history.current()
            return
        purpose = Purpose.RESTORE if plan.backup.has_script else Purpose.BLANK
        self._state.script = "UNKNOWN: it was being sent, and may be damaged"
        sent = send(session, plan.identity, Parcel(plan.source, purpose, plan.firmware, plan.model))
        if not sent.held:
            raise MovingCapError(f"{sent}.")
        self._held, self._state.script = sent.held, _RESTORED
        # Should it die, the drive's earlier script must not start on these parameters.
        self._entry = session.archive.update(
            sent.upload, revision=plan.backup.revision, fallback_autostart=False
        )
        session.say(str(sent))

    def _write_parameters(self) -> None:
        session, plan = self._session, self._plan
        self._state.parameters = "UNKNOWN: they were being written, and may be a mix"
        for rounded in session.write_parameters(plan.model, plan.settings):
            session.warn(str(rounded))
        self._state.parameters = _RESTORED
        session.say(f"wrote and verified {len(plan.settings)} parameters")

    def _verify(self) -> None:
        """All at once. A restart, or a move from an input, may have undone an earlier step."""
        session, plan = self._session, self._plan
        differences = compare(session.drive, plan.model, plan.settings)
        wrong = [str(each.setting) for each in differences if not each.excused]
        if session.drive.autostart() and not plan.autostart:
            wrong.insert(0, "autostart")
        if session.drive.script_running():
            wrong.insert(0, "a script runs")
        if wrong:
            raise MovingCapError(
                f"the drive has changed meanwhile: {some(wrong)}. Did it restart, or is an input "
                "or another program at work?"
            )
        session.confirm_holding(self._held, "after it was verified")

    def _store(self) -> None:
        session, plan = self._session, self._plan
        with signals.held():
            self._state.stored = "UNKNOWN: power-on may bring the backup, or what was there before"
            entry = store(session, self._held, self._entry)
            # After a restart in between, the drive would have stored what it had before.
            self._verify()
            if self._state.autostart == _on_or_off(True) and not session.drive.autostart():
                raise MovingCapError("autostart has gone off meanwhile. Did the drive restart?")
            if entry and plan.source:
                session.archive.keep_parameters(entry, plan.model, plan.settings)
            script = "the script" if plan.source or plan.holds_the_script else "NOT the script"
            session.say(f"restored and stored permanently: the parameters, and {script}")

    def _account(self, saved: Path) -> str:
        try:
            with signals.held():
                self._look_again()
            heading = "The drive now"
        except MovingCapError:
            heading = "The drive cannot be read. As last known, unless it has restarted"
        return (
            f"THE RESTORE IS NOT COMPLETE. {heading}:{self._state}\nRestore again to finish. "
            f"What the drive held before is in {saved}, which `movingcap restore` takes too."
        )

    def _look_again(self) -> None:
        """What the drive says counts for more than what was done to it."""
        drive, plan, state = self._session.drive, self._plan, self._state
        held, autostart, running = drive.fingerprint(), drive.autostart(), drive.script_running()
        moving = self._session.axis.shows_motion()
        if not compare(drive, plan.model, self._present.settings):
            state.parameters = _AS_BEFORE
        elif all(each.excused for each in compare(drive, plan.model, plan.settings)):
            state.parameters = _RESTORED
        else:
            state.parameters = "NEITHER all as before NOR all the backup's"
        if held == self._present.held:
            state.script = _AS_BEFORE
        elif held and plan.source and held.matches(plan.source.data):
            state.script = _RESTORED
        else:
            state.script = f"NEITHER as before NOR the backup's: {held or 'not reported'}"
        if autostart is not None:
            state.autostart = _on_or_off(autostart)
        if running is not None:
            state.running = "A SCRIPT" if running else "no script"
        state.running += "; THE AXIS MOVES" if moving else ""


def _on_or_off(on: bool) -> str:
    return "ON" if on else "off"
