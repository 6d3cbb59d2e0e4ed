"""Says where a running script waits, and for what."""

from typing import NamedTuple

from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.models import INPUTS
from movingcap_shim.location import Location
from movingcap_shim.runtime.modules.environment import REPEATEDLY, Poll
from movingcap_shim.runtime.virtual_drive import VirtualDrive


class Waiting(NamedTuple):
    location: Location
    """The innermost `while` loop, or else the line that is being executed."""
    reason: str = ""
    """Continues "waiting at line N"."""
    stuck: bool = False
    """Nothing suggests that the wait will ever end."""
    wanted_input: tuple[int, bool] | None = None
    """An input and a level that might end it."""


def diagnose(drive: VirtualDrive) -> Waiting | None:
    stack = drive.stack()
    if not stack or not drive.script:
        return None
    loop = next(filter(None, map(drive.script.program.loop_around, stack)), None)
    if not loop:
        return Waiting(stack[0])
    sim = drive.sim
    polls = drive.script.environment.polls
    polled = {number for number, count in enumerate(polls) if count >= REPEATEDLY}
    pins = [pin for pin in INPUTS if pin in polled]
    controller = sim.controller
    enabled = controller.state is State.OPERATION_ENABLED

    if controller.state is State.FAULT and polled & {Poll.READY, Poll.ERROR}:
        return Waiting(loop, f"while {controller.why_disabled()}", stuck=True)
    if Poll.READY in polled and not sim.statusword & Status.TARGET_REACHED:
        if sim.axis.pressing:
            return Waiting(loop, f"for the target, but the axis is blocked at {sim.position}", True)
        if enabled and (sim.axis.moving or not pins):
            return Waiting(loop, "for the axis to arrive")
        if not enabled and (controller.ignored_motions or not pins):
            return Waiting(loop, f"for the target, but {controller.why_disabled()}", stuck=True)
    if pins:
        names = " or ".join(f"IN{pin}" for pin in pins)
        if any(sim.pins.ever_changed & at.pin_bit(pin) for pin in pins):
            return Waiting(loop, f"for {names}")
        wanted = (pins[0], not sim.inputs & at.pin_bit(pins[0]))
        return Waiting(loop, f"for {names}, which never changed", not sim.axis.moving, wanted)
    if Poll.REFGO in polled:
        return Waiting(loop, "for a RefGo command")
    if Poll.NETWORK in polled:
        return Waiting(loop, "for the network")
    return Waiting(loop)
