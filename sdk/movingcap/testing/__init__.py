"""Test drive scripts with pytest. The `drive` and `cell` fixtures need no import.

These names are for annotations and for `pytest.raises`. The modules behind them are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from movingcap.testing.cell import Cell
    from movingcap.testing.drive import Drive
    from movingcap.testing.errors import (
        DriveWarning,
        InvariantError,
        RefusedError,
        ScriptError,
        WaitTimeoutError,
    )
    from movingcap.testing.ethercat import EtherCatMaster, Feedback
    from movingcap.testing.history import Emergency, Move, Pulse
    from movingcap.testing.peer import Peer
    from movingcap.testing.replaying import Replayed
    from movingcap.testing.script import Script
    from movingcap.testing.settings import TICKS_WRAP_MS
    from movingcap.testing.timeline import Handle

__all__ = [
    "TICKS_WRAP_MS",
    "Cell",
    "Drive",
    "DriveWarning",
    "Emergency",
    "EtherCatMaster",
    "Feedback",
    "Handle",
    "InvariantError",
    "Move",
    "Peer",
    "Pulse",
    "RefusedError",
    "Replayed",
    "Script",
    "ScriptError",
    "WaitTimeoutError",
]

_MODULES = (
    "errors",
    "timeline",
    "settings",
    "history",
    "script",
    "peer",
    "ethercat",
    "drive",
    "cell",
    "replaying",
)

if not TYPE_CHECKING:
    # pytest imports this package in every run, and most runs have no use for the simulator.
    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
