"""How a test of a drive script fails. A bad argument raises a `ValueError` instead."""

from collections.abc import Callable
from types import FrameType, TracebackType

from movingcap_shim.errors import MovingCapError

_PUBLIC = "movingcap.testing"


class ScriptError(AssertionError):
    """The script ended with an exception, or the drive cannot compile it."""

    __module__ = _PUBLIC

    def __init__(
        self, text: str, type: str = "", message: str = "", line: int | None = None
    ) -> None:
        super().__init__(text)
        self.type = type
        """The name of the script's exception, such as `"ValueError"`."""
        self.message = message
        self.line = line


class WaitTimeoutError(AssertionError, TimeoutError):
    """What the test waited for did not happen in time."""

    __module__ = _PUBLIC


class InvariantError(AssertionError):
    """A rule that was set with `always` or `never` is broken."""

    __module__ = _PUBLIC


class RefusedError(MovingCapError):
    """The drive refused to read or write an object."""

    __module__ = _PUBLIC


class DriveWarning(UserWarning):
    """The drive ignored something, or the simulator does not model it."""

    __module__ = _PUBLIC


def only_frames(
    traceback: TracebackType | None, keep: Callable[[FrameType], bool]
) -> TracebackType | None:
    entries = []
    while traceback:
        if keep(traceback.tb_frame):
            entries.append(traceback)
        traceback = traceback.tb_next
    for entry in reversed(entries):
        traceback = TracebackType(traceback, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return traceback
