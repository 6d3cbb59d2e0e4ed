"""The one owner of a real drive. Commands and `pytest --drive` all go through it.

A session can look at a drive at any time. Before it changes anything it claims the drive, and from
then on keeps four rules:

1. The axis is made neutral before a script is started or a parameter is written.
2. Whoever sets something going is in charge of the axis until it is neutral again, or is handed
   over to a script that was seen to live. Closing a session that is in charge stops the drive,
   whatever the reason for closing, and no signal cuts that short.
3. If the drive falls silent while the session is in charge, the user hears of it at once.
4. A script is in the archive before it is sent, and counts as sent, stored or started only if the
   drive's CRC says so afterwards.
"""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from enum import Enum, auto
from typing import Self

from movingcap.deploy import parameter_transfer as transfer
from movingcap.deploy import signals
from movingcap.deploy.archive import Archive
from movingcap.deploy.axis import MAY_BE_MOVING, Axis, AxisNotStopped, Rest
from movingcap.deploy.claim import Claim
from movingcap.deploy.code_page import PageClosedError
from movingcap.deploy.console import Console
from movingcap.deploy.drive import DEFAULT_TIMEOUT, SETTLING_TIME, NetworkDrive
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.identity import Identity
from movingcap.deploy.parameter_transfer import Difference
from movingcap.deploy.starting import StartedScript
from movingcap.deploy.target import Target
from movingcap.parameters.selection import Setting
from movingcap.terminal import silence_lost_output
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Control, State
from movingcap_shim.device.models import Mode, Model
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.pins import pins_in

Say = Callable[[str], None]

ALARM_AFTER = 3.0
"""Seconds without an answer. The requests themselves may wait longer, for a slow drive's sake."""
_TIME_TO_END = 20.0


class Charge(Enum):
    """What has to be stopped if the session ends now."""

    NOTHING = auto()
    AXIS = auto()
    SCRIPT_AND_AXIS = auto()


class DriveSession:
    """Nothing is sent until a method is called. It can be used again after it was closed.

    `say` hears of each step, and `warn` of what must reach the user before the next one.
    """

    def __init__(
        self, target: Target, timeout: float = DEFAULT_TIMEOUT, *, say: Say, warn: Say
    ) -> None:
        self.target = target
        self.drive = NetworkDrive(target, timeout)
        self.axis = Axis(self.drive)
        self.archive = Archive(target, self.warn)
        self.on_step, self._on_warning = say, warn
        self._charge = Charge.NOTHING
        self._is_guarded = self._is_neutral = False
        self._claim: Claim | None = None
        self._console: Console | None = None
        self._starting: StartedScript | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._cleanup:
            self._cleanup.callback(self._reset)
            if self._charge is not Charge.NOTHING:
                self._leave(error)
            if not error:
                signals.check()

    def say(self, step: str) -> None:
        self.tell(lambda: self.on_step(step))

    def warn(self, message: str) -> None:
        self.tell(lambda: self._on_warning(message))

    @staticmethod
    def tell(write: Callable[[], None]) -> None:
        """A closed terminal or pipe ends the command like a signal, and must not break a stop."""
        try:
            write()
        except OSError:
            silence_lost_output()
            signals.request_end()

    def claim(self) -> None:
        """Keep signals, and this PC's other commands, from coming in between. Until the close."""
        if not self._claim:
            self._guard()
            claim = Claim(self.target)
            self._cleanup.enter_context(claim.taken(self.warn))
            self._claim = claim

    def identify(self) -> Identity | None:
        """None while a script may be keeping the RefGo port to itself."""
        return Identity.read(self.drive) if self.drive.answers() else None

    def insist_on_identity(self) -> Identity:
        """Stops the script if nothing else makes the drive answer."""
        if identity := self.identify():
            return identity
        self.stop_for_replacement()
        self.say("stopped its script, which may have kept RefGo from answering")
        return Identity.read(self.drive)

    def is_only_client(self) -> bool:
        """Whether the drive hangs up on a second RefGo client. Ask while we are connected."""
        with closing(NetworkDrive(self.target, self.drive.timeout).refgo) as second:
            try:
                second.read(*at.STATUSWORD)
            except MovingCapError as error:
                return isinstance(error, UnreachableError)
        return False

    def listen(self) -> Console:
        """A new registration, so that the first thing to arrive is the backlog."""
        self.close_console()
        self._console = Console(self.target)
        return self._console

    @property
    def console(self) -> Console:
        return self._console or self.listen()

    def close_console(self) -> None:
        """It outlasts the close, so that a started script can be followed without a gap."""
        if self._console:
            self._console.close()
            self._console = None

    # Stopping

    def stop(self) -> Rest:
        """Stop the script, and make the axis neutral even if that fails. It needs no claim."""
        self._guard()
        starting, self._starting = self._starting, None
        with signals.held():
            rest = self._stop()
            # Nothing says that a stop reaches a script which is still being compiled.
            if starting and starting.executes_after_all():
                again = self._stop()
                rest = again._replace(was_moving=rest.was_moving or again.was_moving)
        return rest

    def stop_everyone(self) -> Rest:
        """As `stop`. A command on this PC that is working with the drive is ended too."""
        claim = Claim(self.target)
        if not claim.ask_holder_to_end():
            return self.stop()
        self._guard()
        with signals.held():
            was_moving = False
            # This may fail for the other command's sake, which can have the only RefGo port.
            with suppress(MovingCapError), closing(self.drive):
                was_moving = self.stop().was_moving
            has_ended = claim.await_release(_TIME_TO_END)
            self.axis.quick_stop_option = (
                None  # The other command knew better, and has put it back.
            )
            rest = self.stop()
        if not has_ended:
            raise MovingCapError(
                "the axis stands, but another command on this PC is still working with the drive, "
                "and can move it again. End that one: does it stand at a breakpoint?"
            )
        self.say("ended the other command on this PC that was working with it")
        return rest._replace(was_moving=rest.was_moving or was_moving)

    def stop_for_replacement(self) -> None:
        """Before another script. A machine that we could not stop fully is left running."""
        self.claim()
        if self._is_still_neutral() and not self.drive.script_running():
            return
        # Without RefGo we could stop the script, but not the axis that it leaves moving.
        if not self.drive.answers() and self._charge is Charge.NOTHING:
            self.drive.unanswered_since = None  # A script may hold the port, which is no alarm.
        signals.check()
        self._report(self._stop(unless_page_closed=True))

    def stop_script(self) -> None:
        """The axis goes on, and stays in the session's charge."""
        self.drive.pinned = False
        self.drive.stop_script()
        self._await_script_end()

    def make_neutral(self) -> Rest:
        """For when no script runs on the drive."""
        self._guard()
        self._charge, self.drive.pinned = Charge.AXIS, False
        try:
            with signals.held():
                rest = self.axis.make_neutral()
        finally:
            # The caller has the outcome either way. A second attempt would only delay it.
            self._charge = Charge.NOTHING
        self._is_neutral = True
        return rest

    def stop_axis_for_use(self) -> None:
        """Make the axis neutral, whatever it is doing."""
        self.claim()
        if not self._is_still_neutral():
            self._report(self.make_neutral())

    def require_standstill(self) -> None:
        """Make the axis neutral, unless somebody is using it: then refuse, and change nothing."""
        self.claim()
        if self._is_still_neutral():
            return
        enabled = self.axis.state() is State.OPERATION_ENABLED
        running = self.drive.script_running()
        if not self.axis.stands():
            raise _in_use("the axis is moving")
        if running and enabled:
            raise _in_use("the drive's script is running, and can move the axis at any time")
        if running:
            self.warn("the drive's script is running, and may change parameters itself")
        elif enabled and self._may_be_between_moves():
            self.say(
                f"watching for {self.drive.timeout:g} s whether the axis only pauses between two "
                "moves; `movingcap stop` beforehand spares this"
            )
            if not self.axis.stands(watch=self.drive.timeout):
                raise _in_use("the axis moves again, after a pause")
        self._report(self.make_neutral())

    # Setting things going

    def take_axis(self) -> None:
        """For a program on the PC that is about to command the axis."""
        self.stop_axis_for_use()
        self._charge, self._is_neutral = Charge.AXIS, False

    def start(self, source: Source | None, held: Fingerprint | None) -> StartedScript:
        """Start the script `held`, whose text is `source`. Either may be unknown.

        The session stays in charge until `hand_over`.
        """
        self.stop_for_replacement()
        console = self.listen()
        console.backlog(self.drive.timeout)
        started = StartedScript(self.drive, console, source)
        # The backlog has taken a while, in which anything may have happened.
        self.stop_for_replacement()
        self.confirm_holding(held, "before it was started")
        signals.check()
        self._charge, self._is_neutral = Charge.SCRIPT_AND_AXIS, False
        self._starting = started
        self.drive.start_script()
        self.drive.pinned = started.habits.taps_refgo is False
        started.await_execution()
        self._starting = None
        return started

    def warn_of_held_inputs(self, model: Model) -> None:
        """They are not cleared: an output may hold a part, and a virtual input be a PLC's."""
        sources = {at.VIRTUAL_INPUTS: "as a virtual input, which OW3510,1,0 clears"}
        if model.combined_pins:
            sources[at.DIGITAL_OUTPUTS] = "through the output on its pin, which CO{} clears"
        for address, reason in sources.items():
            for pin in pins_in(self.drive.read_if_present(address) or 0):
                self.warn(f"the script will find IN{pin} high, {reason.format(pin)}")

    def confirm_holding(self, script: Fingerprint | None, when: str) -> None:
        if script and (found := self.drive.fingerprint()) != script:
            raise MovingCapError(
                f"the drive's script changed {when}: it was {script}, and is now "
                f"{found or 'not reported'}. Has somebody else uploaded, or the drive restarted?"
            )

    def hand_over(self) -> None:
        """The script lives, and the axis is its own from now on."""
        signals.check()
        self._charge, self.drive.pinned = Charge.NOTHING, False

    # Parameters

    def read_parameters(self, model: Model) -> list[Setting]:
        return transfer.read_settings(self.drive, transfer.parameters_of(model))

    def write_parameters(self, model: Model, settings: list[Setting]) -> list[Difference]:
        """All of them, or none. Gives the differences that are nobody's fault."""
        self.require_standstill()
        drive = self.drive
        given = {each.address for each in settings}
        inputs = [
            each for each in transfer.moving_inputs(drive, model) if each.address not in given
        ]
        before = transfer.read_settings(drive, (each.spec for each in settings)) + inputs
        if transfer.changes(at.PAYLOAD, settings, before) and self.axis.state().powered:
            self.warn("writing the payload (3301h.04h) switches the drive's position control off")
        try:
            return self._change_parameters(model, settings + inputs, before)
        except MovingCapError as error:
            raise type(error)(f"{error}\n{self._put_back(model, before)}") from None
        except KeyboardInterrupt:
            self.warn(self._put_back(model, before))
            raise

    def restore_parameters(self, model: Model, earlier: list[Setting]) -> None:
        """Undo whatever has changed since they were read. No signal cuts that short."""
        with signals.held():
            self.require_standstill()
            present = transfer.read_settings(self.drive, (each.spec for each in earlier))
            self._change_parameters(model, earlier, present)

    def clear_signals(self, model: Model) -> None:
        """Switch off the virtual inputs and the outputs, without setting off an input's move."""
        drive = self.drive
        masks = (at.VIRTUAL_INPUTS, at.DIGITAL_OUTPUTS)
        high = [address for address in masks if drive.read_if_present(address)]
        if not high:
            return
        with signals.held():
            inputs = transfer.moving_inputs(drive, model)
            try:
                transfer.disarm(drive, inputs)
                for address in high:
                    drive.write(address, 0)
            finally:
                self.restore_parameters(model, inputs)

    def _change_parameters(
        self, model: Model, wanted: list[Setting], present: list[Setting]
    ) -> list[Difference]:
        try:
            differences = transfer.write_all(self.drive, model, wanted, present)
        finally:
            if any(each.address == at.QUICK_STOP_OPTION for each in wanted):
                self.axis.quick_stop_option = None
        if failed := [each for each in differences if not each.excused]:
            listed = "".join(f"\n  {each}" for each in failed)
            raise MovingCapError(f"the drive did not take {len(failed)} of the parameters:{listed}")
        self.axis.remember_option()
        return differences

    def _put_back(self, model: Model, before: list[Setting]) -> str:
        try:
            self.restore_parameters(model, before)
        except MovingCapError as error:
            return (
                "ONLY SOME PARAMETERS WERE WRITTEN, and none stored. Load the file again, or cycle "
                f"the power to get the stored ones back. Putting them back failed: {error}"
            )
        return "The parameters were put back as they were, and nothing was stored."

    # The machinery behind the rules

    def _guard(self) -> None:
        if not self._is_guarded:
            self._cleanup.enter_context(signals.guard())
            self._is_guarded = True
            closed = threading.Event()
            self._cleanup.callback(closed.set)
            threading.Thread(target=self._keep_watch, args=(closed,), daemon=True).start()

    def _reset(self) -> None:
        self.drive.close()
        self._claim = None
        self._is_guarded = self._is_neutral = False

    def _is_still_neutral(self) -> bool:
        return self._is_neutral and self.axis.is_untouched()

    def _keep_watch(self, closed: threading.Event) -> None:
        """On a thread of its own, since the session's may be waiting for an answer."""
        reported = None
        while not closed.wait(0.1):
            if (claim := self._claim) and claim.is_asked_to_end and not signals.requested():
                signals.request_end()
                self.warn("`movingcap stop` was used, so this command ends")
            since = self.drive.unanswered_since
            overdue = since and since != reported and time.monotonic() - since >= ALARM_AFTER
            if overdue and self._charge is not Charge.NOTHING:
                reported = since
                self.warn(f"NO ANSWER from {self.target}. As for its axis, {MAY_BE_MOVING}")

    def _stop(self, *, unless_page_closed: bool = False) -> Rest:
        problem = None
        with signals.held():
            self._charge = Charge.SCRIPT_AND_AXIS
            try:
                self.stop_script()
            except MovingCapError as error:
                if unless_page_closed and isinstance(error, PageClosedError):
                    self._charge = Charge.NOTHING
                    raise
                problem = error
            try:
                rest = self.make_neutral()
            except AxisNotStopped as failure:
                if problem:
                    raise AxisNotStopped(f"The script may still run too: {problem}") from failure
                raise
        if problem:
            self._is_neutral = False
            raise type(problem)(
                f"the axis stands, but a script that still runs can move it again: {problem}"
            )
        return rest

    def _await_script_end(self) -> None:
        """Until the script has ended, it may keep our questions from the drive."""
        problem: MovingCapError

        def ended() -> bool:
            nonlocal problem
            problem = MovingCapError(
                f"the drive's script still runs. Press Stop on {self.target.code_page}."
            )
            try:
                with self.drive.briefly():
                    self.drive.read(at.STATUSWORD)
                    return not self.drive.script_running()
            except MovingCapError as error:
                problem = error
                return False

        if not (ended() or self.drive.wait_for(ended, SETTLING_TIME)):
            raise problem

    def _leave(self, error: BaseException | None) -> None:
        stops_script = self._charge is Charge.SCRIPT_AND_AXIS
        try:
            rest = self.stop() if stops_script else self.make_neutral()
        except MovingCapError as failure:
            if isinstance(error, MovingCapError):
                failure.args = (f"{failure}\nWhat went wrong first: {error}",)
            raise failure from None
        self.say(f"script stopped; {rest}" if stops_script else str(rest))

    def _report(self, rest: Rest) -> None:
        if rest.was_moving or rest.switched_off:
            self.say(str(rest))

    def _may_be_between_moves(self) -> bool:
        """An enabled drive whose last command was a move looks the same in a pause as after it."""
        with suppress(MovingCapError):
            if self.drive.read(at.MODE) != Mode.POSITION:
                return False
            return bool(self.drive.read(at.CONTROLWORD) & Control.NEW_SET_POINT)
        return True


def _in_use(cause: str) -> MovingCapError:
    return MovingCapError(f"{cause}, so nothing was written. Use `movingcap stop` first.")
