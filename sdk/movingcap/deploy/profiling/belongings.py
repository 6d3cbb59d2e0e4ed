"""What the probe borrows from a drive, and gives back on every way out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from movingcap.deploy import parameter_transfer as transfer
from movingcap.deploy import signals
from movingcap.deploy.archive import DATA_VARIABLE, Purpose, data_folder, folder_name
from movingcap.deploy.probing import PROBE
from movingcap.deploy.profiling.plan import Plan
from movingcap.deploy.sending import Parcel, send, set_autostart, transmit
from movingcap.deploy.session import DriveSession
from movingcap.files import replacing
from movingcap.parameters.listing import format_listing
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Command
from movingcap_shim.device.firmware import BASE
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source

_PAUSE = 0.25


class Belongings:
    """Made once the drive's script and axis have stopped, so that nothing changes them any more."""

    def __init__(self, session: DriveSession, plan: Plan) -> None:
        drive, model = session.drive, plan.objects_of
        self._session, self._plan = session, plan
        self._parameters = session.read_parameters(model)
        self._inputs = transfer.moving_inputs(drive, model)
        self._commands = {each: drive.read(each) for each in (at.MODE, at.TARGET_POSITION)}
        self.autostart = drive.autostart()
        self.was_powered = session.axis.state().powered
        """It may then be holding a load, which must not be dropped."""
        self._is_script_lost = False
        name = f"{folder_name(session.target)}-{datetime.now():%Y%m%d-%H%M%S}.txt"
        self._copy: Path = data_folder() / "probe" / name

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        self._keep_copy()
        failure = None
        try:
            transfer.disarm(self._session.drive, self._inputs)
            yield
        except MovingCapError as error:
            failure = error
            raise
        finally:
            with signals.held():
                self._give_back(failure)

    def restore_scaling(self) -> None:
        """With all that it gives a meaning to."""
        settings, model = self._parameters, self._plan.objects_of
        # In two steps, so that only what then differs is written. A drive that rescales may hold
        # a value more finely than it shows it.
        scaling = [each for each in settings if each.address in at.SCALING]
        self._session.restore_parameters(model, scaling)
        self._session.restore_parameters(model, [each for each in settings if each.spec.quantity])

    def _keep_copy(self) -> None:
        """For the ways out that we cannot take ourselves: a kill, or a link that stays lost."""
        pairs = ((each.spec, each.value) for each in self._parameters)
        try:
            self._copy.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._copy, "utf-8") as file:
                file.write(format_listing(pairs, self._plan.objects_of))
        except (OSError, InputError) as error:
            raise MovingCapError(
                f"cannot keep a copy of the parameters, so the drive was only stopped: {error}. "
                f"{DATA_VARIABLE} can name another folder."
            ) from None
        self._session.say(f"until they are back, its parameters are kept in {self._copy}")

    def _give_back(self, failure: MovingCapError | None) -> None:
        session, plan = self._session, self._plan
        owed: dict[str, Callable[[], object]] = {
            "Use `movingcap stop`.": session.stop,
            f'Use `movingcap params load "{self._copy}"`.': self._restore_parameters,
            f"Set autostart to {'on' if self.autostart else 'off'}.": self._restore_autostart,
            "Upload your script again, or use `movingcap rollback`.": self._restore_script,
        }
        deadline = time.monotonic() + 2 * session.drive.timeout
        problems = _work_off(owed)
        if _may_pass(problems):
            session.warn(f"{problems[0]}\nStill trying to put the drive back as it was.")
        while _may_pass(problems) and time.monotonic() < deadline:
            time.sleep(_PAUSE)
            problems = _work_off(owed)
        if problems:
            first = f"\nWhat went wrong first: {failure}" if failure else ""
            kind = UnreachableError if _may_pass(problems) else MovingCapError
            steps = "".join(f"\n  {advice}" for advice in owed)
            raise kind(
                f"THE DRIVE IS NOT AS IT WAS: {problems[0]}{first}\nNothing was stored, so a power "
                f"cycle brings back all that was stored before. Or, before you use it:{steps}"
            )
        self._copy.unlink(missing_ok=True)
        if self._is_script_lost:
            session.warn(
                "its parameters are back, but NOT ITS SCRIPT: it holds one of the probe's. Cycle "
                "the power to get the stored one back, and do not store before that."
            )
        elif plan.was_running:
            session.say("its parameters and its script are back. `movingcap start` starts that")
        else:
            session.say("its parameters and its script are back")

    def _restore_parameters(self) -> None:
        session, drive = self._session, self._session.drive
        self.restore_scaling()
        everything = {each.address: each for each in (*self._parameters, *self._inputs)}
        if not self.was_powered and session.axis.state().powered:
            drive.write(at.CONTROLWORD, Command.DISABLE_VOLTAGE.bits)
        for address, value in self._commands.items():
            if drive.read(address) != value:
                drive.write(address, value)
        # Last, since it lets the inputs start moves again.
        session.restore_parameters(self._plan.objects_of, list(everything.values()))

    def _restore_autostart(self) -> None:
        drive, wanted = self._session.drive, self.autostart
        if wanted is not None and drive.autostart() != wanted and not set_autostart(drive, wanted):
            raise MovingCapError("it did not take its autostart setting back.")

    def _restore_script(self) -> None:
        session, plan = self._session, self._plan
        if plan.held and session.drive.fingerprint() == plan.held:
            return
        if not (own := plan.own_script):
            # The one that moves nothing. Its entry in the archive keeps it from being stored.
            self._is_script_lost = True
            send(session, plan.identity, Parcel(PROBE, Purpose.PROBE, BASE))
            return
        # No new entry in the history: it is the same version as before, with the same record.
        if transmit(session.drive, own, verifiable=True) != plan.held and own.data[-2:] == b"\r\n":
            transmit(session.drive, Source(own.filename, own.data[:-2]), verifiable=True)


def _work_off(owed: dict[str, Callable[[], object]]) -> list[MovingCapError]:
    """Takes out each step that succeeds. One that fails does not keep the others from a try."""
    problems = []
    for advice, step in list(owed.items()):
        try:
            step()
        except MovingCapError as error:
            problems.append(error)
        else:
            del owed[advice]
    return problems


def _may_pass(problems: list[MovingCapError]) -> bool:
    return any(isinstance(each, UnreachableError) for each in problems)
