"""Edges of digital inputs."""

import mcdrive as mc

from mclib.timing import Timer


class Button:
    """An input whose level counts once it has held for `debounce_ms`. Ask it every few ms."""

    def __init__(self, pin: int, debounce_ms: int = 20):
        self._pin = pin
        self._steady = Timer(debounce_ms)
        self.forget()

    def forget(self) -> None:
        """Take the present level as it is: a button that is held has to be pressed anew."""
        self._level = self._raw = self._reported = mc.ChkIn(self._pin)

    def is_high(self) -> bool:
        raw = mc.ChkIn(self._pin)
        if raw != self._raw:
            self._raw = raw
            self._steady.restart()
        if raw != self._level and self._steady.expired():
            self._reported = self._level
            self._level = raw
        return self._level == 1

    def rose(self) -> bool:
        """True once for each change from low to high."""
        return self.is_high() and self._take_edge()

    def fell(self) -> bool:
        """True once for each change from high to low."""
        return not self.is_high() and self._take_edge()

    def _take_edge(self) -> bool:
        if self._reported == self._level:
            return False
        self._reported = self._level
        return True
