"""Makes a wait end where people expect it to, which is a little after its condition comes true.

The position reads as the target while the axis is still creeping over its last half unit. The
drive reports the arrival some 100 ms later, and only then can the script print, switch an output
or go on. A test that waits for `position == 180` and then looks for these would always be early.
So would one that waits for an output, and then looks for the print on the next line.
"""

from collections.abc import Sequence

from movingcap.testing.device import Device
from movingcap.testing.timeline import Condition, Timeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Status
from movingcap_shim.sim.clock import MILLISECOND

_SLOW_ANSWER = 50 * MILLISECOND
"""After the poll that sees the arrival: a state machine's next cycles, or a pause to settle."""
_STRIDE = MILLISECOND // 4
"""Several calls at a time, since each look costs a change of threads."""


def finish_arrival(timeline: Timeline, devices: Sequence[Device], condition: Condition) -> None:
    """For a condition that has just come true. One that reads more than positions stays exact."""
    if not any(at.POSITION in device.looked_at for device in devices):
        return
    # Invariants have read objects too, so ask once more to see what the condition itself reads.
    for device in devices:
        device.looked_at.clear()
    if not timeline.look(condition):
        return
    watched = [device for device in devices if device.looked_at]
    if any(device.looked_at != {at.POSITION} for device in watched):
        return
    arriving = {device: time for device in watched if (time := device.time_to_arrival())}
    if not arriving:
        return
    began, moved_on = timeline.clock.now, _moves_on(list(arriving), condition)

    def arrived() -> bool:
        return all(device.read(at.STATUSWORD) & Status.TARGET_REACHED for device in arriving)

    def answered() -> bool:
        return all(each.history.signalled_at >= began or not each.running for each in arriving)

    if not timeline.wait(lambda: moved_on() or arrived(), max(arriving.values())):
        return
    over = timeline.wait(moved_on, max(device.time_to_react() for device in arriving))
    if not (over or answered()):
        timeline.wait(lambda: moved_on() or answered(), _SLOW_ANSWER)


def finish_signals(
    timeline: Timeline, devices: Sequence[Device], condition: Condition = lambda: True
) -> None:
    """A script that has just printed or switched an output gets to its next sleep."""
    began = timeline.clock.now
    signalling = [device for device in devices if device.history.signalled_at == began]
    moved_on = _moves_on(signalling, condition)
    while timeline.clock.now < began + MILLISECOND:
        steps = [time for device in signalling if (time := device.time_to_next_call()) is not None]
        if not steps or timeline.wait(moved_on, max(_STRIDE, *steps)):
            return


def _moves_on(devices: Sequence[Device], condition: Condition) -> Condition:
    """True once what the test has waited for is about to be over."""

    def move_counts() -> list[int]:
        return [device.history.record.move_count for device in devices]

    before = move_counts()
    return lambda: move_counts() != before or not condition()
