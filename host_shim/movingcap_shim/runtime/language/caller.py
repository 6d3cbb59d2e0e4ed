"""Lets a builtin ask about the script that called it.

The built-in types and their methods are shared by all scripts. The few that differ between
firmwares, or have something to warn of, find their script through its frame on the stack.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType

from movingcap_shim.device.firmware import DEFAULT_FIRMWARE, Firmware
from movingcap_shim.runtime.language.names import helper

CALLER = helper("caller")
"""The key of a script's `Caller` among its builtins."""


@dataclass(frozen=True)
class Caller:
    firmware: Firmware = DEFAULT_FIRMWARE
    warn: Callable[[str], None] = lambda message: None


def caller() -> Caller:
    """The default stands in where no script's code is under way, as when a test prints a value."""
    frame: FrameType | None = sys._getframe(1)
    while frame and CALLER not in frame.f_builtins:
        frame = frame.f_back
    return frame.f_builtins[CALLER] if frame else Caller()
