"""Says where a running script waits, and for what.

Only what the innermost loop has polled counts, and only since the last move, edge or change of
state. An endless loop is a script's main loop: that it reads the status does not make it wait.
"""

from collections.abc import Iterable
from typing import NamedTuple

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.models import INPUTS, HomingMethod, Mode
from movingcap_shim.location import Location
from movingcap_shim.runtime.modules.environment import Environment, Poll
from movingcap_shim.runtime.program import WhileLoop
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.modes.homing import switch_input

_PEERS = {Poll.REFGO: "a RefGo command", Poll.NETWORK: "the network"}
_LONGEST_POLL_PAUSE = 100 * MILLISECOND


class Waiting(NamedTuple):
    location: Location
    """The `while` loop that waits, or else the line that is being executed."""
    reason: str = ""
    """Continues "waiting at line N"."""
    stuck: bool = False
    """Nothing suggests that the wait will ever end."""
    option: str = ""
    """An option of `movingcap run` that might end it."""


def diagnose(drive: VirtualDrive) -> Waiting | None:
    stack = drive.stack()
    if not stack or not drive.script:
        return None
    loop = next(filter(None, map(drive.script.program.loop_around, stack)), None)
    if not loop:
        return Waiting(stack[0])
    waiting = _in_loop(drive, drive.script.environment, loop)
    in_function = drive.script.program.loop_around(stack[0]) is None
    if not (loop.endless and in_function) or waiting.stuck or waiting.option:
        return waiting
    # The main loop has called a function. If that sleeps for long, nothing is being polled.
    wake = drive.task and drive.task.wake
    is_busy = wake and wake[0] - drive.scheduler.clock.now > _LONGEST_POLL_PAUSE
    return Waiting(stack[0], "" if is_busy else waiting.reason)


def _in_loop(drive: VirtualDrive, environment: Environment, loop: WhileLoop) -> Waiting:
    sim, place = drive.sim, loop.start
    began = environment.watch.entered_at.get(loop.key)
    if began is None:
        return Waiting(place)
    since = max(began, drive.quiet_since)
    polled = {number for number, time in enumerate(environment.polls) if time >= since}
    # An input counts from its second look, which may have been in a pass that was skipped.
    looks, repeated = enumerate(environment.input_polls), environment.watch.repeated
    polled |= {pin for pin, time in looks if time >= since and time in repeated}
    read = [address for address, time in environment.reads.items() if time >= since]
    if loop.tests_position:
        read.append(at.POSITION)
    pins = [pin for pin in INPUTS if pin in polled]
    peers = [name for poll, name in _PEERS.items() if poll in polled]
    watches_axis = Poll.READY in polled or at.STATUSWORD in read

    if sim.controller.state is State.FAULT and (watches_axis or Poll.ERROR in polled):
        return Waiting(place, f"while {sim.controller.why_disabled()}", stuck=True)
    if watches_axis and not sim.statusword & Status.TARGET_REACHED:
        monitors = loop.endless and Poll.READY not in polled
        only_that = not (monitors or pins or peers or at.DIGITAL_INPUTS in read)
        if waiting := _for_target(place, sim, only_that=only_that):
            return waiting
    if pins:
        return _for_inputs(place, sim, pins, peers, began)
    if at.DIGITAL_INPUTS in read and not sim.pins.ever_changed and not peers:
        option = _input_option(sim, INPUTS, began)
        return Waiting(place, "for the inputs, which never changed", not sim.axis.moving, option)
    if peers:
        return Waiting(place, f"for {' or '.join(peers)}")
    return Waiting(place, "" if loop.endless else _on_objects(sim, read))


def _for_target(place: Location, sim: SimulatedDrive, *, only_that: bool) -> Waiting | None:
    """Without `only_that`, the loop may well be waiting for something else."""
    controller, values = sim.controller, sim.parameters.values
    if controller.state is not State.OPERATION_ENABLED and not sim.axis.moving:
        if only_that or controller.ignored_motions:
            return Waiting(place, f"for the target, but {controller.why_disabled()}", stuck=True)
        return None
    if sim.axis.pressing and not controller.operation.expects_contact:
        return Waiting(place, f"for the target, but the axis is blocked at {sim.position}", True)
    if not (only_that or sim.axis.moving):
        return None
    if values[at.MODE] == Mode.HOMING:
        pin = switch_input(values)
        seeks_switch = values[at.HOMING_METHOD] == HomingMethod.SWITCH and pin in INPUTS
        exists = any(switch.input == pin for switch in sim.axis.mechanics.switches)
        if seeks_switch and not exists and not sim.pins.ever_changed & at.pin_bit(pin):
            reason = f"for the home switch on IN{pin}, which never changed"
            return Waiting(place, reason, True, f"--switch {pin}=1000:2000")
        return Waiting(place, "for homing to end")
    if values[at.MODE] == Mode.VELOCITY:
        return Waiting(place, "for the axis to reach its speed")
    if controller.operation is controller.positioning and not controller.positioning.under_way:
        return Waiting(place, "for the target, but no move is under way", stuck=True)
    return Waiting(place, "for the axis to arrive")


def _for_inputs(
    place: Location, sim: SimulatedDrive, pins: list[int], peers: list[str], began: int
) -> Waiting:
    unchanged = [pin for pin in pins if not sim.pins.ever_changed & at.pin_bit(pin)]
    reason = f"for {' or '.join([*peers, _names(pins)])}"
    if not unchanged:
        return Waiting(place, reason)
    option = _input_option(sim, unchanged, began)
    if unchanged != pins or peers:
        return Waiting(place, f"{reason} ({_names(unchanged, 'and')} never changed)", False, option)
    return Waiting(place, f"{reason}, which never changed", not sim.axis.moving, option)


def _names(pins: list[int], joint: str = "or") -> str:
    return f" {joint} ".join(f"IN{pin}" for pin in pins)


def _input_option(sim: SimulatedDrive, pins: Iterable[int], began: int) -> str:
    """A high input is high because the user asked for it, so a low one is the better guess."""
    high, pin = min((bool(sim.inputs & at.pin_bit(pin)), pin) for pin in pins)
    return f"--input {pin}={'low' if high else 'high'}@{max(2, began // SECOND + 1)}s"


def _on_objects(sim: SimulatedDrive, read: list[Address]) -> str:
    table = sim.parameters.table
    known = {each for each in read if each in table and table[each].simulated}
    if len(known) != 1 or not isinstance(table[address := known.pop()].default, int):
        return ""
    value = f"{sim.statusword:04X}h" if address == at.STATUSWORD else sim.read(address)
    return f"on {table[address]}, which is {value}"
