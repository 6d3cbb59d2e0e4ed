"""Time, also across the moment when the drive's millisecond counter starts again."""

import time

# ticks_diff spans 74 hours, so a longer time is counted off in days.
_DAY_MS = 86_400_000


class Timer:
    """Runs for `duration_ms` from now, then stays expired. Look at it at least once a day."""

    def __init__(self, duration_ms: int):
        self.duration_ms = duration_ms
        self.restart()

    def restart(self) -> None:
        self._since = time.ticks_ms()
        self._left = self.duration_ms

    def expired(self) -> bool:
        step = min(self._left, _DAY_MS)
        if step > 0 and abs(time.ticks_diff(time.ticks_ms(), self._since)) >= step:
            self._since = time.ticks_add(self._since, step)
            self._left -= step
        return self._left <= 0


class Watchdog:
    """Notices when a master goes silent. It starts to watch at the first `feed()`."""

    def __init__(self, timeout_ms: int):
        self._silence = Timer(timeout_ms)
        self._watching = False

    def feed(self) -> None:
        self._silence.restart()
        self._watching = True

    def is_silent(self) -> bool:
        return self._watching and self._silence.expired()


def wait_for(condition, timeout_ms: int) -> bool:
    """Wait until `condition()` is true. Returns False if the time runs out first."""
    timer = Timer(timeout_ms)
    while not condition():
        if timer.expired():
            return False
        time.sleep_ms(1)
    return True
