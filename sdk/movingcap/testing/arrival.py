"""Makes waiting for a move's target position mean waiting for the arrival.

The position reads as the target while the axis is still creeping over its last half unit. The
drive reports the arrival some 100 ms later, and only then can the script print, switch an output
or go on. A test that waits for `position == 180` and then looks for these would always be early.
"""

from collections.abc import Sequence

from movingcap.testing.device import Device
from movingcap.testing.timeline import Condition, Timeline
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import Status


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
    move_counts = [device.history.record.move_count for device in arriving]

    def moved_on() -> bool:
        counts = [device.history.record.move_count for device in arriving]
        return counts != move_counts or not condition()

    def arrived() -> bool:
        return all(device.read(at.STATUSWORD) & Status.TARGET_REACHED for device in arriving)

    timeline.wait(lambda: moved_on() or arrived(), max(arriving.values()))
    if arrived():
        timeline.wait(moved_on, max(device.time_to_react() for device in arriving))
