"""A test's clock, tied to the wall clock."""

import time
from collections.abc import Callable

from movingcap.testing.timeline import Timeline
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_POLL = 5 * MILLISECOND


class RealTimeline(Timeline):
    """Time passes always. Actions and conditions get their turn only while the test waits."""

    def __init__(self) -> None:
        super().__init__()
        self.pollers: list[Callable[[], None]] = []
        """They fetch what the drive has sent."""
        self._began = time.monotonic()
        self._interrupted = False

    @property
    def now(self) -> int:
        return round((time.monotonic() - self._began) * SECOND)

    def interrupt(self) -> None:
        self._interrupted = True
        super().interrupt()

    def _run(self, until: int) -> None:
        self._interrupted = False
        while True:
            for poll in self.pollers:
                poll()
            now = self.now
            self.scheduler.run(min(now, until))
            if self._interrupted or self._failure or now >= until:
                return
            wake = min(until, now + _POLL, self.scheduler.next_event() or until)
            time.sleep(max(0, wake - self.now) / SECOND)
