"""After a stored script has failed its first start: it must not be what power-on starts."""

from movingcap.deploy.archive import Purpose, Upload
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity
from movingcap.deploy.sending import Parcel, archived_parcel, send, set_autostart, store
from movingcap.deploy.session import DriveSession
from movingcap.parameters.selection import Setting
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.memory import EMPTY_SCRIPT


class Recovery:
    """Made ready before the start. It starts nothing itself.

    Unless it `is_stored`, the script is a trial that may store itself.
    """

    def __init__(
        self, session: DriveSession, identity: Identity, upload: Upload, *, is_stored: bool
    ) -> None:
        self._session = session
        self._identity = identity
        self._upload = upload
        self._is_stored = is_stored
        self._model = identity.model(upload.meant_for or DEFAULT_MODEL)
        self._parameters: list[Setting] = []

    @property
    def risk(self) -> str:
        return (
            "THIS SCRIPT MAY START AT EACH POWER-ON. Use `movingcap rollback --store`. Or open "
            f"{self._session.target.code_page}, and press Autostart OFF, then Store Permanently."
        )

    def remember_parameters(self) -> None:
        """Recovering means storing again, and the script may have changed some by then."""
        self._parameters = self._session.read_parameters(self._model)

    def carry_out(self) -> str:
        """Says what was done."""
        session = self._session
        try:
            held = session.drive.fingerprint()
            if held and not held.stands_for(self._upload.fingerprint):
                return "The drive holds another script by now, which was left as it is."
            if not (self._is_stored or session.drive.autostart()):
                return "It may have stored itself. Autostart is off, so power-on starts nothing."
            session.restore_parameters(self._model, self._parameters)
            previous = self._previous()
            may_autostart = self._upload.fallback_autostart
            if previous and (may_autostart or set_autostart(session.drive, False)):
                return self._put_back(previous)
            return self._keep_from_starting()
        except MovingCapError as error:
            return f"Undoing the upload failed: {error}\n{self.risk}"

    def _history(self) -> History:
        return History(self._session.archive.uploads(self._identity.serial), None)

    def _previous(self) -> Parcel | None:
        if not (upload := self._history().get(self._upload.fallback)):
            return None
        try:
            return archived_parcel(self._session, upload, Purpose.ROLLBACK)
        except InputError as error:
            self._session.warn(str(error))
            return None

    def _put_back(self, parcel: Parcel) -> str:
        sent = send(self._session, self._identity, parcel)
        set_autostart(self._session.drive, self._upload.fallback_autostart)
        stored = store(self._session, sent.held, sent.upload)
        switch = "on" if stored and stored.autostart else "off"
        return (
            f"The previous script, {parcel.original}, was put back and stored, with autostart "
            f"{switch}. It was not started: `movingcap start` does that."
        )

    def _keep_from_starting(self) -> str:
        session = self._session
        lacking = "This PC's archive does not have the script that was stored before"
        if set_autostart(session.drive, False):
            store(session, session.drive.fingerprint(), self._history().get(self._upload.number))
            return f"{lacking}, so autostart was turned off, and that was stored."
        nothing = Parcel(Source("<empty>", EMPTY_SCRIPT), Purpose.BLANK, self._upload.built_for)
        sent = send(session, self._identity, nothing)
        store(session, sent.held, sent.upload)
        return (
            f"{lacking}, and the drive did not let autostart be turned off. So an empty script "
            "was stored in its place."
        )
