"""Runs the CiA 402 state machine, and gives the axis to the mode in charge.

Assumption A11: without power the axis stops at once. A real one coasts.
"""

from collections.abc import Callable

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import (
    TRANSITIONS,
    Command,
    Control,
    QuickStopOption,
    State,
    Status,
)
from movingcap_shim.device.faults import ENABLE, STROKE, Fault
from movingcap_shim.device.models import Mode
from movingcap_shim.device.quirks import QUICK_STOP_NOT_LATCHED
from movingcap_shim.sim.axis import Axis
from movingcap_shim.sim.blocking import detection_time
from movingcap_shim.sim.clock import Alarm, Clock
from movingcap_shim.sim.course import CurrentLimits
from movingcap_shim.sim.events import Journal, StateChanged
from movingcap_shim.sim.faults import FaultMemory
from movingcap_shim.sim.limits import Limiter
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.sim.modes.base import Context, Operation
from movingcap_shim.sim.modes.cyclic import CyclicPosition
from movingcap_shim.sim.modes.homing import Homing
from movingcap_shim.sim.modes.position import ProfilePosition
from movingcap_shim.sim.modes.velocity import ProfileVelocity
from movingcap_shim.sim.parameters import Parameters

_COMMAND_BITS = 0x8F
# Looking up an enum's member is slow, and every move asks for these many times.
_ENABLED, _STOPPING = State.OPERATION_ENABLED, State.QUICK_STOP_ACTIVE


class Controller:
    def __init__(
        self,
        clock: Clock,
        parameters: Parameters,
        journal: Journal,
        axis: Axis,
        *,
        inputs: Callable[[], int],
        changed: Callable[[], None],
    ) -> None:
        self._clock = clock
        self._parameters = parameters
        self._values = parameters.values
        self._journal = journal
        self._axis = axis
        self._changed = changed
        self._limiter = Limiter(parameters, journal)
        context = Context(
            clock, parameters, journal, axis, self._limiter, inputs, self.raise_fault, changed
        )
        self.positioning = ProfilePosition(context)
        self.cyclic = CyclicPosition(context)
        self._holding = Operation(context)
        self._modes: dict[int, Operation] = {
            Mode.NONE: self._holding,
            Mode.POSITION: self.positioning,
            Mode.VELOCITY: ProfileVelocity(context),
            Mode.HOMING: Homing(context),
            Mode.CYCLIC_POSITION: self.cyclic,
        }
        self.operation = self._holding
        self.state = State.SWITCH_ON_DISABLED
        self.faults = FaultMemory(clock, parameters, journal)
        self.may_switch_on = True
        """False while a software enable input is missing."""
        self.stale_ready = 0
        """How long the target reached bit stays set after a new command."""
        self.ignored_motions = 0
        """Since the drive was last enabled."""
        self._stale = Alarm(clock, changed)
        self._block = Alarm(clock, self._detect_block)
        self._quick_stop = QuickStopOption.SWITCH_OFF
        self._previous_word = 0
        axis.on_finished, axis.on_blocked = self._finished, self._blocked

    def statusword(self) -> int:
        state = self.state
        word = state.bits | Status.WARNING if self.faults.has_warning else state.bits
        if state is _ENABLED or state is _STOPPING:
            word |= self.operation.status()
            if self._axis.moving:
                word |= Status.MOVING
            if self._stale.pending:
                word |= Status.TARGET_REACHED
        return word

    def control(self) -> None:
        """Act on the controlword."""
        word, previous = self._values[at.CONTROLWORD], self._previous_word
        self._previous_word = word
        flipped = word ^ previous
        if self.state is State.FAULT:
            if word & flipped & Control.FAULT_RESET and self.faults.reset():
                self._enter(State.SWITCH_ON_DISABLED)
        elif self.state is not _ENABLED or word & _COMMAND_BITS != 0x0F:
            self._obey(Command.of(word))
        starts = word & flipped & Control.NEW_SET_POINT
        if self.state is not _ENABLED:
            if starts:
                self._ignore("homing" if self._values[at.MODE] == Mode.HOMING else "the move")
            return
        if flipped & Control.HALT:
            self.operation.halt_changed()
        if starts:
            if self.operation is self._holding:
                self.ignored_motions += 1
                self._journal.warn("the move was ignored: no mode of operation (6060h) is set")
            self._keep_ready_stale()
            self.operation.start(word)
        elif flipped & Control.NEW_SET_POINT:
            self.operation.release()
        elif word & Control.NEW_SET_POINT and not (word | flipped) & Control.HALT:
            self.operation.repeated()

    def mode_written(self) -> None:
        self._values[at.MODE_DISPLAY] = self._values[at.MODE]
        if self.state is _ENABLED:
            self._hand_to(self._modes[self._values[at.MODE]])
        if self._values[at.MODE] != Mode.POSITION:
            self.positioning.forget()

    def set_point_written(self, address: Address) -> None:
        if self.state is _ENABLED:
            if address == at.TARGET_VELOCITY:
                self._keep_ready_stale()
            self.operation.written(address)

    def quick_stop_option_written(self) -> None:
        if self.state is _STOPPING and QUICK_STOP_NOT_LATCHED in self._parameters.quirks:
            self._quick_stop = QuickStopOption(self._values[at.QUICK_STOP_OPTION])
            if not (self._quick_stop.holds or self._axis.moving):
                self._enter(State.SWITCH_ON_DISABLED)

    def payload_written(self) -> None:
        """The write switches position control off. Assumption A12: the state then shows that."""
        if self.state.powered:
            self._journal.warn(
                f"writing {self._parameters.table[at.PAYLOAD]} switched the drive off. "
                "Write it before EnableDrive()"
            )
            self._enter(State.SWITCH_ON_DISABLED)

    def raise_fault(self, fault: Fault) -> None:
        self.faults.record(fault)
        if not fault.is_warning and self.state is not State.FAULT:
            self._enter(State.FAULT_REACTION_ACTIVE)
            self._enter(State.FAULT)

    def set_enable(self, present: bool) -> None:
        self.may_switch_on = present
        if not present and self.state.powered:
            self._enter(State.SWITCH_ON_DISABLED)

    def switch_off(self) -> None:
        """The supply is gone."""
        self._enter(State.SWITCH_ON_DISABLED)
        self._previous_word = 0
        self.faults.active = []

    def change_world(self, mechanics: Mechanics | None = None) -> None:
        """Take up new mechanics, current limits or block detection settings."""
        limits = self._limiter.currents() if self.state.powered else CurrentLimits()
        if self._axis.change_world(mechanics or self._axis.mechanics, limits):
            self._block.set(None)
            self.operation.freed()
        elif self._axis.pressing:
            self._watch_block()

    def _obey(self, command: Command | None) -> None:
        while command and (transition := TRANSITIONS.get((self.state, command))):
            _, state = transition
            if state.powered and not self.may_switch_on:
                self.raise_fault(ENABLE)
            elif state is _STOPPING:
                self._begin_quick_stop()
            elif self.state is _STOPPING and state.powered:
                if not self._quick_stop.holds:
                    return
                self._enter(state)
            else:
                self._enter(state)

    def _begin_quick_stop(self) -> None:
        self._quick_stop = option = QuickStopOption(self._values[at.QUICK_STOP_OPTION])
        self._enter(_STOPPING)
        if option is not QuickStopOption.SWITCH_OFF:
            ramp = at.QUICK_STOP_DECELERATION if option.quick_ramp else at.DECELERATION
            self._holding.brake(ramp)
        if option is QuickStopOption.SWITCH_OFF or not (option.holds or self._axis.moving):
            self._enter(State.SWITCH_ON_DISABLED)

    def _enter(self, state: State) -> None:
        previous, self.state = self.state, state
        if state is previous:
            return
        self._journal.publish(StateChanged(self._clock.now, state))
        if previous is _ENABLED:
            self.operation.leave()
            self.operation = self._holding
            self._stale.set(None)
        if state is not _ENABLED and state is not _STOPPING:
            self._axis.stand()
            self.positioning.forget()
        if state.powered != previous.powered:
            self.change_world()
            if self._axis.mechanics.gravity and not state.powered:
                self._journal.warn("gravity pulls on the unpowered axis; its fall is not simulated")
        if state is _ENABLED:
            self.ignored_motions = 0
            braking = self._axis.demand
            self.operation = self._modes[self._values[at.MODE]]
            self.operation.enter()
            if self._axis.moving and self.operation is not self._modes[Mode.VELOCITY]:
                # A quick stop that is under way keeps its own ramp.
                self._axis.follow(braking)

    def _hand_to(self, operation: Operation) -> None:
        if operation is not self.operation:
            self.operation.leave()
            self.operation = operation
            operation.enter()

    def _ignore(self, what: str) -> None:
        self.ignored_motions += 1
        self._journal.warn(f"{what} was ignored: {self.why_disabled()}")

    def why_disabled(self) -> str:
        if self.state is State.FAULT:
            faults = ", ".join(str(fault) for fault in self.faults.active if not fault.is_warning)
            return f"the drive has the fault {faults}"
        if self.state is _STOPPING:
            return "the drive is in a quick stop. Call EnableDrive() first"
        return "the drive is not enabled. Call EnableDrive() first"

    def _keep_ready_stale(self) -> None:
        if self.stale_ready and self.operation.status() & Status.TARGET_REACHED:
            self._stale.set(self._clock.now + self.stale_ready)

    def _finished(self) -> None:
        self.operation.finished()
        if self.state is _STOPPING and not self._quick_stop.holds:
            self._enter(State.SWITCH_ON_DISABLED)
        self._changed()

    def _blocked(self) -> None:
        self.operation.blocked()
        self._watch_block()
        self._changed()

    def _watch_block(self) -> None:
        time = detection_time(self._parameters, self._axis.demand, self._clock.now)
        if time is None or self.operation.expects_contact:
            self._block.set(None)
        elif not self._block.pending:
            # Not restarted, or a script that repeats its command would never see the fault.
            self._block.set(time)

    def _detect_block(self) -> None:
        if self._axis.pressing:
            self.raise_fault(STROKE)
            self._changed()
