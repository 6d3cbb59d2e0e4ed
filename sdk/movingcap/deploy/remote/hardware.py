"""A drive on the network, behind the same waist as the simulator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.remote.moves import MoveTracker
from movingcap.deploy.remote.pace import WallClockPace
from movingcap.deploy.status import faults_in
from movingcap_shim.device import addresses as at
from movingcap_shim.device import cia402
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import TRANSITIONS, Control, State, Status
from movingcap_shim.device.models import Mode, Model
from movingcap_shim.device.objects import AbortCode, DataType, ObjectError, find_object
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError
from movingcap_shim.refgo.codec import FAILURE, Command
from movingcap_shim.refgo.interpreter import QUERIES
from movingcap_shim.runtime.scheduler import Halt
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.events import FaultRaised, Journal
from movingcap_shim.sim.validation import checked_value

TRANSITION_TIME = 0.3
"""Assumption A28: seconds within which the drive follows a controlword."""

_LOOK_WHILE_MOVING = 20 * MILLISECOND
_LOOK_AT_REST = 250 * MILLISECOND
_ENDS_POSITIONING = frozenset({"REF", "JP", "JN", "RR", "PQ"})


class RemoteHardware:
    """Once the link fails, every call halts the script: it must not act on what it cannot know."""

    def __init__(self, drive: NetworkDrive, model: Model, pace: WallClockPace) -> None:
        self.model = model
        self.journal = Journal(pace.clock)
        self.failure: MovingCapError | None = None
        self.exchanging = False
        self.moves = MoveTracker(self.journal, pace.clock, self._recall)
        self._drive = drive
        self._pace = pace
        self._known: dict[Address, int] = {}
        """What was last read or written. It spares round trips for the record of moves only."""
        self._way = 0
        self._looked_at = 0
        self._in_fault = False

    @property
    def statusword(self) -> int:
        return self.read(at.STATUSWORD)

    @property
    def inputs(self) -> int:
        return self.read(at.DIGITAL_INPUTS)

    @property
    def read_position(self) -> Callable[[], int]:
        return lambda: self.read(at.POSITION)

    def read(self, address: Address) -> int:
        try:
            with self._link():
                value = self._known[address] = self._drive.read(address)
        except (RefGoError, InputError) as error:
            raise self._refusal(error, address, None) from None
        if address == at.STATUSWORD:
            self._notice(value)
        return value

    def write(self, address: Address, value: int) -> None:
        plan = self._plan_set_point(value) if address == at.CONTROLWORD else None
        try:
            with self._link():
                self._drive.write(address, value)
        except (RefGoError, InputError) as error:
            raise self._refusal(error, address, value) from None
        if address in at.SCALING:
            self._known.clear()
            self.moves.last_target = None
        self._known[address] = value
        if address == at.CONTROLWORD:
            self._follow_controlword(value, plan)
        elif address == at.MODE and value != Mode.POSITION:
            self.moves.abandon()

    def run_refgo(self, text: str, command: Command) -> str | None:
        name, plan = command.name, None
        if name == "OW" and command.address == at.CONTROLWORD:
            plan = self._plan_set_point(command.value or 0)
        elif name in ("G", "GW", "CM"):
            plan = self._plan_refgo_move(command)
        try:
            with self._link():
                answer = self._drive.command(text.strip())
        except (RefGoError, InputError) as error:
            if not command.address:
                raise self._give_up(error) from None
            # How a drive words the refusal of an object is not documented.
            self.journal.warn(str(error).rstrip("."), topic=("refused", command.address))
            return f"{command.answer_prefix},{FAILURE}"
        if name not in QUERIES:
            self._known.clear()
        if name in ("WA", "GW") and command.value is not None:
            self._way = command.value
        if name in _ENDS_POSITIONING:
            self.moves.abandon()
        elif name == "SM":
            self.moves.interrupt()
        if plan:
            self.moves.begin(*plan)
        return answer

    def continue_motion(self) -> None:
        self.run_refgo("CM", Command("CM"))

    def holds(self, address: Address, value: int) -> bool:
        """Others may write to a real drive, so no write is left out."""
        return False

    def send_emergency(self, code: int, register: int, number: int) -> None:
        self.journal.warn("SendEmcyMsg does nothing from the PC: RefGo has no such command")

    def keep_watch(self) -> None:
        """Notices the end of a move, a fault and a lost link, also while the script sleeps."""
        interval = _LOOK_WHILE_MOVING if self.moves.move else _LOOK_AT_REST
        if self._pace.clock.now - self._looked_at >= interval:
            self.read(at.STATUSWORD)

    @contextmanager
    def _link(self) -> Iterator[None]:
        if self._pace.halted:
            raise Halt
        self.exchanging = True
        try:
            yield
        except UnreachableError as error:
            raise self._give_up(error) from None
        finally:
            self.exchanging = False
        self._pace.tick()

    def _give_up(self, error: MovingCapError) -> Halt:
        self.failure = self.failure or error
        self._pace.halted = True
        return Halt()

    def _refusal(self, error: MovingCapError, address: Address, value: int | None) -> BaseException:
        """RefGo gives no error number, so the script gets the one that the simulator would give."""
        if address in (at.STATUSWORD, at.POSITION, at.DIGITAL_INPUTS) and value is None:
            return self._give_up(error)
        self.journal.warn(str(error).rstrip("."), topic=("refused", address))
        try:
            spec = find_object(self.model, address)
            if value is not None:
                checked_value(self.model, spec, value)
            elif spec.type is DataType.STR:
                return ObjectError(AbortCode.WRONG_TYPE, f"{spec} is text, not a number")
        except ObjectError as known:
            return known
        return ObjectError(AbortCode.GENERAL, str(error))

    def _recall(self, address: Address) -> int:
        if address not in self._known:
            with self._link():
                self._known[address] = self._drive.read_if_present(address) or 0
        return self._known[address]

    def _notice(self, statusword: int) -> None:
        self._looked_at = self._pace.clock.now
        self.moves.observe(statusword)
        was_in_fault, self._in_fault = self._in_fault, bool(statusword & Status.FAULT)
        if self._in_fault and not was_in_fault:
            self._known.pop(at.STATUS_REGISTER, None)
            for fault in faults_in(self._recall(at.STATUS_REGISTER)):
                self.journal.publish(FaultRaised(self._looked_at, fault))

    def _plan_set_point(self, controlword: int) -> tuple[int, int] | None:
        """Start and target, if this controlword begins a move."""
        if not controlword & Control.NEW_SET_POINT or controlword & Control.HALT:
            return None
        if self._recall(at.CONTROLWORD) & Control.NEW_SET_POINT:
            return None
        if self._recall(at.MODE) != Mode.POSITION:
            return None
        return self._plan(self._recall(at.TARGET_POSITION), bool(controlword & Control.RELATIVE))

    def _plan_refgo_move(self, command: Command) -> tuple[int, int] | None:
        if command.name == "CM":
            target = self.moves.interrupted
            positioning = self._recall(at.MODE) == Mode.POSITION
            return self._plan(target, False) if target is not None and positioning else None
        relative, value = command.name == "GW", command.value
        if value is None:
            value = self._way if relative else self._recall(at.TARGET_POSITION)
        return self._plan(value, relative)

    def _plan(self, value: int, relative: bool) -> tuple[int, int]:
        if self.moves.move:
            self.moves.observe(self.statusword, last_look=True)
        position = self.read(at.POSITION)
        return position, self.moves.resolve(value, position, relative=relative)

    def _follow_controlword(self, controlword: int, plan: tuple[int, int] | None) -> None:
        """The next controlword must not come before the drive has followed this one."""
        command, state = cia402.Command.of(controlword), State.NOT_READY

        def followed() -> bool:
            nonlocal state
            state = State.of(self.statusword)
            if controlword & Control.FAULT_RESET:
                return state is not State.FAULT
            return command is None or (state, command) not in TRANSITIONS

        self._drive.wait_for(followed, TRANSITION_TIME)
        if controlword & Control.HALT:
            self.moves.interrupt()
        elif plan and state is State.OPERATION_ENABLED:
            self.moves.begin(*plan)
        elif plan:
            self.journal.warn(f"the move was ignored: the drive is not enabled ({state})")
