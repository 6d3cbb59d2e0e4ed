"""How fast and how large a drive is: assumed, unless a profile has measured it."""

from typing import NamedTuple

HEAP_BYTES_PER_TOKEN = (15, 21)
"""What compiling takes on a PC build of the drive's interpreter, at least and at most."""


class Figures(NamedTuple):
    """Times are microseconds, and sizes are bytes. A size that is None is not known."""

    call_time: int = 50
    pass_time: int = 25
    """For one pass of a loop, apart from its calls to the drive.

    Assumption A19: both. The vendor measured 125 for a pass with two calls.
    """
    round_trip: int = 0
    """Of a RefGo command over the network."""
    heap: int | None = None
    longest_script: int | None = None
    """The longest that was seen to arrive whole and run."""
    refused_script: int | None = None
    """The shortest that was seen not to."""

    def cannot_compile(self, tokens: int) -> bool:
        """Even by the lowest estimate."""
        return self.heap is not None and tokens * HEAP_BYTES_PER_TOKEN[0] > self.heap

    def refuses(self, length: int) -> bool:
        return self.refused_script is not None and length >= self.refused_script


ASSUMED_FIGURES = Figures()
