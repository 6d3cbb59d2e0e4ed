"""A count that outlasts a loss of power.

The drive has one way to keep a value: storing all parameters and the script at once. That wears the
memory, by how much is not published, and stalls a moving axis. So the count lives in a user object,
and is stored seldom and at rest.
"""

import mcdrive as mc

from mclib.motion import is_moving
from mclib.timing import Timer

_SPARE_STORES = 4


class Counter:
    """Counts in the user object 3410h.`subindex`. A power cut loses what was not yet stored.

    `poll` stores once in `interval_ms`, and when counting has paused for `pause_ms`. It has four
    stores to spare for pauses, and wins one back with each interval that needs none.
    """

    def __init__(self, subindex: int, interval_ms: int = 3_600_000, pause_ms: int = 10_000):
        if not 1 <= subindex <= 10:
            raise ValueError("the subindex must be 1 to 10")
        self._subindex = subindex
        self._interval = Timer(interval_ms)
        self._pause = Timer(pause_ms)
        self._spare = _SPARE_STORES
        self._stored = self.value()

    def value(self) -> int:
        return mc.ReadObject(0x3410, self._subindex)

    def add(self, amount: int = 1) -> None:
        """After 2,147,483,647 comes 0."""
        mc.WriteObject(0x3410, self._subindex, (self.value() + amount) & 0x7FFFFFFF)
        self._pause.restart()

    def store(self) -> bool:
        """Store now, if the count has changed and the axis stands. Returns whether it did."""
        value = self.value()
        if value == self._stored or is_moving():
            return False
        mc.StorePermanent()
        self._stored = value
        return True

    def poll(self) -> None:
        """Store if that is due. Call it between cycles, when every parameter is fit to be kept."""
        if self._interval.expired() and not is_moving():
            self._interval.restart()
            if not self.store():
                self._spare = min(self._spare + 1, _SPARE_STORES)
        elif self._spare and self._pause.expired() and self.store():
            self._spare -= 1
